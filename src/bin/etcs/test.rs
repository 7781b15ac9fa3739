//! `etcs test`.

use etcs_lab::output::{Hub, page, warn};
use etcs_lab::scenario::{self, Bench, Case, Control, Equipment, Outcome};
use etcs_link::{
    files::{self, settings},
    printable,
};
use etcs_protocol::language::text::words;
use etcs_radio::daemon::{Output, OutputFlags, Signals};
use etcs_radio::exit::{Exit, print, verdict};
use etcs_radio::input::{Input, spare};
use etcs_radio::options::Options;
use etcs_radio::progress::progress;
use std::io::Write;
use std::path::Path;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What is tested: obu or rbc
    equipment: Equipment,
    /// Clauses such as 3.5.5, or scenario files [default: the whole suite]
    #[arg(value_name = "CLAUSE|FILE")]
    cases: Vec<String>,
    /// Show the cases and run none
    #[arg(long)]
    list: bool,
    /// The RBC to test [default: 1:1@127.0.0.1:7911]
    #[arg(long, value_name = "NID_C:NID_RBC@HOST:PORT")]
    rbc: Option<String>,
    /// The train that the tester plays [default: 1001]
    #[arg(long, value_name = "NUMBER")]
    engine: Option<String>,
    /// The RBC that the tester plays [default: 1:1]
    #[arg(long, value_name = "NID_C:NID_RBC")]
    id: Option<String>,
    /// Where the on-board unit calls [default: 127.0.0.1:7911]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// The version that the tester announces as an RBC [default: 2.1]
    #[arg(long, value_name = "X.Y")]
    system_version: Option<String>,
    /// How many sessions the on-board unit can have at once [default: 2]
    #[arg(long, value_name = "1|2")]
    mobiles: Option<String>,
    /// A program, started for each case, that takes commands on its standard input; obu and rbc are
    /// ours
    #[arg(long, value_name = "COMMAND", group = "control")]
    adapter: Option<String>,
    /// Ask at the terminal for what must be done to the equipment
    #[arg(long, group = "control")]
    operator: bool,
    /// Test our own obu or rbc in simulated time
    #[arg(long, group = "control", conflicts_with = "capture")]
    simulate: bool,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<String>,
    /// Write the results and their charts as one page
    #[arg(long, value_name = "FILE")]
    html: Option<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

fn is_file(name: &str) -> bool {
    name == "-" || std::fs::metadata(name).is_ok_and(|file| !file.is_dir())
}

impl Arguments {
    fn select(&self, config: &scenario::Config, limit: usize) -> Result<Vec<Case>, Exit> {
        let suite = scenario::suite(self.equipment, config)?;
        let (files, clauses): (Vec<_>, Vec<_>) = self.cases.iter().partition(|name| is_file(name));
        if let Some(name) = clauses
            .iter()
            .find(|name| !suite.iter().any(|case| case.is_under(name)))
        {
            return Err(format!(
                "{name}: it is no file, and no case has this clause; --list shows the cases"
            )
            .into());
        }
        let chosen =
            |case: &Case| self.cases.is_empty() || clauses.iter().any(|name| case.is_under(name));
        let mut cases: Vec<_> = suite.into_iter().filter(chosen).collect();
        for name in files {
            let input = Input::open(name)?;
            cases.extend(scenario::read(
                &input.name,
                &files::read_all(&input.name, input.reader, limit)?,
                self.equipment,
                config,
            )?);
        }
        Ok(cases)
    }

    fn control(&self) -> Result<Control, String> {
        let Some(command) = &self.adapter else {
            return Ok(if self.operator {
                Control::Operator
            } else {
                Control::Nobody
            });
        };
        let mut words = words(command).map_err(|cause| format!("--adapter: {cause}"))?;
        let is_told = Control::Adapter(words.clone()).is_told()?;
        let has_flags = words.iter().any(|word| word == "{flags}");
        if let [program, ..] = words.as_mut_slice()
            && Path::new(program)
                .file_stem()
                .is_some_and(|stem| stem == self.equipment.word())
            && (has_flags || !is_told)
        {
            // Our own program, which is installed beside this one.
            let name = format!("{program}{}", std::env::consts::EXE_SUFFIX);
            let beside = std::env::current_exe()
                .map(|own| own.with_file_name(name))
                .ok();
            *program = beside
                .filter(|path| path.is_file())
                .map_or(program.clone(), |path| path.display().to_string());
            if !has_flags {
                words.insert(1, "{flags}".into());
            }
        }
        Ok(Control::Adapter(words))
    }
}

/// Creates a file before the run, so that a wrong path does not cost its results, and gives what
/// fills it.
fn create(path: Option<&str>) -> Result<Option<impl FnOnce(String) -> Result<(), Exit>>, String> {
    let Some(path) = path else { return Ok(None) };
    let failed = move |error: std::io::Error| format!("{path}: {error}");
    let mut file = std::fs::File::create(path).map_err(failed)?;
    Ok(Some(move |text: String| {
        file.write_all(text.as_bytes())
            .map_err(failed)
            .map_err(Exit::Failed)
    }))
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Exit> {
    let own = [
        ("rbc", arguments.rbc.clone()),
        ("engine", arguments.engine.clone()),
        ("id", arguments.id.clone()),
        ("listen", arguments.listen.clone()),
        ("system_version", arguments.system_version.clone()),
        ("mobiles", arguments.mobiles.clone()),
    ];
    let flags = [own.as_slice(), &arguments.output.flags()].concat();
    let ((mut config, output), link) = arguments
        .options
        .load((scenario::Config::default(), Output::default()), &flags)?;
    config.check()?;
    let cases = arguments.select(&config, link.limits.file_bytes)?;
    let equipment = arguments.equipment;
    if arguments.list {
        for case in &cases {
            let line = if output.json {
                serde_json::json!({"clauses": case.clauses, "title": case.title}).to_string()
            } else {
                printable(&case.name())
            };
            print(format_args!("{line}\n"))?;
        }
        return Ok(());
    }
    let mut hub = Hub::new(link.limits.events);
    let control = arguments.control()?;
    let mut signals = Signals::new()?;
    let shows_progress = control != Control::Operator;
    let written = [arguments.junit.as_deref(), arguments.html.as_deref()]
        .into_iter()
        .flatten()
        .map(Path::new);
    let read = arguments
        .cases
        .iter()
        .map(Path::new)
        .chain(arguments.options.files(&link));
    spare(read, written.chain(output.capture.as_deref()))?;
    output.add_capture(&mut hub, &link, &config.timers)?;
    let bench = Bench::new(equipment, config.clone(), control, link, hub.clone())?;
    let junit = create(arguments.junit.as_deref())?;
    let html = create(arguments.html.as_deref())?;
    let mut outcomes = Vec::<Outcome>::new();
    let mut stop = Ok(());
    for case in &cases {
        if shows_progress {
            progress(&format!(
                "[{}/{}] {}",
                outcomes.len() + 1,
                cases.len(),
                case.name()
            ));
        }
        let result = if arguments.simulate {
            scenario::simulate(case, equipment, &config, None).map_err(Exit::Wrong)
        } else {
            tokio::select! {
                result = bench.run(case) => result.map_err(Exit::Wrong),
                () = signals.next() => Err(Exit::Failed("interrupted".into())),
            }
        };
        progress("");
        match result {
            Ok(outcome) => {
                // A reader that has gone must not cost the files or the exit status.
                let _ = if output.json {
                    print(format_args!("{}\n", outcome.to_json()))
                } else {
                    print(&outcome)
                };
                outcomes.push(outcome);
            }
            Err(error) => {
                stop = Err(error);
                break;
            }
        }
    }
    hub.finish();
    let title = format!("etcs test {equipment}");
    let why = if let Err(Exit::Wrong(why) | Exit::Failed(why)) = &stop {
        Some(why.as_str())
    } else {
        None
    };
    let junit = junit.map(|write| write(scenario::junit(&title, &outcomes, why)));
    let html = html.map(|write| {
        write(page::results(
            &title,
            &settings::show(&mut config),
            &outcomes,
        ))
    });
    [junit, html, Some(stop)]
        .into_iter()
        .flatten()
        .collect::<Result<(), _>>()?;
    if !output.json {
        let _ = print(format_args!("{}\n", scenario::summary(&outcomes)));
    }
    if outcomes.iter().all(|outcome| outcome.word() == "skipped") {
        warn("every case was skipped, so nothing was tested; see --adapter and --operator");
    }
    verdict(outcomes.iter().all(|outcome| outcome.word() != "fail"))
}
