//! What `--as` can say that an input is.

use etcs_protocol::language::Medium;

/// What an input is said to be, as with `--as`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// Radio messages.
    Message,
    /// Unshaped balise telegrams or loop messages.
    Telegram(Medium),
}
