//! How long Chromium takes to open a report, and the memory that writing it takes.

use crate::process::{ETCS, measured};
use crate::{journey, verdict};
use std::process::Command;

/// Logs the milliseconds from the start of loading to the first frame that has arrows.
const STOPWATCH: &str = "<script>requestAnimationFrame(() => document.querySelector('.arrow') \
                         && console.log(`opened in ${performance.now()} ms`))</script></body>";

fn seconds_to_open(page: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let mut chromium = Command::new("chromium");
    chromium
        .args(["--headless", "--disable-gpu", "--enable-logging=stderr"])
        .args(["--disable-background-networking", "--no-proxy-server"])
        .args(["--host-resolver-rules=MAP * ~NOTFOUND", "--screenshot"])
        .arg(format!("--user-data-dir={}", folder.path().display()))
        .current_dir(folder.path());
    // Chromium's sandbox does not start as root.
    if Command::new("id").arg("-u").output().unwrap().stdout == b"0\n" {
        chromium.arg("--no-sandbox");
    }
    let output = chromium.arg(format!("file://{page}")).output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    let (_, rest) = log.split_once("opened in ").unwrap();
    rest.split(' ').next().unwrap().parse::<f64>().unwrap() / 1000.0
}

pub(crate) fn measure() -> bool {
    if Command::new("chromium").arg("--version").output().is_err() {
        return verdict("page", false, "chromium is not installed".into());
    }
    let folder = tempfile::tempdir().unwrap();
    let [capture, page] =
        ["journey.pcap", "page.html"].map(|name| folder.path().join(name).display().to_string());
    let [little, much] = [10_000, 100_000].map(|messages| {
        journey::write(capture.as_ref(), messages);
        measured(ETCS, &["report", &capture, "-o", &page]).1
    });
    let html = std::fs::read_to_string(&page).unwrap();
    std::fs::write(&page, html.replace("</body>", STOPWATCH)).unwrap();
    let mut rounds = [(); 5].map(|()| seconds_to_open(&page));
    rounds.sort_by(f64::total_cmp);
    let seconds = rounds[2];
    let figures = format!(
        "100,000 messages in {:.0} MB open in {seconds:.2} s; writing 10,000 and 100,000 takes \
         {little} and {much} KiB",
        html.len() as f64 / 1e6
    );
    verdict("page", seconds < 2.0 && much / little < 1.2, figures)
}
