//! What a new level or mode deletes (Subset-026 v4.0.0 4.9, 4.10).

use super::mode::{Level, Mode};
use super::tables::MODES;

/// Declares the rows of 4.10. `U` is unchanged. `D` is deleted, `R` reset and `T` to be
/// revalidated, and after each of those the train no longer has what it had.
macro_rules! stored {
    ($($(#[$doc:meta])* $row:ident: $($cell:ident)+;)*) => {
        /// What a train stores. Rows of 4.10 that are equal stand here as one. Those that no mode
        /// but No Power changes, such as the national values, are left out, and so is what only
        /// the driver or a national system gives.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Stored { $($(#[$doc])* $row,)* }

        impl Stored {
            fn row(self) -> [bool; MODES.len()] {
                match self { $(Self::$row => [$(stored!(@lost $cell)),+],)* }
            }
        }
    };
    (@lost U) => { false };
    (@lost D) => { true };
    (@lost R) => { true };
    (@lost T) => { true };
}

stored! {
    //                      SB PS SH SM FS AD LS SR OS SL NL UN TR PT SN RV
    /// Linking.
    Linking:                D  D  D  U  U  U  U  D  U  D  D  D  D  U  D  D;
    /// The authority, with its mode profile and its signal speed.
    Authority:              D  D  D  D  U  U  U  D  U  D  D  D  D  U  D  D;
    /// The authority for Supervised Manoeuvre.
    ManoeuvreAuthority:     D  D  D  U  D  D  D  D  D  D  D  D  D  U  D  D;
    /// Gradients, speeds, axle load speeds and level crossings.
    Profiles:               D  D  D  U  U  U  U  D  U  D  D  D  D  U  D  D;
    /// A level transition at a further place.
    LevelAnnouncement:      D  U  D  D  U  U  U  D  U  D  D  D  U  U  D  D;
    /// An immediate or conditional level order that is still to be evaluated.
    ImmediateLevelOrder:    U  U  U  D  D  D  D  D  D  U  U  D  U  D  D  D;
    /// "Stop Shunting on desk opening".
    StopShunting:           D  U  U  D  U  U  U  U  U  D  U  U  U  U  U  U;
    /// The list of balise groups for a shunting area.
    ShuntingBalises:        D  U  U  D  U  U  U  D  U  D  D  D  D  U  D  D;
    /// The parameters for requests and for reports.
    Parameters:             U  U  U  U  U  U  U  U  U  U  U  U  U  U  U  U;
    /// The distance and the list of balise groups for Staff Responsible.
    SrAuthority:            D  D  D  D  D  D  D  U  D  D  D  D  D  U  D  D;
    /// Temporary speed restrictions, and the default gradient for them.
    Restrictions:           D  D  D  U  U  U  U  U  U  D  D  U  U  U  D  D;
    /// The inhibition of revocable restrictions from balises.
    RestrictionInhibition:  D  D  D  U  U  U  U  D  U  D  D  D  U  U  D  D;
    /// Route suitability, and permitted braking distances.
    RouteSuitability:       D  D  D  D  U  U  U  D  U  D  D  D  D  U  D  D;
    /// The adhesion factor from the trackside.
    Adhesion:               R  R  R  U  U  U  U  U  U  R  R  U  U  U  R  U;
    /// Plain and fixed text.
    Text:                   D  D  D  U  U  U  U  U  U  D  D  U  U  U  D  U;
    /// Geographical position.
    GeographicalPosition:   U  D  D  U  U  U  U  U  U  D  U  U  U  U  D  D;
    /// The RBC transition order.
    RbcTransition:          D  D  D  D  U  U  U  D  U  D  D  D  D  U  D  D;
    /// Radio infill area information.
    InfillArea:             D  D  D  D  U  U  U  D  D  D  D  D  D  U  D  D;
    /// The end of loop marker.
    EndOfLoop:              U  D  D  U  U  U  U  U  U  U  U  U  U  U  U  U;
    /// Track conditions, such as radio holes, but for the two rows below.
    TrackConditions:        R  R  R  U  U  U  U  R  U  R  U  R  U  U  R  R;
    /// Sound horn, non stopping areas and tunnel stopping areas.
    DriverConditions:       R  R  R  U  U  U  U  R  U  R  R  R  R  R  R  R;
    /// Big metal masses.
    MetalMasses:            R  R  R  U  U  U  U  R  U  R  U  U  U  U  U  R;
    /// Conditional and unconditional emergency stops.
    EmergencyStops:         D  D  D  U  U  U  U  D  U  D  D  D  U  U  D  D;
    /// Train data.
    TrainData:              T  U  T  T  U  U  U  U  U  U  T  U  U  U  U  U;
    /// The train running number.
    RunningNumber:          T  U  U  U  U  U  U  U  U  D  U  U  U  U  U  U;
    /// The reversing area and its supervision.
    Reversing:              D  D  D  D  U  U  U  D  U  D  D  D  D  U  D  U;
    /// A request to confirm that the track ahead is free.
    TrackAheadFreeRequest:  D  D  D  D  D  D  D  U  U  D  D  D  D  U  D  D;
    /// The order to show the lowest supervised speed.
    LssmaOn:                D  D  D  D  D  D  U  D  D  D  D  D  D  U  D  D;
}

impl Stored {
    /// Whether the train loses it on entering `mode` (4.10).
    pub fn is_deleted_by_mode(self, mode: Mode) -> bool {
        MODES
            .into_iter()
            .zip(self.row())
            .any(|(column, lost)| column == mode && lost)
    }

    /// Whether the train loses it on entering `level` (4.9.1.3, 4.9.1.3.1).
    pub fn is_deleted_by_level(self, level: Level) -> bool {
        match self {
            Self::Parameters | Self::TrackAheadFreeRequest => level == Level::One,
            Self::RestrictionInhibition => level != Level::Two,
            _ => false,
        }
    }
}
