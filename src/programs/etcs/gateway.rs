//! `etcs gateway`.

use crate::daemon::{Output, OutputFlags, Signals};
use crate::exit::Exit;
use crate::options::{Options, list};
use etcs_lab::{gateway, output::Style};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where simulators connect
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// The address book; may be repeated
    #[arg(long, value_name = "NID_C:NID_RBC@HOST:PORT", num_args = 1..)]
    rbc: Vec<String>,
    /// A radio infill unit, whose name in TLS and the DNS differs from an RBC's; may be repeated
    #[arg(long, value_name = "NID_C:NID_RIU@HOST:PORT")]
    riu: Vec<String>,
    /// A train that a simulated RBC can call; may be repeated
    #[arg(long, value_name = "ENGINE@HOST:PORT")]
    train: Vec<String>,
    /// Take EuroRadio calls here, and indicate them to a simulator
    #[arg(long, value_name = "ADDRESS")]
    euroradio: Option<String>,
    /// Answer only as this RBC [default: as whoever is called]
    #[arg(long, value_name = "NID_C:NID_RBC")]
    id: Option<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    let own = [
        ("listen", arguments.listen),
        list("rbc", &arguments.rbc),
        list("riu", &arguments.riu),
        list("train", &arguments.train),
        ("euroradio", arguments.euroradio),
        ("id", arguments.id),
    ];
    let flags = [own.as_slice(), &arguments.output.flags()].concat();
    let ((config, output), link) = arguments
        .options
        .load((gateway::Config::default(), Output::default()), &flags)?;
    crate::open_files::raise(0, 0);
    let mut signals = Signals::new()?;
    let (hub, capture) = output.open(Style::Text, &link, &config.timers)?;
    let driver = gateway::start(config, &link, output.capture.is_some(), hub.sink()).await?;
    capture.start();
    signals.next().await;
    gateway::stop(&driver).await;
    hub.finish();
    Ok(())
}
