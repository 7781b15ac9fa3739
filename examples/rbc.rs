//! Runs an RBC, waits for a train, and orders it to terminate its session.

use etcs_link::{Contact, Event, SessionState};
use etcs_rbc::{Command, Server};
use std::time::Duration;
use tokio::{sync::mpsc, time::timeout};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let link = etcs_link::Config::default();
    let (sender, mut events) = mpsc::unbounded_channel();
    let rbc = Server::handle(Default::default(), &link, move |record| {
        let _ = sender.send(record.event);
    })?;
    let address = rbc.driver().listen("127.0.0.1:0".parse()?)?;
    rbc.driver().start();

    // This train stands in for yours.
    let mut config = etcs_obu::Config::default();
    config.rbc = vec![Contact::new(rbc.status().id, address.into())];
    let train = etcs_obu::Agent::new(config, &link, drop)?;
    train.driver().start();

    while let Some(event) = timeout(Duration::from_secs(10), events.recv()).await? {
        println!("{event}");
        if let Event::Session { peer, state, .. } = event {
            match state {
                SessionState::Established => rbc.execute(Command::Terminate(peer))?,
                SessionState::Terminated => break,
                _ => {}
            }
        }
    }
    Ok(())
}
