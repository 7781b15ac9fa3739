//! Modes and levels by name, and their values on the wire.

use crate::Version;
use crate::language::variables::{M_LEVEL, M_MODE};

crate::words! {
    /// A mode of the on-board (4.4). No Power is left out, since nothing runs in it.
    pub enum Mode {
        /// Full Supervision.
        Fs = "FS",
        /// On Sight.
        Os = "OS",
        /// Staff Responsible.
        Sr = "SR",
        /// Shunting.
        Sh = "SH",
        /// Unfitted.
        Un = "UN",
        /// Sleeping.
        Sl = "SL",
        /// Stand By.
        Sb = "SB",
        /// Trip.
        Tr = "TR",
        /// Post Trip.
        Pt = "PT",
        /// System Failure.
        Sf = "SF",
        /// Isolation.
        Is = "IS",
        /// Non Leading.
        Nl = "NL",
        /// Limited Supervision.
        Ls = "LS",
        /// National System.
        Sn = "SN",
        /// Reversing.
        Rv = "RV",
        /// Passive Shunting.
        Ps = "PS",
        /// Automatic Driving.
        Ad = "AD",
        /// Supervised Manoeuvre.
        Sm = "SM",
    }
}

crate::words! {
    /// A level. Subset-026 v4.0.0 has merged level 3 into level 2.
    pub enum Level {
        /// Unfitted track.
        Zero = "0",
        /// A national system.
        National = "NTC",
        /// Authorities from balises.
        One = "1",
        /// Authorities by radio.
        Two = "2",
    }
}

const CODES: [(Mode, M_MODE); 18] = [
    (Mode::Fs, M_MODE::FULL_SUPERVISION),
    (Mode::Os, M_MODE::ON_SIGHT),
    (Mode::Sr, M_MODE::STAFF_RESPONSIBLE),
    (Mode::Sh, M_MODE::SHUNTING),
    (Mode::Un, M_MODE::UNFITTED),
    (Mode::Sl, M_MODE::SLEEPING),
    (Mode::Sb, M_MODE::STAND_BY),
    (Mode::Tr, M_MODE::TRIP),
    (Mode::Pt, M_MODE::POST_TRIP),
    (Mode::Sf, M_MODE::SYSTEM_FAILURE),
    (Mode::Is, M_MODE::ISOLATION),
    (Mode::Nl, M_MODE::NON_LEADING),
    (Mode::Ls, M_MODE::LIMITED_SUPERVISION),
    (Mode::Sn, M_MODE::NATIONAL_SYSTEM),
    (Mode::Rv, M_MODE::REVERSING),
    (Mode::Ps, M_MODE::PASSIVE_SHUNTING),
    (Mode::Ad, M_MODE::AUTOMATIC_DRIVING),
    (Mode::Sm, M_MODE::SUPERVISED_MANOEUVRE),
];

impl Mode {
    /// Whether entering it starts a mission (5.4.6.1).
    pub fn is_mission(self) -> bool {
        use Mode::*;
        matches!(self, Fs | Ad | Ls | Sr | Os | Sm | Nl | Un | Sn)
    }

    /// Whether the train runs on a movement authority, and so supervises `T_NVCONTACT` (4.5.2).
    pub fn has_authority(self) -> bool {
        matches!(self, Self::Fs | Self::Ad | Self::Ls | Self::Os | Self::Sm)
    }

    /// Its value in a report. A mode that `version` lacks is reported as the nearest that it
    /// has (6.6.3.4.5, 6.6.5.3.7).
    pub fn code(self, version: Version) -> M_MODE {
        let reported = match self {
            Self::Ad if version < Version::V2_2 => Self::Fs,
            Self::Sm if version < Version::V2_3 => Self::Sh,
            Self::Ps if version < Version::V2_0 => Self::Sh,
            mode => mode,
        };
        let entry = CODES.iter().find(|(mode, _)| *mode == reported);
        entry.map_or(M_MODE::default(), |&(_, code)| code)
    }

    /// The mode in a report; none for a spare value.
    pub fn from_code(code: M_MODE) -> Option<Self> {
        let entry = CODES.iter().find(|(_, known)| *known == code);
        entry.map(|&(mode, _)| mode)
    }
}

impl Level {
    /// Its value in a report.
    pub fn code(self) -> M_LEVEL {
        match self {
            Self::Zero => M_LEVEL::LEVEL_0,
            Self::National => M_LEVEL::LEVEL_NTC,
            Self::One => M_LEVEL::LEVEL_1,
            Self::Two => M_LEVEL::LEVEL_2,
        }
    }

    /// The level in a report; none for a spare value.
    pub fn from_code(code: M_LEVEL) -> Option<Self> {
        match code {
            M_LEVEL::LEVEL_0 => Some(Self::Zero),
            M_LEVEL::LEVEL_NTC => Some(Self::National),
            M_LEVEL::LEVEL_1 => Some(Self::One),
            M_LEVEL::LEVEL_2 | M_LEVEL::LEVEL_3 => Some(Self::Two),
            _ => None,
        }
    }
}
