//! `etcs explain`.

use crate::harness::run;
use serde_json::{Value, json};

fn explain(arguments: &str) -> Value {
    serde_json::from_str(&run(&format!("etcs explain --json {arguments}")).out).unwrap()
}

/// A layout in one line: `NAME:bits`, `if NAME=[1] (…)` and `list (…)`.
fn outline(layout: &Value) -> String {
    let word = |node: &Value| match node["type"].as_str().unwrap() {
        "variable" => format!("{}:{}", node["name"].as_str().unwrap(), node["bits"]),
        "if" => {
            let name = node["condition"]["name"].as_str().unwrap();
            let values = &node["condition"]["in"];
            format!("if {name}={values} ({})", outline(&node["layout"]))
        }
        "list" => format!("list ({})", outline(&node["layout"])),
        other => other.to_owned(),
    };
    let words: Vec<_> = layout.as_array().unwrap().iter().map(word).collect();
    words.join(" ")
}

#[test]
fn layouts_are_those_of_the_standard() {
    let packet = |arguments, place: usize| outline(&explain(arguments)["packets"][place]["layout"]);
    // Subset-026 7.4.2.17
    assert_eq!(
        packet("P65", 0),
        "NID_PACKET:8 Q_DIR:2 L_PACKET:13 Q_SCALE:2 NID_TSR:8 D_TSR:15 L_TSR:15 Q_FRONT:1 V_TSR:7"
    );
    // 7.4.2.7
    let step = "D_STATIC:15 V_STATIC:7 Q_FRONT:1 \
        list (Q_DIFF:2 if Q_DIFF=[0] (NC_CDDIFF:4) if Q_DIFF=[1,2] (NC_DIFF:4) V_DIFF:7)";
    let header = "NID_PACKET:8 Q_DIR:2 L_PACKET:13 Q_SCALE:2";
    assert_eq!(packet("p27", 0), format!("{header} {step} list ({step})"));
    // 6.5.1.5.6
    let step = "D_STATIC:15 V_STATIC:7 Q_FRONT:1 list (NC_DIFF:4 V_DIFF:7)";
    assert_eq!(
        packet("P27 --system-version 1.0", 0),
        format!("{header} {step} list ({step})")
    );
    // 7.4.2.0 and 7.4.3.1 share a number.
    assert_eq!(packet("P0", 0), "NID_PACKET:8 NID_VBCMK:6");
    assert_eq!(
        packet("P0 --system-version 3.0", 1),
        "NID_PACKET:8 L_PACKET:13 Q_SCALE:2 NID_LRBG:24 D_LRBG:15 Q_DIRLRBG:2 Q_DLRBG:2 \
         L_DOUBTOVER:15 L_DOUBTUNDER:15 Q_INTEGRITY:2 if Q_INTEGRITY=[1,2] (L_TRAININT:15) \
         V_TRAIN:7 Q_DIRTRAIN:2 M_MODE:5 M_LEVEL:3 if M_LEVEL=[1] (NID_NTC:8)"
    );
}

#[test]
fn a_message_names_its_packets() {
    // 8.6.3
    let message = &explain("132")["messages"][0];
    assert_eq!(
        outline(&message["layout"]),
        "NID_MESSAGE:8 L_MESSAGE:10 T_TRAIN:32 NID_ENGINE:24 Q_MARQSTREASON:5"
    );
    assert_eq!(message["mandatory_packets"], json!([[0, 1]]));
    assert_eq!(message["optional_packets"], json!([9]));
}

#[test]
fn a_variable_has_its_unit_and_values() {
    let speed = &explain("v_static")["variables"][0];
    assert_eq!(speed["step"], 5.0);
    assert_eq!(speed["unit"], "km/h");
    assert_eq!(speed["spare"], json!([[121, 126]]));
    assert_eq!(speed["values"][0]["value"], 127);
    assert_eq!(speed["in_track_packets"], json!([27]));
    let shown = run("etcs explain V_STATIC").out;
    assert!(shown.contains("0 km/h to 600 km/h"), "{shown}");
}

#[test]
fn everything_that_is_listed_is_explained() {
    for &version in etcs_protocol::Version::ALL {
        let index = etcs_lab::explain::json(None, version).unwrap();
        for (list, prefix) in [("messages", ""), ("packets", "P"), ("variables", "")] {
            for entry in index[list].as_array().unwrap() {
                let name = entry["name"].as_str().unwrap();
                let what = entry
                    .get("number")
                    .map_or(name.to_owned(), |number| format!("{prefix}{number}"));
                let shown = etcs_lab::explain::text(Some(&what), version).unwrap();
                assert!(shown.contains(name), "{shown}");
            }
        }
    }
}

#[test]
fn a_wrong_name_gets_help() {
    for (arguments, help) in [
        ("65", "for the packet, write P65"),
        ("P24", "for the message, write 24"),
        ("4", "try --system-version 2.3 or 3.0"),
        ("P300", "a number from 0 to 255"),
        ("V_TRS", "did you mean V_TSR?"),
        ("tsr", "NID_TSR"),
        ("über", "`etcs explain` lists"),
        ("24 --system-version 2.7", "is not one of 1.0, 1.1"),
    ] {
        let outcome = run(&format!("etcs explain {arguments}"));
        assert_eq!(outcome.status, 2, "{outcome:?}");
        assert!(outcome.err.contains(help), "{outcome:?}");
    }
}
