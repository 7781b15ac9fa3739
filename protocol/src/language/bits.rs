//! Bits in octets, most significant first (7.3.2.10).

use super::Bits;
use bitvec::field::BitField;

/// The `bits` (1 to 64) at `offset`. Bits past the end read as zero.
#[inline(always)]
pub(super) fn peek(bytes: &[u8], offset: usize, bits: usize) -> u64 {
    if bits > WINDOW {
        return window(bytes, offset) >> 32 << (bits - 32)
            | window(bytes, offset + 32) >> (96 - bits);
    }
    window(bytes, offset) >> (64 - bits)
}

/// How many bits of a [`window`] are sure to be good.
pub(super) const WINDOW: usize = 57;

/// The bits from `offset`, at the top of a word.
#[inline(always)]
pub(super) fn window(bytes: &[u8], offset: usize) -> u64 {
    match (
        bytes.get(offset / 8..).and_then(<[u8]>::first_chunk),
        bytes.last_chunk(),
    ) {
        (Some(word), _) => u64::from_be_bytes(*word) << (offset % 8),
        (None, Some(tail)) => {
            u64::from_be_bytes(*tail).unbounded_shl((offset + 64 - bytes.len() * 8) as u32)
        }
        (None, None) => short(bytes).unbounded_shl(offset as u32),
    }
}

#[cold]
fn short(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .zip((0..8).rev())
        .fold(0, |word, (&byte, place)| {
            word | u64::from(byte) << (8 * place)
        })
}

/// Packs values into octets.
#[derive(Debug, Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    word: u64,
    pending: usize,
}

impl BitWriter {
    #[inline]
    pub(super) fn with_capacity(octets: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(octets),
            word: 0,
            pending: 0,
        }
    }

    /// Appends the low `bits` (at most 64) of `value`.
    #[inline(always)]
    pub fn put(&mut self, value: u64, bits: usize) {
        let bits = bits.min(64);
        self.put_exact(value & u64::MAX.unbounded_shr(64 - bits as u32), bits);
    }

    /// The same for a value that is known to fit.
    #[inline(always)]
    pub(super) fn put_exact(&mut self, value: u64, bits: usize) {
        let total = self.pending + bits;
        if total < 64 {
            self.word = self.word << bits | value;
            self.pending = total;
        } else {
            let full = self.word << 1 << (63 - self.pending) | value >> (total - 64);
            self.bytes.extend_from_slice(&full.to_be_bytes());
            self.word = value;
            self.pending = total - 64;
        }
    }

    /// Fills in a field that was written as zeros and ends before bit `end`.
    #[inline(always)]
    pub(super) fn fill(&mut self, end: usize, value: u64) {
        let index = (end - 1) / 64;
        let shift = 63 - (end - 1) % 64;
        self.merge(index, value << shift);
        let spill = value.unbounded_shr(64 - shift as u32);
        if spill != 0 {
            self.merge(index.saturating_sub(1), spill);
        }
    }

    #[inline(always)]
    fn merge(&mut self, index: usize, bits: u64) {
        match self.bytes.as_chunks_mut().0.get_mut(index) {
            Some(word) => *word = (u64::from_be_bytes(*word) | bits).to_be_bytes(),
            None => self.word |= bits.unbounded_shr(64 - self.pending as u32),
        }
    }

    /// Appends a run of bits.
    pub fn put_bits(&mut self, bits: &Bits) {
        for word in bits.to_bitvec().chunks(64) {
            self.put(word.load_be(), word.len());
        }
    }

    /// How many bits have been written.
    #[inline]
    pub fn position(&self) -> usize {
        self.bytes.len() * 8 + self.pending
    }

    /// The octets, the last one filled with zeros.
    #[inline(always)]
    pub fn finish(mut self) -> Vec<u8> {
        let octets = self.position().div_ceil(8);
        self.bytes.extend_from_slice(
            &self
                .word
                .unbounded_shl(64 - self.pending as u32)
                .to_be_bytes(),
        );
        self.bytes.truncate(octets);
        self.bytes
    }
}
