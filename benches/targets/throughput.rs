//! How many requests `rbc` answers, as a share of what a bare echo does.

use crate::echo::{self, Pair};
use crate::process::{RBC, Rbc, load};
use crate::{median, number, verdict};
use std::time::Duration;

const CONNECTIONS: u32 = 2000;
/// A shared host changes its speed from second to second, so the turns are short and many.
const TURN: Duration = Duration::from_millis(250);
const ROUNDS: usize = 41;

/// A request gets one answer and nothing else, however long its client pauses.
pub(crate) fn rbc(program: &str, flags: &str) -> Rbc {
    let settings = "--set mission.acknowledged=false --set mission.keep_alive=0";
    Rbc::start_other(program, &format!("{settings} {flags}"))
}

/// `etcs load` cannot pause, so it has a few long turns.
fn share_with_trains(echo: &mut Pair) -> f64 {
    let flags = format!("--trains {CONNECTIONS} --ramp 0 --interval 0 --duration 3s");
    let shares = [(); 5].map(|()| {
        let before = echo.rate(TURN * 2);
        let results = load(&rbc(RBC, "--quiet"), &flags);
        let yardstick = before.midpoint(echo.rate(TURN * 2));
        100.0 * number(&results, "/answers") / number(&results, "/seconds") / yardstick
    });
    median(shares.to_vec())
}

pub(crate) fn measure() -> bool {
    let other = std::env::var("ETCS_OTHER_RBC").ok();
    let mut echo = Pair::new(echo::server(), CONNECTIONS, echo::plain);
    let mut pairs = Vec::new();
    for program in std::iter::once(RBC).chain(other.as_deref()) {
        for flags in ["--quiet", ""] {
            let pair = Pair::new(rbc(program, flags), CONNECTIONS, echo::authenticated);
            pairs.push((pair, Vec::new()));
        }
    }
    let mut rates = Vec::new();
    for _ in 0..ROUNDS {
        let yardstick = echo.rate(TURN);
        rates.push(yardstick);
        for (pair, shares) in &mut pairs {
            shares.push(100.0 * pair.rate(TURN) / yardstick);
        }
    }
    let shares: Vec<f64> = pairs.into_iter().map(|pair| median(pair.1)).collect();
    if let Some(other) = other {
        println!(
            "       {other}: {:.0}%, and {:.0}% while printing",
            shares[2], shares[3]
        );
    }
    let (quiet, printing) = (shares[0], shares[1]);
    let figures = format!(
        "{quiet:.0}% of the echo's {:.0} answers a second; {printing:.0}% while every message is \
         printed; {:.0}% with etcs load as the client",
        median(rates),
        share_with_trains(&mut echo),
    );
    verdict("throughput", quiet.min(printing) >= 70.0, figures)
}
