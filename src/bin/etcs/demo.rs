//! `etcs demo`.

use etcs_lab::Style;
use etcs_radio::daemon::{Output, OutputFlags};
use etcs_radio::exit::Exit;
use etcs_radio::options::Options;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    let (output, link) = arguments.options.load(Output::default(), &arguments.output.flags())?;
    link.load_keys()?;
    let hub = output.open(Style::Story, &link)?;
    let result = etcs_lab::demo::run(&link, &hub).await;
    hub.finish();
    result.map_err(Exit::Failed)
}
