//! ALE framing on a byte stream.

use bytes::BytesMut;
use etcs_protocol::ale::{self, Packet};
use std::io;
use tokio_util::codec::{Decoder, Encoder};

/// Cuts a stream into ALE packets with a good header, and writes packets to one.
/// A framing error is [`io::ErrorKind::InvalidData`] around an [`ale::Error`].
#[derive(Clone, Copy, Debug, Default)]
pub struct AleCodec;

impl AleCodec {
    /// Takes the next whole packet off `stream`.
    pub(crate) fn next_packet(stream: &mut BytesMut) -> Result<Option<BytesMut>, ale::Error> {
        Ok(ale::packet_size(stream)?
            .filter(|&size| size <= stream.len())
            .map(|size| stream.split_to(size)))
    }
}

impl Decoder for AleCodec {
    type Item = BytesMut;
    type Error = io::Error;

    fn decode(&mut self, stream: &mut BytesMut) -> io::Result<Option<BytesMut>> {
        Self::next_packet(stream).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
    }
}

impl Encoder<Packet<'_>> for AleCodec {
    type Error = io::Error;

    fn encode(&mut self, packet: Packet<'_>, stream: &mut BytesMut) -> io::Result<()> {
        let bytes = packet.encode();
        if bytes.len() > ale::MAX_PACKET {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                ale::Error::Length(bytes.len() - 2),
            ));
        }
        stream.extend_from_slice(&bytes);
        Ok(())
    }
}
