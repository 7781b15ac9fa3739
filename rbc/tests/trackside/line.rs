//! Authorities on a line. The expected values are worked out by hand from the line's places.

use crate::bench::{Bench, Sent, config};
use etcs_protocol::Version;
use etcs_rbc::Rbc;

pub(crate) const BALISES: &str = "balise = [{id='1:10', at=1000}, {id='1:11', at=2000}, \
    {id='2:12', at=3000}, {id='1:13', at=4000, single=true}, {id='1:14', at=9000}]\n";
pub(crate) const SB: &str = "M_MODE=6";
pub(crate) const FS: &str = "M_MODE=0";

/// A report with 10 m of doubt. A train that `faces` 1 runs towards rising places.
pub(crate) fn report(group: &str, faces: u8, side: u8, metres: u32) -> String {
    format!(
        "P0 NID_LRBG={group} D_LRBG={metres} Q_DIRLRBG={faces} Q_DLRBG={side} L_DOUBTOVER=10 \
         L_DOUBTUNDER=10"
    )
}

pub(crate) fn past(group: &str, metres: u32) -> String {
    report(group, 1, 1, metres)
}

impl Sent {
    pub(crate) fn all(&self, name: &str) -> Vec<u64> {
        let fields = self.reading.fields.iter();
        let named = fields.filter(|field| field.variable.name(self.reading.version) == name);
        named.map(|field| field.value).collect()
    }

    pub(crate) fn has(&self, packet: u8) -> bool {
        self.reading.packets().any(|number| number == packet)
    }
}

impl Bench {
    pub(crate) fn on_line(tables: &str, settings: &[&str]) -> Self {
        let settings = [
            &["mission.acknowledged=false", "mission.keep_alive=0"],
            settings,
        ]
        .concat();
        let mut bench = Self::new(config(&settings));
        let line = format!("{BALISES}{tables}").parse().unwrap();
        bench.rbc = Rbc::new(config(&settings), true).unwrap().on_line(line);
        bench
    }

    /// A train of 200 m starts there and asks. Gives what is sent in answer to that.
    pub(crate) fn start(&mut self, conn: u64, position: &str) -> Vec<Sent> {
        self.open(conn);
        self.tell(conn, &format!("129 {position} {SB} P11 L_TRAIN=200"));
        self.take();
        self.tell(conn, &format!("132 {position} {SB}"));
        self.take()
    }

    /// The same, and it goes to Full Supervision.
    pub(crate) fn depart(&mut self, conn: u64, position: &str) -> Sent {
        let authority = self.start(conn, position).remove(0);
        assert_eq!(self.hear(conn, &format!("136 {position} {FS}")).len(), 0);
        authority
    }

    pub(crate) fn hear(&mut self, conn: u64, text: &str) -> Vec<Sent> {
        self.tell(conn, text);
        self.take()
    }

    pub(crate) fn order(&mut self, command: &str) -> Vec<Sent> {
        self.command(command).unwrap();
        self.wait(0.5);
        self.take()
    }
}

pub(crate) fn lengths(sent: &[Sent]) -> Vec<(u64, u64)> {
    sent.iter()
        .map(|sent| (sent.conn, sent.get("L_ENDSECTION")))
        .collect()
}

const PROFILES: &str = "speed = [{from=1500, kmh=80}, {from=2500, kmh=120}]\n\
    gradient = [{from=0, per_mille=5}, {from=2200, per_mille=-12}]\n\
    on_sight = [{from=1200, to=1300}]";

#[test]
fn an_authority_carries_the_line_at_every_version() {
    for version in Version::ALL {
        let settings = [
            &format!("system_version={version}"),
            "mission.authority=2000",
        ];
        let sent = Bench::on_line(PROFILES, &settings).depart(1, &past("1:10", 100));
        assert!(sent.reading.packets().eq([15, 21, 27, 5, 80]), "{version}");
        assert_eq!(sent.all("L_ENDSECTION"), [2100]);
        assert_eq!(sent.all("D_GRADIENT"), [0, 1200, 900]);
        assert_eq!(
            (sent.all("Q_GDIR"), sent.all("G_A")),
            (vec![1, 0, 1], vec![5, 12, 255])
        );
        assert_eq!(sent.all("D_STATIC"), [0, 500, 1000, 600]);
        assert_eq!(sent.all("V_STATIC"), [32, 16, 24, 127]);
        assert_eq!(
            (sent.all("D_LINK"), sent.all("NID_BG")),
            (vec![1000, 1000], vec![11, 12])
        );
        assert_eq!(
            (sent.all("Q_NEWCOUNTRY"), sent.all("NID_C")),
            (vec![0, 1], vec![2])
        );
        assert_eq!(
            [
                sent.get("D_MAMODE"),
                sent.get("L_MAMODE"),
                sent.get("M_MAMODE")
            ],
            [200, 100, 0]
        );
    }
}

#[test]
fn towards_falling_places_all_is_mirrored() {
    let mut bench = Bench::on_line(PROFILES, &["mission.authority=2000"]);
    let sent = bench.depart(1, &report("2:12", 0, 0, 100));
    assert_eq!(sent.all("Q_DIR"), [0; 5]);
    assert_eq!(sent.all("D_GRADIENT"), [0, 800, 1300]);
    assert_eq!(
        (sent.all("Q_GDIR"), sent.all("G_A")),
        (vec![1, 0, 1], vec![12, 5, 255])
    );
    assert_eq!(
        (sent.all("D_STATIC"), sent.all("V_STATIC")),
        (vec![0, 500, 1000, 600], vec![24, 16, 32, 127])
    );
    assert_eq!(
        (sent.all("NID_BG"), sent.all("Q_LINKORIENTATION")),
        (vec![11, 10], vec![0, 0])
    );
    assert_eq!([sent.get("D_MAMODE"), sent.get("L_MAMODE")], [1700, 100]);
}

#[test]
fn a_train_that_faces_its_group_gets_a_reference_at_its_rear() {
    // 100 m before the group, 10 m of doubt and 200 m of train; the shift is in nominal direction.
    for (faces, side, shift) in [(1, 0, -310), (0, 1, 310)] {
        let mut bench = Bench::on_line("", &["mission.authority=500"]);
        let sent = bench.start(1, &report("1:11", faces, side, 100)).remove(0);
        assert_eq!(
            (sent.number(), sent.get("D_REF") as u16 as i16),
            (33, shift)
        );
        assert_eq!(
            [
                sent.get("L_ENDSECTION"),
                sent.get("D_LINK"),
                sent.get("NID_BG")
            ],
            [710, 310, 11]
        );
    }
}

#[test]
fn a_single_balise_gets_its_direction_from_the_line_but_not_in_full_supervision() {
    let single = "P1 NID_LRBG=1:13 NID_PRVLRBG=1:14 D_LRBG=50 Q_DIRLRBG=1 Q_DLRBG=1";
    let mut bench = Bench::on_line("", &[]);
    bench.open(1);
    let sent = bench.hear(1, &format!("136 {single} M_MODE=2"));
    assert_eq!((sent[0].number(), sent[0].get("Q_ORIENTATION")), (45, 0));
    bench.open(2);
    let sent = bench.hear(2, &format!("132 {single} {FS}"));
    assert_eq!(
        (sent.len(), sent[0].get("Q_DIR"), sent[0].get("NID_BG")),
        (1, 2, 12)
    );
}

#[test]
fn an_authority_is_extended_unasked_once_half_is_used_or_the_train_is_fast() {
    let mut bench = Bench::on_line("", &[]);
    bench.depart(1, &past("1:10", 0));
    assert!(
        bench
            .hear(1, &format!("136 {} {FS}", past("1:10", 2400)))
            .is_empty()
    );
    assert_eq!(
        lengths(&bench.hear(1, &format!("136 {} {FS}", past("1:10", 2600)))),
        [(1, 7600)]
    );
    let fast = format!("136 {} V_TRAIN=40 {FS}", past("1:10", 3000));
    assert_eq!(lengths(&bench.hear(1, &fast)), [(1, 8000)]);
}

#[test]
fn an_authority_ends_where_one_message_can_no_longer_describe_the_line() {
    let steps: Vec<_> = (0..99)
        .map(|step| format!("{{from={}, kmh={}}}", 1050 + step * 50, 50 + step % 2 * 50))
        .collect();
    let sent =
        Bench::on_line(&format!("speed = [{}]", steps.join(",")), &[]).depart(1, &past("1:10", 0));
    assert_eq!(
        (sent.get("L_ENDSECTION"), sent.all("V_STATIC").len()),
        (1000, 21)
    );
}

#[test]
fn a_signal_shortens_and_extends_the_authorities_that_it_concerns() {
    let mut bench = Bench::on_line(
        "signal = [{id='S0', at=900}, {id='S1', at=5000, aspect='stop'}]",
        &[],
    );
    assert_eq!(bench.depart(1, &past("1:10", 0)).get("L_ENDSECTION"), 4000);
    assert_eq!(lengths(&bench.order("signal s1 proceed")), [(1, 5000)]);
    assert_eq!(lengths(&bench.order("signal S1 stop")), [(1, 4000)]);
    assert!(bench.order("signal S0 stop").is_empty());
}

const ONE_SIGNAL: &str = "signal = [{id='S1', at=20000}]";

#[test]
fn a_signal_does_not_face_a_train_that_runs_the_other_way() {
    let mut bench = Bench::on_line("signal = [{id='S1', at=5000, aspect='stop'}]", &[]);
    assert_eq!(
        bench
            .depart(1, &report("1:14", 0, 0, 0))
            .get("L_ENDSECTION"),
        5000
    );
}

#[test]
fn an_authority_ends_behind_the_train_ahead_even_one_that_is_lost() {
    let mut bench = Bench::on_line(ONE_SIGNAL, &[]);
    bench.depart(1, &past("2:12", 0));
    // 3000 m, less its length, its doubt and the gap of 20 m.
    assert_eq!(bench.depart(2, &past("1:10", 0)).get("L_ENDSECTION"), 1770);
    assert_eq!(
        lengths(&bench.hear(1, &format!("136 {} {FS}", past("2:12", 500)))),
        [(2, 2270)]
    );
    assert!(
        bench
            .command("clear 1")
            .unwrap_err()
            .contains("still there")
    );
    bench.lose(1);
    bench.wait(1000.0);
    assert_eq!(
        lengths(&bench.hear(2, &format!("132 {} {FS}", past("1:10", 0)))),
        [(2, 2270)]
    );
    assert_eq!(lengths(&bench.order("clear 1")), [(2, 5000)]);
}

#[test]
fn trains_that_meet_do_not_share_track_and_one_that_appears_shortens_an_authority() {
    let mut bench = Bench::on_line(ONE_SIGNAL, &[]);
    bench.depart(1, &past("1:10", 0));
    assert_eq!(
        bench
            .depart(2, &report("1:14", 0, 0, 0))
            .get("L_ENDSECTION"),
        2980
    );
    bench.open(3);
    let sent = bench.hear(3, &format!("129 {} {SB} P11 L_TRAIN=100", past("2:12", 0)));
    let to_first: Vec<_> = sent.into_iter().filter(|sent| sent.conn == 1).collect();
    assert_eq!(lengths(&to_first).last(), Some(&(1, 1870)));
}

#[test]
fn without_a_signal_trains_are_not_kept_apart_and_with_one_a_stranger_gets_no_authority() {
    let mut bench = Bench::on_line("", &[]);
    bench.depart(1, &past("2:12", 0));
    assert_eq!(bench.depart(2, &past("1:10", 0)).get("L_ENDSECTION"), 5000);
    let sent = Bench::on_line(ONE_SIGNAL, &[]).start(1, &past("7:7", 0));
    assert_eq!(sent.iter().map(Sent::number).collect::<Vec<_>>(), [2]);
}

#[test]
fn a_train_is_brought_in_from_each_level() {
    for (level, code, mode) in [("0", "0", 4), ("NTC", "1 NID_NTC=20", 13), ("1", "2", 0)] {
        let tables = format!("level = [{{from=0, level='{level}'}}, {{from=2500, level='2'}}]");
        let mut bench = Bench::on_line(&tables, &["mission.t_nvcontact=30"]);
        bench.open(1);
        let state = format!("{} M_MODE={mode} M_LEVEL={code}", past("1:10", 0));
        let sent = bench.hear(1, &format!("129 {state} P11"));
        let entry = sent.last().unwrap();
        assert_eq!(
            [
                entry.get("D_LEVELTR"),
                entry.get("M_LEVELTR"),
                entry.get("L_ENDSECTION")
            ],
            [1500, 3, 6500]
        );
        // Packet 3 would be discarded outside level 2.
        assert!(!sent.iter().any(|sent| sent.has(3)));
        assert!(bench.hear(1, &format!("136 {} {FS}", past("1:11", 501)))[0].has(3));
    }
}

#[test]
fn a_train_is_let_out_and_keeps_its_session_until_its_rear_is_out() {
    let mut bench = Bench::on_line("level = [{from=2500, level='NTC'}]", &["mission.nid_ntc=9"]);
    bench.open(1);
    let sent = bench.hear(1, &format!("129 {} {FS} P11 L_TRAIN=200", past("1:10", 0)));
    let exit = sent.last().unwrap();
    assert_eq!(
        ["D_LEVELTR", "M_LEVELTR", "NID_NTC", "L_ENDSECTION"].map(|name| exit.get(name)),
        [1500, 1, 9, 2500]
    );
    let outside = |metres| format!("136 {} M_MODE=13 M_LEVEL=1", past("1:11", metres));
    assert!(bench.hear(1, &outside(709)).is_empty());
    assert_eq!(bench.hear(1, &outside(710))[0].get("Q_RBC"), 0);
}

#[test]
fn at_x_1_packet_3_waits_for_a_position() {
    let mut bench = Bench::on_line("", &["system_version=1.0", "mission.t_nvcontact=30"]);
    bench.open(1);
    assert!(
        !bench
            .hear(1, &format!("129 P0 {SB} P11"))
            .iter()
            .any(|sent| sent.has(3))
    );
    assert!(bench.hear(1, &format!("136 {} M_MODE=2", past("1:10", 0)))[0].has(3));
}

#[test]
fn what_a_trip_discards_is_not_repeated_and_post_trip_starts_with_message_6() {
    let mut bench = Bench::on_line("", &["mission.acknowledged=true"]);
    bench.depart(1, &past("1:10", 0));
    bench.tell(1, &format!("136 {} M_MODE=7", past("1:10", 50)));
    bench.wait(100.0);
    // Only the acknowledgement of the train data holds in Trip.
    assert_eq!(bench.numbers(), [8, 8, 8]);
    bench.tell(1, &format!("132 {} M_MODE=8", past("1:10", 60)));
    assert_eq!(bench.numbers(), [6, 24, 3]);
}

#[test]
fn the_border_is_told_again_after_a_trip_whose_report_was_lost() {
    let mut bench = Bench::on_line("border = [{at=5000, from='1:1', to='1:2'}]", &[]);
    bench.start(1, &past("1:10", 0));
    bench.tell(1, &format!("136 {} {FS}", past("1:10", 0)));
    let sent = bench.hear(1, &format!("136 {} M_MODE=8", past("1:10", 50)));
    assert_eq!((sent[0].number(), sent[1].get("D_RBCTR")), (6, 4000));
}

#[test]
fn a_signal_at_stop_holds_a_train_whose_min_safe_front_has_not_passed_it() {
    let mut bench = Bench::on_line("signal = [{id='S1', at=1500, aspect='stop'}]", &[]);
    bench.depart(1, &past("1:10", 0));
    assert!(
        bench
            .hear(1, &format!("136 {} {FS}", past("1:10", 505)))
            .is_empty()
    );
}

#[test]
fn a_train_of_unknown_length_takes_back_no_authority_but_lets_none_grow() {
    let mut bench = Bench::on_line(ONE_SIGNAL, &["mission.authority=1000"]);
    bench.depart(1, &past("1:10", 0));
    bench.open(2);
    let sent = bench.hear(2, &format!("157 Q_STATUSLRBG=1 {} {SB}", past("2:12", 0)));
    assert!(sent.iter().all(|sent| sent.conn == 2));
    assert!(
        bench
            .hear(1, &format!("136 {} {FS}", past("1:10", 600)))
            .is_empty()
    );
}

#[test]
fn an_extension_tells_again_what_a_shortening_has_deleted() {
    let tables = "signal = [{id='S1', at=1500}]\nradio_hole = [{from=2500, to=2600}]\n\
        border = [{at=5000, from='1:1', to='1:2'}]";
    let mut bench = Bench::on_line(tables, &[]);
    bench.depart(1, &past("1:10", 0));
    bench.order("signal S1 stop");
    let sent = bench.order("signal S1 proceed");
    assert!(sent[0].has(68) && sent[0].has(131));
}
