//! Cells of Subset-026 v4.0.0 4.8 to 4.10, and each kind of exception.

use etcs_protocol::modes::Information::*;
use etcs_protocol::modes::Source::{Balise, Infill, Rbc};
use etcs_protocol::modes::{
    Fact, Facts, FromAccepting, Level, Mode, Stored, TransitionBuffer, Verdict,
};

const MODES: &str = "SB PS SH SM FS AD LS SR OS SL NL UN TR PT SN RV";

fn facts(holding: &[Fact]) -> Facts {
    holding
        .iter()
        .fold(Facts::default(), |facts, &fact| facts.with(fact, true))
}

/// A for accepted, B for buffered and R for rejected, in levels 0, NTC, 1 and 2.
fn by_level(verdict: impl Fn(Level) -> Verdict) -> String {
    let letter = |level| match verdict(level) {
        Verdict::Accepted => 'A',
        Verdict::Buffered => 'B',
        Verdict::Rejected(_) => 'R',
    };
    let levels = [Level::Zero, Level::National, Level::One, Level::Two];
    levels.into_iter().map(letter).collect()
}

fn modes_where(holds: impl Fn(Mode) -> bool) -> String {
    let modes = MODES.split(' ').filter(|mode| holds(mode.parse().unwrap()));
    modes.collect::<Vec<_>>().join(" ")
}

#[test]
fn the_level_and_the_source_decide_first() {
    use Fact::*;
    for (information, source, holding, expected) in [
        (Authority, Rbc, &[][..], "RRRA"),
        (Authority, Balise, &[], "RRAR"),
        (Restriction, Balise, &[], "ARAA"),
        (LevelOrder, Rbc, &[], "AAAA"),
        (SrAuthorisation, Balise, &[], "RRRR"),
        (Authority, Rbc, &[Level2Announced], "BBBA"),
        (Authority, Rbc, &[Level1Announced], "RRRA"),
        (Authority, Balise, &[Level1Announced], "BBAB"),
        (Authority, Infill, &[Level1Announced], "RRAB"),
        (Restriction, Balise, &[Level2Announced], "ABAA"),
        (RbcTransition, Rbc, &[Level2Announced], "RRRA"),
        (TrackAheadFree, Balise, &[], "RRRR"),
        (TrackAheadFree, Balise, &[Level2Announced], "AAAR"),
        (Authority, Rbc, &[Uncovered, Level2Announced], "BBBR"),
        (Authority, Balise, &[EmergencyStop], "RRAR"),
        (ConditionalLevelOrder, Balise, &[LevelOrderPending], "RRRR"),
        (DangerForShunting, Balise, &[NoImmediateEntry], "RRAA"),
        (SessionOrder, Balise, &[NamesAcceptingRbc], "AAAR"),
        (SessionOrder, Rbc, &[NamesAcceptingRbc], "AAAA"),
    ] {
        let row = by_level(|level| information.by_level(source, level, facts(holding)));
        assert_eq!(row, expected, "{information:?} {source:?} {holding:?}");
    }
}

#[test]
fn each_exception_by_level_is_named_by_its_number() {
    for (information, source, level, fact, number) in [
        (Speeds, Rbc, Level::Two, Fact::TrainDataUnacknowledged, 3),
        (Authority, Rbc, Level::Two, Fact::Uncovered, 4),
        (ShortenRequest, Rbc, Level::Two, Fact::EmergencyStop, 5),
        (
            Restriction,
            Balise,
            Level::Two,
            Fact::RestrictionInhibited,
            8,
        ),
        (
            CoordinateAssignment,
            Rbc,
            Level::Zero,
            Fact::AmbiguousGroup,
            10,
        ),
        (Text, Rbc, Level::Two, Fact::TextUnacknowledged, 12),
        (InfillArea, Balise, Level::One, Fact::NotRegistered, 15),
        (LevelOrder, Balise, Level::Two, Fact::UnlinkedGroup, 16),
        (
            Linking,
            Rbc,
            Level::Two,
            Fact::ConsistLengthUnacknowledged,
            17,
        ),
        (SignalSpeed, Infill, Level::One, Fact::TripOrder, 18),
    ] {
        let verdict = |holding| information.by_level(source, level, facts(holding));
        assert_eq!(verdict(&[]), Verdict::Accepted, "{number}");
        let why = verdict(&[fact]).rejection().unwrap();
        assert_eq!(why.clause(), "4.8.3");
        assert!(
            why.to_string().ends_with(&format!("(exception {number})")),
            "{why}"
        );
    }
}

#[test]
fn each_row_is_accepted_in_its_modes() {
    for (information, source, expected) in [
        (NationalValues, Rbc, MODES),
        (Authority, Rbc, "SB FS AD LS SR OS UN PT SN"),
        (Authority, Infill, "FS AD LS"),
        (SrAuthorisation, Rbc, "SB SR PT"),
        (Restriction, Rbc, "SB SM FS AD LS SR OS UN TR PT SN"),
        (TripExitRecognition, Rbc, "PT"),
        (UnconditionalStop, Rbc, "SB SM FS AD LS SR OS UN SN"),
        (ConditionalStop, Rbc, "SM FS AD LS OS UN SN"),
        (StopRevocation, Rbc, "SM FS AD LS OS PT"),
        (CoordinateAssignment, Rbc, "SB SM SR NL UN PT SN"),
    ] {
        let verdict = |mode| information.by_mode(source, mode, Facts::default());
        let accepting = modes_where(|mode| verdict(mode) == Verdict::Accepted);
        assert_eq!(accepting, expected, "{information:?}");
    }
}

#[test]
fn each_exception_by_mode_holds_only_in_its_modes() {
    for (information, fact, expected) in [
        (Authority, Fact::TripExitUnrecognised, "PT"),
        (TrainDataAck, Fact::TripExitUnrecognised, ""),
        (Text, Fact::DeskClosed, "SB"),
        (SessionOrder, Fact::DeskClosed, ""),
        (SessionOrder, Fact::EstablishesSession, "PS SH SM"),
        (Speeds, Fact::NoTrainData, "SB PT"),
        (LevelOrder, Fact::Immediate, "PT"),
        (LoopDistance, Fact::OverrideActive, "SR"),
        (LevelOrder, Fact::Announcement, "PS SH SM"),
        (RbcTransition, Fact::Announcement, "PS SH"),
        (
            LssmaOn,
            Fact::OutsideLimitedSupervision,
            "FS AD SR OS UN SN",
        ),
        (SrAuthorisation, Fact::NoRunningNumber, "SB"),
        (
            ShuntingAnswer,
            Fact::AnswersOldRequest,
            "SB FS AD LS SR OS PT",
        ),
    ] {
        let rejecting = modes_where(|mode| {
            let why = |holding| information.by_mode(Rbc, mode, facts(holding)).rejection();
            why(&[]).is_none() && why(&[fact]).is_some_and(|why| why.clause() == "4.8.4")
        });
        assert_eq!(rejecting, expected, "{information:?} {fact:?}");
    }
}

#[test]
fn what_the_accepting_rbc_sends_is_used_kept_or_discarded() {
    for (information, expected) in [
        (TrainDataAck, FromAccepting::Accepted),
        (SessionOrder, FromAccepting::Accepted),
        (Authority, FromAccepting::Buffered),
        (UnconditionalStop, FromAccepting::Buffered),
        (RbcTransition, FromAccepting::Rejected),
        (ShortenRequest, FromAccepting::Rejected),
        (StopRevocation, FromAccepting::Rejected),
    ] {
        assert_eq!(information.from_accepting_rbc(), expected);
    }
}

#[test]
fn a_fourth_set_replaces_the_oldest() {
    let mut buffer = TransitionBuffer::default();
    assert_eq!(
        [1, 2, 3, 4].map(|set| buffer.push(set)),
        [None, None, None, Some(1)]
    );
    assert_eq!(buffer.release(), [2, 3, 4]);
    assert_eq!(buffer.iter().count(), 0);
}

#[test]
fn stored_information_outlives_only_its_modes() {
    for (stored, expected) in [
        (Stored::Authority, "FS AD LS OS PT"),
        (Stored::Profiles, "SM FS AD LS OS PT"),
        (Stored::Restrictions, "SM FS AD LS SR OS UN TR PT"),
        (Stored::EmergencyStops, "SM FS AD LS OS TR PT"),
        (Stored::LevelAnnouncement, "PS FS AD LS OS TR PT"),
        (Stored::TrackConditions, "SM FS AD LS OS NL TR PT"),
        (Stored::TrainData, "PS FS AD LS SR OS SL UN TR PT SN RV"),
        (Stored::Parameters, MODES),
    ] {
        let keeping = modes_where(|mode| !stored.is_deleted_by_mode(mode));
        assert_eq!(keeping, expected, "{stored:?}");
    }
}

#[test]
fn a_new_level_deletes_little() {
    let levels = [Level::Zero, Level::National, Level::One, Level::Two];
    let row = |stored: Stored| levels.map(|level| stored.is_deleted_by_level(level));
    assert_eq!(row(Stored::Parameters), [false, false, true, false]);
    assert_eq!(
        row(Stored::RestrictionInhibition),
        [true, true, true, false]
    );
    assert_eq!(row(Stored::Authority), [false; 4]);
}
