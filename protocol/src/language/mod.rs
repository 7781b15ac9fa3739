//! The ETCS radio language: Subset-026 chapters 7 and 8, with the older versions of chapter 6.
//!
//! [`Message::decode`] and [`Message::encode`] turn octets into typed values and back.
//! [`Reading`] also lists every field, and [`Reading::validate`] names the clauses it breaks.
//! [`text`] builds messages from the text form. [`Telegram`] reads what balises and loops send.
//!
//! ```
//! use etcs_protocol::{Version, hex, language::{Message, TrackBody}};
//!
//! let bytes = hex::decode("2002c00000fa1fffffe840")?;
//! let Message::Track(message) = Message::decode(&bytes, Version::V2_1)? else { panic!() };
//! let TrackBody::SystemVersion(body) = message.body else { panic!() };
//! assert_eq!(body.m_version.0, 0x21);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bit_string;
mod bits;
mod builder;
mod composition;
pub mod description;
mod distances;
mod error;
mod gist;
#[macro_use]
mod layout;
pub mod bodies;
mod list_limits;
mod meaning;
mod message;
mod notation;
mod profile;
mod quantity;
mod read;
mod reading;
#[cfg(test)]
mod round_trip;
mod scale;
mod summary;
mod telegram;
pub mod text;
pub mod track;
pub mod train;
mod validate;
mod values;
pub mod variables;
mod write;

pub use bit_string::Bits;
pub use bits::BitWriter;
pub use bodies::{TrackBody, TrainBody};
pub use error::Error;
pub use meaning::Variable;
pub use message::{
    MAX_MESSAGE, Message, TrackMessage, TrackPacket, TrainMessage, message_name, packet_name,
};
pub use profile::{Profile, StaticSpeed};
pub use reading::{Field, Reading};
pub use summary::write_event_line;
pub use telegram::{Medium, Telegram};
pub use track::TrackContent;
pub use train::TrainPacket;
pub use validate::Context;
