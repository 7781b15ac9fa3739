//! `etcs proxy`.

use crate::console::Console;
use crate::daemon::{Output, OutputFlags, Signals, Web};
use crate::exit::Exit;
use crate::open_files;
use crate::options::{Options, list};
use etcs_lab::fault::Faults;
use etcs_lab::output::web::Role;
use etcs_lab::output::{Capture, Style};
use etcs_lab::proxy::{Config, JUDGED_WITHIN, Proxy};
use etcs_link::Driver;
use etcs_link::line::Line;

/// The trains that one proxy is meant to hold.
const REAL_USE: usize = 5_000;
/// A train has a connection to the proxy, and one on to its RBC.
const FILES_EACH: usize = 2;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where trains call [default: 127.0.0.1:7911]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// An RBC or RIU that calls are passed to; may be repeated
    #[arg(long, value_name = "NID_C:NID_RBC@HOST:PORT", num_args = 1..)]
    rbc: Vec<String>,
    /// Damage packets, such as "drop from=train message=136 times=1"; may be repeated
    #[arg(long, value_name = "RULE")]
    fault: Vec<String>,
    /// Decides which packets a fault with a chance hits [default: 1]
    #[arg(long, value_name = "NUMBER")]
    seed: Option<String>,
    /// The version of a session that began before the proxy did [default: 2.1]
    #[arg(long, value_name = "X.Y")]
    system_version: Option<String>,
    /// Which side has TLS, if the --tls- flags are given [default: both]
    #[arg(long, value_name = "train|trackside|both")]
    tls_side: Option<String>,
    /// The certificate that trains are shown [default: that of --tls-cert]
    #[arg(long, value_name = "FILE")]
    listen_cert: Option<String>,
    /// Its private key
    #[arg(long, value_name = "FILE")]
    listen_key: Option<String>,
    /// Serve a live page, a JSON API and metrics here
    #[arg(long, value_name = "ADDRESS")]
    http: Option<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    let own = [
        ("listen", arguments.listen),
        list("rbc", &arguments.rbc),
        list("fault", &arguments.fault),
        ("seed", arguments.seed),
        ("system_version", arguments.system_version),
        ("tls_side", arguments.tls_side),
        ("listen_cert", arguments.listen_cert),
        ("listen_key", arguments.listen_key),
        ("http", arguments.http),
    ];
    let flags = [own.as_slice(), &arguments.output.flags()].concat();
    let defaults = (
        (Config::default(), Faults::default()),
        (Output::default(), Web::default()),
    );
    let (((config, faults), (mut output, web)), mut link) =
        arguments.options.load(defaults, &flags)?;
    config.check(&link)?;
    let certificate = [&config.listen_cert, &config.listen_key].map(Option::as_deref);
    crate::input::spare(certificate.into_iter().flatten(), output.capture.as_deref())?;
    open_files::fit(&mut link.limits, REAL_USE, FILES_EACH);
    let mut signals = Signals::new()?;

    let [trains, tracksides] = config.transports(&link)?;
    let usual = ([127, 0, 0, 1], trains.default_port()).into();
    let listener = trains.listen(config.listen.unwrap_or(usual))?;
    let listening = listener.local_addr()?;
    config.check_port(listening, tracksides.default_port())?;
    let mut proxy = Proxy::new(&config, faults, &link, listening)?;

    // The daemons' capture would take the published key for granted.
    let capture = output.capture.take();
    let mut console = Console::open("proxy", output.json);
    let (mut hub, _) = output.open(Style::Between, &link, &config.timers)?;
    let mut claim = None;
    if let Some(path) = capture {
        let (capture, its_claim) = Capture::prepare(&path, config.onlooker(&link)?)?;
        hub.add(capture);
        claim = Some(its_claim);
        proxy = proxy.with_traffic();
    }
    let serve = web.prepare(format!("Proxy on {listening}"), &mut hub, &link);
    let driver = Driver::new(Box::new(proxy), tracksides, hub.sink())?;
    driver.accept_with(listener, trains)?;
    let role = Role::Other(&["status", "drop", "fault"]);
    serve(&driver, role, Line::default())?;
    if let Some(claim) = &claim {
        claim.start();
    }
    driver.start();
    let limit = link.limits.line_bytes;
    console.serve(driver.clone(), Proxy::USAGE, limit, signals.trigger());
    signals.next().await;
    // The last octets that have passed may not be judged yet.
    tokio::time::sleep(JUDGED_WITHIN * 2).await;
    hub.finish();
    Ok(())
}
