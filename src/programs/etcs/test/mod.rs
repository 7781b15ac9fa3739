//! `etcs test`.

mod arguments;
mod conclusion;
mod list;
mod runner;

pub(crate) use arguments::Arguments;

use crate::daemon::Output;
use crate::exit::{Exit, print};
use crate::input::spare;
use crate::names::own_ip;
use crate::replace::Replacement;
use etcs_lab::output::{Hub, page, warn};
use etcs_lab::scenario::{self, Baseline, Bench, Control, Equipment};
use etcs_link::files::settings;
use etcs_link::{DnsServer, Event, Record};
use runner::Runner;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

fn serve_names(
    address: SocketAddr,
    arguments: &Arguments,
    config: &scenario::Config,
    link: &etcs_link::Config,
    json: bool,
) -> Result<DnsServer, Exit> {
    if arguments.equipment != Equipment::Obu {
        return Err(
            "--dns-listen: only for etcs test obu does the tester play a trackside"
                .to_owned()
                .into(),
        );
    }
    let listen = config.listen.unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
    let server = DnsServer::start(
        address,
        &config.tracksides(),
        own_ip(&[listen], address)?,
        link,
    )?;
    let address = server.address();
    if json {
        let event = Event::Listening {
            service: "dns",
            address,
        };
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        let event = Record::new(now, config.id, event).to_json();
        print(format_args!("{event}\n"))?;
    } else {
        warn(format_args!("answering DNS queries on {address}"));
    }
    Ok(server)
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    let defaults = (scenario::Config::default(), Output::default());
    let ((config, output), link) = arguments.options.load(defaults, &arguments.flags())?;
    config.check()?;
    let limit = link.limits.file_bytes;
    let cases = arguments.select(&config, limit)?;
    if arguments.list {
        return list::show(&arguments, &cases, &config, output.json);
    }
    let baseline = arguments
        .baseline
        .as_deref()
        .map(|path| Baseline::read(path, limit))
        .transpose()?;
    let control = arguments.control()?;
    let reports =
        [&arguments.junit, &arguments.html, &arguments.write_baseline].map(Option::as_deref);
    let read = arguments
        .cases
        .iter()
        .map(Path::new)
        .chain(arguments.options.files(&link));
    spare(
        read,
        reports
            .into_iter()
            .flatten()
            .chain(output.capture.as_deref()),
    )?;
    // Tried before the run, so that a wrong path does not cost its results.
    let [junit, html, new_baseline] =
        reports.map(|path| path.map(Replacement::prepare).transpose());
    let (junit, html, new_baseline) = (junit?, html?, new_baseline?);

    let serve = |address| serve_names(address, &arguments, &config, &link, output.json);
    let _names = arguments.dns_listen.map(serve).transpose()?;
    let mut hub = Hub::new(link.limits.events);
    let capture = output.add_capture(&mut hub, &link, &config.timers)?;
    let mut runner = Runner {
        equipment: arguments.equipment,
        shows_progress: control != Control::Operator,
        bench: Bench::new(
            arguments.equipment,
            config.clone(),
            control,
            link.clone(),
            hub.clone(),
        )?,
        config,
        simulates: arguments.simulate,
        jobs: arguments.jobs.into(),
        json: output.json,
    };
    let mut circumstances = runner.circumstances();
    let (outcomes, stop) = runner.run(&cases).await;
    hub.finish();

    // A run that has not started replaces no earlier report.
    let has_started = stop.is_ok() || !outcomes.is_empty();
    if outcomes.iter().any(|outcome| outcome.word() != "skipped") {
        capture.start();
    }
    let [junit, html] = [junit, html].map(|file| file.filter(|file| has_started || !file.exists()));
    // Half a run would make the other half's known failures news.
    let new_baseline = new_baseline.filter(|_| stop.is_ok());
    let title = format!("etcs test {}", arguments.equipment);
    let why = match &stop {
        Err(Exit::Wrong(why) | Exit::Failed(why)) => Some(why.as_str()),
        _ => None,
    };
    circumstances.stopped = why.map(String::from);
    circumstances.settings = settings::show(&mut (runner.config, link));
    let written = [
        junit.map(|file| file.put(&scenario::junit(&title, &outcomes, why))),
        html.map(|file| file.put(&page::test_run(&title, &circumstances, &outcomes))),
        new_baseline.map(|file| file.put(&Baseline::of(&outcomes).to_toml())),
    ];
    written
        .into_iter()
        .flatten()
        .collect::<Result<(), _>>()
        .map_err(Exit::Failed)?;
    stop?;
    conclusion::tell(&outcomes, output.json, arguments.summary);
    conclusion::status(&outcomes, baseline)
}
