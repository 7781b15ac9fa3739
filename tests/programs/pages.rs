//! The live page, in headless Chromium.

use crate::harness::{Daemon, Scratch, eventually, http, tool};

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
