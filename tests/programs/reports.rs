//! The pages of `etcs report` and `etcs test --html`, used in a browser.

use crate::browser::{Browser, ENTER};
use crate::harness::{Scratch, run};
use etcs_protocol::{hex, language::text};
use serde_json::json;

const HOSTILE: &str = r#"P72 X_TEXT="</script><img src=x onerror=document.title='hacked'>\x1b[2J""#;
const ARROW_DOWN: &str = "\u{e015}";
const END: &str = "\u{e010}";

/// Runs a command that ends in the flag for its page, and opens that page.
fn page_of(scratch: &Scratch, command: &str) -> Browser {
    let page = scratch.path("page.html");
    let outcome = run(&format!("{command} {page}"));
    assert!(outcome.status < 2, "{outcome:?}");
    Browser::open(&format!("file://{page}"))
}

/// The report of an RBC's log of these messages to and from train 7.
fn report_of(scratch: &Scratch, messages: impl IntoIterator<Item = impl AsRef<str>>) -> Browser {
    let lines = messages.into_iter().map(|message| {
        let bytes = text::encode(message.as_ref(), Default::default()).unwrap();
        let event = json!({
            "time": "2026-01-01T00:00:00Z",
            "event": "message",
            "local": "1:1",
            "peer": "7",
            "direction": if bytes[0] < 128 { "sent" } else { "received" },
            "hex": hex::encode(&bytes),
        });
        event.to_string()
    });
    let log = scratch.file("log.jsonl", Vec::from_iter(lines).join("\n"));
    page_of(scratch, &format!("etcs report {log} -o"))
}

/// A report in Full Supervision, `metres` beyond a group. `V_TRAIN` counts in 5 km/h.
fn position(stamp: u32, group: u32, metres: u32, v_train: u32) -> String {
    format!(
        "136 T_TRAIN={stamp} NID_ENGINE=7 P0 Q_SCALE=1 NID_LRBG={group} D_LRBG={metres} \
         Q_DIRLRBG=1 Q_DLRBG=1 V_TRAIN={v_train} M_MODE=0 M_LEVEL=3"
    )
}

/// Five reports at 10 to 50 km/h, and a text.
fn journey() -> Vec<String> {
    let reports = (1..=5).map(|step| position(step, 1, 100 * step, 2 * step));
    let text = r#"24 T_TRAIN=6 NID_LRBG=1 P72 X_TEXT="Call the signaller""#;
    reports.chain([text.into()]).collect()
}

fn count(browser: &Browser) -> String {
    browser.texts(".count").concat()
}

#[test]
#[ignore = "needs chromedriver"]
fn a_finding_leads_to_its_row_among_thousands_and_text_stays_text() {
    let scratch = Scratch::new();
    let messages = (1..5000).map(|stamp| format!("24 T_TRAIN={stamp}"));
    let stale = ["24 T_TRAIN=2".into(), format!("24 T_TRAIN=1 {HOSTILE}")];
    let browser = report_of(&scratch, messages.chain(stale));
    assert_eq!(count(&browser), "5,001 rows");
    assert!((10..100).contains(&browser.texts(".row").len()));
    let groups = browser.texts(".group > summary");
    assert!(
        groups[0].starts_with("2 × Trackside 1:1 — 3.16.3.3.3"),
        "{groups:?}"
    );
    browser.click(".group > summary");
    browser.click(".group .link:nth-child(2)");
    browser.wait_until("document.querySelector('.marked[open] .fields')");
    let cells = browser.texts(".fields td");
    assert!(cells.contains(&"00011000".into()));
    assert!(
        cells
            .iter()
            .any(|cell| cell.contains("</script><img src=x"))
    );
    assert_eq!(browser.texts("img").len(), 0);
}

#[test]
#[ignore = "needs chromedriver"]
fn search_looks_into_closed_arrows_and_filters_combine() {
    let scratch = Scratch::new();
    let browser = report_of(&scratch, journey());
    let cases = [
        ("search", "SIGNALLER", "1 of 6 rows"),
        ("search", "no such text", "0 of 6 rows"),
        ("field", "v_train>=8", "2 of 6 rows"),
        ("field", "V_TRAIN > 20 km/h", "3 of 6 rows"),
        ("field", "D_LRBG<0.25km", "2 of 6 rows"),
        ("field", "M_MODE=full", "5 of 6 rows"),
        ("field", "V_TRAIN>fast", "Write a field's condition"),
    ];
    for (name, text, expected) in cases {
        browser.go(&format!("file://{}", scratch.path("page.html")));
        browser.type_into(&format!("[name={name}]"), text);
        assert!(
            count(&browser).starts_with(expected),
            "{text}: {}",
            count(&browser)
        );
    }
    browser.go(&format!("file://{}", scratch.path("page.html")));
    browser.click("[name=message] [value='136']");
    assert_eq!(count(&browser), "5 of 6 rows");
    browser.type_into("[name=search]", "signaller");
    assert_eq!(browser.texts(".row").len(), 0);
}

#[test]
#[ignore = "needs chromedriver"]
fn cyclic_messages_fold_and_the_keyboard_unfolds_and_opens_them() {
    let scratch = Scratch::new();
    let browser = report_of(&scratch, journey());
    browser.click("[name=fold]");
    assert_eq!(
        browser.texts(".fold"),
        ["4 cyclic messages in 0.0 s: 4 × 136"]
    );
    assert_eq!(browser.texts(".row").len(), 2);
    browser.type_into(".row summary", &format!("{ARROW_DOWN}{ENTER}{END}{ENTER}"));
    assert_eq!(browser.texts(".row").len(), 6);
    browser.wait_until("document.querySelector('.fields')?.innerText.includes('signaller')");
}

#[test]
#[ignore = "needs chromedriver"]
fn csv_has_the_chosen_rows_and_no_formula() {
    let scratch = Scratch::new();
    let browser = report_of(&scratch, journey());
    browser.type_into("[name=field]", "V_TRAIN=10");
    browser.click(".csv");
    let csv = browser.download("dialogue.csv");
    let lines = Vec::from_iter(csv.lines());
    assert_eq!(lines.len(), 2);
    assert!(
        lines[1].starts_with(r#""2026-01-01T00:00:00.000Z","7","1:1","train-to-track","136","#)
    );
    assert!(lines[1].contains(" D_LRBG=500 "));

    let browser = Browser::open(&format!("file://{}", scratch.path("page.html")));
    browser.run(
        r#"document.body.replaceChildren(new Chart([{time: 0, train: "@a", trackside: "-1", up: true,
            arrow: false, label: '=HYPERLINK("x");+1', hex: null, fields: [], findings: []}]).element)"#,
    );
    browser.click(".csv");
    let csv = browser.download("dialogue.csv");
    let cells = r#""'@a","'-1","train-to-track","","'=HYPERLINK(""x"");'+1""#;
    assert!(csv.contains(cells), "{csv}");
}

#[test]
#[ignore = "needs chromedriver"]
fn a_live_chart_follows_until_the_reader_opens_an_arrow() {
    let scratch = Scratch::new();
    let browser = report_of(&scratch, journey());
    browser.run(
        "const chart = new Chart([], {live: true});
         document.body.replaceChildren(make('div', chart.element));
         chart.element.parentNode.style.height = '400px';
         window.show = (from, to) => chart.update(Array.from({length: to - from}, (_, step) => ({
             time: from + step, label: `row ${from + step}`, train: '7', trackside: '1:1', up: true,
             arrow: true, hex: null, error: null, layers: [], fields: [], findings: []})));
         window.sees = label => [...document.querySelectorAll('.arrow')].some(arrow => {
             const {x, y} = arrow.getBoundingClientRect();
             return arrow.textContent == label && document.elementFromPoint(x + 20, y + 5) == arrow;
         });
         show(0, 300);",
    );
    browser.wait_until("sees('row 299')");
    browser.run("show(50, 400)");
    browser.wait_until("sees('row 399')");
    browser.click(".row:nth-last-child(5) summary");
    browser.wait_until("document.querySelector('.inside')");
    browser.run("show(100, 500)");
    browser.wait_until("sees('row 395') && !sees('row 499')");
    assert_eq!(browser.texts(".row[open] :focus .arrow"), ["row 395"]);
    browser.click("[name=follow]");
    browser.wait_until("sees('row 499')");
}

#[test]
#[ignore = "needs chromedriver"]
fn a_train_that_calls_under_another_identity_has_one_lane() {
    let scratch = Scratch::new();
    let browser = page_of(&scratch, "etcs report fixtures/captures/rbc_errors.pcap -o");
    assert_eq!(browser.texts(".head"), ["Train 2767216", "Trackside 353:1"]);
}

#[test]
#[ignore = "needs chromedriver"]
fn the_plot_joins_linked_groups_and_breaks_at_others() {
    let scratch = Scratch::new();
    let authority = "3 T_TRAIN=2 NID_LRBG=1 P15 Q_DIR=1 Q_SCALE=1 L_ENDSECTION=5000 \
                     P5 Q_DIR=1 Q_SCALE=1 D_LINK=400 NID_BG=2 Q_LINKORIENTATION=1";
    let messages = [
        position(1, 1, 100, 4),
        authority.into(),
        position(3, 2, 100, 8),
        position(4, 3, 500, 8),
    ];
    let browser = report_of(&scratch, messages);
    browser.click(".distance summary");
    browser.wait_until("document.querySelector('.plot')");
    // Beside the break, 891 units for 1,000 m from x = 70; 150 units for 40 km/h from y = 170.
    let line = browser.run("return document.querySelector('.speed').getAttribute('d')");
    assert_eq!(line, "M159.1 95.0L515.5 20.0M975.0 20.0");
    assert_eq!(browser.texts(".break").len(), 1);
    assert_eq!(browser.texts(".authority"), ["5,000 m from 0:1"]);
    assert!(browser.texts(".distance p")[0].contains("no linking gives the distance"));
}

#[test]
#[ignore = "needs chromedriver"]
fn a_test_run_tells_its_circumstances_and_marks_the_failing_step() {
    let scratch = Scratch::new();
    let scenario = scratch.file(
        "own.etcs",
        "clause 1 Good\nconnect\nclause 2 Bad <img>\nid bad\ngiven established\nthen\n\
         do terminate 1001\nexpect 41\nclose",
    );
    let browser = page_of(
        &scratch,
        &format!("etcs test rbc {scenario} --simulate --html"),
    );
    assert_eq!(browser.texts(".simulated").len(), 1);
    let about = browser.texts(".about td");
    assert_eq!(about[2], concat!("etcs-radio ", env!("CARGO_PKG_VERSION")));
    assert!(about[1].ends_with(" UTC") && about[3].starts_with("etcs test rbc "));
    assert_eq!(
        browser.texts("section h2"),
        ["Clause 2link", "Clause 1link"]
    );
    assert!(browser.texts(".case summary")[0].contains("Bad <img>"));
    browser.go(&format!("file://{}#case-bad", scratch.path("page.html")));
    browser.wait_until("document.querySelector('.arrow.failure')");
    assert!(browser.texts("mark")[0].starts_with("expect 41 "));
    assert_eq!(browser.texts(".arrow.command"), ["do terminate 1001"]);
    let arrows = browser.texts(".arrow");
    let place = |start| {
        arrows
            .iter()
            .position(|text| text.starts_with(start))
            .unwrap()
    };
    assert!(place("159 ") < place("do ") && place("do ") < place("expected 41"));
}
