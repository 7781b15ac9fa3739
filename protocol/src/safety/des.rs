//! DES (FIPS 46-3) by look-up tables. The `des` crate, which the tests compare it with, took a
//! third of the time that an RBC spends outside the kernel.
#![allow(
    clippy::indexing_slicing,
    reason = "each index is masked to, or counts through, its table"
)]

use zeroize::Zeroize;

/// Each row is 16 values of 4 bits, the first at the top.
const S_BOXES: [[u64; 4]; 8] = [
    [
        0xe4d1_2fb8_3a6c_5907,
        0x0f74_e2d1_a6cb_9538,
        0x41e8_d62b_fc97_3a50,
        0xfc82_4917_5b3e_a06d,
    ],
    [
        0xf18e_6b34_972d_c05a,
        0x3d47_f28e_c01a_69b5,
        0x0e7b_a4d1_58c6_932f,
        0xd8a1_3f42_b67c_05e9,
    ],
    [
        0xa09e_63f5_1dc7_b428,
        0xd709_346a_285e_cbf1,
        0xd649_8f30_b12c_5ae7,
        0x1ad0_6987_4fe3_b52c,
    ],
    [
        0x7de3_069a_1285_bc4f,
        0xd8b5_6f03_472c_1ae9,
        0xa690_cb7d_f13e_5284,
        0x3f06_a1d8_945b_c72e,
    ],
    [
        0x2c41_7ab6_853f_d0e9,
        0xeb2c_47d1_50fa_3986,
        0x421b_ad78_f9c5_630e,
        0xb8c7_1e2d_6f09_a453,
    ],
    [
        0xc1af_9268_0d34_e75b,
        0xaf42_7c95_61de_0b38,
        0x9ef5_28c3_704a_1db6,
        0x432c_95fa_be17_608d,
    ],
    [
        0x4b2e_f08d_3c97_5a61,
        0xd0b7_491a_e35c_2f86,
        0x14bd_c37e_af68_0592,
        0x6bd8_14a7_950f_e23c,
    ],
    [
        0xd284_6fb1_a93e_50c7,
        0x1fd8_a374_c56b_0e92,
        0x7b41_9ce2_06ad_f358,
        0x21e7_4a8d_fc90_356b,
    ],
];
const P: [u8; 32] = [
    16, 7, 20, 21, 29, 12, 28, 17, 1, 15, 23, 26, 5, 18, 31, 10, 2, 8, 24, 14, 32, 27, 3, 9, 19,
    13, 30, 6, 22, 11, 4, 25,
];
const PC_1: [u8; 56] = [
    57, 49, 41, 33, 25, 17, 9, 1, 58, 50, 42, 34, 26, 18, 10, 2, 59, 51, 43, 35, 27, 19, 11, 3, 60,
    52, 44, 36, 63, 55, 47, 39, 31, 23, 15, 7, 62, 54, 46, 38, 30, 22, 14, 6, 61, 53, 45, 37, 29,
    21, 13, 5, 28, 20, 12, 4,
];
const PC_2: [u8; 48] = [
    14, 17, 11, 24, 1, 5, 3, 28, 15, 6, 21, 10, 23, 19, 12, 4, 26, 8, 16, 7, 27, 20, 13, 2, 41, 52,
    31, 37, 47, 55, 30, 40, 51, 45, 33, 48, 44, 49, 39, 56, 34, 53, 46, 42, 50, 36, 29, 32,
];
const SHIFTS: [u32; 16] = [1, 1, 2, 2, 2, 2, 2, 2, 1, 2, 2, 2, 2, 2, 2, 1];

/// The halves are kept rotated by this much, which puts every other group of E into an octet.
const TURN: u32 = 5;

/// Each S-box followed by P.
static BOXES: [[u32; 64]; 8] = {
    let (mut boxes, mut count) = ([[0; 64]; 8], 0);
    while count < 8 * 64 {
        let number = count / 64;
        let input = count % 64;
        let value =
            S_BOXES[number][input >> 4 & 2 | input & 1] >> (60 - 4 * (input >> 1 & 15)) & 15;
        boxes[number][input] =
            (permute(value << (28 - 4 * number), 32, &P) as u32).rotate_left(TURN);
        count += 1;
    }
    boxes
};

/// The standard numbers the `width` bits of `input` from 1 at the top.
const fn permute<const N: usize>(input: u64, width: u8, table: &[u8; N]) -> u64 {
    let mut output = 0;
    let mut place = 0;
    while place < N {
        output = output << 1 | input >> (width - table[place]) & 1;
        place += 1;
    }
    output
}

/// IP is five exchanges of bits, each its own inverse: a mask, and how far above it the other bits lie.
const EXCHANGES: [(u64, u32); 5] = [
    (0x0f0f_0f0f, 36),
    (0x0000_ffff, 48),
    (0xcccc_cccc, 30),
    (0xff00_ff00, 24),
    (0x5555_5555, 33),
];

fn exchange(block: u64, (mask, distance): (u64, u32)) -> u64 {
    let differing = (block >> distance ^ block) & mask;
    block ^ differing ^ differing << distance
}

/// A block after IP. A chain of operations stays in this form, since IP undoes the step before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Block(u32, u32);

impl Block {
    pub(super) fn new(octets: u64) -> Self {
        let block = EXCHANGES.into_iter().fold(octets, exchange);
        Self(
            ((block >> 32) as u32).rotate_left(TURN),
            (block as u32).rotate_left(TURN),
        )
    }

    pub(super) fn octets(self) -> u64 {
        let block =
            u64::from(self.0.rotate_right(TURN)) << 32 | u64::from(self.1.rotate_right(TURN));
        EXCHANGES.into_iter().rfold(block, exchange)
    }

    pub(super) fn xor(self, other: Self) -> Self {
        Self(self.0 ^ other.0, self.1 ^ other.1)
    }

    #[inline]
    fn round(self, key: &[u32; 2]) -> Self {
        let [a, b, c, d] = (self.1 ^ key[0]).to_le_bytes();
        let [e, f, g, h] = (self.1.rotate_left(4) ^ key[1]).to_le_bytes();
        let look = |number: usize, input: u8| BOXES[number][usize::from(input & 63)];
        // The boxes share no bit. Mixing the operators keeps the compiler from making one long chain.
        let even = (look(0, a) | look(6, b)).wrapping_add(look(4, c) | look(2, d));
        let odd = (look(1, e) | look(7, f)).wrapping_add(look(5, g) | look(3, h));
        Self(self.1, self.0 ^ even ^ odd)
    }

    fn swapped(self) -> Self {
        Self(self.1, self.0)
    }
}

/// The round keys of one DES key. They are wiped when dropped.
#[derive(Clone)]
pub(super) struct Des([[u32; 2]; 16]);

impl Des {
    pub(super) fn new(key: u64) -> Self {
        const HALF: u64 = (1 << 28) - 1;
        let chosen = permute(key, 64, &PC_1);
        let mut halves = [chosen >> 28, chosen & HALF];
        Self(SHIFTS.map(|shift| {
            halves = halves.map(|half| (half << shift | half >> (28 - shift)) & HALF);
            let round = permute(halves[0] << 28 | halves[1], 56, &PC_2);
            let group = |number: u32| (round >> (42 - 6 * number) & 63) as u8;
            [[0, 6, 4, 2], [1, 7, 5, 3]].map(|numbers| u32::from_le_bytes(numbers.map(group)))
        }))
    }

    /// Reads a word in each of its cache lines.
    #[inline]
    pub(super) fn warm(&self) {
        std::hint::black_box(self.0[0][0] ^ self.0[8][0] ^ self.0[15][1]);
    }

    /// The same for the boxes, which a system call pushes out of the nearest cache. Fetched in the
    /// rounds, each line would be waited for.
    #[inline]
    pub(super) fn warm_tables() {
        let lines = std::hint::black_box(&BOXES)
            .as_flattened()
            .iter()
            .step_by(16);
        std::hint::black_box(lines.fold(0, |all, word| all ^ word));
    }

    pub(super) fn encrypt(&self, block: Block) -> Block {
        self.0.iter().fold(block, Block::round).swapped()
    }

    pub(super) fn decrypt(&self, block: Block) -> Block {
        self.0.iter().rfold(block, Block::round).swapped()
    }
}

impl Drop for Des {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl std::fmt::Debug for Des {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Des(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::{Block, Des};
    use ::des::cipher::{BlockCipherEncrypt, KeyInit};

    #[test]
    fn it_agrees_with_another_implementation_in_both_directions() {
        let mut key = 0x1334_5779_9bbc_dff1_u64;
        let mut plain = 0x0123_4567_89ab_cdef_u64;
        assert_eq!(
            Des::new(key).encrypt(Block::new(plain)).octets(),
            0x85e8_1354_0f0a_b405
        );
        for _ in 0..5000 {
            let mut block = plain.to_be_bytes().into();
            ::des::Des::new(&key.to_be_bytes().into()).encrypt_block(&mut block);
            let des = Des::new(key);
            let cipher = u64::from_be_bytes(block.into());
            assert_eq!(des.encrypt(Block::new(plain)).octets(), cipher);
            assert_eq!(des.decrypt(Block::new(cipher)).octets(), plain);
            key = plain ^ cipher;
            plain = cipher;
        }
    }
}
