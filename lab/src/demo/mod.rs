//! Trains and their RBCs over loopback TCP, to show whole dialogues.

mod one_train;
mod stage;
mod two_trains;

use crate::output::Hub;
use stage::Stage;

etcs_protocol::words! {
    /// What a demo shows.
    pub enum Story {
        /// A mission from start to end.
        Mission = "mission",
        /// A handover between two RBCs.
        Handover = "handover",
        /// A connection lost in an announced radio hole.
        RadioHole = "radio-hole",
        /// A connection lost in a session.
        LostConnection = "lost-connection",
        /// An RBC whose version the train does not support.
        VersionMismatch = "version-mismatch",
        /// Two trains through a signal, a restriction, a trip and a handover.
        Line = "line",
    }
}

/// Runs a demo and publishes every end's events; with `tap`, also the trains' raw traffic.
pub async fn run(
    story: Story,
    link: &etcs_link::Config,
    hub: &Hub,
    tap: bool,
) -> Result<(), String> {
    let mut stage = Stage::new(link, hub, tap);
    match story {
        Story::Line => two_trains::play(&mut stage).await?,
        _ => one_train::play(story, &mut stage).await?,
    }
    stage.finish().await;
    Ok(())
}
