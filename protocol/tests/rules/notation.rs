//! Units and short names in the text form, and the gist of a message. The raw values are worked
//! out from the resolutions in Subset-026 7.5.

use etcs_protocol::Version;
use etcs_protocol::language::{Variable, text, write_event_line};
use etcs_protocol::modes::Mode;

fn encode(text: &str) -> Result<Vec<u8>, String> {
    text::encode(text, Version::V2_1)
}

#[test]
fn an_amount_is_its_raw_count() {
    for (written, raw) in [
        (
            "24 P65 D_TSR=1.2km L_TSR=500m V_TSR=80km/h",
            "24 P65 D_TSR=1200 L_TSR=500 V_TSR=16",
        ),
        ("24 P65 V_TSR=\"80 KM/H\"", "24 P65 V_TSR=16"),
        ("24 P58 T_CYCLOC=15s", "24 P58 T_CYCLOC=15"),
        ("24 P58 T_CYCLOC=2min", "24 P58 T_CYCLOC=120"),
        ("24 T_TRAIN=1.23s", "24 T_TRAIN=123"),
        (
            "24 P65 Q_SCALE=10m D_TSR=1.2km L_TSR=7",
            "24 P65 Q_SCALE=2 D_TSR=120 L_TSR=7",
        ),
        ("24 P65 Q_SCALE=1.0m", "24 P65 Q_SCALE=1"),
        ("33 D_REF=-0.5m", "33 Q_SCALE=0 D_REF=65531"),
        ("136 P0 M_MODE=PT M_LEVEL=l1", "136 P0 M_MODE=8 M_LEVEL=2"),
        ("24 P6 Q_VBCO=1 T_VBC=48h", "24 P6 Q_VBCO=1 T_VBC=2"),
        ("24 P69 M_PLATFORM=350mm", "24 P69 M_PLATFORM=1"),
        ("24 P3 M_NVEBCL=99.9%", "24 P3 M_NVEBCL=3"),
        (
            "132 Q_MARQSTREASON=track-ahead-free P0",
            "132 Q_MARQSTREASON=16 P0",
        ),
        ("24 P80 M_MAMODE=LS", "24 P80 M_MAMODE=2"),
        (
            "129 P11 NC_CDTRAIN=13cm L_TRAIN=0.4km",
            "129 P11 NC_CDTRAIN=2 L_TRAIN=400",
        ),
    ] {
        assert_eq!(encode(written), Ok(encode(raw).unwrap()), "{written}");
    }
}

#[test]
fn each_packet_gets_the_scale_that_its_distances_need() {
    for (written, raw) in [
        (
            "3 P15 L_ENDSECTION=50km P21 D_GRADIENT=9m",
            "3 P15 Q_SCALE=2 L_ENDSECTION=5000 P21 D_GRADIENT=9",
        ),
        // The bare number stays 100 m.
        (
            "24 P65 D_TSR=100 L_TSR=12.5m",
            "24 P65 Q_SCALE=0 D_TSR=1000 L_TSR=125",
        ),
        (
            "24 P58 D_CYCLOC=never D_LOC=40km",
            "24 P58 Q_SCALE=2 D_CYCLOC=32767 D_LOC=4000",
        ),
    ] {
        assert_eq!(encode(written), Ok(encode(raw).unwrap()), "{written}");
    }
}

#[test]
fn what_cannot_be_held_is_refused_with_the_two_nearest() {
    for (written, told) in [
        ("24 P65 V_TSR=82km/h", "the nearest are 80 km/h and 85 km/h"),
        (
            "24 P65 V_TSR=605km/h",
            "the nearest are 595 km/h and 600 km/h",
        ),
        ("24 P65 V_TSR=-5km/h", "the nearest are 0 km/h and 5 km/h"),
        (
            "24 P65 D_TSR=1.25m",
            "1.2 m and 1.3 m, at a Q_SCALE of 0.1 m",
        ),
        (
            "24 P65 D_TSR=15 L_TSR=50km",
            "D_TSR at bit 108: 15 m cannot be held exactly; the nearest are 10 m and 20 m",
        ),
        ("24 P65 Q_SCALE=1 D_TSR=50km", "32,766 m and 32,767 m"),
        // 255 would be "never", and 32767 "infinite".
        ("24 P58 T_CYCLOC=255s", "253 s and 254 s"),
        ("2 D_SR=32767m", "32,760 m and 32,770 m"),
        ("129 P11 NC_CDTRAIN=120mm", "100 mm and 130 mm"),
        ("24 P65 V_TSR=80m", "nor an amount in km/h"),
        ("24 P65 D_TSR=1,2km", "is not a number or an amount in m"),
        ("24 P69 M_PLATFORM=400mm", "300-380 mm and 550 mm"),
        ("2 D_SR=-1m", "0 m and 0.1 m"),
        ("24 P3 D_NVSTFF=50km", "defaults must fit it too"),
        ("24 P65 Q_SCALE=1,0m", "is not a number"),
        ("24 P3 M_NVEBCL=9.9%", "is not a number"),
        ("24 P39 M_VOLTAGE=DC-15kV", "is not a number"),
        ("24 P65 Q_SCALE=3 D_TSR=5m", "a spare value"),
        (
            "24 P65 L_TSR=5 D_TSR=1",
            "Next may come Q_FRONT, V_TSR, or a packet",
        ),
    ] {
        let error = encode(written).unwrap_err();
        assert!(error.contains(told), "{written}: {error}");
    }
}

#[test]
fn a_name_holds_only_in_the_versions_that_give_the_value_that_meaning() {
    for (name, text, version, value) in [
        ("M_TRACKCOND", "sound-horn", Version::V2_0, Some(2)),
        ("M_TRACKCOND", "sound-horn", Version::V1_0, None),
        ("M_MODETEXTDISPLAY", "AD", Version::V2_2, Some(3)),
        ("M_MODETEXTDISPLAY", "AD", Version::V2_1, None),
        ("M_MODETEXTDISPLAY", "LS", Version::V1_0, None),
        ("M_MODE", "LS", Version::V1_1, Some(12)),
        ("Q_STATUSLRBG", "unknown", Version::V3_0, Some(2)),
    ] {
        let variable = Variable::find(name).unwrap();
        assert_eq!(variable.parse(text, version).ok(), value, "{text}");
    }
}

fn line(written: &str, version: Version) -> String {
    let mut line = String::new();
    write_event_line(&text::encode(written, version).unwrap(), version, &mut line);
    line
}

#[test]
fn every_mode_goes_by_its_abbreviation() {
    let variable = Variable::find("M_MODE").unwrap();
    for code in 0..18 {
        let mode = Mode::from_code(etcs_protocol::language::variables::M_MODE(code)).unwrap();
        assert_eq!(variable.parse(mode.word(), Version::V3_0), Ok(code.into()));
        let line = line(&format!("136 P0 M_MODE={code}"), Version::V3_0);
        assert!(line.contains(&format!(": {mode}, ")), "{line}");
    }
}

#[test]
fn an_event_line_shows_what_matters() {
    for (written, gist) in [
        (
            "136 P0 Q_SCALE=2 NID_LRBG=1:10 D_LRBG=12 Q_DIRLRBG=0 Q_DLRBG=0 V_TRAIN=16",
            "[P0]: FS, 80 km/h, 120 m past 1:10",
        ),
        (
            "136 P0 NID_LRBG=1:10 D_LRBG=5 Q_DIRLRBG=1 Q_DLRBG=0 M_MODE=4 M_LEVEL=0",
            "UN in Level 0, 0 km/h, 5 m before 1:10",
        ),
        (
            "3 NID_LRBG=1:10 P15 L_SECTION=1000 L_ENDSECTION=250",
            "[P15]: authority of 1,250 m from 1:10",
        ),
        (
            "24 P65 L_TSR=300 V_TSR=8 P66 NID_TSR=4",
            "restriction to 40 km/h for 300 m, restriction 4 is revoked",
        ),
        ("41", "41 Train Accepted"),
    ] {
        let line = line(written, Version::V2_1);
        assert!(line.ends_with(gist), "{line}");
    }
}
