//! Runs a train through start of mission, and shows an error that a program can match.

use etcs_obu::{Agent, Command, CommandError, MissionState, StartWith};
use std::time::Duration;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    // This RBC stands in for yours.
    let link = etcs_link::Config::default();
    let rbc = etcs_rbc::Server::driver(Default::default(), &link, drop)?;
    let address = rbc.listen("127.0.0.1:0".parse()?)?;
    rbc.start();

    let mut config = etcs_obu::Config::default();
    config.rbc = vec![format!("1:1@{address}").parse()?];
    let train = Agent::new(config, &link, |record| println!("{}", record.event))?;
    train.driver().start();

    let started = async {
        while train.status().mission != MissionState::Running {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(10), started).await?;
    train.execute(Command::Speed(30))?;
    println!("the train runs in {}", train.status().mode);

    match train.execute(Command::StartMission(StartWith::Usual)) {
        Err(CommandError::MissionRunning) => println!("one mission is enough"),
        other => return Err(format!("a second start gave {other:?}").into()),
    }
    train.shut_down().await;
    Ok(())
}
