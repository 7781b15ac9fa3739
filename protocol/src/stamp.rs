//! Arithmetic on `T_TRAIN`, which wraps (Subset-026 3.16.3.2.3).

use crate::language::variables::T_TRAIN;
use std::time::Duration;

/// A point in time, counted from an origin that the caller chooses.
pub type Time = Duration;

/// One count of `T_TRAIN` (Subset-026 7.5.1.154).
pub const TICK: Duration = Duration::from_millis(10);

/// The clock skips its highest value, which means "unknown".
const CYCLE: i64 = u32::MAX as i64;

impl T_TRAIN {
    /// No point in time.
    pub const UNKNOWN: Self = Self(u32::MAX);

    /// The clock after `elapsed`, rounded down.
    pub fn after(self, elapsed: Duration) -> Self {
        let ticks = elapsed.as_millis() / TICK.as_millis();
        Self(((u128::from(self.0) + ticks) % CYCLE as u128) as u32)
    }

    /// Ticks from `earlier` to this stamp, the short way round; none if either is unknown.
    pub fn ticks_since(self, earlier: Self) -> Option<i64> {
        let forward = (i64::from(self.0) - i64::from(earlier.0)).rem_euclid(CYCLE);
        let known = self != Self::UNKNOWN && earlier != Self::UNKNOWN;
        known.then_some(if forward > CYCLE / 2 {
            forward - CYCLE
        } else {
            forward
        })
    }

    /// Whether this stamp is later than `other`.
    pub fn is_after(self, other: Self) -> bool {
        self.ticks_since(other).is_some_and(|ticks| ticks > 0)
    }

    /// Writes this stamp into the header of an encoded message.
    pub fn write_into(self, message: &mut [u8]) {
        if let Some(head) = message.first_chunk_mut::<8>() {
            // The stamp is bits 18 to 49 in both directions (8.4.4.6, 8.4.4.7).
            let others = u64::from_be_bytes(*head) & !(0xffff_ffff << 14);
            *head = (others | u64::from(self.0) << 14).to_be_bytes();
        } else if let Some(head) = message.first_chunk_mut::<7>() {
            let [a, b, c, d, e, f, g] = *head;
            let mut wide = [a, b, c, d, e, f, g, 0];
            self.write_into(&mut wide);
            let [short @ .., _] = wide;
            *head = short;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clock_wraps_and_skips_unknown() {
        let last = T_TRAIN(u32::MAX - 1);
        assert_eq!(last.after(TICK), T_TRAIN(0));
        assert!(T_TRAIN(0).is_after(last) && !last.is_after(T_TRAIN(0)) && !last.is_after(last));
        assert_eq!(T_TRAIN(4).ticks_since(last), Some(5));
        assert_eq!(T_TRAIN::UNKNOWN.ticks_since(last), None);
    }
}
