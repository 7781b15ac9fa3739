//! The commands that stand for the driver and the train. `obu/commands.rs` carries them out.

use crate::config::{Drive, TOP_SPEED};
use etcs_link::Digits;
use etcs_link::command::{Words, rbc, rest, topic};
use etcs_protocol::language::TrackPacket;
use etcs_protocol::language::text::{self, Draft};
use etcs_protocol::language::variables::NID_LRBG;
use etcs_protocol::modes::{Level, Mode};
use etcs_protocol::{EtcsId, Version};

etcs_link::commands! {
    /// A command to an on-board unit. `"speed 80".parse()` reads the text form.
    pub enum Command {
        /// Shows mission, position and sessions.
        "status" => Status,
        /// Starts a mission with the usual RBC, the one named, or the short number.
        "start-mission" => StartMission("[RBC|short]": StartWith = start_with),
        /// Ends the mission, with the desk still open.
        "end-mission" => EndMission,
        /// Closes the desk, which ends a mission or its start.
        "close-desk" => CloseDesk,
        /// Sets the level and reports it.
        "level" => Level("0|NTC|1|2": Level = level),
        /// Forces a mode and reports it.
        "mode" => Mode("FS|OS|SR|SH|UN|SL|SB|TR|PT|SF|IS|NL|LS|SN|RV|PS|AD|SM": Mode = rest),
        /// Lets the driver set the speed, or leaves that to the command speed.
        "drive" => Drive("auto|manual": Drive = rest),
        /// Lets the train pass the end of its authority, in Staff Responsible.
        "override" => Override,
        /// Acknowledges the mode, level or trip that waits for the driver.
        "acknowledge" => Acknowledge,
        /// Moves the driver to the other end. A mission ends, and a new one starts.
        "change-cab" => ChangeCab,
        /// Sets the speed in km/h, and selects manual driving.
        "speed" => Speed("KMH": u16 = speed),
        /// Passes a balise group, with packets in the text form.
        "balise" => Balise(
            "NID_C:NID_BG": NID_LRBG = group,
            "[reverse|single]": Passage = passage,
            "[PACKETS]": Vec<TrackPacket> = packets,
        ),
        /// Enters or leaves an announced radio hole.
        "radio-hole" => RadioHole("enter|leave": Crossing = rest),
        /// Selects a radio network, which terminates the sessions.
        "network" => Network("ID": Digits<6> = rest),
        /// Selects an RBC outside start of mission.
        "contact" => Contact("RBC": EtcsId = rbc),
        /// Asks the RBC for shunting.
        "shunt" => Shunt,
        /// Cuts the connections as a radio failure would.
        "drop" => Drop,
        /// Asks the RBC for an authority.
        "request-authority" => RequestAuthority,
        /// Sends a message in the text form.
        "send" => Send("MESSAGE": Draft = rest),
        /// Ends every session with message 156.
        "terminate" => Terminate,
        /// Ends every session without a word.
        "switch-off" => SwitchOff,
        /// Lists the commands, or shows one.
        "help" => Help("[COMMAND]": String = topic),
    }
}

/// Whom a start of mission calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum StartWith {
    /// The last known RBC, or else the first of the address book.
    #[default]
    Usual,
    /// Whoever answers the short number.
    ShortNumber,
    /// This RBC.
    Rbc(EtcsId),
}

/// How a balise group is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passage {
    /// In its nominal direction.
    Nominal,
    /// Against it.
    Reverse,
    /// It is a single balise, which shows no direction (3.4.2.3).
    Single,
}

etcs_protocol::words! {
    /// Which edge of an area the train crosses.
    pub enum Crossing {
        /// Its start.
        Enter = "enter",
        /// Its end.
        Leave = "leave",
    }
}

fn start_with(words: &mut Words<'_>) -> Result<StartWith, String> {
    if words.is_empty() {
        Ok(StartWith::Usual)
    } else if words.keyword("short") {
        Ok(StartWith::ShortNumber)
    } else {
        rbc(words).map(StartWith::Rbc)
    }
}

fn level(words: &mut Words<'_>) -> Result<Level, String> {
    // Subset-026 v4.0.0 has merged level 3 into level 2.
    if words.keyword("3") {
        Ok(Level::Two)
    } else {
        rest(words)
    }
}

fn speed(words: &mut Words<'_>) -> Result<u16, String> {
    match words.rest().parse::<f64>() {
        Ok(kmh) if (0.0..=TOP_SPEED.into()).contains(&kmh) => Ok(kmh.round() as u16),
        _ => Err(format!("a speed is a number of km/h from 0 to {TOP_SPEED}")),
    }
}

fn group(words: &mut Words<'_>) -> Result<NID_LRBG, String> {
    let id = rbc(words)?;
    if id.is_unknown() {
        return Err("NID_BG 16383 stands for an unknown group".into());
    }
    Ok(NID_LRBG(id.number()))
}

fn passage(words: &mut Words<'_>) -> Result<Passage, String> {
    Ok(if words.keyword("reverse") {
        Passage::Reverse
    } else if words.keyword("single") {
        Passage::Single
    } else {
        Passage::Nominal
    })
}

/// A balise has its own version; the newest in which the text reads is taken.
fn packets(words: &mut Words<'_>) -> Result<Vec<TrackPacket>, String> {
    let packets = words.rest();
    for &version in Version::ALL.iter().rev() {
        if let Ok(packets) = text::track_packets(packets, version) {
            return Ok(packets);
        }
    }
    text::track_packets(packets, Version::V3_0)
}
