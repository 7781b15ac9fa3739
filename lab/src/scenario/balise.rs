//! Gives an adapter a balise's packets as bits, so that it needs no encoder of its own.

use super::config::Config;
use etcs_protocol::Version;
use etcs_protocol::language::variables::NID_PACKET;
use etcs_protocol::language::{Message, Reading, TrackBody, TrackMessage, text};

/// The packets one after the other, without a telegram's header and without packet 255.
fn bits(packets: &str, version: Version) -> Result<String, String> {
    // Packets have the same bits in a message as in a telegram.
    let message = TrackMessage::new(TrackBody::General, text::track_packets(packets, version)?);
    let bytes = Message::Track(message)
        .encode(version)
        .map_err(|error| error.to_string())?;
    let reading = Reading::new(&bytes, version);
    let fields = reading
        .fields
        .iter()
        .skip_while(|field| field.variable != NID_PACKET::VARIABLE);
    let in_packets =
        fields.filter(|field| field.depth > 0 || field.variable == NID_PACKET::VARIABLE);
    Ok(in_packets
        .map(|field| reading.bits_of(field).to_string())
        .collect())
}

/// With `test.balise_bits`, `balise 1:10 P42 Q_RBC=1` becomes `balise 1:10 bits=00101010…`.
pub(super) fn for_adapter(command: String, config: &Config) -> Result<String, String> {
    let words: Vec<&str> = command.split_whitespace().collect();
    let is_balise = words
        .first()
        .is_some_and(|word| word.eq_ignore_ascii_case("balise"));
    let first_packet = words
        .iter()
        .position(|word| super::step::packet_number(word).is_some());
    let Some(index) = first_packet.filter(|_| is_balise && config.test.balise_bits) else {
        return Ok(command);
    };
    let (group, packets) = words.split_at(index);
    let packets = packets.join(" ");
    // A balise has its own version, which may be newer than the session's.
    let found = bits(&packets, config.system_version).or_else(|_| bits(&packets, Version::V3_0))?;
    Ok(format!("{} bits={found}", group.join(" ")))
}
