//! Takes the link layer, tunnels and IP off a captured packet.

use super::account::{Fate, MOST_TUNNELS, Unreadable};
use super::datagrams::Datagram;
use super::fragments::{Fragment, Fragments};
use super::reassembly::Segment;
use etcs_protocol::Time;
use std::net::{IpAddr, SocketAddr};

mod ether_type {
    /// In cooked captures of some tunnel devices.
    pub(super) const UNSET: u16 = 0;
    pub(super) const IPV4: u16 = 0x0800;
    pub(super) const IPV6: u16 = 0x86dd;
    pub(super) const VLANS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
    pub(super) const MPLS: [u16; 2] = [0x8847, 0x8848];
    pub(super) const PPPOE: u16 = 0x8864;
    pub(super) const PPP: u16 = 0x880b;
    pub(super) const BRIDGED: u16 = 0x6558;
    pub(super) const ERSPAN_2: u16 = 0x88be;
    pub(super) const ERSPAN_3: u16 = 0x22eb;
    pub(super) const MACSEC: u16 = 0x88e5;
}

mod protocol {
    pub(super) const IP_IN_IP: [u8; 2] = [4, 41];
    pub(super) const TCP: u8 = 6;
    pub(super) const UDP: u8 = 17;
    pub(super) const GRE: u8 = 47;
    pub(super) const ESP: u8 = 50;
    pub(super) const AUTHENTICATION: u8 = 51;
    pub(super) const FRAGMENT: u8 = 44;
    /// Hop by hop, routing and destination options of IPv6.
    pub(super) const OPTIONS: [u8; 3] = [0, 43, 60];
}

const GTP_U_PORT: u16 = 2152;
const VXLAN_PORTS: [u16; 2] = [4789, 8472];

/// Who takes what the layers hold.
pub(super) trait Transports {
    /// It counts the segment's packets itself, once it knows what the stream is.
    fn segment(&mut self, segment: &Segment<'_>);
    fn datagram(&mut self, datagram: &Datagram<'_>) -> Fate;
    fn count(&mut self, fate: Fate, packets: u64);
}

fn word(data: &[u8], at: usize) -> Option<u16> {
    data.get(at..)?
        .first_chunk()
        .copied()
        .map(u16::from_be_bytes)
}

fn long(data: &[u8], at: usize) -> Option<u32> {
    data.get(at..)?
        .first_chunk()
        .copied()
        .map(u32::from_be_bytes)
}

fn address<const N: usize>(data: &[u8], at: usize) -> Option<IpAddr>
where
    IpAddr: From<[u8; N]>,
{
    data.get(at..)?
        .first_chunk::<N>()
        .copied()
        .map(IpAddr::from)
}

/// One packet on its way through the layers. Each method gives none if the packet is too short.
pub(super) struct Peeler<'a, T> {
    pub(super) transports: &'a mut T,
    pub(super) fragments: &'a mut Fragments,
    pub(super) time: Time,
    /// The capture holds less than the whole packet.
    pub(super) is_cut: bool,
    /// How many captured packets this stands for; more than one once fragments are joined.
    pub(super) packets: u64,
    pub(super) tunnels: usize,
}

impl<T: Transports> Peeler<'_, T> {
    pub(super) fn peel(mut self, link: u32, data: &[u8]) {
        if self.link(link, data).is_none() {
            let cut = Fate::Unreadable(Unreadable::SnapLength);
            self.end(if self.is_cut { cut } else { Fate::Foreign });
        }
    }

    fn end(&mut self, fate: Fate) -> Option<()> {
        self.transports.count(fate, self.packets);
        Some(())
    }

    fn link(&mut self, link: u32, data: &[u8]) -> Option<()> {
        // The upper bits tell of a frame check sequence, which IP's own length leaves out.
        match link & 0xffff {
            1 => self.ethernet(data),
            0 | 108 => self.ip(data.get(4..)?),
            12 | 14 | 101 | 228 | 229 => self.ip(data),
            9 | 50 => self.ppp(data),
            51 => self.ppp(data.get(6..)?),
            204 => self.ppp(data.get(1..)?),
            113 => self.typed(word(data, 14)?, data.get(16..)?),
            276 => self.typed(word(data, 0)?, data.get(20..)?),
            other => self.end(Fate::Unreadable(Unreadable::LinkType(other))),
        }
    }

    fn ethernet(&mut self, data: &[u8]) -> Option<()> {
        self.typed(word(data, 12)?, data.get(14..)?)
    }

    fn typed(&mut self, mut kind: u16, mut data: &[u8]) -> Option<()> {
        while ether_type::VLANS.contains(&kind) {
            kind = word(data, 2)?;
            data = data.get(4..)?;
        }
        match kind {
            ether_type::UNSET | ether_type::IPV4 | ether_type::IPV6 => self.ip(data),
            ether_type::PPPOE => self.ppp(data.get(6..)?),
            ether_type::PPP => self.ppp(data),
            ether_type::MACSEC => self.end(Fate::Unreadable(Unreadable::Encrypted)),
            _ if ether_type::MPLS.contains(&kind) => self.tunnel(data, Self::mpls),
            _ => self.end(Fate::Foreign),
        }
    }

    fn tunnel(
        &mut self,
        data: &[u8],
        inside: impl FnOnce(&mut Self, &[u8]) -> Option<()>,
    ) -> Option<()> {
        self.tunnels += 1;
        if self.tunnels > MOST_TUNNELS {
            return self.end(Fate::Unreadable(Unreadable::TooDeep));
        }
        inside(self, data)
    }

    /// RFC 1661 and 1662. Address, control and the protocol's first octet may each be left out.
    fn ppp(&mut self, data: &[u8]) -> Option<()> {
        let data = data.strip_prefix(&[0xff, 3]).unwrap_or(data);
        match data.strip_prefix(&[0]).unwrap_or(data) {
            [0x21 | 0x57, packet @ ..] => self.ip(packet),
            _ => self.end(Fate::Foreign),
        }
    }

    /// RFC 3032. Nothing names what follows the last label, so its first digit must tell.
    fn mpls(&mut self, data: &[u8]) -> Option<()> {
        let is_last = |label: &[u8]| label.get(2).is_some_and(|octet| octet & 1 == 1);
        let labels = data.chunks_exact(4).position(is_last)? + 1;
        let inside = data.get(4 * labels..)?;
        match inside.first()? >> 4 {
            4 | 6 => self.ip(inside),
            // The control word of a pseudowire (RFC 4385), or else Ethernet without one.
            0 if word(inside, 0)? == 0 => self.ethernet(inside.get(4..)?),
            _ => self.ethernet(inside),
        }
    }

    fn ip(&mut self, data: &[u8]) -> Option<()> {
        match data.first()? >> 4 {
            4 => self.ipv4(data),
            6 => self.ipv6(data),
            _ => self.end(Fate::Foreign),
        }
    }

    /// The first `length` octets. A length of 0 was left for the network card to fill in.
    fn trimmed<'d>(&mut self, data: &'d [u8], length: usize) -> &'d [u8] {
        if length == 0 {
            return data;
        }
        self.is_cut = length > data.len();
        data.get(..length).unwrap_or(data)
    }

    fn ipv4(&mut self, data: &[u8]) -> Option<()> {
        let header = usize::from(data.first()? & 0xf) * 4;
        let ends = (address::<4>(data, 12)?, address::<4>(data, 16)?);
        let payload = self
            .trimmed(data, word(data, 2)?.into())
            .get(header.max(20)..)?;
        let (kind, flags) = (*data.get(9)?, word(data, 6)?);
        let fragment = Fragment {
            key: (ends, word(data, 4)?.into(), kind),
            offset: usize::from(flags & 0x1fff) * 8,
            is_last: flags & 0x2000 == 0,
            payload,
        };
        self.fragment(&fragment)
    }

    fn ipv6(&mut self, data: &[u8]) -> Option<()> {
        let ends = (address::<16>(data, 8)?, address::<16>(data, 24)?);
        let mut kind = *data.get(6)?;
        let mut payload = self.trimmed(data.get(40..)?, word(data, 4)?.into());
        while protocol::OPTIONS.contains(&kind) {
            kind = *payload.first()?;
            payload = payload.get(8 + usize::from(*payload.get(1)?) * 8..)?;
        }
        if kind != protocol::FRAGMENT {
            return self.transport(ends, kind, payload);
        }
        let flags = word(payload, 2)?;
        self.fragment(&Fragment {
            key: (ends, long(payload, 4)?, *payload.first()?),
            offset: usize::from(flags & !7),
            is_last: flags & 1 == 0,
            payload: payload.get(8..)?,
        })
    }

    fn fragment(&mut self, fragment: &Fragment<'_>) -> Option<()> {
        let (ends, _, kind) = fragment.key;
        if fragment.offset == 0 && fragment.is_last {
            return self.transport(ends, kind, fragment.payload);
        }
        if self.is_cut {
            return None;
        }
        let Some((whole, packets)) = self.fragments.add(self.time, fragment, self.packets) else {
            return Some(());
        };
        self.packets = packets;
        self.transport(ends, kind, &whole)
    }

    fn transport(&mut self, ends: (IpAddr, IpAddr), kind: u8, data: &[u8]) -> Option<()> {
        let sockets = || {
            Some((
                SocketAddr::new(ends.0, word(data, 0)?),
                SocketAddr::new(ends.1, word(data, 2)?),
            ))
        };
        match kind {
            protocol::TCP => self.tcp(sockets()?, data),
            protocol::UDP => self.udp(sockets()?, data),
            protocol::GRE => self.tunnel(data, Self::gre),
            protocol::ESP => self.end(Fate::Unreadable(Unreadable::Encrypted)),
            protocol::AUTHENTICATION => {
                let (next, inside) = (
                    *data.first()?,
                    data.get(8 + usize::from(*data.get(1)?) * 4..)?,
                );
                self.tunnel(inside, |this, inside| this.transport(ends, next, inside))
            }
            _ if protocol::IP_IN_IP.contains(&kind) => self.tunnel(data, Self::ip),
            _ => self.end(Fate::Foreign),
        }
    }

    fn tcp(&mut self, (from, to): (SocketAddr, SocketAddr), data: &[u8]) -> Option<()> {
        let flags = *data.get(13)?;
        let [fin, syn, reset, ack] = [1, 2, 4, 0x10].map(|bit| flags & bit != 0);
        self.transports.segment(&Segment {
            time: self.time,
            from,
            to,
            sequence: long(data, 4)?,
            acknowledged: long(data, 8).filter(|_| ack),
            syn,
            opens: syn && !ack,
            closes: fin || reset,
            is_cut: self.is_cut,
            packets: self.packets,
            payload: data.get(usize::from(data.get(12)? >> 4).max(5) * 4..)?,
        });
        Some(())
    }

    fn udp(&mut self, (from, to): (SocketAddr, SocketAddr), data: &[u8]) -> Option<()> {
        let payload = data.get(8..)?;
        // Version 1, carrying user data (3GPP TS 29.281 5.1).
        let is_gtp = matches!(*payload, [flags, 0xff, ..] if flags >> 4 == 3);
        if is_gtp && [from.port(), to.port()].contains(&GTP_U_PORT) {
            self.tunnel(payload, Self::gtp)
        } else if VXLAN_PORTS.contains(&to.port()) && payload.first()? & 8 != 0 {
            self.tunnel(payload.get(8..)?, Self::ethernet)
        } else {
            let fate = self.transports.datagram(&Datagram {
                time: self.time,
                from,
                to,
                length: usize::from(word(data, 4)?).saturating_sub(8),
                payload,
            });
            self.end(fate)
        }
    }

    fn gtp(&mut self, data: &[u8]) -> Option<()> {
        let flags = *data.first()?;
        let mut length = if flags & 7 == 0 { 8 } else { 12 };
        // Each extension header ends with the type of the next.
        while flags & 4 != 0 && *data.get(length - 1)? != 0 {
            length += usize::from(*data.get(length)?).max(1) * 4;
        }
        self.ip(data.get(length..)?)
    }

    /// RFC 2784, 2890 and 2637.
    fn gre(&mut self, data: &[u8]) -> Option<()> {
        let flags = word(data, 0)?;
        // Checksum, key, sequence number and acknowledgement.
        let options = [0x8000, 0x2000, 0x1000, 0x0080].map(|bit| flags & bit != 0);
        let inside = data.get(4 + 4 * options.iter().filter(|&&is_there| is_there).count()..)?;
        match word(data, 2)? {
            ether_type::BRIDGED => self.ethernet(inside),
            // Without a sequence number it is type I, which has no header.
            ether_type::ERSPAN_2 => self.ethernet(inside.get(if options[2] { 8 } else { 0 }..)?),
            ether_type::ERSPAN_3 => {
                let has_subheader = inside.get(11)? & 1 == 1;
                self.ethernet(inside.get(if has_subheader { 20 } else { 12 }..)?)
            }
            kind => self.typed(kind, inside),
        }
    }
}
