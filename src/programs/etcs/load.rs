//! `etcs load`.

use crate::daemon::{Output, OutputFlags, Signals};
use crate::exit::{Exit, print, verdict};
use crate::open_files;
use crate::options::{Options, list};
use crate::progress::progress;
use etcs_lab::load::{Config, Load};
use etcs_lab::output::{Hub, warn};
use std::io::IsTerminal;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// How many trains [default: 100]
    #[arg(long, value_name = "N")]
    trains: Option<String>,
    /// The RBC [default: 1:1@127.0.0.1:7911]
    #[arg(long, value_name = "NID_C:NID_RBC@HOST:PORT")]
    rbc: Vec<String>,
    /// The first train's NID_ENGINE; the others count up [default: 1001]
    #[arg(long, value_name = "NUMBER")]
    engine: Option<String>,
    /// The time over which the trains start [default: 5s]
    #[arg(long, value_name = "TIME")]
    ramp: Option<String>,
    /// The time between a train's reports; 0 for as soon as the last is answered [default: 5s]
    #[arg(long, value_name = "TIME")]
    interval: Option<String>,
    /// How long the run lasts after the ramp [default: 30s]
    #[arg(long, value_name = "TIME")]
    duration: Option<String>,
    /// Cut every connection this long after the ramp
    #[arg(long, value_name = "TIME")]
    cut: Option<String>,
    /// End each session at once and start again, until there were this many
    #[arg(long, value_name = "N")]
    cycles: Option<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    let own = [
        ("trains", arguments.trains),
        list("rbc", &arguments.rbc),
        ("engine", arguments.engine),
        ("ramp", arguments.ramp),
        ("interval", arguments.interval),
        ("duration", arguments.duration),
        ("cut", arguments.cut),
        ("cycles", arguments.cycles),
    ];
    let flags = [own.as_slice(), &arguments.output.flags()].concat();
    let (((config, obu), output), link) = arguments.options.load(
        (
            (Config::default(), etcs_obu::Config::default()),
            Output::default(),
        ),
        &flags,
    )?;
    if obu.state.is_some() || obu.line.is_some() {
        return Err("state and line are for a single obu".to_owned().into());
    }
    open_files::raise(config.trains as usize, 0);
    let mut hub = Hub::new(link.limits.events);
    let mut signals = Signals::new()?;
    let capture = output.add_capture(&mut hub, &link, &obu.timers)?;
    let load = Load::start(
        config,
        &obu,
        &link,
        output.capture.is_some().then(|| hub.clone()),
    )?;
    capture.start();
    let show = |results: &etcs_lab::load::Results| {
        if std::io::stderr().is_terminal() {
            progress(&results.progress())
        } else {
            warn(results.progress())
        }
    };
    tokio::select! { () = load.run(show) => {}, () = signals.next() => {} }
    progress("");
    let results = tokio::select! {
        results = load.finish() => results,
        () = signals.next() => return Err(Exit::Failed("interrupted".into())),
    };
    hub.finish();
    let printed = if output.json {
        print(format_args!("{}\n", results.0))
    } else {
        print(&results)
    };
    verdict(results.is_good()).and(printed)
}
