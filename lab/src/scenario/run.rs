//! Runs a case over sockets, or in simulated time.

use super::adapter::{self, Adapter, Control, News};
use super::player::Player;
use super::results::Outcome;
use super::tester::{Order, Tester};
use super::{Case, Config, Equipment, PEERS};
use crate::Hub;
use crate::sim::Sim;
use etcs_link::{Contact, Driver, Keys, Mac, Node, Stack, Transport, document};
use etcs_protocol::safety::KeyStore;
use etcs_protocol::settings::Settings;
use etcs_protocol::{EtcsId, Time};
use std::net::SocketAddr;
use std::time::Duration;

const ANY_PORT: ([u8; 4], u16) = ([127, 0, 0, 1], 0);
/// The tester's and the equipment's addresses in a simulation.
const SIMULATED: [([u8; 4], u16); 2] = [([127, 0, 0, 1], 1), ([127, 0, 0, 1], 2)];

/// How often the adapter is looked after.
const WATCH: Duration = Duration::from_millis(20);

fn contacts(config: &Config, address: SocketAddr) -> String {
    let contact = |end| Contact::new(config.trackside(end), address.into()).to_string();
    (0..PEERS.len()).map(contact).collect::<Vec<_>>().join(",")
}

/// The settings that make our own `obu` or `rbc` the equipment that `config` describes.
fn own_settings(
    equipment: Equipment,
    config: &Config,
    tester: SocketAddr,
) -> Vec<(String, String)> {
    let own = match equipment {
        Equipment::Obu => vec![
            ("idle", "true".into()),
            ("rbc", contacts(config, tester)),
            (
                "short_number",
                Contact::new(config.trackside(0), tester.into()).to_string(),
            ),
            ("engine", config.engine.to_string()),
            ("mobiles", config.mobiles.to_string()),
        ],
        Equipment::Rbc => {
            vec![
                ("id", config.trackside(0).to_string()),
                ("system_version", config.system_version.to_string()),
            ]
        }
    };
    let mut all: Vec<_> = own
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect();
    config.timers.clone().visit("timers.", &mut |key, value| {
        all.extend(value.show().map(|value| (key.into(), value)))
    });
    all
}

/// Our own two ends as [`simulate`] needs them, with `changes` to their settings.
#[doc(hidden)]
pub fn own_equipment(
    equipment: Equipment,
    config: &Config,
    changes: &[(&str, &str)],
) -> Result<(etcs_obu::Config, etcs_rbc::Config), String> {
    let mut both = (etcs_obu::Config::default(), etcs_rbc::Config::default());
    let chosen: &mut dyn Settings = if equipment == Equipment::Obu {
        &mut both.0
    } else {
        &mut both.1
    };
    let own = own_settings(equipment, config, SIMULATED[0].into());
    let mut all = own
        .iter()
        .map(|(key, value)| (key.as_str(), value.as_str()))
        .chain(changes.iter().copied());
    all.try_for_each(|(key, value)| document::set(chosen, key, value))?;
    Ok(both)
}

/// Runs a case in simulated time, against `node` or else our own end, with the published key.
pub fn simulate(
    case: &Case,
    equipment: Equipment,
    config: &Config,
    node: Option<Box<dyn Node>>,
) -> Result<Outcome, String> {
    let (link, (obu, rbc)) = (
        etcs_link::Config::default(),
        own_equipment(equipment, config, &[])?,
    );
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
    let config = Config {
        rbc,
        listen: Some(ours),
        train: Some(theirs),
        ..config.clone()
    };
    let (sender, orders) = std::sync::mpsc::channel();
    let player = Player::new(equipment, config, Keys::published(), true);
    let mut sim = Sim::default();
    let node = sim.add(node, Some(theirs.into()));
    let tester = sim.add(
        Box::new(Tester::new(case.clone(), player, true, move |order| {
            drop(sender.send(order))
        })),
        Some(ours.into()),
    );
    loop {
        match orders.try_recv() {
            Ok(Order::Finished(outcome)) => return Ok(*outcome),
            Ok(Order::Command(line)) => {
                let result = sim.command(node, &line).map(drop).map_err(refusal);
                sim.command(tester, &report(result))?;
            }
            Err(_) if sim.step(Time::MAX) => sim.records.clear(),
            Err(_) => return Err("the simulation has come to a stop".into()),
        }
    }
}

fn refusal(why: String) -> String {
    format!("the equipment refused a command: {why}")
}

fn report(result: Result<(), String>) -> String {
    result.map_or_else(|why| format!("skip {why}"), |()| "done".into())
}

/// Runs cases against real equipment.
pub struct Bench {
    equipment: Equipment,
    config: Config,
    control: Control,
    link: etcs_link::Config,
    keys: Keys,
    transport: Transport,
    hub: Hub,
}

impl Bench {
    /// `hub` gets the raw traffic.
    pub fn new(
        equipment: Equipment,
        mut config: Config,
        control: Control,
        link: etcs_link::Config,
        hub: Hub,
    ) -> Result<Self, String> {
        let (keys, transport) = (link.load_keys()?, Transport::new(&link)?);
        // Equipment that is not told an address uses the standard's port.
        let usual = SocketAddr::from((ANY_PORT.0, transport.default_port()));
        let told = control.is_told()?;
        match equipment {
            Equipment::Obu if !told => config.listen = config.listen.or(Some(usual)),
            Equipment::Rbc if !told => {
                config.rbc = config.rbc.or(Some(Contact::new(config.id, usual.into())))
            }
            _ => {}
        }
        link.check_contacts(&config.rbc)?;
        let (train, rbc) = (EtcsId::engine(config.engine), config.trackside(0));
        if let Some(reason) = keys
            .key(train, rbc)
            .err()
            .filter(|_| equipment == Equipment::Rbc)
        {
            return Err(format!(
                "keys: train {train} and RBC {rbc}: {reason}; see --engine and --rbc"
            ));
        }
        Ok(Self {
            equipment,
            config,
            control,
            link,
            keys,
            transport,
            hub,
        })
    }

    fn start_adapter(&self, words: &[String], address: SocketAddr) -> Result<Adapter, String> {
        let mut settings = own_settings(self.equipment, &self.config, address);
        let listen = self
            .config
            .rbc
            .as_ref()
            .and_then(|contact| contact.address.clone());
        settings.push((
            "listen".into(),
            listen
                .unwrap_or(SocketAddr::from(ANY_PORT).into())
                .to_string(),
        ));
        self.link.clone().visit("", &mut |key, value| {
            settings.extend(value.show().map(|value| (key.into(), value)))
        });
        // The equipment has a certificate of its own, which the adapter's command names.
        settings.retain(|(key, _)| !matches!(key.as_str(), "tls.cert" | "tls.key" | "tls.name"));
        let flags = settings
            .iter()
            .map(|(key, value)| format!("--set={key}={value}"))
            .chain(["--json".into()]);
        let has = |part: &str| words.iter().any(|word| word.contains(part));
        if self.link.tls.is_on()
            && has("{flags}")
            && !["tls-cert", "tls.cert", "--config"].into_iter().any(has)
        {
            return Err(
                "--adapter: the equipment needs a certificate of its own; put --tls-cert and --tls-key in its command"
                    .into(),
            );
        }
        let fill = |word: &String| match word.as_str() {
            "{flags}" => flags.clone().collect(),
            _ => vec![
                word.replace("{address}", &address.to_string())
                    .replace("{contacts}", &contacts(&self.config, address)),
            ],
        };
        Adapter::start(&words.iter().flat_map(fill).collect::<Vec<_>>())
    }

    /// Starts the adapter, and waits for its address where that is not known.
    async fn prepare(
        &self,
        config: &mut Config,
        address: SocketAddr,
    ) -> Result<Option<Adapter>, String> {
        let Control::Adapter(words) = &self.control else {
            return Ok(None);
        };
        let mut adapter = self.start_adapter(words, address)?;
        if words.iter().any(|word| word == "{flags}")
            || (self.equipment == Equipment::Rbc && config.rbc.is_none())
        {
            let Ok(Some(News::Listening(theirs))) =
                tokio::time::timeout(config.test.action, adapter.news.recv()).await
            else {
                return Err("adapter: it did not print a listening event".into());
            };
            config.rbc = config
                .rbc
                .take()
                .or(Some(Contact::new(config.id, theirs.into())));
            config.train = config.train.or(Some(theirs));
        }
        Ok(Some(adapter))
    }

    /// An error is about the bench, not about the equipment.
    pub async fn run(&self, case: &Case) -> Result<Outcome, String> {
        let mut config = self.config.clone();
        let needs_commands = case.built_in && self.equipment == Equipment::Obu;
        let listener = match self.control {
            // The case will be skipped, so a port that is taken does not matter.
            Control::Nobody if needs_commands => None,
            _ => Some(
                self.transport
                    .listen(config.listen.unwrap_or(ANY_PORT.into()))?,
            ),
        };
        let address = listener
            .as_ref()
            .and_then(|listener| listener.local_addr().ok())
            .unwrap_or(ANY_PORT.into());
        config.listen = Some(address);
        let mut adapter = self.prepare(&mut config, address).await?;
        let ready = match self.control {
            Control::Operator if self.equipment == Equipment::Obu => {
                adapter::ask("restart the unit, so that it is idle and knows no RBC").await
            }
            Control::Nobody if listener.is_some() && self.equipment == Equipment::Obu => {
                crate::warn(format_args!("waiting for a train on {address}"));
                Ok(())
            }
            _ => Ok(()),
        };
        let (sender, mut orders) = tokio::sync::mpsc::unbounded_channel();
        let player = Player::new(
            self.equipment,
            config,
            self.keys.clone(),
            self.link.mac == Mac::Verify,
        );
        let tester = Tester::new(
            case.clone(),
            player,
            self.control != Control::Nobody,
            move |order| drop(sender.send(order)),
        );
        let driver = Driver::new(Box::new(tester), self.transport.clone(), self.hub.sink())?;
        driver.tap();
        listener
            .map(|listener| driver.accept(listener))
            .transpose()?;
        match ready {
            Ok(()) => driver.start(),
            declined => drop(driver.command(&report(declined))),
        }
        loop {
            let news = async { adapter.as_mut()?.news.recv().await };
            let answer = tokio::select! {
                Some(News::Refused(why)) = news => report(Err(refusal(why))),
                () = tokio::time::sleep(WATCH) => match adapter.as_mut().and_then(Adapter::crash) {
                    Some(why) => format!("fail {why}"),
                    None => continue,
                },
                order = orders.recv() => match (order.ok_or("the tester has stopped")?, &mut adapter) {
                    (Order::Finished(outcome), _) => break self.close(driver, *outcome).await,
                    (Order::Command(line), Some(adapter)) => {
                        adapter.command(line).map_or_else(|why| format!("fail {why}"), |()| "done".into())
                    }
                    (Order::Command(line), None) => report(adapter::ask(&line).await),
                },
            };
            driver.command(&answer)?;
        }
    }

    async fn close(&self, driver: Driver, outcome: Outcome) -> Result<Outcome, String> {
        driver.flush(Duration::from_secs(1)).await;
        drop(driver);
        // Lets the listener's task end, so that the next case can have its port.
        tokio::time::sleep(Duration::from_millis(2)).await;
        Ok(outcome)
    }
}
