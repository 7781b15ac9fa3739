//! The command line of `etcs test`, and the cases that it chooses.

use crate::daemon::OutputFlags;
use crate::exit::Exit;
use crate::input::Input;
use crate::options::Options;
use etcs_lab::scenario::{self, Case, Control, Equipment};
use etcs_link::files;
use etcs_protocol::language::text::words;
use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What is tested: obu or rbc
    pub(super) equipment: Equipment,
    /// Clauses such as 3.5.5, or scenario files [default: the whole suite]
    #[arg(value_name = "CLAUSE|FILE")]
    pub(super) cases: Vec<String>,
    /// Show the cases, and the states, steps and variables for scenarios; run nothing
    #[arg(long)]
    pub(super) list: bool,
    /// With --list, show only the states, steps and variables
    #[arg(long, requires = "list", conflicts_with_all = ["cases", "only", "skip"])]
    pub(super) vocabulary: bool,
    /// Run only the cases with these ids, which --list shows
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    only: Vec<String>,
    /// Leave out the cases with these ids
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    skip: Vec<String>,
    /// How many cases run at once; the adapter's command needs a placeholder
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub(super) jobs: u16,
    /// Known failures and findings; the exit status is then 1 only for others
    #[arg(long, value_name = "FILE")]
    pub(super) baseline: Option<PathBuf>,
    /// Write this run's failures and findings as a baseline
    #[arg(long, value_name = "FILE")]
    pub(super) write_baseline: Option<PathBuf>,
    /// With --json, end with the counts and the findings that no case is about
    #[arg(long)]
    pub(super) summary: bool,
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
    /// Answer DNS queries for the names of the tracksides that the tester plays here, over UDP
    #[arg(long, value_name = "ADDRESS", conflicts_with = "simulate")]
    pub(super) dns_listen: Option<SocketAddr>,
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
    pub(super) simulate: bool,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub(super) junit: Option<PathBuf>,
    /// Write the results and their charts as one page
    #[arg(long, value_name = "FILE")]
    pub(super) html: Option<PathBuf>,
    #[command(flatten)]
    pub(super) output: OutputFlags,
    #[command(flatten)]
    pub(super) options: Options,
}

fn is_file(name: &str) -> bool {
    name == "-" || std::fs::metadata(name).is_ok_and(|file| !file.is_dir())
}

/// A misspelt function would rule nothing out, in silence.
fn check_lacks(
    config: &scenario::Config,
    mut known: BTreeSet<String>,
    cases: &[Case],
) -> Result<(), String> {
    known.extend(cases.iter().flat_map(Case::needs));
    match config
        .test
        .lacks
        .iter()
        .find(|name| !known.contains(&name.to_ascii_lowercase()))
    {
        Some(name) => Err(format!(
            "test.lacks: no case needs {name:?}; there are: {}",
            Vec::from_iter(known).join(", ")
        )),
        None => Ok(()),
    }
}

impl Arguments {
    pub(super) fn select(
        &self,
        config: &scenario::Config,
        limit: usize,
    ) -> Result<Vec<Case>, Exit> {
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
        let known: BTreeSet<String> = suite.iter().flat_map(Case::needs).collect();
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
        check_lacks(config, known, &cases)?;
        Ok(self.by_id(cases)?)
    }

    fn by_id(&self, mut cases: Vec<Case>) -> Result<Vec<Case>, String> {
        let names = |case: &Case, id: &String| case.id().eq_ignore_ascii_case(id.trim());
        for (flag, ids) in [("--only", &self.only), ("--skip", &self.skip)] {
            if let Some(id) = ids
                .iter()
                .find(|id| !cases.iter().any(|case| names(case, id)))
            {
                return Err(format!(
                    "{flag}: no chosen case has the id {id:?}; --list shows them"
                ));
            }
        }
        cases.retain(|case| self.only.is_empty() || self.only.iter().any(|id| names(case, id)));
        cases.retain(|case| !self.skip.iter().any(|id| names(case, id)));
        Ok(cases)
    }

    /// The flags that stand for settings.
    pub(super) fn flags(&self) -> Vec<(&'static str, Option<String>)> {
        let own = [
            ("rbc", self.rbc.clone()),
            ("engine", self.engine.clone()),
            ("id", self.id.clone()),
            ("listen", self.listen.clone()),
            ("system_version", self.system_version.clone()),
            ("mobiles", self.mobiles.clone()),
        ];
        own.into_iter().chain(self.output.flags()).collect()
    }

    pub(super) fn control(&self) -> Result<Control, String> {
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
            let beside = crate::launch::file().map(|own| own.with_file_name(name));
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
