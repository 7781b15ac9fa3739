//! The tables of Subset-026 v4.0.0 4.8.3 and 4.8.4, cell for cell. `A` is accepted, `R` is
//! rejected, and the numbers are the standard's exceptions, which `acceptance.rs` applies.

use super::information::Information;
use super::mode::{Level, Mode};

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) accepted: bool,
    pub(super) exceptions: &'static [u8],
}

/// Declares a function that gives the row of an [`Information`], if the table has one.
macro_rules! table {
    ($(#[$doc:meta])* $name:ident, $columns:ident;
     $($row:ident: $($cell:ident $([$($exception:literal),+])?)+;)*) => {
        $(#[$doc])*
        pub(super) fn $name(information: Information) -> Option<&'static [Cell; $columns.len()]> {
            #[allow(unreachable_patterns)]
            match information {
                $(Information::$row => Some(&[$(Cell {
                    accepted: table!(@accepted $cell),
                    exceptions: &[$($($exception),+)?],
                }),+]),)*
                _ => None,
            }
        }
    };
    (@accepted A) => { true };
    (@accepted R) => { false };
}

/// The columns of 4.8.3.
pub(super) const LEVELS: [Level; 4] = [Level::Zero, Level::National, Level::One, Level::Two];

table! {
    /// 4.8.3, for what is not from the RBC and is not infill.
    from_balise, LEVELS;
    //                      0       NTC     1       2
    NationalValues:         A       A       A       A;
    Linking:                R[1]    R[1]    A       R[1];
    SignalSpeed:            R[1]    R[1]    A       R[1];
    Authority:              R[1]    R[1]    A[4]    R[1];
    Repositioning:          R       R       A       R;
    Gradients:              R[1]    R[1]    A       R[1];
    Speeds:                 R[1]    R[1]    A       R[1];
    AxleLoadSpeeds:         R[1]    R[1]    A       R[1];
    LevelOrder:             A       A       A       A[16];
    ConditionalLevelOrder:  A[11]   A[11]   A[11]   A[11,16];
    SessionOrder:           A[15]   A[15]   A[15]   A[14,15];
    NetworkOrder:           A       A       A       A;
    StopIfInSr:             R       R       A       A;
    LoopDistance:           R       R       A       R;
    Restriction:            A       R[1,2]  A       A[8];
    RestrictionRevocation:  A       R[1,2]  A       A;
    DefaultGradient:        A       R[1,2]  A       A;
    RouteSuitability:       R[1]    R[1]    A       R[1];
    Adhesion:               R[1]    R[1]    A       R;
    Text:                   A       R[1,2]  A       A;
    GeographicalPosition:   A       R[1,2]  A       A;
    RbcTransition:          R       R       R       A[15];
    DangerForShunting:      A[13]   A[13]   A       A;
    StopShunting:           A       A       A       A;
    InfillArea:             R       R       A[15]   R[1];
    NeighbouringRiu:        R       R       A[15]   R;
    EndOfLoop:              A       A       A       A;
    TrackConditions:        R[1]    R[1]    A       R[1];
    DriverConditions:       R[1]    R[1]    A       R[1];
    MetalMasses:            A       A       A       A;
    Reversing:              R[1]    R[1]    A       R[1];
    DefaultInformation:     A       A       A       A;
    TrackAheadFree:         A[9]    A[9]    A[9]    R;
    BrakingDistance:        R[1]    R[1]    A       R[1];
    LevelCrossing:          R[1,2]  R[1,2]  A       A;
    Marker:                 A       A       A       A;
    LssmaOn:                R[1]    R[1]    A       R[1];
    LssmaOff:               R       R       A       R;
    OutsideData:            A       A       A       A;
}

table! {
    /// 4.8.3, for infill.
    as_infill, LEVELS;
    //                      0       NTC     1       2
    Linking:                R       R       A       R[1];
    SignalSpeed:            R       R       A[18]   R[1];
    Authority:              R       R       A[4]    R[1];
    Gradients:              R       R       A       R[1];
    Speeds:                 R       R       A       R[1];
    AxleLoadSpeeds:         R       R       A       R[1];
    LevelOrder:             R       R       A       R[1];
    Restriction:            R       R       A       R[1];
    RouteSuitability:       R       R       A       R[1];
    Adhesion:               R       R       A       R[1];
    InfillArea:             R       R       A       R[1];
    InfillReference:        R       R       A       R[1];
    TrackConditions:        R       R       A       R[1];
    DriverConditions:       R       R       A       R[1];
    MetalMasses:            R       R       A       R[1];
    Reversing:              R       R       A       R[1];
    BrakingDistance:        R       R       A       R[1];
    LevelCrossing:          R       R       A       R[1];
    OutsideData:            R       R       A       R[1];
}

table! {
    /// 4.8.3, for what is from the RBC.
    from_rbc, LEVELS;
    //                      0       NTC     1       2
    NationalValues:         R[2]    R[2]    R[2]    A;
    Linking:                R[2]    R[2]    R[2]    A[3,17];
    Authority:              R[2]    R[2]    R[2]    A[3,4,5];
    ManoeuvreAuthority:     R       R       R       A[4,5,17];
    ManoeuvreRefused:       R       R       R       A;
    ConsistLengthAck:       R       R       R       A;
    Gradients:              R[2]    R[2]    R[2]    A[3,17];
    Speeds:                 R[2]    R[2]    R[2]    A[3,17];
    AxleLoadSpeeds:         R[2]    R[2]    R[2]    A[3,17];
    LevelOrder:             A       A       A       A;
    SessionOrder:           A[15]   A[15]   A[15]   A[15];
    NetworkOrder:           A       A       A       A;
    RequestParameters:      A       A       A       A;
    ReportParameters:       A       A       A       A;
    SrAuthorisation:        R       R       R       A[3];
    Restriction:            R[2]    R[2]    R[2]    A[3,17];
    RestrictionRevocation:  R[2]    R[2]    R[2]    A[3,17];
    RestrictionInhibition:  R[2]    R[2]    R[2]    A;
    RouteSuitability:       R[2]    R[2]    R[2]    A[3,17];
    Adhesion:               R[2]    R[2]    R[2]    A;
    Text:                   R[2]    R[2]    R[2]    A[12];
    GeographicalPosition:   R[2]    R[2]    R[2]    A;
    RbcTransition:          R       R       R       A[3,15,17];
    CoordinateAssignment:   A[10]   A[10]   A[10]   A[10];
    TrackConditions:        R[2]    R[2]    R[2]    A[3,17];
    DriverConditions:       R[2]    R[2]    R[2]    A[3,17];
    MetalMasses:            R[2]    R[2]    R[2]    A[17];
    TripExitRecognition:    R       R       R       A;
    TrainDataAck:           A       A       A       A;
    ShortenRequest:         R       R       R       A[3,4,5];
    UnconditionalStop:      R[2]    R[2]    R[2]    A;
    ConditionalStop:        R[2]    R[2]    R[2]    A;
    StopRevocation:         R       R       R       A;
    ShuntingAnswer:         R       R       R       A[3];
    TrackAheadFreeRequest:  R       R       R       A[3];
    RunningNumber:          R       R       R       A;
    StartAnswer:            R       R       R       A;
    Reversing:              R[2]    R[2]    R[2]    A[3];
    BrakingDistance:        R[2]    R[2]    R[2]    A[3];
    LevelCrossing:          R[2]    R[2]    R[2]    A[3,17];
    LssmaOn:                R[2]    R[2]    R[2]    A[3,5];
    LssmaOff:               R       R       R       A;
    OutsideData:            A       A       A       A;
}

/// The columns of 4.8.4. In SF and IS nothing is defined.
pub(super) const MODES: [Mode; 16] = {
    use Mode::*;
    [
        Sb, Ps, Sh, Sm, Fs, Ad, Ls, Sr, Os, Sl, Nl, Un, Tr, Pt, Sn, Rv,
    ]
};

table! {
    /// 4.8.4. Exception 13 is left out of the cells: it rejects all of a message 4 whose
    /// authorisation is rejected, which [`Information::takes_its_packets_along`] says once.
    by_mode, MODES;
    //                      SB        PS SH SM FS AD LS SR OS SL NL UN TR PT      SN RV
    NationalValues:         A[2]      A  A  A  A  A  A  A  A  A  A  A  A  A[1]    A  A;
    Linking:                A[2,4]    R  R  A  A  A  A  A  A  R  A  A  R  A[1,4]  A  R;
    SignalSpeed:            A[2,4]    R  R  R  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    Authority:              A[2,4,11] R  R  R  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    ManoeuvreAuthority:
        A[2,14] R R A A[14] A[14] A[14] A[14] A[14] R R R R A[1,14] R R;
    ManoeuvreRefused:
        A[2,14] R R A A[14] A[14] A[14] A[14] A[14] R R R R A[1,14] R R;
    ConsistLengthAck:       A         R  R  A  A  A  A  A  A  R  R  R  A  A       R  R;
    Repositioning:          R         R  R  R  A  A  A  R  A  R  R  R  R  R       R  R;
    Gradients:              A[2,4]    R  R  A  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    Speeds:                 A[2,4]    R  R  A  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    AxleLoadSpeeds:         A[2,4]    R  R  A  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    LevelOrder:             A[2]      A[7] A[7] A[7] A  A  A  A  A  A  A  A  A  A[1,5]  A  R;
    ConditionalLevelOrder:  A[2]      A[7] A[7] A[7] A  A  A  A  A  A  A  A  A  A[1,5]  A  R;
    SessionOrder:           A         A[3] A[3] A[12] A  A  A  A  A  A  A  A  A  A[1]    A  A;
    NetworkOrder:           A[2]      A  A  A  A  A  A  A  A  A  A  A  A  A[1]    A  A;
    RequestParameters:      A[2]      R  R  R  A  A  A  A  A  R  R  A  R  A[1]    A  R;
    ReportParameters:       A[2]      R  R  A  A  A  A  A  A  R  A  A  R  A[1]    A  A;
    SrAuthorisation:        A[2,4,11] R  R  R  R  R  R  A  R  R  R  R  R  A[1,4]  R  R;
    StopIfInSr:             R         R  R  R  R  R  R  A  R  R  R  R  R  R       R  R;
    LoopDistance:           R         R  R  R  R  R  R  A[6] R  R  R  R  R  R       R  R;
    Restriction:            A[2,4]    R  R  A  A  A  A  A  A  R  R  A  A  A[1,4]  A  R;
    RestrictionRevocation:  A[2,4]    R  R  A  A  A  A  A  A  R  R  A  A  A[1,4]  A  R;
    RestrictionInhibition:  A[2]      R  R  A  A  A  A  A  A  R  R  A  A  A[1]    A  R;
    DefaultGradient:        A[2,4]    R  R  A  A  A  A  A  A  R  R  A  A  A[1]    A  R;
    RouteSuitability:       A[2,4]    R  R  R  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    Adhesion:               A[2,4]    R  R  A  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    Text:                   A[2]      R  R  A  A  A  A  A  A  R  R  A  A  A[1]    A  A;
    GeographicalPosition:   A[2]      R  R  A  A  A  A  A  A  R  A  A  A  A[1]    A  R;
    RbcTransition:          A[2,4]    A[8] A[8] A  A  A  A  A  A  A  A  R  A  A[1,4]  R  R;
    DangerForShunting:      R         R  A  R  R  R  R  R  R  R  R  R  R  R       R  R;
    StopShunting:           R         A  R  R  R  R  R  R  R  R  R  R  R  R       R  R;
    InfillArea:             R         R  R  R  A  A  A  A  A  R  R  R  R  R       R  R;
    NeighbouringRiu:        R         R  R  R  A  A  A  A  A  R  R  R  R  R       R  R;
    EndOfLoop:              R         R  R  A  A  A  A  A  A  A  A  A  A  R       A  A;
    CoordinateAssignment:   A[2]      R  R  A  R  R  R  A  R  R  A  A  R  A[1]    A  R;
    InfillReference:        R         R  R  R  A  A  A  R  R  R  R  R  R  R       R  R;
    TrackConditions:        A[2,4]    R  R  A  A  A  A  A  A  R  A  A  A  A[1,4]  A  R;
    DriverConditions:       A[2,4]    R  R  A  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    MetalMasses:            A[2,4]    A  A  A  A  A  A  A  A  A  A  A  A  A[1,4]  A  R;
    TripExitRecognition:    R         R  R  R  R  R  R  R  R  R  R  R  R  A       R  R;
    TrainDataAck:           A[2]      R  R  R  A  A  A  A  A  R  R  A  A  A       A  A;
    ShortenRequest:         R         R  R  R  A  A  A  R  A  R  R  R  R  R       R  R;
    UnconditionalStop:      A[2]      R  R  A  A  A  A  A  A  R  R  A  R  R       A  R;
    ConditionalStop:        R         R  R  A  A  A  A  R  A  R  R  A  R  R       A  R;
    StopRevocation:         R         R  R  A  A  A  A  R  A  R  R  R  R  A[1]    R  R;
    ShuntingAnswer:
        A[2,14] R R A A[14] A[14] A[14] A[14] A[14] R R R R A[1,14] R R;
    TrackAheadFreeRequest:  A[2]      R  R  R  R  R  A  A  A  R  R  R  R  A[1]    R  R;
    RunningNumber:          A[2]      R  R  A  A  A  A  A  A  R  A  R  A  A       R  A;
    StartAnswer:            A[2]      R  R  R  R  R  R  R  R  R  R  R  R  R       R  R;
    Reversing:              A[2,4]    R  R  R  A  A  A  A  A  R  R  A  R  A[1,4]  A  A;
    DefaultInformation:     A[2]      A  A  A  A  A  A  A  A  A  A  A  A  A       A  A;
    TrackAheadFree:         A[2]      R  R  R  A  A  A  A  A  R  R  A  A  A       A  R;
    BrakingDistance:        A[2,4]    R  R  R  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    LevelCrossing:          A[2,4]    R  R  A  A  A  A  A  A  R  R  A  R  A[1,4]  A  R;
    Marker:                 A         A  A  A  A  A  A  A  A  A  A  A  A  A       A  A;
    LssmaOn:                R         R  R  R  A[9] A[9] A  A[9] A[10] R  R  A[9] R  R       A[9] R;
    LssmaOff:               R         R  R  R  R  R  A  R  R  R  R  R  R  R       R  R;
    OutsideData:            A         A  A  A  A  A  A  A  A  A  A  A  A  A       A  A;
}
