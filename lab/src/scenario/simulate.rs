//! Runs a case in simulated time.

use super::Case;
use super::config::{Config, Equipment};
use super::own_equipment::{SIMULATED, own_equipment};
use super::radio::Radio;
use super::results::Outcome;
use super::tester::{Answer, Order, Tester};
use crate::simulation::Sim;
use etcs_link::{Contact, Keys, Node, Stack};
use etcs_protocol::Time;
use std::net::SocketAddr;

/// Runs a case in simulated time, against `node` or else our own end, with the published key.
pub fn simulate(
    case: &Case,
    equipment: Equipment,
    config: &Config,
    node: Option<Box<dyn Node>>,
) -> Result<Outcome, String> {
    let link = etcs_link::Config::default();
    let (obu, rbc) = own_equipment(equipment, config, &[])?;
    let node: Box<dyn Node> = match (node, equipment) {
        (Some(node), _) => node,
        (None, Equipment::Obu) => Box::new(Stack::new(
            etcs_obu::Obu::new(obu)?,
            Keys::published(),
            link.limits,
            config.timers.establish,
        )),
        (None, Equipment::Rbc) => Box::new(etcs_rbc::Server::node(rbc, &link)?),
    };
    let [ours, theirs] = SIMULATED.map(SocketAddr::from);
    let rbc = Some(Contact::new(config.trackside(0), theirs.into()));
    let mut config = Config {
        rbc,
        listen: Some(ours),
        train: Some(theirs),
        ..config.clone()
    };
    // Our own unit reads only the text form.
    config.test.balise_bits = false;
    let (sender, orders) = std::sync::mpsc::channel();
    let radio = Radio::new(equipment, config, Keys::published(), true);
    let mut sim = Sim::default();
    let node = sim.add(node, Some(theirs.into()));
    let tester = sim.add(
        Box::new(Tester::new(case.clone(), radio, true, move |order| {
            drop(sender.send(order))
        })),
        Some(ours.into()),
    );
    loop {
        match orders.try_recv() {
            Ok(Order::Finished(outcome)) => return Ok(*outcome),
            Ok(Order::Command(line)) => {
                let answer = sim
                    .command(node, &line)
                    .map_or_else(Answer::refused, |_| Answer::Done);
                sim.command(tester, &answer.line())?;
            }
            Err(_) if sim.step(Time::MAX) => sim.records.clear(),
            Err(_) => return Err("the simulation has come to a stop".into()),
        }
    }
}
