//! What is tested, and with which settings.

use super::clause::is_clause;
use etcs_link::{Contact, Digits};
use etcs_protocol::settings::Settings;
use etcs_protocol::{EtcsId, Kind, Timers, Version};
use std::{net::SocketAddr, time::Duration};

etcs_protocol::words! {
    /// What is tested.
    pub enum Equipment {
        /// An on-board unit; the tester plays the trackside.
        Obu = "obu",
        /// An RBC; the tester plays the train.
        Rbc = "rbc",
    }
}

etcs_protocol::settings! {
    /// What the standard leaves open.
    pub struct Latitude {
        /// The longest wait for what must come at once.
        answer: Duration = Duration::from_secs(5),
        /// The longest wait for the effect of a command, or for a train to run 500 m.
        action: Duration = Duration::from_secs(120),
        /// How long the tester listens for what must not come.
        quiet: Duration = Duration::from_secs(5),
        /// The speed in km/h at which a train is asked to run; Staff Responsible allows 40 (A.3.2).
        speed: u16 = 30,
        /// The highest system version of the equipment, which tells the edition that it follows.
        /// Unless it is lowered here, an on-board unit's message 159 tells it.
        highest: Version = Version::V3_0,
        /// The balise group at which the tester's train stands.
        lrbg: String = "unknown".into(),
        /// `T_NVCONTACT` on the RBC's line, in seconds; 255 for none.
        t_nvcontact: u8 = 255,
        /// Clauses whose findings are left out.
        allow: Vec<String> = Vec::new(),
        /// Optional functions that the equipment does not have, such as `infill`.
        lacks: Vec<String> = Vec::new(),
        /// The telephone numbers of the four tracksides in orders, or one for all.
        numbers: Vec<Digits<16>> = Vec::new(),
        /// Whether the adapter gets a balise's packets as bits, and not in the text form.
        balise_bits: bool = false,
    }
}

etcs_protocol::settings! {
    /// The settings of a test run.
    pub struct Config {
        /// The RBC that is tested.
        rbc: Option<Contact> = None,
        /// The train that the tester plays, or calls.
        engine: u32 = 1001,
        /// The RBC that the tester plays.
        id: EtcsId = EtcsId::rbc(1, 1),
        /// Where the tester takes calls.
        listen: Option<SocketAddr> = None,
        /// Where the on-board unit takes calls, if it does.
        train: Option<SocketAddr> = None,
        /// The version that the tester announces as an RBC.
        system_version: Version = Version::default(),
        /// How many sessions the on-board unit can have at once.
        mobiles: usize = 2,
        ;
        /// The timers that the equipment should keep.
        timers: Timers,
        /// What the standard leaves open.
        test: Latitude,
    }
}

/// The ends that the tester can play at once.
pub(super) const PEERS: [&str; 4] = ["a", "b", "c", "riu"];

impl Config {
    /// Refuses values that cannot work.
    pub fn check(&self) -> Result<(), String> {
        EtcsId::parse_engine(&self.engine.to_string())
            .map_err(|cause| format!("engine: {cause}"))?;
        self.system_version.check_known("system_version")?;
        match self {
            _ if !self.test.lrbg.eq_ignore_ascii_case("unknown")
                && EtcsId::parse_rbc(&self.test.lrbg).is_err() =>
            {
                Err("test.lrbg: give a balise group such as 353:100, or unknown".into())
            }

            Self {
                mobiles: 0 | 3.., ..
            } => Err("mobiles: give 1 or 2".into()),
            _ if self.id.is_unknown() => Err("id: NID_RBC 16383 stands for the unknown RBC".into()),
            _ if ![0, 1, PEERS.len()].contains(&self.test.numbers.len()) => Err(
                "test.numbers: give one number for all, or four: for the three RBCs and the RIU"
                    .into(),
            ),
            _ if let Some(odd) = self.test.allow.iter().find(|clause| !is_clause(clause)) => Err(
                format!("test.allow: {odd:?} is not a clause such as 3.5.5 or 037-1"),
            ),
            _ => self.timers.check(),
        }
    }

    /// The three RBCs and the RIU that the tester plays for an on-board unit.
    pub fn tracksides(&self) -> Vec<EtcsId> {
        (0..PEERS.len())
            .map(|index| self.trackside(index))
            .collect()
    }

    /// Trackside `index` of [`PEERS`]: they count up from the first.
    pub(super) fn trackside(&self, index: usize) -> EtcsId {
        let first = self.rbc.as_ref().map_or(self.id, |contact| contact.id);
        let number = if index == 0 {
            first.nid_rbc()
        } else {
            (first.nid_rbc() + index as u16) % 16_383
        };
        EtcsId::rbc(first.nid_c(), number).with_kind(if index == 3 { Kind::RIU } else { Kind::RBC })
    }

    /// What `$name` stands for, if that is known before a case runs.
    pub(super) fn constant(&self, name: &str) -> Option<String> {
        match PEERS.iter().position(|&peer| peer == name) {
            Some(index) => {
                let id = self.trackside(index);
                let variable = if id.kind() == Kind::RIU {
                    "NID_RIU"
                } else {
                    "NID_RBC"
                };
                // Without a number the order would ask for the short one (3.5.3.15).
                let numbers = &self.test.numbers;
                let number = numbers.get(index).or(numbers.first());
                let number = number.map_or(format!("493010{index}"), Digits::to_string);
                Some(format!(
                    "NID_C={} {variable}={} NID_RADIO={number}",
                    id.nid_c(),
                    id.nid_rbc()
                ))
            }
            None if name == "country" => Some(self.trackside(0).nid_c().to_string()),
            None if name == "second_rbc" => Some(self.trackside(1).to_string()),
            None if name == "position" => {
                Some(match self.test.lrbg.to_ascii_lowercase().as_str() {
                    "unknown" => {
                        "P0 D_LRBG=32767 L_DOUBTOVER=32767 L_DOUBTUNDER=32767 M_MODE=6".into()
                    }
                    group => format!(
                        "P0 NID_LRBG={group} Q_DIRLRBG=1 Q_DLRBG=1 L_DOUBTOVER=12 \
                         L_DOUBTUNDER=12 Q_DIRTRAIN=1 M_MODE=6"
                    ),
                })
            }
            None => self.clone().get(name),
        }
    }
}
