//! Trains and their RBCs over loopback TCP, to show whole dialogues.

mod endless;
mod one_train;
mod signaller;
mod stage;
mod story;
mod two_trains;

pub use story::Story;

use crate::output::Hub;
use crate::output::web::Board;
use stage::Stage;
use std::net::SocketAddr;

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

/// Runs trains along a line, and serves their live page at `address`. It ends only by an error.
/// `board` must be in `hub`.
pub async fn run_live(
    address: SocketAddr,
    link: &etcs_link::Config,
    (board, hub): (Board, &Hub),
    tap: bool,
) -> Result<(), String> {
    let serve = |scene| crate::output::web::serve_scene(address, scene, (board, hub.clone()), link);
    endless::play(&mut Stage::new(link, hub, tap), serve).await
}
