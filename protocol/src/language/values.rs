//! Constants for the values that have a name, such as `M_MODE::SHUNTING`.
//!
//! No number is written here. Each is looked up at compile time in the variable's declaration,
//! so a name that the variable lacks stops the build.

use super::variables::*;
use crate::Version;

/// Declares constants. `NAME` stands for the value of that name, whatever its case and spaces.
/// `NAME = "Text"` gives the name where it differs, and `NAME = "Text" in V1_0` an older form.
macro_rules! values {
    ($($variable:ident { $($name:ident $(= $text:literal $(in $version:ident)?)?),+ })*) => {$(
        impl $variable {$(
            #[doc = concat!("The value \"", values!(@text $name $($text)?), "\".")]
            pub const $name: Self = Self(Self::VARIABLE.value_named(
                values!(@text $name $($text)?),
                values!(@version $($($version)?)?),
            ) as _);
        )+}
    )*};
    (@text $name:ident) => { stringify!($name) };
    (@text $name:ident $text:literal) => { $text };
    (@version) => { Version::V3_0 };
    (@version $version:ident) => { Version::$version };
}

values! {
    D_CYCLOC { NEVER }
    D_LEVELTR { NOW }
    D_LRBG { UNKNOWN }
    D_NVSTFF { INFINITE }
    D_SR { INFINITE }
    D_VALIDNV { NOW }
    G_A { END_OF_PROFILE }
    L_DOUBTOVER { UNKNOWN }
    L_DOUBTUNDER { UNKNOWN }
    L_MAMODE { INFINITE }
    M_ACK { NOT_REQUIRED = "No acknowledgement", REQUIRED = "Acknowledgement required" }
    M_AXLELOADCAT { C2 }
    M_ERROR {
        RADIO_CONSISTENCY = "Radio message consistency error",
        RADIO_SEQUENCE = "Radio sequence error",
        SAFE_CONNECTION = "Safe radio connection error"
    }
    M_LEVEL { LEVEL_0, LEVEL_NTC, LEVEL_1, LEVEL_2, LEVEL_3 = "Level 3" in V2_1 }
    M_LEVELTEXTDISPLAY { ANY_LEVEL, OLD_ANY_LEVEL = "Any level" in V2_1 }
    M_LOADINGGAUGE { G1, NOT_DEFINED = "not defined" in V1_0 }
    M_LOC { NOW, EVERY_BALISE_GROUP, NOT_AT_BALISE_GROUPS }
    M_MAMODE { ON_SIGHT, SHUNTING, LIMITED_SUPERVISION }
    M_MODE {
        FULL_SUPERVISION, ON_SIGHT, STAFF_RESPONSIBLE, SHUNTING, UNFITTED, SLEEPING, STAND_BY, TRIP,
        POST_TRIP, SYSTEM_FAILURE, ISOLATION, NON_LEADING, LIMITED_SUPERVISION, NATIONAL_SYSTEM,
        REVERSING, PASSIVE_SHUNTING, AUTOMATIC_DRIVING, SUPERVISED_MANOEUVRE
    }
    M_NVCONTACT { TRAIN_TRIP, SERVICE_BRAKE, NO_REACTION }
    M_TRACKCOND { NON_STOPPING_AREA, TUNNEL_STOPPING_AREA, SOUND_HORN, RADIO_HOLE }
    M_TRACKCONDBC { RADIO_HOLE }
    N_AXLE { UNKNOWN }
    NC_CDTRAIN { CANT_130_MM = "130 mm" }
    NC_TRAIN {
        PASSENGER_TRAIN,
        X1_PASSENGER_TRAIN = "Passenger train" in V1_0,
        X1_CANT_130_MM = "Cant deficiency 130 mm" in V1_0
    }
    NID_LRBG { UNKNOWN }
    NID_PRVLRBG { UNKNOWN }
    NID_RADIO { SHORT_NUMBER }
    NID_TSR { NON_REVOCABLE }
    Q_ASPECT { STOP }
    Q_DESK { CLOSED, OPEN }
    Q_DIR { REVERSE, NOMINAL, BOTH }
    Q_DIRLRBG { REVERSE, NOMINAL, UNKNOWN }
    Q_DIRTRAIN { REVERSE, NOMINAL, UNKNOWN }
    Q_DLRBG { REVERSE, NOMINAL, UNKNOWN }
    Q_EMERGENCYSTOP {
        SHORTENED = "Accepted, end of authority updated",
        UNCHANGED = "Accepted, no update",
        NOT_RELEVANT,
        REJECTED,
        X1_ACCEPTED = "Accepted" in V1_0,
        X1_REJECTED = "Rejected" in V1_0
    }
    Q_FRONT { TRAIN_LENGTH_DELAY }
    Q_GDIR { DOWNHILL, UPHILL }
    Q_INFILL { ENTER, EXIT }
    Q_LGTLOC { MIN_SAFE_REAR_END, MAX_SAFE_FRONT_END }
    Q_LINKORIENTATION { REVERSE, NOMINAL }
    Q_LINKREACTION { NO_REACTION }
    Q_LSSMA { ON }
    Q_MARQSTREASON {
        START = "Start selected by driver",
        PERTURBATION = "Near the perturbation location",
        TIMER = "A timer is about to expire"
    }
    Q_NETWORKTYPE { FRMCS, GSM_R }
    Q_NEWCOUNTRY { NO, YES }
    Q_ORIENTATION { REVERSE, NOMINAL }
    Q_RBC { TERMINATE, ESTABLISH }
    Q_RIU { TERMINATE, ESTABLISH }
    Q_SCALE { TEN_CENTIMETRES = "10 cm", ONE_METRE = "1 m", TEN_METRES = "10 m" }
    Q_SLEEPSESSION { IGNORE = "Ignore when sleeping", EXECUTE = "Execute when sleeping" }
    Q_SRSTOP { STOP }
    Q_STATUSLRBG { INVALID, VALID, UNKNOWN }
    Q_SUITABILITY { LOADING_GAUGE }
    Q_TEXTCONFIRM { NO_CONFIRMATION, REQUIRED = "Confirmation required" }
    T_CYCLOC { INFINITE }
    T_CYCRQST { NEVER }
    T_EMA { INFINITE }
    T_MAR { NEVER }
    T_NVCONTACT { INFINITE }
    T_SECTIONTIMER { INFINITE }
    T_TIMEOUTRQST { NEVER }
    V_MAIN { TRIP_ORDER }
    V_MAMODE { NATIONAL_VALUE }
    V_STATIC { END_OF_PROFILE }
    V_TRAIN { STANDSTILL }
}

/// One count of a speed variable, in km/h.
const SPEED_STEP: u16 = 5;

macro_rules! speeds {
    ($($variable:ident)*) => {$(
        impl $variable {
            /// The speed in km/h. A special value has none, so compare with those first.
            pub const fn kmh(self) -> u16 {
                self.0 as u16 * SPEED_STEP
            }

            /// The highest speed up to `kmh`, and up to 600 km/h, that the variable can hold.
            pub fn at_most(kmh: u16) -> Self {
                Self((kmh.min(600) / SPEED_STEP) as u8)
            }
        }
    )*};
}

speeds! {
    V_EMA V_MAIN V_MAMODE V_MAXTRAIN V_NVALLOWOVTRP V_NVLIMSUPERV V_NVONSIGHT V_NVSHUNT V_NVSTFF
    V_NVSUPOVTRP V_NVUNFIT V_STATIC V_TRAIN V_TSR
}

impl Q_EMERGENCYSTOP {
    /// Whether the train has rejected the stop, in the terms of `version`.
    pub fn is_rejection(self, version: Version) -> bool {
        self == if version < Version::V2_0 {
            Self::X1_REJECTED
        } else {
            Self::REJECTED
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers are those of Subset-026 7.5.1 and 6.5.1.5.
    #[test]
    fn each_kind_of_name_gives_the_standards_number() {
        assert_eq!((M_MODE::SHUNTING.0, Q_DIR::BOTH.0), (3, 2));
        assert_eq!(
            (G_A::END_OF_PROFILE.0, NID_RADIO::SHORT_NUMBER.0),
            (255, u64::MAX)
        );
        assert_eq!(
            (Q_MARQSTREASON::TIMER.0, NC_TRAIN::X1_PASSENGER_TRAIN.0),
            (4, 2048)
        );
        assert_eq!(
            (Q_EMERGENCYSTOP::REJECTED.0, Q_EMERGENCYSTOP::X1_REJECTED.0),
            (3, 1)
        );
        assert_eq!((Q_SCALE::TEN_METRES.0, Q_NETWORKTYPE::GSM_R.0), (2, 2));
    }
}
