//! Keys and the CBC-MAC (6.2.2, 6.2.3.2.3).

use super::Reason;
use super::des::{Block, Des};
use crate::EtcsId;
use zeroize::Zeroizing;

/// An authentication key: three DES keys. It is wiped when dropped and never shown.
#[derive(Clone)]
pub struct Kmac(Zeroizing<[u8; 24]>);

impl Kmac {
    /// Takes the 192 bits. Parity bits are ignored, as DES ignores them.
    pub fn new(octets: [u8; 24]) -> Self {
        Self(Zeroizing::new(octets))
    }

    /// The key of Annex B. Everyone knows it, so it is for tests on loopback only.
    pub fn published() -> Self {
        Self::new(*b"\x01\x02\x04\x07\x08\x0b\x0d\x0e\x10\x13\x15\x16\x19\x1a\x1c\x1f\x20\x23\x25\x26\x29\x2a\x2c\x2f")
    }
}

impl std::fmt::Debug for Kmac {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Kmac(..)")
    }
}

/// Finds the key that two entities share.
pub trait KeyStore {
    /// The key for a connection being set up now; none when MACs are neither made nor checked.
    fn key(&self, one: EtcsId, other: EtcsId) -> Result<Option<Kmac>, Reason>;
}

/// One key for every pair, or no MACs.
impl KeyStore for Option<Kmac> {
    fn key(&self, _: EtcsId, _: EtcsId) -> Result<Option<Kmac>, Reason> {
        Ok(self.clone())
    }
}

/// A triple key, ready for use.
#[derive(Clone, Debug)]
pub struct SessionKey([Des; 3]);

impl SessionKey {
    /// Takes a triple key as it is.
    pub fn new(key: &Kmac) -> Self {
        let mut parts = key.0.as_chunks::<8>().0.iter();
        Self(std::array::from_fn(|_| {
            Des::new(parts.next().map_or(0, |&part| u64::from_be_bytes(part)))
        }))
    }

    /// Derives the key of one connection (6.2.3.2.3.15).
    pub fn derive(kmac: &Kmac, ra: [u8; 8], rb: [u8; 8]) -> Self {
        let Self([k1, k2, k3]) = &Self::new(kmac);
        let ra = u64::from_be_bytes(ra);
        let rb = u64::from_be_bytes(rb);
        let left = ra >> 32 << 32 | rb >> 32;
        let right = ra << 32 | rb & 0xffff_ffff;
        let part = |first, last, block| Des::new(triple(first, k2, last, Block::new(block)));
        Self([part(k1, k3, left), part(k1, k3, right), part(k3, k1, left)])
    }

    #[inline]
    pub(super) fn warm(&self) {
        for key in &self.0 {
            key.warm();
        }
    }

    /// The CBC-MAC over `parts` joined, padded with zeros (6.2.2.7).
    pub fn mac(&self, parts: &[&[u8]]) -> [u8; 8] {
        let [k1, k2, k3] = &self.0;
        self.warm();
        Des::warm_tables();
        let mut chain = Block::default();
        // The last `held` octets are not in the chain yet. The final block always waits here.
        let mut waiting = 0u128;
        let mut held = 0;
        for chunk in parts.iter().flat_map(|part| part.chunks(8)) {
            let octets = match chunk.first_chunk() {
                Some(&whole) => u64::from_be_bytes(whole),
                None => chunk
                    .iter()
                    .fold(0, |sum, &octet| sum << 8 | u64::from(octet)),
            };
            waiting = waiting << (8 * chunk.len()) | u128::from(octets);
            held += chunk.len() as u32;
            if held > 8 {
                held -= 8;
                chain = k1.encrypt(chain.xor(Block::new((waiting >> (8 * held)) as u64)));
            }
        }
        let block = (waiting as u64).unbounded_shl(8 * (8 - held));
        triple(k1, k2, k3, chain.xor(Block::new(block))).to_be_bytes()
    }
}

fn triple(first: &Des, middle: &Des, last: &Des, block: Block) -> u64 {
    last.encrypt(middle.decrypt(first.encrypt(block))).octets()
}
