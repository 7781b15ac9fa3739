//! From a pcap or pcapng file to its packets, and from there to entries.

use super::account::{Account, Fate, Unreadable};
use super::datagrams::{Datagram, Datagrams};
use super::fragments::Fragments;
use super::layers::{Peeler, Transports};
use super::reassembly::{Reassembly, Segment};
use super::taps::Taps;
use super::{Entry, Onlooker, is_note_of_fault};
use etcs_protocol::Time;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketOption;
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{Block, PcapNgReader};
use std::io::Read;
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

/// One captured packet.
struct Captured<'a> {
    time: Time,
    link: DataLink,
    data: &'a [u8],
    original_length: u32,
    /// Packets before it were dropped.
    follows_loss: bool,
    /// It stands for a fault that the proxy has injected.
    marks_fault: bool,
}

struct Receiver {
    taps: Taps,
    reassembly: Reassembly,
    datagrams: Datagrams,
    /// Whether the packet that is being peeled stands for a fault.
    is_at_fault: bool,
}

impl Transports for Receiver {
    fn segment(&mut self, segment: &Segment<'_>) {
        self.taps.segment(segment, &mut self.reassembly);
        if self.is_at_fault {
            self.release_all();
            self.reassembly.streams.tamper(segment.from, segment.to);
        }
    }

    fn datagram(&mut self, datagram: &Datagram<'_>) -> Fate {
        self.datagrams
            .take(datagram, self.reassembly.streams.sessions())
    }

    fn count(&mut self, fate: Fate, packets: u64) {
        self.reassembly.account.count(fate, packets);
    }
}

impl Receiver {
    fn release_all(&mut self) {
        while self.taps.release_one(&mut self.reassembly, true) {}
    }

    fn take(&mut self, packet: &Captured<'_>, fragments: &mut Fragments) {
        if packet.follows_loss {
            self.release_all();
            self.reassembly.streams.missed();
        }
        self.is_at_fault = packet.marks_fault;
        let peeler = Peeler {
            transports: self,
            fragments,
            time: packet.time,
            is_cut: packet.original_length as usize > packet.data.len(),
            packets: 1,
            tunnels: 0,
        };
        peeler.peel(packet.link.into(), packet.data);
    }

    fn finish(&mut self, packets: u64) -> Account {
        self.release_all();
        let incomplete = self.reassembly.finish();
        let mut account = std::mem::take(&mut self.reassembly.account);
        let streams = &mut self.reassembly.streams;
        if incomplete > 0 {
            account.problem(format!(
                "the capture has {packets} packets, but octets of EuroRadio are missing or cut off \
                 at {incomplete} places"
            ));
        }
        if streams.has_unread_copies() || self.datagrams.has_unread_copies() {
            account.problem("a connection is in the capture twice, and the view that was left out has packets that the other lacks; filter out one view".into());
        }
        let one_sided = streams.one_sided() + self.datagrams.one_sided();
        if one_sided > 0 {
            account.problem(format!(
                "the capture has only one direction of {one_sided} connection(s), so their \
                 messages are judged one by one and not as a dialogue"
            ));
        }
        if streams.tampered() > 0 {
            account.problem(format!(
                "the proxy has injected faults into {} connection(s), so from there on their \
                 messages are judged one by one; its own events judge the whole dialogue",
                streams.tampered()
            ));
        }
        if let Some(lead) = self.taps.greatest_lead() {
            account.note(format!(
                "the two directions seem to have clocks that differ by up to {lead:.1?}, so they \
                 are ordered by what TCP acknowledges"
            ));
        }
        for note in streams.sessions().take_notes() {
            account.note(note);
        }
        account
    }
}

/// Gives `each` every entry in a capture, in order, until it breaks. An error says where the
/// capture ends or is damaged, or what else went unjudged, and comes after all that it holds.
pub fn read_capture(
    input: impl Read,
    onlooker: Onlooker,
    each: impl FnMut(Entry) -> ControlFlow<()>,
) -> Result<(), String> {
    let problems = read_and_account(input, onlooker, each).problems();
    if problems.is_empty() {
        Ok(())
    } else {
        Err(problems.join("; "))
    }
}

/// The same, with what became of each packet.
pub(crate) fn read_and_account(
    mut input: impl Read,
    onlooker: Onlooker,
    mut each: impl FnMut(Entry) -> ControlFlow<()>,
) -> Account {
    let mut start = [0; 4];
    if let Err(error) = input.read_exact(&mut start) {
        let mut account = Account::default();
        account.problem(format!("the capture has no header: {error}"));
        return account;
    }
    let input = start.as_slice().chain(input);
    let mut receiver = Receiver {
        taps: Taps::default(),
        reassembly: Reassembly::new(onlooker),
        datagrams: Datagrams::default(),
        is_at_fault: false,
    };
    let mut fragments = Fragments::default();
    let mut packets = 0u64;
    let mut flow = ControlFlow::Continue(());
    let mut take = |packet: Captured<'_>| {
        packets += 1;
        receiver.take(&packet, &mut fragments);
        flow = receiver
            .reassembly
            .streams
            .entries()
            .try_for_each(&mut each);
        flow
    };
    let read = if start == PCAPNG {
        pcapng(input, &mut take)
    } else {
        pcap(input, &mut take)
    };
    let mut account = receiver.finish(packets);
    if flow.is_continue() {
        let _ = receiver.reassembly.streams.entries().try_for_each(each);
    }
    account.count(Fate::Unreadable(Unreadable::Fragments), fragments.finish());
    if let Err(cause) = read {
        account.problem(format!(
            "the capture is cut off or damaged after packet {packets}: {cause}"
        ));
    }
    account
}

fn cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), cause)
}

fn pcap(
    input: impl Read,
    mut each: impl FnMut(Captured<'_>) -> ControlFlow<()>,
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
        let captured = Captured {
            time,
            link: header.datalink,
            data: &packet.data,
            original_length: packet.orig_len,
            follows_loss: false,
            marks_fault: false,
        };
        if each(captured).is_break() {
            break;
        }
    }
    Ok(())
}

fn is_loss(option: &EnhancedPacketOption<'_>) -> bool {
    matches!(option, EnhancedPacketOption::DropCount(1..))
}

fn is_fault(option: &EnhancedPacketOption<'_>) -> bool {
    matches!(option, EnhancedPacketOption::Common(CommonOption::Comment(text)) if is_note_of_fault(text))
}

fn pcapng(
    input: impl Read,
    mut each: impl FnMut(Captured<'_>) -> ControlFlow<()>,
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
        let options = match &block {
            Block::EnhancedPacket(packet) => packet.options.as_slice(),
            _ => &[],
        };
        let follows_loss = options.iter().any(is_loss);
        let marks_fault = options.iter().any(is_fault);
        let (interface, time, original_length, data) = match block {
            Block::EnhancedPacket(packet) => (
                packet.interface_id as usize,
                packet.timestamp,
                packet.original_len,
                packet.data,
            ),
            Block::Packet(packet) => (
                packet.interface_id.into(),
                packet.timestamp,
                packet.original_len,
                packet.data,
            ),
            Block::SimplePacket(packet) => (0, last, packet.original_len, packet.data),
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
        let captured = Captured {
            time: last,
            link,
            data: &data,
            original_length,
            follows_loss,
            marks_fault,
        };
        if each(captured).is_break() {
            return Ok(());
        }
    }
}
