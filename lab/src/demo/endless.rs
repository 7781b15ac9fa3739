//! The demo of the live page: two trains run along a line, and come again when they have arrived.

use super::signaller::Signaller;
use super::stage::Stage;
use crate::output::web::{Role, Scene};
use etcs_link::line::Line;
use etcs_obu::{Agent, Drive, Status};
use std::time::Duration;

const LINE: &str = "
    balise = [
        {id = '1:10', at = 0}, {id = '1:11', at = 400}, {id = '1:12', at = 1000},
        {id = '1:13', at = 1500}, {id = '1:14', at = 1900}, {id = '1:15', at = 2700},
    ]
    signal = [
        {id = 'S1', at = 700, aspect = 'stop'}, {id = 'S2', at = 1650},
        {id = 'S3', at = 2300, aspect = 'stop'}, {id = 'S4', at = 3200, aspect = 'stop'},
    ]
    speed = [{from = 0, kmh = 160}, {from = 2750, kmh = 120}]
    gradient = [{from = 500, per_mille = 8}, {from = 1400, per_mille = -5}]
    radio_hole = [{from = 2480, to = 2620}]
    border = [{at = 1900, from = '1:1', to = '1:2'}]
";
/// The signals that stop each train for a moment.
const WORKED_SIGNALS: [(&str, i64); 2] = [("S1", 700), ("S3", 2300)];
/// A train that stands past this place has arrived.
const PLATFORM: i64 = 3140;
/// A train that was let past the last signal is taken off here.
const END: i64 = 3300;
/// A train enters when the other one is past this place.
const ENTRY: i64 = 600;
const ENGINES: [u32; 2] = [1001, 1002];
const LOOK: Duration = Duration::from_millis(250);

/// It is some times as lively as a real train, so that a run takes about two minutes.
fn train(engine: u32) -> Result<etcs_obu::Config, String> {
    let mut config = etcs_obu::Config::default();
    config.engine = engine;
    config.train.length = 100;
    config.driver.drive = Drive::Auto;
    config.driver.acceleration = "4".parse()?;
    config.driver.braking = "4".parse()?;
    config.driver.emergency_braking = "8".parse()?;
    Ok(config)
}

/// The reader may also have turned it round, and driven it off the start of the line.
fn has_left(train: &Status) -> bool {
    let place = train.place.metres();
    (place > PLATFORM && train.speed == 0) || !(0..END).contains(&place)
}

async fn take_off(train: Agent, stage: &Stage<'_>) {
    // Each step is refused if there is nothing to do: the reader may have ended the mission,
    // and only an RBC whose track the train holds can clear it.
    let _ = stage.tell(train.driver(), "end-mission");
    tokio::time::sleep(Duration::from_secs(2)).await;
    train.shut_down().await;
    let clear = format!("clear {}", train.status().engine);
    drop(train);
    tokio::time::sleep(LOOK).await;
    for (_, rbc) in stage.rbcs() {
        let _ = rbc.command(&clear);
    }
}

pub(super) async fn play(
    stage: &mut Stage<'_>,
    serve: impl FnOnce(Scene) -> Result<(), String>,
) -> Result<(), String> {
    let line: Line = LINE.parse()?;
    let mut rbc = etcs_rbc::Config::default();
    rbc.mission.authority = 1500;
    rbc.mission.t_cycloc = 3;
    stage.stop_listening();
    stage.start_rbcs(&rbc, &line)?;
    let scene = Scene::new("Demo line".into(), line.clone());
    for (id, driver) in stage.rbcs() {
        scene.add(format!("RBC {id}"), Role::Rbc, driver);
    }
    serve(scene.clone())?;
    stage.tell_rbcs(usize::MAX, "restrict works 1100 1350 80")?;

    let mut signallers = WORKED_SIGNALS.map(|(id, at)| Signaller::new(id, at));
    let mut trains = ENGINES.map(|engine| (engine, None::<Agent>));
    loop {
        for (_, slot) in &mut trains {
            if let Some(train) = slot.take_if(|train| has_left(&train.status())) {
                take_off(train, stage).await;
            }
        }
        let running = trains.iter().filter_map(|(_, slot)| slot.as_ref());
        let running: Vec<Status> = running.map(Agent::status).collect();
        for signaller in &mut signallers {
            signaller.work(&running, stage)?;
        }
        if running.iter().all(|train| train.place.metres() > ENTRY)
            && let Some((engine, slot)) = trains.iter_mut().find(|(_, slot)| slot.is_none())
        {
            let train = slot.insert(stage.start_train(train(*engine)?, &line)?);
            scene.add(format!("Train {engine}"), Role::Train, train.driver());
        }
        tokio::time::sleep(LOOK).await;
    }
}
