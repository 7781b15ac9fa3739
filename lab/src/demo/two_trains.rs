//! Two trains follow each other through a signal, a restriction, a trip and a handover.

use super::stage::Stage;
use etcs_link::line::Line;
use etcs_obu::{Agent, Drive};
use etcs_protocol::modes::Mode;

const LINE: &str = "
    balise = [
        {id = '1:10', at = 0}, {id = '1:11', at = 200}, {id = '1:12', at = 650},
        {id = '1:13', at = 900},
    ]
    signal = [{id = 'S1', at = 400, aspect = 'stop'}, {id = 'S2', at = 1250, aspect = 'stop'}]
    gradient = [{from = 300, per_mille = 8}, {from = 800, per_mille = -5}]
    border = [{at = 900, from = '1:1', to = '1:2'}]
";
const BOTH_RBCS: usize = 2;

/// Its rates are far beyond a real train's, so that the demo takes half a minute.
fn train(engine: u32, start: u32) -> Result<etcs_obu::Config, String> {
    let mut config = etcs_obu::Config::default();
    config.engine = engine;
    config.train.start = start;
    config.train.length = 60;
    config.train.max_speed = 250;
    config.driver.drive = Drive::Auto;
    config.driver.acceleration = "30".parse()?;
    config.driver.braking = "30".parse()?;
    config.driver.emergency_braking = "60".parse()?;
    Ok(config)
}

fn is_past(train: &Agent, metres: i64) -> bool {
    train.status().place.metres() > metres
}

fn stands_past(train: &Agent, metres: i64) -> bool {
    is_past(train, metres) && train.status().speed == 0
}

pub(super) async fn play(stage: &mut Stage<'_>) -> Result<(), String> {
    let line: Line = LINE.parse()?;
    let mut rbc = etcs_rbc::Config::default();
    rbc.mission.speed = 250;
    rbc.mission.t_cycloc = 2;
    stage.start_rbcs(&rbc, &line)?;
    let first = stage.start_train(train(1001, 200)?, &line)?;
    stage.wait_for("1001 1:1 received 3 ").await?;
    let second = stage.start_train(train(1002, 0)?, &line)?;

    let are_queued = || stands_past(&first, 350) && stands_past(&second, 200);
    stage
        .wait_until("both trains stand before the signal", are_queued)
        .await?;
    stage.tell_rbcs(BOTH_RBCS, "restrict works 450 520 120")?;
    stage.tell_rbcs(BOTH_RBCS, "signal S1 proceed")?;

    stage
        .wait_until("the second train is past the restriction", || {
            is_past(&second, 580)
        })
        .await?;
    stage.tell_rbcs(1, "stop 1002")?;
    stage
        .wait_until("it is in Post Trip", || second.status().mode == Mode::Pt)
        .await?;
    stage.tell_rbcs(1, "revoke 1002")?;

    let have_arrived = || stands_past(&first, 1200) && stands_past(&second, 1080);
    stage
        .wait_until("both trains stand before the last signal", have_arrived)
        .await?;
    for train in [&first, &second] {
        stage.tell(train.driver(), "end-mission")?;
        stage
            .wait_until("the session has ended", || {
                train.status().sessions.is_empty()
            })
            .await?;
    }
    Ok(())
}
