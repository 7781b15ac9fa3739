//! What a load run has measured, for people and for scripts.

use etcs_link::printable;
use serde_json::Value;

/// What a run has measured, as the object of `etcs load --json`.
#[derive(Clone, Debug)]
pub struct Results(pub Value);

impl Results {
    pub(super) fn count(&self, key: &str) -> u64 {
        self.0.get(key).and_then(Value::as_u64).unwrap_or(0)
    }

    /// Whether every train got a session and an authority and kept the session, every report had
    /// its answer, and every cycle ran.
    pub fn is_good(&self) -> bool {
        [
            "never_established",
            "never_authorised",
            "lost",
            "restarted",
            "unanswered",
        ]
        .iter()
        .all(|key| self.count(key) == 0)
            && self.count("resumed") == self.count("cut")
            && self.count("terminated") >= self.count("cycles")
    }

    /// One line about a run that is going on.
    pub fn progress(&self) -> String {
        let [in_session, trains, lost, answers] =
            ["in_session", "trains", "lost", "answers"].map(|key| self.count(key));
        let seconds = self.0.get("seconds").and_then(Value::as_f64).unwrap_or(0.0);
        format!(
            "{seconds:.0} s: {in_session} of {trains} trains in session, {lost} lost, {answers} \
             answers"
        )
    }
}

impl std::fmt::Display for Results {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let get = |path: &str| {
            self.0
                .pointer(&format!("/{path}"))
                .filter(|value| !value.is_null())
                .map_or("-".into(), Value::to_string)
        };
        writeln!(
            f,
            "trains      {} for {} s; {} never had a session, {} never an authority",
            get("trains"),
            get("seconds"),
            get("never_established"),
            get("never_authorised")
        )?;
        writeln!(
            f,
            "sessions    {} established, {} lost, {} restarted",
            get("established"),
            get("lost"),
            get("restarted")
        )?;
        writeln!(
            f,
            "handshakes  {}, {} a second",
            get("handshakes"),
            get("handshakes_per_second")
        )?;
        writeln!(
            f,
            "messages    {}, {} a second",
            get("messages"),
            get("messages_per_second")
        )?;
        writeln!(
            f,
            "reports     {} due, {} answered, {} unanswered",
            get("reports"),
            get("answers"),
            get("unanswered")
        )?;
        for what in ["latency", "start"] {
            let shares = ["p50", "p90", "p99", "p99.9", "max"]
                .map(|share| format!("{share} {}", get(&format!("{what}_ms/{share}"))));
            writeln!(f, "{what:<12}{} (ms)", shares.join(", "))?;
        }
        if self.count("cycles") > 0 {
            writeln!(f, "cycles      {} of {}", get("terminated"), get("cycles"))?;
        }
        if self.count("cut") > 0 {
            writeln!(
                f,
                "cut         {}, of which {} resumed within {} s",
                get("cut"),
                get("resumed"),
                get("resumed_seconds")
            )?;
        }
        let mut problems = self
            .0
            .get("problems")
            .and_then(Value::as_object)
            .into_iter()
            .flatten();
        problems.try_for_each(|(text, count)| {
            writeln!(f, "problem     {count} times {}", printable(text))
        })
    }
}
