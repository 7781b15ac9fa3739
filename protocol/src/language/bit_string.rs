//! Bit strings of any length: unknown packets and padding.

use bitvec::{field::BitField, order::Msb0, slice::BitSlice, vec::BitVec, view::BitView};
use std::fmt;

/// Bits that the language gives no meaning. They show as `0` and `1`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bits(pub Vec<bool>);

impl From<&BitSlice<u8, Msb0>> for Bits {
    fn from(bits: &BitSlice<u8, Msb0>) -> Self {
        Self(bits.iter().by_vals().collect())
    }
}

impl Bits {
    /// The `length` bits at `offset`. Bits past the end read as zero.
    pub(super) fn slice(bytes: &[u8], offset: usize, length: usize) -> Self {
        let all = bytes.view_bits::<Msb0>();
        let end = all.len().min(offset + length);
        let mut bits = Self::from(all.get(offset..end).unwrap_or_default());
        bits.0.resize(length, false);
        bits
    }

    /// The bits packed into octets, most significant first (7.3.2.10).
    pub fn to_bitvec(&self) -> BitVec<u8, Msb0> {
        self.0.iter().collect()
    }

    /// Reads a run of `0` and `1`.
    pub fn from_binary(text: &str) -> Option<Self> {
        Self::from_digits(text, 1)
    }

    /// Reads hex digits, four bits each.
    pub fn from_hex(text: &str) -> Option<Self> {
        Self::from_digits(text, 4)
    }

    fn from_digits(text: &str, width: usize) -> Option<Self> {
        let mut bits = BitVec::<u8, Msb0>::new();
        for character in text.chars() {
            let digit = character.to_digit(1 << width)? as u8;
            bits.extend_from_bitslice(digit.view_bits::<Msb0>().get(8 - width..)?);
        }
        Some(bits.as_bitslice().into())
    }

    /// The same number in exactly `bits`; none if it is too wide.
    pub fn resized(&self, bits: usize) -> Option<Self> {
        let own = self.to_bitvec();
        let significant = own.get(own.leading_zeros()..)?;
        let mut resized = BitVec::<u8, Msb0>::repeat(false, bits.checked_sub(significant.len())?);
        resized.extend_from_bitslice(significant);
        Some(resized.as_bitslice().into())
    }

    /// The bits as one number in hex.
    pub fn to_hex(&self) -> String {
        let bits = self.to_bitvec();
        let digits = bits.rchunks(4).rev();
        digits
            .filter_map(|digit| char::from_digit(digit.load_be(), 16))
            .collect()
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for &bit in &self.0 {
            f.write_str(if bit { "1" } else { "0" })?;
        }
        Ok(())
    }
}
