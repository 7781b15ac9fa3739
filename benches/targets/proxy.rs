//! What `etcs proxy` adds to the time from a train's report to its answer.

use crate::process::{ETCS, RBC, Rbc, load};
use crate::train::Train;
use crate::{echo, median, number, relay, throughput, verdict};
use std::process::Command;
use std::time::{Duration, Instant};
use tokio::net::TcpStream;

const TRAINS: u32 = 5_000;
/// With this between two reports, a thousand come in a second, as from 5,000 trains every 5 s.
const PAUSE: Duration = Duration::from_millis(1);
/// The reports in one turn. Short turns spread a change in the host's speed over all ways.
const TURN: usize = 250;

fn proxy_for(rbc: &Rbc) -> Rbc {
    let contact = format!("1:1@{}", rbc.address);
    let flags = ["proxy", "--listen", "127.0.0.1:0", "--rbc", &contact];
    Rbc::spawn(Command::new(ETCS).args(flags))
}

async fn trains(server: &Rbc, first_engine: u32) -> Vec<Train> {
    let mut trains = Vec::new();
    for engine in first_engine..first_engine + TRAINS {
        let stream = TcpStream::connect(&server.address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        trains.push(Train::open(stream, engine).await);
    }
    trains
}

async fn ask_each(trains: &mut [Train], microseconds: &mut Vec<f64>) {
    for train in trains {
        std::thread::sleep(PAUSE);
        let start = Instant::now();
        train.ask().await;
        microseconds.push(start.elapsed().as_secs_f64() * 1e6);
    }
}

/// The median round trip in µs of bare trains, by each of the ways to one RBC.
async fn round_trips(ways: [&Rbc; 3]) -> [f64; 3] {
    let mut fleets = Vec::new();
    for (index, way) in (0..).zip(ways) {
        fleets.push(trains(way, 1 + index * TRAINS).await);
    }
    let mut microseconds = ways.map(|_| Vec::new());
    for _ in 0..3 {
        for first in (0..TRAINS as usize).step_by(TURN) {
            for (fleet, times) in fleets.iter_mut().zip(&mut microseconds) {
                ask_each(&mut fleet[first..first + TURN], times).await;
            }
        }
    }
    microseconds.map(median)
}

/// The median in ms that `etcs load` reports for whole trains, if none was lost or unanswered.
fn latency_of_load(server: &Rbc) -> f64 {
    let results = load(server, &format!("--trains {TRAINS} --duration 20s"));
    assert_eq!(results["in_session"], TRAINS, "{results}");
    assert_eq!(results["answers"], results["reports"], "{results}");
    number(&results, "/latency_ms/p50")
}

pub(crate) fn measure() -> bool {
    let rbc = throughput::rbc(RBC, "");
    let proxy = proxy_for(&rbc);
    let bare = relay::before(&rbc);
    let [direct, copied, relayed] = echo::runtime().block_on(round_trips([&rbc, &bare, &proxy]));
    let mebibytes = proxy.kibibytes("VmHWM") / 1024.0;
    drop((proxy, bare, rbc));

    let load_direct = latency_of_load(&Rbc::start(""));
    let rbc = Rbc::start("");
    let load_relayed = latency_of_load(&proxy_for(&rbc));

    let load_ratio = load_relayed / load_direct;
    let whole = format!(
        "etcs load sees {load_direct} ms directly and {load_relayed} ms through the proxy (ratio \
         {load_ratio:.2})"
    );
    // On loopback a second hop alone more than doubles the time, so the relay is the yardstick.
    let stripped = format!(
        "5,000 trains in {mebibytes:.0} MiB; {direct:.0} µs directly, {copied:.0} µs through a \
         bare relay ({:.2} times that), {relayed:.0} µs through the proxy ({:.2} times; {:.2} \
         times the relay)",
        copied / direct,
        relayed / direct,
        relayed / copied
    );
    let verdicts = [
        verdict("proxy, whole trains", load_ratio <= 2.0, whole),
        verdict("proxy, bare client", relayed / copied <= 1.25, stripped),
    ];
    verdicts == [true; 2]
}
