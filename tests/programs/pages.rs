//! The pages, in headless Chromium.

use crate::harness::{Daemon, Scratch, eventually, http, run, tool};
use etcs_protocol::{hex, language::text};

const HOSTILE: &str = r#"P72 X_TEXT="</script><img src=x onerror=document.title='hacked'>\x1b[2J""#;

/// The page's elements once its scripts have run. It can look up no name.
fn dom(url: &str) -> String {
    let scratch = Scratch::new();
    let profile = format!("--user-data-dir={}", scratch.path("profile"));
    let flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--no-proxy-server",
    ];
    let offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
    let page = tool(
        "chromium",
        &[
            &flags[..],
            &[
                offline,
                &profile,
                "--virtual-time-budget=900",
                "--dump-dom",
                url,
            ],
        ]
        .concat(),
    );
    assert!(!page.contains("<title>hacked") && !page.contains("<img") && !page.contains('\u{1b}'));
    page.rsplit_once("</script>").unwrap().1.into()
}

/// The same for a file, after a click on what `selector` finds.
fn after_click(scratch: &Scratch, page: &str, selector: &str) -> String {
    let click = format!(
        "<script>document.querySelector('{selector}').click(); \
         document.currentScript.remove()</script></body>"
    );
    dom(&format!(
        "file://{}",
        scratch.file("page.html", page.replace("</body>", &click))
    ))
}

/// The page of `count` messages, of which the last is hostile and stale.
fn report(scratch: &Scratch, count: u32) -> String {
    let line = |index: u32| {
        let message = if index == count {
            format!("24 T_TRAIN=1 {HOSTILE}")
        } else {
            format!("24 T_TRAIN={index}")
        };
        let hex = hex::encode(&text::encode(&message, Default::default()).unwrap());
        serde_json::json!({
            "time": "2026-01-01T00:00:00Z",
            "event": "message",
            "local": "1:1",
            "peer": "7",
            "direction": "sent",
            "hex": hex,
        })
        .to_string()
    };
    let log = scratch.file(
        "log.jsonl",
        (1..=count).map(line).collect::<Vec<_>>().join("\n"),
    );
    let outcome = run(&format!("etcs report {log}"));
    assert!(
        outcome.status == 0 && !outcome.out.contains("<img") && !outcome.out.contains("src=\"http")
    );
    outcome.out
}

#[test]
#[ignore = "needs chromium"]
fn a_report_draws_every_message_and_a_finding_opens_its_fields_as_text() {
    let scratch = Scratch::new();
    for count in [5, 5000] {
        let page = after_click(&scratch, &report(&scratch, count), ".link");
        assert_eq!(
            (
                page.matches("class=\"arrow").count(),
                page.matches("row marked").count()
            ),
            (count as usize, 1)
        );
        assert!(
            page.contains("Train 7")
                && page.contains("3.16.3.3.3")
                && page.contains("<td>00011000</td>")
        );
        assert!(page.contains("&lt;/script&gt;&lt;img src=x"));
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_test_run_shows_its_failure_first_with_its_chart() {
    let scratch = Scratch::new();
    let scenario = scratch.file(
        "own.etcs",
        "clause 1 Good\nconnect\nclause 2 Bad <img>\ngiven announced\nexpect 39",
    );
    let html = scratch.path("run.html");
    assert_eq!(
        run(&format!(
            "etcs test rbc {scenario} --simulate --html {html}"
        ))
        .status,
        1
    );
    let page = after_click(
        &scratch,
        &std::fs::read_to_string(html).unwrap(),
        ".verdict.fail",
    );
    assert!(page.find("Bad &lt;img&gt;").unwrap() < page.find("1 Good").unwrap());
    assert!(
        page.contains("expected  39") && page.contains("32 RBC/RIU System Version</div>"),
        "{page}"
    );
}

#[test]
#[ignore = "needs chromium"]
fn the_live_page_shows_the_trains_and_their_dialogue() {
    let (mut rbc, address) = Daemon::rbc("--http 127.0.0.1:0");
    let web = rbc.address("http");
    let _obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    eventually(|| {
        http(&web, "GET /api/chart", "")
            .1
            .contains("SR Authorisation")
            .then_some(())
    });
    let page = dom(&format!("http://{web}/"));
    assert!(
        page.contains("<td>1001</td><td>established</td><td>up</td>")
            && page.contains("2 SR Authorisation</div>"),
        "{page}"
    );
}
