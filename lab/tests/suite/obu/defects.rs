//! Each case fails a planted defect, and says what is wrong.

use super::configs;
use super::flaws::*;
use super::habits::{CallsUnknownRbc, Reports};
use crate::twisted::Change::{self, *};
use crate::twisted::run;
use etcs_lab::scenario::{self, Equipment};
use etcs_protocol::Time;

macro_rules! defects {
    ($($id:literal: $change:expr => $cause:literal;)*) => {
        /// A case, a defect that it must fail, and words that its report must have.
        const DEFECTS: &[(&str, Change, &str)] = &[$(($id, $change, $cause)),*];
    };
}

defects! {
    "session-at-start": Sends("drop message=159") => "expected  159";
    "session-by-balise": twist!(Takes("Q_RBC=1", &[])) => "expected  AU1";
    "order-other-direction": Misreads("Q_DIR=0", "Q_DIR=2") => "seen      AU1";
    "order-when-sleeping": Misreads("Q_SLEEPSESSION=0", "Q_SLEEPSESSION=1") => "seen      AU1";
    "session-at-mode-change": twist!(Calls(1)) => "expected  AU1";
    "session-at-level-2": twist!(Calls(1)) => "expected  AU1";
    "session-after-hole": twist!(Mishears(24, "M_TRACKCOND", 0)) => "expected  AU1";
    "session-after-lone-start": twist!(Calls(6)) => "expected  AU1";
    "session-by-driver": twist!(Calls(1)) => "b: AU1";
    "no-second-session": twist!(Reacts(24, "Q_RBC", "terminate")) => "seen      156";
    "no-second-establishment": twist!(Takes("1:12", &["drop"])) => "without a DI";
    "order-after-156": twist!(Calls(1)) => "expected  AU1";
    "order-other-rbc": Sends("drop message=156") => "expected  156";
    "attempts-at-start": Setting("timers.connect_attempts", "5") => "seen      AU1 after 1.00 s";
    "attempts-at-mode-change": Setting("timers.connect_attempts", "5") => "seen      AU1";
    "attempts-when-ordered": twist!(Calls(4)) => "expected  AU1";
    "versions-in-159": Sends("drop message=159") => "expected  159 P2";
    "incompatible-version": Sends("drop message=154") => "expected  154";
    "no-32": Setting("timers.system_version", "30s") => "nothing within 16.60 s";
    "no-38-repeats": Setting("timers.establishment_ack", "5s") => "where 13.40 s is the least";
    "no-38-terminates": Sends("drop message=156") => "expected  156";
    "abort-by-desk": Misreads("close-desk", "status") => "seen      AU1";
    "abort-by-end-of-mission": Misreads("close-desk", "status") => "seen      AU1";
    "abort-by-order": Misreads("Q_RBC=0", "Q_RBC=1") => "seen      AU1";
    "abort-by-other-rbc": twist!(CallsAgain::after(2)) => "seen      AU1";
    "abort-by-hole": Misreads("M_TRACKCOND=4", "M_TRACKCOND=0") => "seen      AU1";
    "abort-riu-by-level": Misreads("level 0", "status") => "seen      AU1";
    "abort-by-network": twist!(Takes("network", &[])) => "seen      AU1";
    "session-by-rbc": Wrapped(|node| Wire::TakesNoCalls.wrap(node)) => "expected  AU2";
    "short-number": Misreads(" short", "") => "expected  AU1";
    "last-known-rbc": Misreads("NID_C=0 NID_RBC=16383", "NID_C=1 NID_RBC=1") => "b: AU1";
    "no-last-known-rbc": Misreads("NID_C=0 NID_RBC=16383", "NID_C=1 NID_RBC=1") => "seen      AU1";
    "reconnect": Setting("timers.retry_pause", "2m") => "expected  AU1";
    "reconnect-attempts": Setting("timers.session_hold", "10s") => "155 Initiation";
    "hold-time-over": Setting("timers.session_hold", "1h") => "expected  155";
    "reconnect-riu-stops": twist!(Takes("Q_RIU=0", &[])) => "seen      AU1";
    "no-attempts-in-hole": twist!(Mishears(24, "M_TRACKCOND", 0)) => "seen      AU1";
    "sent-while-lost": Setting("timers.repetitions", "5") => "expected  156";
    "32-in-session": twist!(Tires(159, 1)) => "expected  159";
    "terminate-by-radio": Sends("drop message=156") => "expected  156";
    "terminate-by-balise": twist!(Takes("Q_RBC=0", &[])) => "expected  156";
    "terminate-by-desk": Misreads("close-desk", "status") => "expected  156";
    "end-of-mission-repeated": twist!(Tires(150, 1)) => "expected  150";
    "connection-until-39": twist!(HangsUp(156, None)) => "without a DI";
    "nothing-after-156": Sends("replay message=156") => "156 Termination";
    "156-repeated": Setting("timers.repetition", "10s") => "where 13.40 s is the least";
    "156-given-up": Setting("timers.repetitions", "5") => "expected  release";
    "only-39-after-156": twist!(Answers(24, "146", None)) => "146 Acknowledgement";
    "network-order-in-session": twist!(Reacts(24, "NID_MN", "network 26210")) => "seen      156";
    "riu-by-133": twist!(Takes("Q_RIU=0", &[])) => "riu: 156";
    "riu-by-143": twist!(Mishears(24, "Q_RIU", 1)) => "riu: 156";
    "handover-calls": Setting("mobiles", "1") => "b: AU1";
    "handover-reports": Sends("L_TRAIN=900 message=129") => "D_LRBG=900+290..900+390m";
    "handover-reports": twist!(Withholds(&[136], "D_LRBG", 1..=400)) => "D_LRBG=260..325m";
    "handover-one-mobile": Setting("mobiles", "2") => "seen      AU1";
    "handover-new-order": Sends("drop message=156") => "b: 156";
    "handover-new-order-one-mobile": twist!(Takes("P131", &[])) => "expected  156";
    "handover-train-data": twist!(Tires(129, 1)) => "b: 129";
    "handover-both-reports": twist!(Withholds(&[136], "NID_LRBG", 16395..=16395)) => "136 NID_LRBG=1:11";
    "handover-both-cycles": twist!(Mishears(24, "T_CYCLOC", 255)) => "b: 136";
    "handover-end-of-mission": Sends("drop message=150") => "expected  150";
    "handover-end-of-mission": twist!(Tires(150, 1)) => "150";
    "handover-old-rbc-ignored": twist!(Answers(16, "147", None)) => "147 Acknowledgement";
    "handover-new-rbc-waits": Setting("train.accuracy", "150") => "147 Acknowledgement";
    "handover-new-rbc-waits": twist!(Deaf(16)) => "b: 147";
    "handover-last-known": Misreads("NID_C=0 NID_RBC=16383", "NID_C=1 NID_RBC=1") => "b: AU1";
    "handover-old-rbc-recalled": twist!(Calls(2)) => "expected  AU1";
    "handover-old-rbc-dropped": twist!(CallsAgain::after(440)) => "seen      AU1";
    "handover-rear-repeated": Setting("timers.repetitions", "1") => "seen      156";
    "wrong-mac-ignored": twist!(TrustsBadMacs("24 M_ACK=1")) => "146 Acknowledgement";
    "wrong-length": twist!(Withholds(&[136], "M_ERROR", 0..=255)) => "expected  136 P4";
    "spare-value": twist!(Mishears(24, "Q_DIR", 2)) => "146 Acknowledgement";
    "rising-stamps": Sends("stamp=same message=146") => "stale T_TRAIN";
    "earlier-stamp": twist!(TrustsOldStamps(Time::ZERO)) => "146 Acknowledgement";
    "same-stamp": twist!(TrustsOldStamps(Time::ZERO)) => "146 Acknowledgement";
    "replayed-message": twist!(TrustsOldStamps(Time::ZERO)) => "146 Acknowledgement";
    "contact-reconnects": Setting("timers.contact_release", "10s") => "is the least";
    "contact-not-in-sr": twist!(Reacts(24, "T_NVCONTACT", "mode FS")) => "seen      DI";
    "contact-restarts": Setting("timers.contact_release", "30s") => "is the least";
    "contact-in-handover": Setting("timers.contact_release", "90s") => "expected  release";
    "contact-in-hole": twist!(Mishears(24, "M_TRACKCOND", 0)) => "seen      DI";
    "ack-quotes-stamp": Sends("T_TRAIN=1 message=146") => "T_TRAIN=1";
    "no-ack-unasked": twist!(Mishears(24, "M_ACK", 1)) => "146 Acknowledgement";
    "start-report": Sends("drop message=157") => "expected  157";
    "start-train-data": twist!(Deaf(41)) => "expected  129";
    "start-request": twist!(Deaf(8)) => "132";
    "start-in-sr": twist!(Deaf(2)) => "136 M_MODE=2";
    "start-rejected": twist!(Deaf(40)) => "expected  156";
    "end-by-desk": Sends("drop message=150") => "expected  150";
    "end-by-desk-once": Misreads("close-desk", "end-mission") => "seen      150";
    "end-by-desk-repeated": twist!(Tires(150, 1)) => "expected  150";
    "end-without-session": twist!(Takes("close-desk", &["close-desk", "contact 1:1"])) => "seen      AU1";
    "shunting-request": Misreads("shunt", "mode SH") => "expected  130";
    "shunting-granted": twist!(Deaf(28)) => "expected  150";
    "shunting-refused": twist!(Deaf(27)) => "seen      130";
    "shunting-unanswered": twist!(Tires(130, 1)) => "expected  130";
    "shunting-ordered": twist!(Mishears(3, "M_MAMODE", 0)) => "expected  150";
    "override": Misreads("override", "status") => "136 M_MODE=2";
    "on-sight": twist!(Mishears(3, "D_MAMODE", 3000)) => "136 M_MODE=1";
    "level-by-driver": twist!(Withholds(&[136], "M_LEVEL", 2..=2)) => "136 M_LEVEL=2";
    "level-report-repeated": Setting("timers.repetitions", "1") => "seen      156";
    "level-entry": twist!(Takes("P41", &[])) => "136 M_LEVEL=3";
    "level-exit": twist!(Mishears(24, "D_LEVELTR", 32767)) => "silence";
    "level-exit": twist!(Mishears(24, "D_LEVELTR", 300)) => "D_LRBG=60..160m";
    "level-exit-rear": twist!(Withholds(&[136], "D_LRBG", 290..=330)) => "D_LRBG=200+90";
    "full-supervision": twist!(Deaf(3)) => "136 M_MODE=0";
    "authority-uncovered": twist!(Reacts(3, "L_ENDSECTION", "mode FS")) => "of 136 M_MODE=0";
    "shortening-granted": twist!(Deaf(9)) => "expected  137";
    "shortening-rejected": twist!(Mishears(9, "L_ENDSECTION", 3000)) => "expected  138";
    "stop-acknowledged": Sends("drop message=147") => "expected  147";
    "stop-accepted": Sends("Q_EMERGENCYSTOP=3 message=147") => "Q_EMERGENCYSTOP=3";
    "stop-beyond-authority": twist!(Mishears(15, "D_EMERGENCYSTOP", 500)) => "Q_EMERGENCYSTOP=0";
    "stop-passed": twist!(Mishears(15, "D_EMERGENCYSTOP", 500)) => "Q_EMERGENCYSTOP=0";
    "stop-bars-authority": Sends("Q_EMERGENCYSTOP=0 message=147") => "Q_EMERGENCYSTOP=0";
    "stop-revoked": twist!(Mishears(18, "NID_EM", 9)) => "Q_EMERGENCYSTOP=1";
    "trip-by-stop": twist!(Deaf(16)) => "136 M_MODE=7";
    "trip-by-balise": Misreads("Q_SRSTOP=0", "Q_SRSTOP=1") => "136 M_MODE=7";
    "trip-by-silence": twist!(Mishears(24, "M_NVCONTACT", 2)) => "136 M_MODE=7";
    "post-trip": twist!(Withholds(&[136], "M_MODE", 8..=8)) => "136 M_MODE=8";
    "post-trip-unanswered": Setting("timers.repetitions", "9") => "expected  156";
    "post-trip-start": twist!(Deaf(6)) => "expected  132";
    "post-trip-needs-6": twist!(Reacts(3, "L_ENDSECTION", "mode FS")) => "of 136 M_MODE=0";
    "no-stop-in-sr": twist!(Answers(15, "147", None)) => "147 Acknowledgement";
    "no-shortening-in-sr": twist!(Answers(9, "137", None)) => "seen      137";
    "no-sr-in-fs": twist!(Reacts(2, "D_SR", "mode SR")) => "of 136 M_MODE=2";
    "no-authority-in-level-1": twist!(Reacts(3, "L_ENDSECTION", "mode FS")) => "of 136 M_MODE=0";
    "report-at-group": twist!(Withholds(&[136], "NID_LRBG", 16395..=16395)) => "136 NID_LRBG=1:11";
    "report-at-standstill": twist!(Takes("speed 0", &[])) => "V_TRAIN=0";
    "report-in-new-session": twist!(Withholds(&[129, 136], "NID_LRBG", 16395..=16395)) => "NID_LRBG=1:11";
    "report-now": twist!(Mishears(24, "M_LOC", 2)) => "expected  136";
    "report-by-time": twist!(Mishears(24, "T_CYCLOC", 4)) => "expected  136";
    "report-by-distance": twist!(Mishears(24, "D_CYCLOC", 100)) => "D_LRBG=80..150m";
    "report-at-place": twist!(Mishears(24, "Q_LGTLOC", 0)) => "D_LRBG=260..325m";
    "handshake-chopped": Wrapped(|node| Wire::NeedsWholePackets.wrap(node)) => "expected  AU3";
    "no-data-before-ar": Wrapped(|node| Wire::TalksEarly.wrap(node)) => "AU3 was answered by something other than AR";
    "au2-mac": SendsZeros => "seen      AU3";
    "au2-flag": Wrapped(|node| Wire::Overlooks(0).wrap(node)) => "expected  release";
    "au2-length": Wrapped(|node| Wire::Overlooks(0).wrap(node)) => "expected  release";
    "au2-feature": Wrapped(|node| Wire::Overlooks(0).wrap(node)) => "expected  release";
    "au2-entity": Wrapped(|node| Wire::Overlooks(0).wrap(node)) => "expected  release";
    "au2-identity": twist!(CallsUnknownRbc::always()) => "seen      AU3";
    "au2-other-pdu": Wrapped(|node| Wire::Overlooks(0).wrap(node)) => "expected  release";
    "ar-mac": Wrapped(|node| Wire::Overlooks(1).wrap(node)) => "DI 4/4";
    "ar-flag": Wrapped(|node| Wire::Overlooks(1).wrap(node)) => "DI 6/1";
    "ar-length": Wrapped(|node| Wire::Overlooks(1).wrap(node)) => "DI 10/8";
    "ar-other-pdu": Wrapped(|node| Wire::Overlooks(1).wrap(node)) => "expected  release";
    "no-au2": Setting("timers.establish", "10s") => "is the least";
    "no-ar": Setting("timers.establish", "2m") => "DI 7/3";
    "di-in-handshake": twist!(Calls(2)) => "expected  AU1";
    "data-mac": twist!(TrustsBadMacs("32")) => "seen      159";
    "data-mac-before-flag": twist!(TrustsBadMacs("32")) => "seen      159";
    "data-flag": Wrapped(|node| Wire::Overlooks(2).wrap(node)) => "DI 6/1";
    "data-empty": Wrapped(|node| Wire::Overlooks(2).wrap(node)) => "DI 10/5";
    "unknown-pdu": Wrapped(|node| Wire::Overlooks(2).wrap(node)) => "expected  DI";
    "ar-replayed": Wrapped(|node| Wire::Overlooks(2).wrap(node)) => "expected  release";
    "normal-release": Sends("drop message=DI") => "without a DI";
    "di-in-session": twist!(Calls(1)) => "expected  AU1";
}

#[test]
fn every_case_has_an_id_of_its_own_and_a_defect() {
    let cases = scenario::suite(Equipment::Obu, &configs()[0]).unwrap();
    let mut ids: Vec<_> = cases.iter().map(|case| case.id()).collect();
    let mut planted: Vec<_> = DEFECTS.iter().map(|(id, ..)| *id).collect();
    ids.sort_unstable();
    planted.sort_unstable();
    planted.dedup();
    assert_eq!(ids, planted);
}

#[test]
fn each_defect_fails_its_case_with_its_cause() {
    let suites =
        configs().map(|config| (scenario::suite(Equipment::Obu, &config).unwrap(), config));
    let mut missed = String::new();
    for &(id, change, cause) in DEFECTS {
        let mut outcomes = suites.iter().map(|(cases, config)| {
            let case = cases.iter().find(|case| case.id() == id).expect(id);
            run(case, Equipment::Obu, config, &[change])
        });
        let outcome = outcomes
            .find(|outcome| outcome.word() != "skipped")
            .expect(id);
        if outcome.word() != "fail" || !outcome.to_string().contains(cause) {
            missed += &format!("{id}, for {cause:?}: {outcome}");
        }
    }
    assert!(missed.is_empty(), "{missed}");
}

#[test]
fn no_cycle_of_reports_passes_for_a_report_at_a_place() {
    let [config, ..] = configs();
    let cases = scenario::suite(Equipment::Obu, &config).unwrap();
    let ids = ["handover-reports", "level-exit-rear", "report-at-place"];
    let cases = ids.map(|id| cases.iter().find(|case| case.id() == id).expect(id));
    for cycle in [
        twist!(Reports::only_every(5)),
        twist!(Reports::only_every(12)),
        twist!(Reports::only_every(15)),
    ] {
        for case in cases {
            let outcome = run(case, Equipment::Obu, &config, &[cycle]);
            assert_ne!(outcome.word(), "pass", "{outcome}");
        }
    }
}
