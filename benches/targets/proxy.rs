//! What `etcs proxy` adds to the time from a train's report to its answer.

use crate::process::{ETCS, RBC, Rbc, load};
use crate::train::Train;
use crate::{echo, median, number, throughput, verdict};
use std::process::Command;
use std::time::{Duration, Instant};
use tokio::net::TcpStream;

const TRAINS: u32 = 5_000;
/// With this between two reports, each train reports about every 5 s.
const PAUSE: Duration = Duration::from_millis(1);
/// The reports in one turn. Short turns spread a change in the host's speed over both ways.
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

/// The median round trip in µs of bare trains, directly and through the proxy.
async fn round_trips(rbc: &Rbc, proxy: &Rbc) -> [f64; 2] {
    let mut near = trains(rbc, 1).await;
    let mut far = trains(proxy, 1 + TRAINS).await;
    let (mut direct, mut relayed) = (Vec::new(), Vec::new());
    for _ in 0..3 {
        for (near, far) in near.chunks_mut(TURN).zip(far.chunks_mut(TURN)) {
            ask_each(near, &mut direct).await;
            ask_each(far, &mut relayed).await;
        }
    }
    [direct, relayed].map(median)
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
    let [direct, relayed] = echo::runtime().block_on(round_trips(&rbc, &proxy));
    let mebibytes = proxy.kibibytes("VmHWM") / 1024.0;
    drop((proxy, rbc));

    let load_direct = latency_of_load(&Rbc::start(""));
    let rbc = Rbc::start("");
    let load_relayed = latency_of_load(&proxy_for(&rbc));

    let (ratio, load_ratio) = (relayed / direct, load_relayed / load_direct);
    let figures = format!(
        "5,000 trains in {mebibytes:.0} MiB; the median round trip is {direct:.0} µs directly and \
         {relayed:.0} µs through the proxy (ratio {ratio:.2}); etcs load sees {load_direct} and \
         {load_relayed} ms (ratio {load_ratio:.2})"
    );
    verdict("proxy", ratio.max(load_ratio) <= 2.0, figures)
}
