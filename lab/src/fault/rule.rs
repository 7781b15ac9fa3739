//! Which train or message gets which faults.

use super::Fault;
use etcs_protocol::safety::Mti;
use etcs_protocol::settings::{Item, Word};
use etcs_protocol::{Direction, EtcsId};

/// Faults and the packets that get them: `mac train=1001 message=3 chance=50% times=2`.
#[derive(Clone, Debug)]
pub struct Rule {
    text: String,
    pub(super) faults: Vec<Fault>,
    pub(super) train: Option<EtcsId>,
    /// None for either direction.
    pub(super) from: Option<Direction>,
    pub(super) mti: Mti,
    pub(super) number: Option<u8>,
    pub(super) chance: f64,
    pub(super) times: u64,
}

impl std::str::FromStr for Rule {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut rule = Self {
            text: text.into(),
            faults: Vec::new(),
            train: None,
            from: None,
            mti: Mti::Dt,
            number: None,
            chance: 1.0,
            times: u64::MAX,
        };
        let mut kind = None;
        for word in text.split_whitespace() {
            match word.to_ascii_lowercase().split_once('=') {
                Some(("train", engine)) => rule.train = Some(EtcsId::parse_engine(engine)?),
                Some(("from", "train")) => rule.from = Some(Direction::TrainToTrack),
                Some(("from", "trackside")) => rule.from = Some(Direction::TrackToTrain),
                Some(("from", _)) => {
                    return Err(format!("{word:?} is neither from=train nor from=trackside"));
                }
                Some(("message", what)) => {
                    rule.number = what.parse().ok();
                    let mti = if rule.number.is_some() {
                        Ok(Mti::Dt)
                    } else {
                        what.parse()
                    };
                    kind = Some(mti.map_err(|cause| format!("{cause}, or a message number"))?);
                }
                Some(("times", count)) => rule.times = u64::read(count)?,
                Some(("chance", share)) => {
                    let (number, whole) = share
                        .strip_suffix('%')
                        .map_or((share, 1.0), |number| (number, 100.0));
                    let chance = number
                        .parse::<f64>()
                        .map(|number| number / whole)
                        .unwrap_or(-1.0);
                    if !(0.0..=1.0).contains(&chance) {
                        return Err(format!("{word:?} is not a chance such as 0.25 or 25%"));
                    }
                    rule.chance = chance;
                }
                _ => rule.faults.push(word.parse()?),
            }
        }
        let of_handshake = |fault: &Fault| {
            matches!(
                fault,
                Fault::Refuse | Fault::Feature | Fault::Identity | Fault::Entity
            )
        };
        rule.mti = kind.unwrap_or(match rule.from {
            _ if !rule.faults.iter().any(of_handshake) => Mti::Dt,
            Some(Direction::TrainToTrack) => Mti::Au1,
            _ => Mti::Au2,
        });
        if let Some((number, from)) = rule.number.zip(rule.from)
            && Direction::of_message(number) != from
        {
            return Err(format!(
                "message {number} is {}, so this rule would never hit",
                from.reverse()
            ));
        }
        rule.faults
            .iter()
            .try_for_each(|fault| fault.check(rule.mti))?;
        if rule.faults.is_empty() {
            Err(format!("{text:?} names no fault, such as mac or drop"))
        } else {
            Ok(rule)
        }
    }
}

impl Rule {
    pub(crate) fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// Whether its packets get a new MAC.
    pub(crate) fn needs_key(&self) -> bool {
        !matches!(self.mti, Mti::Au1 | Mti::Di) && self.faults.iter().any(Fault::changes_sapdu)
    }

    /// Refuses a rule for a handshake packet that its side never sends where the train calls.
    pub(crate) fn check_handshake(&self) -> Result<(), String> {
        match (self.mti, self.from) {
            (Mti::Au1 | Mti::Au3, Some(Direction::TrackToTrain))
            | (Mti::Au2 | Mti::Ar, Some(Direction::TrainToTrack)) => Err(format!(
                "{} comes from the other side, so this rule would never hit",
                self.mti
            )),
            _ => Ok(()),
        }
    }

    /// Refuses a rule for a message that `sender` never sends.
    pub fn check(&self, sender: EtcsId) -> Result<(), String> {
        if self.from.is_some_and(|from| from != sender.sends()) {
            return Err("from= names the other end, and faults hit only what is sent; etcs proxy can damage both directions".into());
        }
        match self
            .number
            .filter(|&number| Direction::of_message(number) != sender.sends())
        {
            Some(number) => Err(format!(
                "message {number} is {}, and faults hit only what is sent",
                sender.sends().reverse()
            )),
            None => Ok(()),
        }
    }
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl Word for Rule {}

impl PartialEq for Rule {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Eq for Rule {}

impl std::hash::Hash for Rule {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.text.hash(state);
    }
}
