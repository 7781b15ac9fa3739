//! `etcs demo`.

use etcs_lab::output::Style;
use etcs_radio::daemon::{Output, OutputFlags};
use etcs_radio::exit::Exit;
use etcs_radio::options::Options;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What to show: mission, line, handover, radio-hole, lost-connection or version-mismatch
    #[arg(default_value = "mission")]
    story: etcs_lab::demo::Story,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    let (output, link) = arguments
        .options
        .load(Output::default(), &arguments.output.flags())?;
    link.load_keys()?;
    let (hub, capture) = output.open(Style::Story, &link, &Default::default())?;
    let result = etcs_lab::demo::run(arguments.story, &link, &hub, output.capture.is_some()).await;
    if result.is_ok() {
        capture.start();
    }
    hub.finish();
    result.map_err(Exit::Failed)
}
