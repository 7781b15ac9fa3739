//! From a pcap or pcapng file to TCP segments.

use super::reassembly::{Reassembly, Segment};
use super::{Entry, Onlooker};
use etcs_protocol::Time;
use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketOption;
use pcap_file::pcapng::{Block, PcapNgReader};
use std::io::Read;
use std::net::{IpAddr, SocketAddr};
use std::ops::ControlFlow;

/// Holds the longest packet that capture tools write (256 KiB), with room to spare.
const BUFFER: usize = 1 << 20;
const PCAPNG: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];

/// Whether a file that starts with these octets is a capture.
pub fn is_capture(start: &[u8]) -> bool {
    let magic = |number: u32| matches!(number, 0xa1b2_c3d4 | 0xa1b2_3c4d);
    start.first_chunk().is_some_and(|&start| {
        start == PCAPNG || magic(u32::from_be_bytes(start)) || magic(u32::from_le_bytes(start))
    })
}

/// Gives `each` every entry in a capture, in order, until it breaks. An error says where the
/// capture ends or is damaged, and comes after all that it holds.
pub fn read_capture(
    mut input: impl Read,
    onlooker: Onlooker,
    mut each: impl FnMut(Entry) -> ControlFlow<()>,
) -> Result<(), String> {
    let mut start = [0; 4];
    input
        .read_exact(&mut start)
        .map_err(|error| format!("the capture has no header: {error}"))?;
    let input = start.as_slice().chain(input);
    let mut reassembly = Reassembly::new(onlooker);
    let mut packets = 0u64;
    let mut foreign = None;
    let mut flow = ControlFlow::Continue(());
    let mut packet = |time: Time, link: DataLink, data: &[u8], after_loss: bool| {
        packets += 1;
        if after_loss {
            reassembly.streams.missed();
        }
        match slice(link, data) {
            Some(sliced) => {
                if let Some(segment) = sliced.as_ref().and_then(|sliced| segment(time, sliced)) {
                    reassembly.segment(&segment);
                }
            }
            None => foreign = Some(link),
        }
        flow = reassembly.streams.entries().try_for_each(&mut each);
        flow
    };
    let read = if start == PCAPNG {
        pcapng(input, &mut packet)
    } else {
        pcap(input, &mut packet)
    };
    if flow.is_break() {
        return Ok(());
    }
    let incomplete = reassembly.finish();
    let _ = reassembly.streams.entries().try_for_each(each);
    match (read, foreign) {
        (Err(cause), _) => Err(format!(
            "the capture is cut off or damaged after packet {packets}: {cause}"
        )),
        (_, Some(link)) => Err(format!(
            "packets of link type {} were skipped; Ethernet, Linux cooked, loopback and raw IP \
             can be read",
            u32::from(link)
        )),
        _ if incomplete > 0 => Err(format!(
            "the capture has {packets} packets, but octets of EuroRadio are missing or cut off \
             at {incomplete} places"
        )),
        _ => Ok(()),
    }
}

fn cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), cause)
}

fn pcap(
    input: impl Read,
    mut each: impl FnMut(Time, DataLink, &[u8], bool) -> ControlFlow<()>,
) -> Result<(), String> {
    let mut reader = PcapReader::with_capacity(input, BUFFER).map_err(|error| cause(&error))?;
    let header = reader.header();
    let mut offset = 24;
    while let Some(packet) = reader.next_raw_packet() {
        let packet = packet.map_err(|error| format!("octet {offset}: {}", cause(&error)))?;
        offset += 16 + u64::from(packet.incl_len);
        let unit = if header.ts_resolution == PcapTsResolution::NanoSecond {
            1
        } else {
            1000
        };
        let time = Time::from_secs(packet.ts_sec.into())
            + Time::from_nanos(u64::from(packet.ts_frac) * unit);
        if each(time, header.datalink, &packet.data, false).is_break() {
            break;
        }
    }
    Ok(())
}

fn pcapng(
    input: impl Read,
    mut each: impl FnMut(Time, DataLink, &[u8], bool) -> ControlFlow<()>,
) -> Result<(), String> {
    let mut reader = PcapNgReader::with_capacity(input, BUFFER).map_err(|error| cause(&error))?;
    let mut links = Vec::new();
    let mut last = Time::ZERO;
    loop {
        let offset = reader.bytes_parsed();
        let Some(block) = reader.next_block() else {
            return Ok(());
        };
        let block = block
            .map_err(|error| format!("octet {offset}: {}", cause(&error)))?
            .0;
        let is_loss = |option: &EnhancedPacketOption<'_>| {
            matches!(option, EnhancedPacketOption::DropCount(1..))
        };
        let after_loss =
            matches!(&block, Block::EnhancedPacket(packet) if packet.options.iter().any(is_loss));
        let (interface, time, data) = match block {
            Block::EnhancedPacket(packet) => {
                (packet.interface_id as usize, packet.timestamp, packet.data)
            }
            Block::Packet(packet) => (packet.interface_id.into(), packet.timestamp, packet.data),
            Block::SimplePacket(packet) => (0, last, packet.data),
            other => {
                match other {
                    Block::SectionHeader(_) => links.clear(),
                    Block::InterfaceDescription(interface) => links.push(interface.linktype),
                    _ => {}
                }
                continue;
            }
        };
        // Keeps sums of times from overflowing on a damaged stamp.
        last = time.min(Time::from_secs(u32::MAX.into()));
        let link = *links
            .get(interface)
            .ok_or_else(|| format!("octet {offset}: the packet's interface is not described"))?;
        if each(last, link, &data, after_loss).is_break() {
            return Ok(());
        }
    }
}

/// None for a link type that is not known; within that, none for a packet that is not IP.
fn slice(link: DataLink, data: &[u8]) -> Option<Option<LaxSlicedPacket<'_>>> {
    let header = match u32::from(link) {
        1 => return Some(LaxSlicedPacket::from_ethernet(data).ok()),
        0 | 108 => 4,
        12 | 101 | 228 | 229 => 0,
        113 => 16,
        276 => 20,
        _ => return None,
    };
    Some(
        data.get(header..)
            .and_then(|packet| LaxSlicedPacket::from_ip(packet).ok()),
    )
}

fn segment<'a>(time: Time, packet: &LaxSlicedPacket<'a>) -> Option<Segment<'a>> {
    let (from, to): (IpAddr, IpAddr) = match packet.net.as_ref()? {
        LaxNetSlice::Ipv4(ip) => (
            ip.header().source_addr().into(),
            ip.header().destination_addr().into(),
        ),
        LaxNetSlice::Ipv6(ip) => (
            ip.header().source_addr().into(),
            ip.header().destination_addr().into(),
        ),
        _ => return None,
    };
    let Some(TransportSlice::Tcp(tcp)) = &packet.transport else {
        return None;
    };
    Some(Segment {
        time,
        from: SocketAddr::new(from, tcp.source_port()),
        to: SocketAddr::new(to, tcp.destination_port()),
        sequence: tcp.sequence_number(),
        acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
        syn: tcp.syn(),
        opens: tcp.syn() && !tcp.ack(),
        closes: tcp.fin() || tcp.rst(),
        payload: tcp.payload(),
    })
}
