//! The cases for an on-board unit.

/// A [`Change`](crate::twisted::Change) from a twist.
macro_rules! twist {
    ($twist:expr) => {
        crate::twisted::Change::Twisted(|| Box::new($twist))
    };
}

mod defects;
mod flaws;
mod habits;
mod variations;

use etcs_lab::scenario::Config;
use etcs_protocol::Version;
use etcs_protocol::language::{Field, Reading};

/// Between them these leave no case skipped.
fn configs() -> [Config; 3] {
    [
        (Version::V3_0, Version::V3_0, 2),
        (Version::V2_1, Version::V3_0, 1),
        (Version::V2_0, Version::V2_0, 2),
    ]
    .map(|(version, highest, mobiles)| {
        let mut config = Config::default();
        config.system_version = version;
        config.test.highest = highest;
        config.mobiles = mobiles;
        config
    })
}

/// The first field of this name, in a message of version 3.0.
fn field(bytes: &[u8], name: &str) -> Option<Field> {
    let mut fields = Reading::new(bytes, Version::V3_0).fields.into_iter();
    fields.find(|field| field.variable.name(Version::V3_0) == name)
}

fn set_bits(bytes: &mut [u8], offset: usize, bits: usize, value: u64) {
    for bit in 0..bits {
        let (octet, mask) = ((offset + bit) / 8, 0x80 >> ((offset + bit) % 8));
        bytes[octet] &= !mask;
        if (value >> (bits - 1 - bit)) & 1 == 1 {
            bytes[octet] |= mask;
        }
    }
}
