//! What the link tells `tracing`: a span for each connection and a target for each layer.
//!
//! Nothing here is given a key. Text that may come from a peer is escaped: by [`printable`], or
//! by recording it with `?`.

use crate::{ConnId, Event, printable};
use etcs_protocol::ale::{self, Packet};
use etcs_protocol::safety::Mti;
use std::fmt::Display;
use tracing::{Level, Span, debug, enabled, info, info_span, trace};

const CONNECTION: &str = "etcs::connection";
pub(crate) const TCP: &str = "etcs::tcp";
pub(crate) const TLS: &str = "etcs::tls";
pub(crate) const DNS: &str = "etcs::dns";
const ALE: &str = "etcs::ale";
const SAFETY: &str = "etcs::safety";
const MESSAGE: &str = "etcs::message";

/// The span of a connection. Accepted and dialled ones are numbered apart.
pub(crate) fn connection(conn: ConnId, peer: &dyn Display) -> Span {
    match conn.0.checked_sub(ConnId::INCOMING) {
        Some(id) => info_span!(target: CONNECTION, "connection", id, from = %peer),
        None => info_span!(target: CONNECTION, "connection", id = conn.0, to = %peer),
    }
}

/// Tells of the headers of a packet. `way` is "sent" or "received".
#[inline]
pub(crate) fn packet(way: &str, packet: &Result<Packet<'_>, ale::Error>) {
    match packet {
        Ok(packet) => {
            let kind = packet.carrier.number();
            debug!(target: ALE, kind, sequence = packet.sequence, "{way}");
            let sapdu = || Mti::of(packet.sapdu).map_or("an unknown SaPDU", Mti::word);
            debug!(target: SAFETY, "{way} {}", sapdu());
        }
        Err(error) => info!(target: ALE, "{way} no packet: {error}"),
    }
}

/// Tells of a write, and of the whole packets at its start.
#[inline]
pub(crate) fn sent(mut octets: &[u8]) {
    trace!(target: TCP, octets = octets.len(), "sent");
    if !enabled!(target: ALE, Level::DEBUG) && !enabled!(target: SAFETY, Level::DEBUG) {
        return;
    }
    while let Ok(Some(size)) = ale::packet_size(octets)
        && let Some((first, rest)) = octets.split_at_checked(size)
    {
        packet("sent", &Packet::parse(first));
        octets = rest;
    }
}

/// Tells of an event that belongs to one of the link's layers.
#[inline]
pub(crate) fn event(event: &Event) {
    let text = || printable(&event.to_string());
    match event {
        Event::Listening { .. } => info!(target: TCP, "{}", text()),
        Event::Connection { .. } => info!(target: SAFETY, "{}", text()),
        Event::Message { .. } => debug!(target: MESSAGE, "{}", text()),
        _ => {}
    }
}
