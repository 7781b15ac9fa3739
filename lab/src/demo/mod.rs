//! Trains and their RBCs over loopback TCP, to show whole dialogues.

mod one_train;
mod stage;
mod story;
mod two_trains;

pub use story::Story;

use crate::output::Hub;
use stage::Stage;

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
