//! A train and its RBC over loopback TCP, to show a whole dialogue.

use crate::Hub;
use etcs_link::{Contact, Event, Record, SessionState};
use etcs_obu::Agent;
use etcs_protocol::Kind;
use std::time::Duration;

/// Runs the demo, and publishes both ends' events.
pub async fn run(link: &etcs_link::Config, hub: &Hub) -> Result<(), String> {
    let (sender, mut records) = tokio::sync::mpsc::unbounded_channel::<Record>();
    let sink = || {
        let (hub, sender) = (hub.clone(), sender.clone());
        move |record: Record| {
            let _ = sender.send(record.clone());
            hub.publish(record);
        }
    };
    let config = etcs_rbc::Config::default();
    let id = config.id;
    let rbc = etcs_rbc::Server::driver(config, link, sink())?;
    let mut config = etcs_obu::Config::default();
    config.rbc = vec![Contact::new(id, rbc.listen(([127, 0, 0, 1], 0).into())?.into())];
    let obu = Agent::new(config, link, sink())?;
    rbc.start();
    obu.driver().start();
    let story = async {
        while let Some(record) = records.recv().await {
            match (record.local.kind(), record.event) {
                (Kind::RBC, Event::Session { peer, state: SessionState::Established, .. }) => {
                    drop(rbc.command(&format!("terminate {peer}"))?)
                }
                (Kind::RBC, Event::Connection { state: etcs_link::ConnectionState::Released, .. }) => break,
                _ => {}
            }
        }
        Ok(())
    };
    tokio::time::timeout(Duration::from_secs(20), story).await.map_err(|_| "the demo did not finish")?
}
