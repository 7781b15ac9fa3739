//! Runs the chosen cases, and prints each outcome in their order.

use crate::daemon::Signals;
use crate::exit::{Exit, print};
use crate::progress::progress;
use etcs_lab::output::page::Circumstances;
use etcs_lab::output::warn;
use etcs_lab::scenario::{self, Bench, Case, Config, Equipment, Outcome};
use futures_util::StreamExt;

pub(super) struct Runner {
    pub(super) equipment: Equipment,
    pub(super) config: Config,
    pub(super) bench: Bench,
    pub(super) simulates: bool,
    pub(super) jobs: usize,
    pub(super) json: bool,
    pub(super) shows_progress: bool,
}

impl Runner {
    /// Gives the outcomes, and what has ended the run early.
    pub(super) async fn run(&mut self, cases: &[Case]) -> (Vec<Outcome>, Result<(), Exit>) {
        let mut outcomes = Vec::new();
        let stop = match Signals::new() {
            Ok(mut signals) => tokio::select! {
                result = self.run_all(cases, &mut outcomes) => result.map_err(Exit::Wrong),
                () = signals.next() => Err(Exit::Failed("interrupted".into())),
            },
            Err(error) => Err(error),
        };
        progress("");
        (outcomes, stop)
    }

    /// What a report says of a run that starts now.
    pub(super) fn circumstances(&self) -> Circumstances {
        let arguments = crate::launch::words().into_iter().skip(1);
        let arguments = arguments.map(|word| word.to_string_lossy().into_owned());
        let mut circumstances = Circumstances::default();
        circumstances.started = std::time::UNIX_EPOCH.elapsed().ok();
        circumstances.command = std::iter::once("etcs".into()).chain(arguments).collect();
        circumstances.is_simulated = self.simulates;
        circumstances.equipment = if self.simulates {
            format!("etcs-radio's own {}, simulated", self.equipment)
        } else {
            self.bench.describe()
        };
        circumstances
    }

    async fn run_one(&self, case: &Case) -> Result<Outcome, String> {
        if self.simulates {
            // Gives a signal its chance.
            tokio::task::yield_now().await;
            scenario::simulate(case, self.equipment, &self.config, None)
        } else {
            self.bench.run(case).await
        }
    }

    /// Asks a unit for its versions, unless the user has told them or no case cares.
    async fn learn_highest_version(&mut self, cases: &[Case]) -> Result<(), String> {
        let is_told = self.config.test.highest != Config::default().test.highest;
        if self.equipment != Equipment::Obu
            || is_told
            || !cases.iter().any(Case::asks_for_highest_version)
        {
            return Ok(());
        }
        let outcome = self
            .run_one(&scenario::version_probe(&self.config)?)
            .await?;
        match outcome.highest_version() {
            Some(version) => {
                self.config.test.highest = version;
                self.bench.set_highest_version(version);
            }
            None if outcome.word() == "skipped" => {}
            None => warn(format_args!(
                "the unit has not told its versions, so its highest is taken as {}; see test.highest",
                self.config.test.highest
            )),
        }
        Ok(())
    }

    async fn run_all(&mut self, cases: &[Case], outcomes: &mut Vec<Outcome>) -> Result<(), String> {
        if self.jobs > 1 && !self.simulates && !self.bench.can_run_side_by_side() {
            return Err(
                "--jobs: each case needs ports of its own, so the adapter's command must \
                 have a placeholder such as {address}, and --listen and --rbc must be left out"
                    .into(),
            );
        }
        self.learn_highest_version(cases).await?;
        let this = &*self;
        let numbered = cases
            .iter()
            .enumerate()
            .map(|(index, case)| async move { (index, this.run_one(case).await) });
        // Unordered, so that one long case holds up no others.
        let mut running = futures_util::stream::iter(numbered).buffer_unordered(self.jobs);
        let mut finished = std::collections::BTreeMap::new();
        while let Some(case) = cases.get(outcomes.len()) {
            if self.shows_progress {
                let number = outcomes.len() + finished.len() + 1;
                progress(&format!("{number} of {}: {}", cases.len(), case.name()));
            }
            let Some((index, outcome)) = running.next().await else {
                break;
            };
            finished.insert(index, outcome?);
            progress("");
            while let Some(outcome) = finished.remove(&outcomes.len()) {
                // A reader that has gone must not cost the files or the exit status.
                let _ = if self.json {
                    print(format_args!("{}\n", outcome.to_json()))
                } else {
                    print(&outcome)
                };
                outcomes.push(outcome);
            }
        }
        Ok(())
    }
}
