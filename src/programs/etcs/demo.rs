//! `etcs demo`.

use crate::daemon::{Output, OutputFlags, Signals};
use crate::exit::Exit;
use crate::options::Options;
use etcs_lab::demo::{self, Story};
use etcs_lab::output::Style;
use etcs_lab::output::web::Board;
use std::net::SocketAddr;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What to show: mission, line, handover, radio-hole, lost-connection or version-mismatch
    #[arg(
        default_value = "mission",
        default_value_if("http", clap::builder::ArgPredicate::IsPresent, "line")
    )]
    story: Story,
    /// Show the story `line` on a live page, and keep its trains coming until Ctrl-C
    #[arg(long, value_name = "ADDRESS")]
    http: Option<SocketAddr>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    if arguments.http.is_some() && arguments.story != Story::Line {
        let cause = "only the story `line` has a live page: etcs demo line --http ADDRESS";
        return Err(cause.to_owned().into());
    }
    let (output, link) = arguments
        .options
        .load(Output::default(), &arguments.output.flags())?;
    link.load_keys()?;
    let (mut hub, capture) = output.open(Style::Story, &link, &Default::default())?;
    let tap = output.capture.is_some();
    let result = match arguments.http {
        None => {
            let result = demo::run(arguments.story, &link, &hub, tap).await;
            result.map_err(Exit::Failed)
        }
        Some(address) => {
            let mut signals = Signals::new()?;
            let board = Board::of_both_ends();
            hub.add(board.clone());
            tokio::select! {
                result = demo::run_live(address, &link, (board, &hub), tap) => result.map_err(Exit::from),
                () = signals.next() => Ok(()),
            }
        }
    };
    if result.is_ok() {
        capture.start();
    }
    hub.finish();
    result
}
