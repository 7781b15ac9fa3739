//! The rules in force, and which of them hit a packet.

use super::Rule;
use etcs_link::command::Usage;
use etcs_protocol::safety::Mti;
use etcs_protocol::{Direction, EtcsId, Version};

const MOST_RULES: usize = 256;

etcs_protocol::settings! {
    /// The faults that an end starts with.
    pub struct Faults {
        /// The rules.
        fault: Vec<Rule> = Vec::new(),
        /// Decides which packets a rule with a chance hits.
        seed: u64 = 1,
    }
}

impl Faults {
    /// The commands that change the rules.
    pub const USAGE: &[Usage] = &[
        Usage::new(
            "fault",
            &["RULE"],
            "Damages packets by a rule, such as: mac train=1001 message=3",
        ),
        Usage::new("fault", &["clear"], "Removes all faults."),
    ];
}

/// A packet that is about to be sent, as far as a rule asks about it.
pub(crate) struct Candidate<'a> {
    pub(crate) sapdu: &'a [u8],
    pub(crate) direction: Direction,
    pub(crate) train: Option<EtcsId>,
    pub(crate) version: Version,
}

impl Candidate<'_> {
    fn fits(&self, rule: &Rule) -> bool {
        let without_mac = self.sapdu.len().saturating_sub(8);
        let message = self.sapdu.get(1..without_mac).unwrap_or_default();
        let mut faults = rule.faults.iter();
        Mti::of(self.sapdu) == Some(rule.mti)
            && rule.from.is_none_or(|from| from == self.direction)
            && rule.train.is_none_or(|train| self.train == Some(train))
            && rule.number.is_none_or(|it| self.sapdu.get(1) == Some(&it))
            && faults.all(|fault| fault.lacking(message, self.version).is_none())
    }
}

pub(crate) struct Rules {
    rules: Vec<Rule>,
    random: fastrand::Rng,
}

impl Rules {
    pub(crate) fn new(faults: Faults) -> Self {
        Self {
            rules: faults.fault,
            random: fastrand::Rng::with_seed(faults.seed),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    pub(crate) fn all(&self) -> &[Rule] {
        &self.rules
    }

    /// Takes what follows the command `fault`. `check` may refuse a new rule.
    pub(crate) fn change(
        &mut self,
        text: &str,
        check: impl FnOnce(&Rule) -> Result<(), String>,
    ) -> Result<(), String> {
        if text.eq_ignore_ascii_case("clear") {
            self.rules.clear();
            return Ok(());
        }
        if self.rules.len() >= MOST_RULES {
            return Err(format!("over the limit of {MOST_RULES} faults"));
        }
        let rule = text.parse()?;
        check(&rule)?;
        self.rules.push(rule);
        Ok(())
    }

    /// The rules that hit `packet`. Each has then been used once.
    pub(crate) fn hits(&mut self, packet: &Candidate<'_>) -> Vec<Rule> {
        let mut hits = Vec::new();
        for rule in &mut self.rules {
            if rule.times > 0 && packet.fits(rule) && self.random.f64() < rule.chance {
                rule.times -= 1;
                hits.push(rule.clone());
            }
        }
        hits
    }
}
