//! The declared language against a plain shift reader and writer of one message.
#![allow(missing_docs, clippy::unwrap_used, clippy::indexing_slicing)]

use criterion::Criterion;
use etcs_protocol::language::{Message, text};
use etcs_protocol::{Version, hex};
use std::hint::black_box;
use std::time::{Duration, Instant};

/// Message 24 with packet 42, as recorded.
const ORDER: &str = "1806000059c84b080ca5501c4b08003fffffffffffffffe0";
const WIDTHS: [usize; 13] = [8, 10, 32, 1, 24, 8, 2, 13, 1, 10, 14, 64, 1];

/// What one would write by hand: take the bits of each field, an octet at a time.
fn plain_read(bytes: &[u8]) -> Option<[u64; 13]> {
    let mut position = 0;
    let mut get = |mut bits: usize| {
        let mut value = 0u64;
        while bits > 0 {
            let free = 8 - position % 8;
            let take = free.min(bits);
            value = value << take | u64::from(*bytes.get(position / 8)?) >> (free - take) & ((1 << take) - 1);
            (position, bits) = (position + take, bits - take);
        }
        Some(value)
    };
    let fields = [
        get(8)?,
        get(10)?,
        get(32)?,
        get(1)?,
        get(24)?,
        get(8)?,
        get(2)?,
        get(13)?,
        get(1)?,
        get(10)?,
        get(14)?,
        get(64)?,
        get(1)?,
    ];
    (fields[0] == 24 && fields[5] == 42).then_some(fields)
}

fn plain_write(fields: &[u64; 13]) -> Vec<u8> {
    let (mut bytes, mut pending, mut count) = (Vec::with_capacity(24), 0u128, 0);
    for (&value, bits) in fields.iter().zip(WIDTHS) {
        (pending, count) = (pending << bits | u128::from(value), count + bits);
        while count >= 8 {
            count -= 8;
            bytes.push((pending >> count) as u8);
        }
    }
    bytes.push((pending << (8 - count)) as u8);
    bytes
}

fn time<T>(mut work: impl FnMut() -> T) -> Duration {
    let start = Instant::now();
    (0..100_000).for_each(|_| drop(black_box(work())));
    start.elapsed()
}

/// The median over turns taken alternately, so that both meet the same load on the machine.
fn ratio<A, B>(mut ours: impl FnMut() -> A, mut plain: impl FnMut() -> B) -> f64 {
    let mut ratios: Vec<f64> = (0..101).map(|_| time(&mut ours).div_duration_f64(time(&mut plain))).collect();
    ratios.sort_by(f64::total_cmp);
    ratios[50]
}

fn main() {
    let version = || black_box(Version::V2_1);
    let order = hex::decode(ORDER).unwrap();
    let authority = "3 M_ACK=1 NID_LRBG=353:100 P15 L_ENDSECTION=5000 Q_DANGERPOINT=1 P21 G_A=3 D_GRADIENT=5000 G_A=255 P27 V_STATIC=32 D_STATIC=5000 V_STATIC=127";
    let authority = text::encode(authority, version()).unwrap();
    let (typed, fields) = (Message::decode(&order, version()).unwrap(), plain_read(&order).unwrap());
    let typed_authority = Message::decode(&authority, version()).unwrap();
    assert_eq!((plain_write(&fields), typed.encode(version()).unwrap()), (order.clone(), order.clone()));

    let decode = || Message::decode(black_box(&order), version());
    let encode = || black_box(&typed).encode(version());
    let (read, write) = (|| plain_read(black_box(&order)), || plain_write(black_box(&fields)));
    let mut criterion = Criterion::default()
        .measurement_time(Duration::from_secs(2))
        .warm_up_time(Duration::from_secs(1))
        .configure_from_args();
    criterion.bench_function("24+42 decode", |bencher| bencher.iter(decode));
    criterion.bench_function("24+42 decode, plain", |bencher| bencher.iter(read));
    criterion.bench_function("24+42 encode", |bencher| bencher.iter(encode));
    criterion.bench_function("24+42 encode, plain", |bencher| bencher.iter(write));
    criterion.bench_function("3+15+21+27 decode", |bencher| {
        bencher.iter(|| Message::decode(black_box(&authority), version()))
    });
    criterion
        .bench_function("3+15+21+27 encode", |bencher| bencher.iter(|| black_box(&typed_authority).encode(version())));
    criterion.final_summary();
    println!(
        "times the plain code (target: at most 2): decode {:.2}, encode {:.2}",
        ratio(decode, read),
        ratio(encode, write)
    );
}
