//! Writes traffic as pcapng, with each packet's reading as a comment.
//!
//! The IP and TCP headers are made up around the real octets, which are in the clear even where
//! the connection has TLS.

use crate::input::{Entry, Onlooker, Streams};
use crate::output::{Claim, Consumer, fields};
use etcs_link::{Event, Record, Traffic, printable};
use etcs_protocol::Time;
use etherparse::PacketBuilder;
use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Instant;

/// The octets in one segment, and the characters in one comment; both lengths have 16 bits.
const MOST: usize = 16_000;
/// A shorter silence at the end of a recording decides nothing.
const SILENCE: Time = Time::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
enum Flag {
    Open,
    Answer,
    Data,
    Close,
}

/// A capture file that grows by whole blocks, so that it can be read whenever it ends.
pub struct Capture {
    path: PathBuf,
    file: Claim,
    writer: PcapNgWriter<Vec<u8>>,
    streams: Streams,
    /// The next sequence number from one socket to another.
    sequences: HashMap<(SocketAddr, SocketAddr), u32>,
    /// The time of the last event, which may be simulated, and when it came here.
    last: Option<(Time, Instant)>,
}

fn comment(entry: Entry) -> String {
    let (from, to) = entry.ends();
    let findings = entry
        .findings
        .iter()
        .map(|finding| format!("\nfinding {}", printable(&finding.to_string())));
    let table = entry
        .reading
        .as_ref()
        .map(|reading| format!("\n{}", fields::table(reading, &[]).trim_end()));
    format!(
        "{from} > {to}  {}{}{}",
        printable(&entry.label),
        findings.collect::<String>(),
        table.unwrap_or_default()
    )
}

fn option(comment: String) -> EnhancedPacketOption<'static> {
    EnhancedPacketOption::Common(CommonOption::Comment(format!("{comment:.MOST$}").into()))
}

impl Capture {
    /// Creates the file, or replaces it. One that another process is writing is refused.
    pub fn create(path: &Path, onlooker: Onlooker) -> Result<Self, String> {
        let (capture, claim) = Self::prepare(path, onlooker)?;
        claim.start();
        Ok(capture)
    }

    /// The same, but an old file stays as it is until the first traffic or [`Claim::start`].
    /// Keep the claim until the run ends.
    pub fn prepare(path: &Path, onlooker: Onlooker) -> Result<(Self, Claim), String> {
        let failed = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let mut writer = PcapNgWriter::new(Vec::new()).map_err(|error| failed(&error))?;
        writer
            .write_pcapng_block(InterfaceDescriptionBlock::new(DataLink::RAW, 0))
            .map_err(|error| failed(&error))?;
        let claim = Claim::new(path, std::mem::take(writer.get_mut()))?;
        let capture = Self {
            path: path.into(),
            file: claim.share(),
            writer,
            streams: Streams::new(onlooker, true),
            sequences: HashMap::new(),
            last: None,
        };
        Ok((capture, claim))
    }

    fn store(&mut self) -> io::Result<()> {
        self.file.append(&std::mem::take(self.writer.get_mut()))
    }

    fn segment(
        &mut self,
        time: Time,
        from: SocketAddr,
        to: SocketAddr,
        flag: Flag,
        payload: &[u8],
    ) -> io::Result<()> {
        let data = self.packet(time, from, to, flag, payload)?;
        let comments = self.streams.entries().map(comment);
        // Readers refuse a block of more than a few hundred kilobytes.
        let options = comments.take(16).map(option).collect();
        self.block(time, data, options)
    }

    /// The IP packet for the next segment of a connection.
    fn packet(
        &mut self,
        time: Time,
        from: SocketAddr,
        to: SocketAddr,
        flag: Flag,
        payload: &[u8],
    ) -> io::Result<Vec<u8>> {
        let acknowledged = self.sequences.get(&(to, from)).copied().unwrap_or(0);
        // From the time, so that tools tell two connections on the same ports apart.
        let next = self
            .sequences
            .entry((from, to))
            .or_insert(time.as_micros() as u32);
        let sequence = *next;
        *next = next.wrapping_add(payload.len() as u32 + u32::from(flag != Flag::Data));
        let wide = |ip| match ip {
            IpAddr::V4(ip) => ip.to_ipv6_mapped().octets(),
            IpAddr::V6(ip) => ip.octets(),
        };
        let ip = match (from.ip(), to.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                PacketBuilder::ipv4(from.octets(), to.octets(), 64)
            }
            (from, to) => PacketBuilder::ipv6(wide(from), wide(to), 64),
        };
        let tcp = ip.tcp(from.port(), to.port(), sequence, u16::MAX);
        let tcp = match flag {
            Flag::Open => tcp.syn(),
            Flag::Answer => tcp.syn().ack(acknowledged),
            Flag::Data => tcp.psh().ack(acknowledged),
            Flag::Close => tcp.fin().ack(acknowledged),
        };
        let mut data = Vec::with_capacity(tcp.size(payload.len()));
        tcp.write(&mut data, payload).map_err(io::Error::other)?;
        Ok(data)
    }

    fn block(
        &mut self,
        time: Time,
        data: Vec<u8>,
        options: Vec<EnhancedPacketOption<'_>>,
    ) -> io::Result<()> {
        let original_len = data.len() as u32;
        let block = EnhancedPacketBlock {
            interface_id: 0,
            timestamp: time,
            original_len,
            data: data.into(),
            options,
        };
        self.writer
            .write_pcapng_block(block)
            .map(drop)
            .map_err(io::Error::other)
    }

    fn record(&mut self, Record { time, event, .. }: &Record) -> io::Result<()> {
        let &Event::Traffic {
            from,
            to,
            ref traffic,
        } = event
        else {
            self.streams.missed();
            // A packet of no octets, with the option by which pcapng tells of a loss.
            let comment = option(event.to_string());
            return self.block(
                *time,
                Vec::new(),
                vec![EnhancedPacketOption::DropCount(1), comment],
            );
        };
        match traffic {
            Traffic::Opened => {
                self.streams.opened(*time, from, to);
                self.segment(*time, from, to, Flag::Open, &[])?;
                self.segment(*time, to, from, Flag::Answer, &[])
            }
            Traffic::Octets(octets) => octets.chunks(MOST).try_for_each(|octets| {
                self.streams.octets(*time, from, to, octets);
                self.segment(*time, from, to, Flag::Data, octets)
            }),
            Traffic::Tampered(note) => {
                self.streams.tamper(from, to);
                let empty = self.packet(*time, from, to, Flag::Data, &[])?;
                self.block(*time, empty, vec![option(printable(note))])
            }
            _ => {
                for (from, to) in [(from, to), (to, from)] {
                    self.streams.closed(*time, from, to);
                    self.segment(*time, from, to, Flag::Close, &[])?;
                }
                self.sequences.remove(&(from, to));
                self.sequences.remove(&(to, from));
                Ok(())
            }
        }
    }
}

impl Consumer for Capture {
    fn name(&self) -> String {
        self.path.display().to_string()
    }

    fn filter(&self) -> fn(&Event) -> bool {
        |event| matches!(event, Event::Traffic { .. })
    }

    fn consume(&mut self, records: &[Record]) -> io::Result<()> {
        self.last = records.last().map(|record| (record.time, Instant::now()));
        // Small writes, because a kill can cut a long one short.
        // An error does not end the batch, whose later events may close connections.
        let write = |chunk: &[Record]| {
            chunk
                .iter()
                .try_for_each(|record| self.record(record))
                .and(self.store())
        };
        records
            .chunks(16)
            .map(write)
            .reduce(Result::and)
            .unwrap_or(Ok(()))
    }

    /// Marks the time on each open connection, or an answer that never came would not be overdue.
    fn conclude(&mut self) -> io::Result<()> {
        let last = self.last.take();
        let Some((time, seen)) = last.filter(|(_, seen)| seen.elapsed() >= SILENCE) else {
            return Ok(());
        };
        let time = time + seen.elapsed();
        let ways = self.sequences.keys().copied();
        let mut open: Vec<_> = ways.filter(|(from, to)| from < to).collect();
        open.sort_unstable();
        for (from, to) in open {
            let empty = self.packet(time, from, to, Flag::Data, &[])?;
            self.block(time, empty, vec![option("the recording ends".into())])?;
        }
        self.store()
    }
}
