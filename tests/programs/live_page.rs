//! The live page, in a browser.

use crate::browser::{Browser, ENTER};
use crate::harness::Daemon;

const LINE: &str = "--line examples/line.toml";
const AUTHORITY: &str = "Number(document.querySelector('.diagram .authority')?.dataset.end)";
const DIALOGUE: &str = "document.querySelector('.dialogue')";

fn page_of(program: &mut Daemon) -> Browser {
    Browser::open(&format!("http://{}/", program.address("http")))
}

/// An RBC with these flags, a train that stands, and the RBC's page.
fn rbc_page(flags: &str) -> (Daemon, Daemon, Browser) {
    let (mut rbc, address) = Daemon::rbc(&format!("--http 127.0.0.1:0 {flags}"));
    let obu = Daemon::start(&format!("obu --rbc 1:1@{address} {flags}"));
    let browser = page_of(&mut rbc);
    (rbc, obu, browser)
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_signal_is_set_and_the_authority_follows() {
    let (_rbc, _obu, browser) = rbc_page(LINE);
    // The line file has S1 at 400 m.
    browser.wait_until(&format!("{AUTHORITY} === 400"));
    browser.click("[data-signal=S1]");
    browser.wait_until(&format!("{AUTHORITY} > 4000"));
    browser.wait_until("document.querySelector('[data-signal=S1][data-aspect=proceed]')");
    browser.type_into("[data-signal=S1]", ENTER);
    browser.wait_until(&format!("{AUTHORITY} === 400"));
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_train_gets_a_restriction_a_text_and_a_stop() {
    let (_rbc, mut obu, browser) = rbc_page(LINE);
    browser.wait_until(&format!("{AUTHORITY} === 400"));
    browser.type_into(
        "#restrictions input",
        &format!("works\t100\t200\t40{ENTER}"),
    );
    browser.wait_until("document.querySelector('.diagram .restriction')");
    assert_eq!(
        browser.texts(".restriction title"),
        ["works: 40 km/h from 100 to 200 m"]
    );
    browser.click("#restrictions .entry button");
    browser.wait_until("!document.querySelector('.diagram .restriction')");

    browser.click(".diagram .train .car");
    browser.type_into("[data-command=text] input", &format!("<b>Go</b>{ENTER}"));
    obu.expect(&["<b>Go</b>"]);
    browser.click("[data-command=stop]");
    obu.message(16);
    browser.wait_until("document.querySelector('.diagram .train.halted')");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_chart_follows_while_the_controls_stay_in_view() {
    let (mut rbc, _obu, browser) = rbc_page("");
    browser.wait_until("document.querySelector('.card')?.textContent.includes('SR')");
    browser.wait_until("/1001establishedup/.test(document.querySelector('.sessions').textContent)");
    for _ in 0..60 {
        rbc.command("send 1001 24 P57");
    }
    rbc.command("terminate 1001");
    browser.wait_until(&format!(
        "{DIALOGUE}.scrollTop > 0 && [...document.querySelectorAll('.arrow')].some(arrow => \
         arrow.textContent.startsWith('39 ') && \
         arrow.getBoundingClientRect().bottom <= {DIALOGUE}.getBoundingClientRect().bottom)"
    ));
    let is_in_view = "const box = document.querySelector('.command-box').getBoundingClientRect(); \
                      return scrollY === 0 && box.bottom <= innerHeight";
    assert_eq!(browser.run(is_in_view), true);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_page_of_a_train_has_the_drivers_controls() {
    let (_rbc, address) = Daemon::rbc(LINE);
    let mut obu = Daemon::start(&format!(
        "obu --rbc 1:1@{address} {LINE} --http 127.0.0.1:0"
    ));
    let browser = page_of(&mut obu);
    browser.wait_until(&format!("{AUTHORITY} === 400"));
    assert!(browser.texts("[data-command=stop]").is_empty());
    browser.click("button[value='drive auto']");
    browser.wait_until("/FS . [1-9]/.test(document.querySelector('.motion').textContent)");
    browser.type_into("[name=command]", &format!("speed fast{ENTER}"));
    browser.wait_until("document.querySelector('.answer.bad')?.textContent.includes('km/h')");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_page_of_a_proxy_draws_both_ends_and_adds_a_fault() {
    let (mut rbc, address) = Daemon::rbc("");
    let (mut proxy, address) = Daemon::proxy(&format!("--rbc 1:1@{address} --http 127.0.0.1:0"));
    let browser = page_of(&mut proxy);
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    for number in [155, 32] {
        browser.wait_until(&format!(
            "[...document.querySelectorAll('.arrow')].some(it => it.textContent.startsWith('{number} '))"
        ));
    }
    browser.type_into(
        "[data-command=fault] input",
        &format!("mac message=24{ENTER}"),
    );
    browser.wait_until("document.querySelector('.answer').textContent.endsWith('done')");
    rbc.command("send 1001 24");
    obu.expect(&["finding", "MAC"]);
}
