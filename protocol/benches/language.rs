//! The declared language against a plain shift reader and writer of one message.
#![allow(missing_docs, clippy::unwrap_used, clippy::indexing_slicing)]

use criterion::Criterion;
use etcs_protocol::language::{Message, text};
use etcs_protocol::{Version, hex};
use std::hint::black_box;
use std::time::{Duration, Instant};

/// Message 24 with packet 42, as recorded.
const ORDER: &str = "1806000059c84b080ca5501c4b08003fffffffffffffffe0";

/// What one would write by hand: shift each field out of the octets that hold it.
struct PlainReader<'a>(&'a [u8], usize);

impl PlainReader<'_> {
    fn get(&mut self, bits: usize) -> Option<u64> {
        let (start, end) = (self.1, self.1 + bits);
        let word = self
            .0
            .get(start / 8..end.div_ceil(8))?
            .iter()
            .fold(0u64, |word, &byte| word << 8 | u64::from(byte));
        self.1 = end;
        Some(word >> (end.next_multiple_of(8) - end) & ((1 << bits) - 1))
    }
}

fn plain_read(bytes: &[u8]) -> Option<[u64; 13]> {
    let r = &mut PlainReader(bytes, 0);
    let fields = [
        r.get(8)?,
        r.get(10)?,
        r.get(32)?,
        r.get(1)?,
        r.get(24)?,
        r.get(8)?,
        r.get(2)?,
        r.get(13)?,
        r.get(1)?,
        r.get(10)?,
        r.get(14)?,
        r.get(32)? << 32 | r.get(32)?,
        r.get(1)?,
    ];
    (fields[0] == 24 && fields[5] == 42).then_some(fields)
}

fn plain_write(f: &[u64; 13]) -> Vec<u8> {
    let (mut bytes, mut pending, mut count) = (Vec::with_capacity(24), 0u64, 0);
    let mut put = |value: u64, bits: usize| {
        (pending, count) = (pending << bits | value, count + bits);
        while count >= 8 {
            count -= 8;
            bytes.push((pending >> count) as u8);
        }
    };
    macro_rules! fields { ($($value:expr => $bits:expr),*) => { $(put($value, $bits);)* } }
    fields!(f[0] => 8, f[1] => 10, f[2] => 32, f[3] => 1, f[4] => 24, f[5] => 8, f[6] => 2, f[7] => 13, f[8] => 1);
    fields!(f[9] => 10, f[10] => 14, f[11] >> 32 => 32, f[11] & 0xffff_ffff => 32, f[12] => 1, 0 => 4);
    bytes
}

fn time<T>(mut work: impl FnMut() -> T) -> Duration {
    let start = Instant::now();
    (0..100_000).for_each(|_| drop(black_box(work())));
    start.elapsed()
}

/// The median over turns taken alternately, so that both meet the same load on the machine.
fn ratio<A, B>(mut ours: impl FnMut() -> A, mut plain: impl FnMut() -> B) -> f64 {
    let mut ratios: Vec<f64> = (0..101)
        .map(|_| time(&mut ours).div_duration_f64(time(&mut plain)))
        .collect();
    ratios.sort_by(f64::total_cmp);
    ratios[50]
}

fn main() {
    let version = || black_box(Version::V2_1);
    let order = hex::decode(ORDER).unwrap();
    let authority = "3 M_ACK=1 NID_LRBG=353:100 P15 L_ENDSECTION=5000 Q_DANGERPOINT=1 P21 G_A=3 D_GRADIENT=5000 G_A=255 P27 V_STATIC=32 D_STATIC=5000 V_STATIC=127";
    let authority = text::encode(authority, version()).unwrap();
    let (typed, fields) = (
        Message::decode(&order, version()).unwrap(),
        plain_read(&order).unwrap(),
    );
    let typed_authority = Message::decode(&authority, version()).unwrap();
    assert_eq!(
        (plain_write(&fields), typed.encode(version()).unwrap()),
        (order.clone(), order.clone())
    );

    let decode = || Message::decode(black_box(&order), version());
    let encode = || black_box(&typed).encode(version());
    let (read, write) = (
        || plain_read(black_box(&order)),
        || plain_write(black_box(&fields)),
    );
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
    criterion.bench_function("3+15+21+27 encode", |bencher| {
        bencher.iter(|| black_box(&typed_authority).encode(version()))
    });
    criterion.final_summary();
    let both = ratio(|| (decode(), encode()), || (read(), write()));
    println!(
        "times the plain code (target: at most 2): both {both:.2}, decode {:.2}, encode {:.2}",
        ratio(decode, read),
        ratio(encode, write)
    );
}
