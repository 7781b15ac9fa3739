//! Prints pasted octets: messages, the layers around them, and telegrams.

use super::paste::layers::{self, Layer};
use super::paste::{Gatherer, Item};
use super::{Printer, telegram};
use crate::output::{fields, warn};
use etcs_link::files::Lines;
use etcs_protocol::ale::{self, Carrier, Packet};
use etcs_protocol::language::{Context, Medium, Message, Reading, Telegram, TrackBody};
use etcs_protocol::safety::Mti;
use etcs_protocol::{Version, hex};
use serde_json::{Value, json};
use std::fmt::Display;
use std::io::{self, BufRead, Write};

/// One input on its way to the printer.
struct List<'a, W: Write> {
    printer: &'a mut Printer<W>,
    version: Version,
    line: usize,
    /// The notes on the item before. They are not repeated, or a long log would drown in them.
    said: [Option<String>; 2],
}

/// Why these octets are no whole message, if they are none.
pub fn why_unreadable(reading: &Reading) -> Option<String> {
    let (version, length) = (reading.version, reading.bytes.len());
    match (&reading.message, layers::declared(&reading.bytes)) {
        (Err(error), _) => Some(format!("{error} (read as system version {version})")),
        (_, Some(declared)) if declared > length => Some(format!(
            "the message is cut off: L_MESSAGE says {declared} octets, but it has {length}"
        )),
        _ => None,
    }
}

impl<W: Write> Printer<W> {
    /// Decodes hex with one message a line, or another paste. `#`, `//` and `;` start a comment.
    /// `version` holds until a message 32 names another.
    pub fn hex(&mut self, lines: Lines<impl BufRead>, version: Version) -> io::Result<bool> {
        let mut gatherer = Gatherer::new(self.subject);
        let mut list = List {
            printer: self,
            version,
            line: 0,
            said: [None, None],
        };
        let mut blank = true;
        for line in lines {
            let (number, line) = line?;
            blank &= line.as_ref().is_ok_and(|line| line.trim().is_empty());
            for item in gatherer.push(number, line) {
                list.item(item)?;
            }
        }
        for item in gatherer.finish() {
            list.item(item)?;
        }
        if list.line == 0 {
            self.problem(if blank {
                "the input is empty"
            } else {
                "the input is empty but for comments"
            })?;
        }
        Ok(self.good)
    }
}

impl<W: Write> List<'_, W> {
    fn note(&mut self, text: impl Display) -> io::Result<()> {
        self.printer.out.flush()?;
        warn(format_args!(
            "{}: line {}: {text}",
            self.printer.name, self.line
        ));
        Ok(())
    }

    fn problem(&mut self, text: impl Display) -> io::Result<()> {
        self.printer
            .problem(format_args!("line {}: {text}", self.line))
    }

    /// A problem that leaves no fields to show.
    fn refuse(&mut self, error: &str) -> io::Result<()> {
        if self.printer.json {
            let object = json!({"line": self.line, "error": error, "fields": []});
            writeln!(self.printer.out, "{object}")?;
        }
        self.problem(error)
    }

    fn item(&mut self, item: Item) -> io::Result<()> {
        self.line = item.line;
        let bytes = match item.bytes {
            Ok(bytes) => bytes,
            Err(error) => return self.refuse(&error),
        };
        let (layer, assumed) = layers::choose(&bytes, self.printer.subject);
        let notes = [item.note, assumed];
        if notes != self.said {
            notes
                .iter()
                .flatten()
                .try_for_each(|note| self.note(note))?;
            self.said = notes;
        }
        match layer {
            Layer::Message => self.message(&bytes, None)?,
            Layer::Telegram(medium) => self.telegram(&bytes, medium)?,
            Layer::Sapdu => self.sapdu(&bytes, None)?,
            Layer::Ale(start) => self.packets(bytes.get(start..).unwrap_or_default())?,
        }
        // Someone may be typing.
        self.printer.out.flush()
    }

    fn message(&mut self, bytes: &[u8], ale: Option<Value>) -> io::Result<()> {
        let version = self.version;
        let reading = Reading::new(bytes, version);
        let findings = reading.validate(Context::default());
        if self.printer.json {
            let mut object = fields::to_json(&reading, &findings);
            object.extend(ale.map(|ale| ("ale".into(), ale)));
            writeln!(self.printer.out, "{}", Value::Object(object))?;
        } else {
            writeln!(self.printer.out, "{}", fields::table(&reading, &findings))?;
        }
        if let Some(cause) = why_unreadable(&reading) {
            return self.problem(cause);
        }
        match (&reading.message, layers::declared(bytes)) {
            (Ok(Message::Track(message)), declared) => match &message.body {
                TrackBody::SystemVersion(body) if declared == Some(bytes.len()) => {
                    self.follow(Version::from_bits(body.m_version.0))
                }
                _ => Ok(()),
            },
            _ => Ok(()),
        }
    }

    fn follow(&mut self, announced: Version) -> io::Result<()> {
        let version = self.version;
        if announced == version {
            Ok(())
        } else if Version::ALL.contains(&announced) {
            self.version = announced;
            self.note(format_args!(
                "what follows is read as system version {announced}, which this message 32 names"
            ))
        } else {
            self.note(format_args!("system version {announced} is not known, so what follows is still read as {version}"))
        }
    }

    fn telegram(&mut self, bytes: &[u8], medium: Medium) -> io::Result<()> {
        let telegram = Telegram::new(bytes, medium);
        if self.printer.json {
            writeln!(self.printer.out, "{}", telegram::to_json(&telegram))?;
        } else {
            writeln!(self.printer.out, "{}", telegram::table(&telegram))?;
        }
        // The last octet may be padded with anything.
        let rest = telegram.remainder().0;
        let fill = rest.get(..rest.len().saturating_sub(8)).unwrap_or_default();
        match &telegram.packets {
            Ok(_) if fill.contains(&true) && fill.contains(&false) => self.problem(format_args!(
                "the {} bits after packet 255 are not plain fill, and are not read; give each \
                 telegram a line of its own",
                rest.len()
            )),
            Ok(_) => Ok(()),
            Err(error) => self.problem(format_args!("{error} (read as a {})", medium.noun())),
        }
    }

    fn packets(&mut self, mut stream: &[u8]) -> io::Result<()> {
        while !stream.is_empty() {
            let size = match ale::packet_size(stream) {
                Ok(size) => size.unwrap_or(ale::HEADER),
                Err(error) => return self.refuse(&error.to_string()),
            };
            let Some((bytes, rest)) = stream.split_at_checked(size) else {
                return self.refuse(&format!(
                    "an ALE packet is cut off after {} of {size} octets",
                    stream.len()
                ));
            };
            match Packet::parse(bytes) {
                Ok(packet) => self.packet(&packet, bytes)?,
                Err(error) => self.refuse(&error.to_string())?,
            }
            stream = rest;
        }
        Ok(())
    }

    fn packet(&mut self, packet: &Packet<'_>, bytes: &[u8]) -> io::Result<()> {
        if !self.printer.json {
            let ends = match packet.carrier {
                Carrier::Request {
                    calling,
                    called,
                    class,
                } => format!(", {calling} calls {called}, class {class}"),
                Carrier::Response(responding) => format!(", {responding} responds"),
                Carrier::Data | Carrier::Disconnect => String::new(),
            };
            writeln!(
                self.printer.out,
                "ALE    type {}, sequence {}, version {}, application {:#04x}{ends}",
                packet.carrier.number(),
                packet.sequence,
                packet.version,
                packet.application
            )?;
        }
        if packet.application != ale::APPLICATION && Mti::of(packet.sapdu) == Some(Mti::Dt) {
            let application = packet.application;
            return self.refuse(&format!(
                "ALE application type {application:#04x} does not carry radio messages"
            ));
        }
        if packet.sapdu.is_empty() && packet.carrier == Carrier::Disconnect {
            return self.note("the ALE packet disconnects, and holds no SaPDU");
        }
        let ale = json!({"sequence": packet.sequence, "hex": hex::encode(bytes)});
        self.sapdu(packet.sapdu, Some(ale))
    }

    fn sapdu(&mut self, sapdu: &[u8], ale: Option<Value>) -> io::Result<()> {
        let (Some(mti), Some((header, body))) = (Mti::of(sapdu), sapdu.split_first()) else {
            return self.refuse("the SaPDU is of no known type");
        };
        // Subset-037-2 6.2.5: AU1 and DI have no MAC.
        let (data, detail) = match (mti, body, body.split_last_chunk::<8>()) {
            (Mti::Di, [reason, sub], _) => (body, format!(", reason {reason}, sub-reason {sub}")),
            (Mti::Au1, _, Some((data, random))) if data.len() == 4 => {
                (data, format!(", random number {}", hex::encode(random)))
            }
            (Mti::Au2, _, Some((data @ [_, _, _, _, _, _, _, _, _, _, _, _], mac)))
            | (Mti::Au3 | Mti::Ar, _, Some((data @ [], mac)))
            | (Mti::Dt, _, Some((data @ [_, ..], mac))) => {
                (data, format!(", MAC {} (not checked)", hex::encode(mac)))
            }
            _ => {
                return self.refuse(&format!(
                    "{} octets are the wrong length for a SaPDU of type {mti}",
                    sapdu.len()
                ));
            }
        };
        if !self.printer.json {
            writeln!(
                self.printer.out,
                "SaPDU  {mti}, direction flag {}{detail}",
                header & 1
            )?;
        }
        match mti {
            Mti::Dt => self.message(data, ale),
            _ if self.printer.json => {
                self.note(format_args!("a SaPDU of type {mti} holds no message"))
            }
            _ => writeln!(self.printer.out),
        }
    }
}
