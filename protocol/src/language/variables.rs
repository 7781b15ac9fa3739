//! The variables of Subset-026 v4.0.0 7.5, with their older forms from 6.5.
//!
//! Names are those of the edition that introduced a system version. Below 3.0, level 3 keeps its
//! old name, which v4.0.0 has dropped.
#![allow(non_camel_case_types)]

use super::layout::{Layout, Qualifier, Source};
use super::meaning::{Form, Kind};
use super::write::Writer;
use super::{Error, Variable};
use crate::Version;

const fn number(bits: u8) -> Form {
    Form::new(bits, Kind::Number)
}
const fn choice(bits: u8, names: &'static [&'static str]) -> Form {
    Form::new(bits, Kind::Choice(names))
}
const fn flags(bits: u8, names: &'static [&'static str]) -> Form {
    Form::new(bits, Kind::Flags(names))
}
const fn digits(bits: u8) -> Form {
    Form::new(bits, Kind::Digits)
}
/// `step` is in hundredths of the unit.
const fn unit(bits: u8, step: u64, name: &'static str) -> Form {
    Form::new(bits, Kind::Quantity(step, name))
}
const fn first(count: usize, names: &'static [&'static str]) -> &'static [&'static str] {
    names.split_at(count).0
}

const DISTANCE: Form = Form::new(15, Kind::Distance);
const SPEED: Form = unit(7, 500, "km/h").max(120);
const SECONDS: Form = unit(8, 100, "s");
const TIMER: Form = unit(10, 100, "s").special(&[(1023, "infinite")]).or(1023);
const BALISE: Form = Form::new(24, Kind::Balise);
const NO_YES: Form = choice(1, &["No", "Yes"]);
const REACTION: Form = choice(2, &["Train trip", "Service brake", "No reaction"]);
const DECELERATION: Form = unit(6, 5, "m/s²");
const INTEGRITY: Form = choice(
    2,
    &[
        "No information",
        "Confirmed by external source",
        "Confirmed by driver",
        "Lost",
    ],
);
const STATUS: Form = choice(2, &["Invalid", "Valid", "Unknown"]).or(2);
const TEXT_CONFIRM: &[&str] = &[
    "No confirmation",
    "Confirmation required",
    "Confirmation or service brake",
    "Confirmation or emergency brake",
];
const LEVELS: &[&str] = &["Level 0", "Level NTC", "Level 1", "Level 2", "Level 3"];
const MODES: &[&str] = &[
    "Full Supervision",
    "On Sight",
    "Staff Responsible",
    "Shunting",
    "Unfitted",
    "Sleeping",
    "Stand By",
    "Trip",
    "Post Trip",
    "System Failure",
    "Isolation",
    "Non Leading",
    "Limited Supervision",
    "National System",
    "Reversing",
    "Passive Shunting",
    "Automatic Driving",
    "Supervised Manoeuvre",
];
const TEXT_MODES: Form = choice(
    4,
    &[
        "Full Supervision",
        "On Sight",
        "Staff Responsible",
        "Automatic Driving",
        "Unfitted",
        "Supervised Manoeuvre",
        "Stand By",
        "Trip",
        "Post Trip",
        "",
        "",
        "",
        "Limited Supervision",
        "",
        "Reversing",
        "Any mode",
    ],
)
.or(15);
const ERRORS: &[&str] = &[
    "Linking consistency error",
    "Linked balise group message error",
    "Unlinked balise group message error",
    "Radio message consistency error",
    "Radio sequence error",
    "Safe radio connection error",
    "Safety critical fault",
    "Double linking error",
    "Double repositioning error",
    "Odometer impairment threshold",
    "Odometer safety threshold",
];
const AXLE_LOADS: &[&str] = &[
    "A", "HS17", "B1", "B2", "C2", "C3", "C4", "D2", "D3", "D4", "D4XL", "E4", "E5",
];
const CANT: &[&str] = &[
    "80 mm", "100 mm", "130 mm", "150 mm", "165 mm", "180 mm", "210 mm", "225 mm", "245 mm",
    "275 mm", "300 mm",
];
const CATEGORIES: &[&str] = &[
    "Freight train in P",
    "Freight train in G",
    "Passenger train",
];
const OLD_CATEGORIES: &[&str] = &[
    "Cant deficiency 275 mm",
    "Cant deficiency 80 mm",
    "Cant deficiency 100 mm",
    "Cant deficiency 130 mm",
    "Cant deficiency 150 mm",
    "Cant deficiency 165 mm",
    "Cant deficiency 180 mm",
    "Cant deficiency 225 mm",
    "Cant deficiency 300 mm",
    "Freight train in P",
    "Freight train in G",
    "Passenger train",
    "Cant deficiency 245 mm",
    "Cant deficiency 210 mm",
];
const CONDITIONS: &[&str] = &[
    "Non stopping area",
    "Tunnel stopping area",
    "Sound horn",
    "Lower pantograph",
    "Radio hole",
    "Air tightness",
    "No regenerative brake",
    "No eddy current service brake",
    "No magnetic shoe brake",
    "Main power switch off",
    "No eddy current emergency brake",
];
const MA_MODES: &[&str] = &["On Sight", "Shunting", "Limited Supervision"];
const SUITABILITIES: &[&str] = &["Loading gauge", "Axle load", "Traction system"];

const ADHESION: Form = DECELERATION.special(&[
    (61, "no maximum, show target information"),
    (62, "no maximum, show time to indication"),
    (63, "no maximum"),
]);

variables! {
    // The defaults of the national values are those of A.3.2.
    A_NVMAXREDADH1: (u8 = ADHESION.or(20), before V2_1 = DECELERATION.or(20));
    A_NVMAXREDADH2 A_NVMAXREDADH3: (u8 = ADHESION.or(14), before V2_1 = DECELERATION.or(14));
    A_NVP12 A_NVP23: (u8 = DECELERATION);

    D_ADHESION D_AXLELOAD D_CURRENT D_DP D_EMERGENCYSTOP D_ENDTIMERSTARTLOC D_GRADIENT D_INFILL
    D_LINK D_LOC
    D_LX D_MAMODE D_OL D_PBD D_PBDSR D_POSOFF D_RBCTR D_SECTIONTIMERSTOPLOC D_STARTOL
    D_STARTREVERSE D_STATIC D_SUITABILITY D_TAFDISPLAY D_TRACKINIT D_TRACKCOND D_TRACTION D_TSR
    L_ACKLEVELTR L_ACKMAMODE L_ADHESION L_AXLELOAD L_ENDSECTION L_LX L_PBDSR L_REVERSEAREA
    L_SECTION L_STOPLX
    L_TAFDISPLAY L_TRACKCOND L_TSR: (u16 = DISTANCE);
    D_CYCLOC: (u16 = DISTANCE.special(&[(32767, "never")]).or(32767));
    D_LEVELTR: (u16 = DISTANCE.special(&[(32767, "now")]));
    // "Unknown" up to v3.6.0; an ordinary distance in v4.0.0.
    D_LOOP L_LOOP: (u16 = DISTANCE, before V2_2 = DISTANCE.special(&[(32767, "unknown")]));
    D_LRBG L_DOUBTOVER L_DOUBTUNDER: (u16 = DISTANCE.special(&[(32767, "unknown")]));
    D_NVOVTRP D_NVPOTRP: (u16 = DISTANCE.or(200));
    D_NVROLL: (u16 = DISTANCE.special(&[(32767, "infinite")]).or(2));
    D_NVSTFF: (u16 = DISTANCE.special(&[(32767, "infinite")]).or(32767));
    D_REVERSE D_SR L_MAMODE: (u16 = DISTANCE.special(&[(32767, "infinite")]));
    D_REF: (u16 = Form::new(16, Kind::Shift));
    D_TEXTDISPLAY L_TEXTDISPLAY: (u16 = DISTANCE.special(&[(32767, "anywhere")]).or(32767));
    D_VALIDNV: (u16 = DISTANCE.special(&[(32767, "now")]), before V2_0 = DISTANCE);

    G_A: (u8 = unit(8, 100, "‰").special(&[(255, "end of profile")]));
    G_PBDSR G_TSR: (u8 = unit(8, 100, "‰"));

    L_CONSISTFRONTENGINEMAX L_CONSISTFRONTENGINEMIN L_CONSISTFRONTENGINENOM L_CONSISTREARENGINEMAX
    L_CONSISTREARENGINEMIN L_CONSISTREARENGINENOM L_TRAIN: (u16 = unit(12, 100, "m"));
    L_MESSAGE: (u16 = unit(10, 100, "octets"));
    L_NVKRINT: (u8 = choice(5, &[
        "0 m", "25 m", "50 m", "75 m", "100 m", "150 m", "200 m", "300 m", "400 m", "500 m",
        "600 m", "700 m", "800 m",
        "900 m", "1,000 m", "1,100 m", "1,200 m", "1,300 m", "1,400 m", "1,500 m", "1,600 m",
        "1,700 m", "1,800 m",
        "1,900 m", "2,000 m", "2,100 m", "2,200 m", "2,300 m", "2,400 m", "2,500 m", "2,600 m",
        "2,700 m"]));
    L_PACKET: (u16 = unit(13, 100, "bits"));
    L_TEXT: (u8 = number(8));
    L_TRAININT: (u16 = unit(15, 100, "m"));

    M_ACK: (u8 = choice(1, &["No acknowledgement", "Acknowledgement required"]));
    M_ADHESION: (u8 = choice(1, &["Slippery rail", "Non slippery rail"]));
    M_AIRTIGHT: (u8 = choice(2, &["Not fitted", "Fitted"]));
    M_AXLELOAD: (u8 = unit(7, 50, "t").max(80).special(&[(126, "above 40 t")]));
    M_AXLELOADCAT: (u8 = choice(7, AXLE_LOADS));
    M_CURRENT: (u16 = unit(10, 1000, "A").max(1000).special(&[(1023, "no restriction")]));
    M_DUP: (u8 = choice(2, &["No duplicate", "Duplicate of the next balise",
        "Duplicate of the previous balise"]));
    M_ERROR: (u8 = choice(8, ERRORS),
        before V2_0 = choice(8, first(6, ERRORS)).special(&[(6, "Non safety critical failure"),
        (7, "Safety critical failure")]),
        before V2_2 = choice(8, first(9, ERRORS)));
    M_LEVEL: (u8 = choice(3, first(4, LEVELS)).or(3), before V3_0 = choice(3, LEVELS).or(3));
    M_LEVELTEXTDISPLAY: (u8 = choice(3, first(4, LEVELS)).special(&[(4, "Any level")]).or(4),
        before V3_0 = choice(3, LEVELS).special(&[(5, "Any level")]).or(5));
    M_LEVELTR: (u8 = choice(3, first(4, LEVELS)), before V3_0 = choice(3, LEVELS));
    M_LINEAXLELOADCAT: (u16 = flags(16, AXLE_LOADS).special(&[(0, "")]).or(1));
    M_LINEGAUGE: (u8 = flags(8, &["G1", "GA", "GB", "GC"]).special(&[(0, "")]).or(1));
    M_LOADINGGAUGE: (u8 = choice(8, &["No interoperable gauge", "G1", "GA", "GB", "GC"]),
        before V2_0 = number(8).special(&[(0, "not defined")]));
    M_LOC: (u8 = choice(3, &["Now", "Every balise group", "Not at balise groups"]));
    M_MAMODE: (u8 = choice(2, MA_MODES), before V2_0 = choice(2, first(2, MA_MODES)));
    M_MCOUNT: (u8 = number(8).special(&[(254, "fits no message"), (255, "fits all telegrams")])
        .or(255));
    M_MODE: (u8 = choice(5, MODES),
        before V2_0 = choice(4, first(15, MODES)).special(&[
        (12, "Limited Supervision, or National System in level NTC")]),
        before V2_2 = choice(4, first(16, MODES)),
        before V2_3 = choice(5, first(17, MODES)));
    M_MODETEXTDISPLAY: (u8 = TEXT_MODES,
        before V2_0 = TEXT_MODES.special(&[(3, ""), (5, ""), (11, "Non Leading (v3.3.0 only)"),
        (12, "")]),
        before V2_2 = TEXT_MODES.special(&[(3, ""), (5, "")]),
        before V2_3 = TEXT_MODES.special(&[(5, "")]));
    M_NVAVADH: (u8 = unit(5, 5, "").max(20));
    M_NVCONTACT: (u8 = REACTION.or(2));
    M_NVEBCL: (u8 = choice(4, &[
        "50 %", "90 %", "99 %", "99.9 %", "99.99 %", "99.999 %", "99.9999 %", "99.99999 %",
        "99.999999 %", "99.9999999 %"]).or(9));
    M_NVDERUN: (u8 = NO_YES.or(1));
    M_NVKRINT M_NVKTINT: (u8 = unit(5, 5, ""));
    M_NVKVINT: (u8 = unit(7, 2, ""));
    M_PLATFORM: (u8 = choice(4, &[
        "200 mm", "300-380 mm", "550 mm", "580 mm", "680 mm", "685 mm", "730 mm", "760 mm",
        "840 mm", "900 mm", "915 mm",
        "920 mm", "960 mm", "1,100 mm"]));
    M_POSITION: (u32 = unit(24, 100, "m").max(9_999_999).special(&[
        (0xff_ffff, "end of calculation")]),
        before V2_0 = unit(20, 100, "m").special(&[(0xf_ffff, "end of calculation")]));
    M_TRACKCOND: (u8 = choice(4, CONDITIONS),
        before V2_0 = choice(4, first(10, CONDITIONS)).special(&[
        (0, "Non stopping area: tunnel"), (1, "Non stopping area: bridge"),
        (2, "Non stopping area: other")]));
    M_TRACKCONDBC: (u8 = choice(4, CONDITIONS));
    M_TRACTION: (u8 = number(8).special(&[
        (0, "not fitted"), (1, "3 kV DC, Italy"), (2, "25 kV AC, conventional, France"),
        (3, "25 kV AC, high speed, France"),
        (5, "1.5 kV DC, France"), (6, "1.5 kV DC, Netherlands"),
        (7, "25 kV AC, conventional, Netherlands"),
        (8, "25 kV AC, high speed, Netherlands"), (11, "15 kV AC, 600 A, Germany"),
        (12, "15 kV AC, 780 A, Germany"),
        (13, "15 kV AC, 900 A, Germany"), (15, "15 kV AC, 1,500 A, Germany"),
        (26, "25 kV AC, Italy"),
        (31, "25 kV AC, 1600 mm, Spain"), (32, "3 kV DC, 220 km/h, Spain"),
        (33, "3 kV DC, 160 km/h, Spain"),
        (34, "25 kV AC, 1600/1950 mm, Spain"), (41, "15 kV AC, 1320/1450 mm, Switzerland"),
        (42, "15 kV AC, 1450/1600 mm, Switzerland"), (43, "15 kV AC, 1950 mm, Switzerland"),
        (44, "15 kV AC, 1320/1450/1600 mm, Switzerland"),
        (45, "15 kV AC, 1450/1600/1950 mm, Switzerland"),
        (46, "15 kV AC, 1320/1450/1600/1950 mm, Switzerland")]));
    M_VERSION: (u8 = Form::new(7, Kind::SystemVersion).or(0x21));
    M_VOLTAGE: (u8 = choice(4, &["Not fitted", "AC 25 kV 50 Hz", "AC 15 kV 16.7 Hz", "DC 3 kV",
        "DC 1.5 kV", "DC 600/750 V"]));

    N_AXLE: (u16 = number(10).special(&[(1023, "unknown")]));
    N_ITER: (u8 = number(5));
    N_PIG: (u8 = choice(3, &["first", "second", "third", "fourth", "fifth", "sixth", "seventh",
        "eighth"]));
    N_TOTAL: (u8 = choice(3, &["1 balise", "2 balises", "3 balises", "4 balises", "5 balises",
        "6 balises", "7 balises", "8 balises"]));
    NC_CDDIFF NC_CDTRAIN: (u8 = choice(4, CANT));
    NC_DIFF: (u8 = choice(4, CATEGORIES), before V2_0 = choice(4, OLD_CATEGORIES));
    NC_TRAIN: (u16 = flags(15, CATEGORIES), before V2_0 = flags(15, OLD_CATEGORIES));

    NID_BG: (u16 = number(14).special(&[(16383, "unknown")]));
    NID_C NID_CTRACTION: (u16 = number(10));
    NID_EM: (u8 = number(4));
    NID_ENGINE: (u32 = number(24));
    NID_LOOP NID_RIU: (u16 = number(14));
    NID_LRBG NID_PRVLRBG: (u32 = BALISE.special(&[(0xff_ffff, "unknown")]).or(0xff_ffff));
    NID_LTRBG: (u32 = BALISE);
    NID_LX NID_MESSAGE NID_PACKET NID_TEXTMESSAGE: (u8 = number(8));
    NID_MN: (u32 = digits(24), before V2_0 = digits(24).special(&[(0x90_1999, "FRMCS")]));
    NID_NTC: (u8 = number(8), before V2_0 = number(8).named("NID_STM"));
    NID_OPERATIONAL: (u32 = digits(32).special(&[(0xffff_ffff, "")]).or(0x1fff_ffff),
        before V2_0 = digits(32).special(&[(0xffff_ffff, "unknown")]).or(0x1fff_ffff));
    NID_RADIO: (u64 = digits(64).special(&[(u64::MAX, "short number")]).or(u64::MAX));
    NID_RBC: (u16 = number(14).special(&[(16383, "last known")]).or(16383));
    NID_TSR: (u8 = number(8).special(&[(255, "non-revocable")]));
    NID_VBCMK: (u8 = number(6));
    NID_XUSER: (u16 = number(9));

    Q_DANGERPOINT Q_ENDTIMER Q_NEWCOUNTRY Q_NVDRIVER_ADHES Q_NVGUIPERM Q_NVINHSMICPERM Q_NVKINT
    Q_NVSBFBPERM
    Q_OVERLAP Q_SAFECONSISTLENGTH Q_SECTIONTIMER Q_STOPLX Q_TEXTREPORT Q_TRACKDEL: (u8 = NO_YES);
    Q_ASPECT Q_SRSTOP: (u8 = choice(1, &["Stop", "Go"]));
    Q_CONFTEXTDISPLAY: (u8 = choice(1, &["Acknowledgement ends the display",
        "Acknowledgement is a further condition"]));
    Q_DESK: (u8 = choice(1, &["Closed", "Open"]));
    Q_DIFF: (u8 = choice(2, &["Cant deficiency", "Other, replaces cant deficiency", "Other"]));
    Q_DIR: (u8 = choice(2, &["Reverse", "Nominal", "Both"]).or(2));
    Q_DIRLRBG Q_DIRTRAIN Q_DLRBG: (u8 = choice(2, &["Reverse", "Nominal", "Unknown"]).or(2));
    Q_EMERGENCYSTOP: (u8 = choice(2, &["Accepted, end of authority updated", "Accepted, no update",
        "Not relevant", "Rejected"]),
        before V2_0 = choice(2, &["Accepted", "Rejected", "Not relevant"]));
    Q_FRONT: (u8 = choice(1, &["Train length delay", "No train length delay"]));
    Q_GDIR: (u8 = choice(1, &["Downhill", "Uphill"]));
    Q_INFILL: (u8 = choice(1, &["Enter", "Exit"]));
    Q_INTEGRITY: (u8 = INTEGRITY, before V2_2 = INTEGRITY.named("Q_LENGTH"));
    Q_LGTLOC: (u8 = choice(1, &["Min safe rear end", "Max safe front end"]));
    Q_LINK: (u8 = choice(1, &["Unlinked", "Linked"]));
    Q_LINKORIENTATION Q_ORIENTATION: (u8 = choice(1, &["Reverse", "Nominal"]));
    Q_LINKREACTION: (u8 = REACTION);
    Q_LOCACC: (u8 = unit(6, 100, "m"));
    Q_NVLOCACC: (u8 = unit(6, 100, "m").or(12));
    Q_LOOPDIR Q_MPOSITION: (u8 = choice(1, &["Opposite", "Same"]));
    Q_LSSMA: (u8 = choice(1, &["Off", "On"]));
    Q_LXSTATUS: (u8 = choice(1, &["Protected", "Not protected"]));
    Q_MAMODE: (u8 = choice(1, &["No temporary supervised location",
        "Start is a supervised location"]));
    Q_MARQSTREASON: (u8 = flags(5, &[
        "Start selected by driver", "Near the perturbation location", "A timer is about to expire",
        "Track description deleted", "Track ahead free"]));
    Q_MEDIA: (u8 = choice(1, &["Balise", "Loop"]));
    Q_NETWORKTYPE: (u8 = choice(2, &["FRMCS", "FRMCS+GSM-R", "GSM-R"]).or(2));
    Q_NVEMRRLS: (u8 = choice(1, &["At standstill", "Below the permitted speed"]));
    Q_NVKVINTSET: (u8 = choice(2, &["Freight trains", "Conventional passenger trains"]));
    Q_NVSBTSMPERM: (u8 = NO_YES.or(1), before V2_0 = NO_YES.or(1).named("Q_NVSRBKTRG"));
    Q_PBDSR: (u8 = choice(1, &["Emergency brake", "Service brake"]));
    Q_PLATFORM: (u8 = choice(2, &["Left", "Right", "Both sides"]));
    Q_RBC Q_RIU: (u8 = choice(1, &["Terminate", "Establish"]));
    Q_SCALE: (u8 = choice(2, &["10 cm", "1 m", "10 m"]).or(1));
    Q_SLEEPSESSION: (u8 = choice(1, &["Ignore when sleeping", "Execute when sleeping"]));
    Q_SSCODE: (u8 = number(4).special(&[(15, "test")]));
    // The text form still takes the older word, "unknown".
    Q_STATUSLRBG: (u8 = STATUS.special(&[(2, "No position referred to an LRBG")]),
        before V2_2 = STATUS.named("Q_STATUS"));
    Q_SUITABILITY: (u8 = choice(2, SUITABILITIES).or(1));
    Q_TEXT: (u8 = choice(8, &["Level crossing not protected", "Acknowledgement"]));
    Q_TEXTCLASS: (u8 = choice(2, &["Auxiliary", "Important"]));
    Q_TEXTCONFIRM: (u8 = choice(2, TEXT_CONFIRM), before V2_0 = choice(2, first(3, TEXT_CONFIRM)));
    Q_TEXTDISPLAY: (u8 = choice(1, &["Any condition", "All conditions"]));
    Q_TRACKINIT: (u8 = choice(1, &["Profile follows", "Resume initial state"]));
    Q_UPDOWN: (u8 = choice(1, &["Down-link", "Up-link"]).or(1));
    Q_VBCO: (u8 = choice(1, &["Remove", "Set"]));

    T_CYCLOC T_NVCONTACT: (u8 = SECONDS.special(&[(255, "infinite")]).or(255));
    T_CYCRQST T_MAR: (u8 = SECONDS.special(&[(255, "never")]).or(255));
    T_EMA: (u16 = TIMER, before V2_1 = TIMER.named("T_LOA"));
    T_ENDTIMER T_OL T_SECTIONTIMER T_TEXTDISPLAY: (u16 = TIMER);
    T_LSSMA: (u8 = SECONDS);
    T_NVOVTRP: (u8 = SECONDS.or(60));
    T_TIMEOUTRQST: (u16 = TIMER.special(&[(1023, "never")]));
    T_TRAIN: (u32 = unit(32, 1, "s").special(&[(0xffff_ffff, "unknown")]));
    T_VBC: (u8 = unit(8, 100, "days"));

    V_AXLELOAD V_DIFF V_LX V_MAXTRAIN V_NVALLOWOVTRP V_NVKVINT V_REVERSE V_SM V_TSR: (u8 = SPEED);
    V_NVONSIGHT V_NVSHUNT V_NVSUPOVTRP: (u8 = SPEED.or(6));
    V_NVREL V_NVSTFF: (u8 = SPEED.or(8));
    V_NVLIMSUPERV V_NVUNFIT: (u8 = SPEED.or(20));
    V_EMA: (u8 = SPEED, before V2_1 = SPEED.named("V_LOA"));
    V_MAIN: (u8 = SPEED.special(&[(0, "trip order")]));
    V_MAMODE: (u8 = SPEED.special(&[(127, "national value")]));
    V_RELEASEDP V_RELEASEOL: (u8 = SPEED.special(&[(126, "calculated on board"),
        (127, "national value")]));
    V_STATIC: (u8 = SPEED.special(&[(127, "end of profile")]));
    V_TRAIN: (u8 = SPEED.special(&[(127, "standstill")]), before V2_3 = SPEED);

    X_TEXT: (u8 = Form::new(8, Kind::Character));
}

/// Stands for bits that the language gives no meaning, in a list of fields.
pub(super) const DATA: &Variable = &Variable::new("DATA", number(0), &[]);
