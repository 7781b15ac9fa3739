//! Compares who a TLS client's certificate names with who it calls as.

use crate::net::transport::Stream;
use crate::{Event, host_names};
use etcs_protocol::ale::{self, Carrier, Packet};
use etcs_protocol::{EtcsId, Finding, Gravity};
use tokio_util::either::Either;

/// A caller whose certificate names ETCS identities, until its first packet is whole.
pub(crate) struct Certified {
    identities: Vec<EtcsId>,
    start: Vec<u8>,
}

/// The identity that has `name` among its host names.
fn identity(name: &str) -> Option<EtcsId> {
    let name = name.to_ascii_lowercase();
    let mut labels = name.split('.');
    let number = u32::from_str_radix(labels.next()?.strip_prefix("id")?, 16).ok()?;
    let kind = u8::from_str_radix(labels.next()?.strip_prefix("ty")?, 16).ok()?;
    let [_, a, b, c] = number.to_be_bytes();
    Some(EtcsId::from_octets([kind, a, b, c])).filter(|&id| host_names(id).contains(&name))
}

impl Certified {
    /// None if the certificate names no identity: how it should is up to Subset-146.
    pub(crate) fn of(stream: &Stream) -> Option<Box<Self>> {
        let Either::Right(tls) = stream else {
            return None;
        };
        let certificate = tls.get_ref().1.peer_certificates()?.first()?;
        let certificate = webpki::EndEntityCert::try_from(certificate).ok()?;
        let identities: Vec<_> = certificate.valid_dns_names().filter_map(identity).collect();
        (!identities.is_empty()).then(|| {
            Box::new(Self {
                identities,
                start: Vec::new(),
            })
        })
    }

    /// Takes the caller's next octets, and empties `waiting` once there is nothing more to learn.
    pub(crate) fn hear(waiting: &mut Option<Box<Self>>, octets: &[u8]) -> Option<Event> {
        let mut this = waiting.take()?;
        this.start.extend_from_slice(octets);
        let size = ale::packet_size(&this.start).ok()?;
        let Some(packet) = size.and_then(|size| this.start.get(..size)) else {
            *waiting = Some(this);
            return None;
        };
        let packet = Packet::parse(packet).ok()?;
        // AU1 has the identity that the safety layer goes on to prove (Subset-037-2 table 8).
        let (Carrier::Request { .. }, &[header, a, b, c, ..]) = (packet.carrier, packet.sapdu)
        else {
            return None;
        };
        let caller = EtcsId::from_octets([header >> 5, a, b, c]);
        if this.identities.iter().any(|named| named.admits(caller)) {
            return None;
        }
        let [named, _] = host_names(*this.identities.first()?);
        let [own, _] = host_names(caller);
        let text = format!("calls as {caller} ({own}), but its TLS certificate names {named}");
        let finding = Finding::new(Gravity::Remark, "Subset-037-3 6.3.3.1.2", text);
        Some(Event::finding(caller, finding))
    }
}
