//! The commands that stand for the driver and the train.

use crate::Obu;
use crate::mission::Mission;
use crate::session::{Repeated, Session};
use crate::train::{Group, Level, Mode};
use etcs_link::{Output, Reply};
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::text::{self, Draft};
use etcs_protocol::language::variables::{NID_ENGINE, NID_LRBG, NID_RADIO};
use etcs_protocol::settings::Value as _;
use etcs_protocol::{EtcsId, Kind, Version};
use serde_json::{Value, json};

const COMMANDS: &str = "status, start-mission [RBC|short], end-mission, close-desk, level L, mode M, speed KMH, \
    balise NID_C:NID_BG [reverse|single] [PACKETS], radio-hole enter|leave, network ID, contact RBC, shunt, drop, \
    request-authority, send MESSAGE, terminate, switch-off";

fn split(text: &str) -> (String, &str) {
    let (word, rest) = text
        .trim()
        .split_once(char::is_whitespace)
        .unwrap_or((text.trim(), ""));
    (word.to_ascii_lowercase(), rest.trim())
}

impl Obu {
    /// Each arm finds what is wrong before it changes anything.
    pub(crate) fn execute(&mut self, line: &str) -> Reply {
        let (word, rest) = split(line);
        match (word.as_str(), rest.to_ascii_lowercase().as_str()) {
            ("status", "") => return Ok(self.status()),
            ("start-mission", "") => {
                let why = "start of mission";
                self.start_mission(
                    self.last_known(why)
                        .or_else(|_| self.entry(self.io.config.rbc.first(), why)),
                )?
            }
            ("start-mission", "short") => self.start_mission(self.entry(
                self.io.config.short_number.as_ref(),
                "start of mission on the short number",
            ))?,
            ("start-mission", _) => self.start_mission(Ok(self.request(
                EtcsId::parse_rbc(rest)?,
                NID_RADIO::SHORT_NUMBER,
                "start of mission",
            )?))?,
            ("end-mission", "") => self.leave(1)?,
            ("close-desk", "") if self.mission == Mission::Running => self.leave(0)?,
            ("close-desk", "") => {
                // 5.4.3.2.2
                (self.mission, self.handover) = (Mission::Idle, None);
                self.grant(None, None);
                self.terminate_all(Kind::RBC, "the desk is closed");
            }
            // Subset-026 v4.0.0 has merged level 3 into level 2.
            ("level", level) => self.set_level(if level == "3" {
                Level::Two
            } else {
                rest.parse()?
            }),
            ("mode", _) => self.set_mode(rest.parse()?),
            ("speed", _) => {
                let kmh = rest
                    .parse::<f64>()
                    .ok()
                    .filter(|kmh| (0.0..=600.0).contains(kmh))
                    .ok_or("a speed is a number of km/h from 0 to 600")?;
                self.set_speed(kmh.round() as u16);
            }
            ("balise", _) => self.balise(rest)?,
            ("radio-hole", side @ ("enter" | "leave")) => self.hole_by_command = side == "enter",
            ("network", _) => {
                let network = rest.parse()?;
                // 3.5.3.8 i, and 3.18.4.3.6.1 b for a session that stands.
                (self.handover, self.contact_invalid) = (None, true);
                [Kind::RBC, Kind::RIU].into_iter().for_each(|kind| {
                    self.terminate_all(kind, "the driver changes the radio network")
                });
                self.order_network(None, Some(network));
            }
            // 3.5.3.4 h
            ("contact", _) => self.establish(self.request(
                EtcsId::parse_rbc(rest)?,
                NID_RADIO::SHORT_NUMBER,
                "the driver has selected an RBC",
            )?),
            ("shunt", "") => self.send(
                self.asked_rbc()?,
                TrainBody::ShuntingRequest,
                None,
                Some(Repeated::ShuntingRequest),
            ),
            ("request-authority", "") => self.request_authority(self.asked_rbc()?, 1),
            ("drop", "") if self.sessions.iter().all(|session| session.conn().is_none()) => {
                return Err("there is no connection".into());
            }
            ("drop", "") => self.io.out.extend(
                self.sessions
                    .iter()
                    .filter_map(Session::conn)
                    .map(Output::Drop),
            ),
            ("send", _) => self.send_text(&rest.parse()?)?,
            ("terminate" | "switch-off", "") => {
                (self.wanted, self.handover, self.mission, self.infill) =
                    (Vec::new(), None, Mission::Idle, Default::default());
                self.grant(None, None);
                for session in &mut self.sessions {
                    if word == "terminate" {
                        session.insist(&mut self.io)
                    } else {
                        session.end("switched off", &mut self.io)
                    }
                }
            }
            _ => {
                return Err(format!(
                    "{:?} is not a command; there are: {COMMANDS}",
                    line.chars().take(60).collect::<String>()
                ));
            }
        }
        Ok(Value::Null)
    }

    fn asked_rbc(&self) -> Result<EtcsId, &'static str> {
        self.supervising()
            .filter(|&peer| self.session(peer).is_some_and(Session::is_ready))
            .ok_or("no RBC is there to ask")
    }

    fn leave(&mut self, q_desk: u8) -> Result<(), String> {
        if self.mission == Mission::Idle
            && self.partners(Kind::RBC).is_empty()
            && self.partners(Kind::RIU).is_empty()
        {
            return Err("there is no mission to end".into());
        }
        self.train.mode = Mode::Sb;
        self.end_mission(q_desk);
        Ok(())
    }

    fn balise(&mut self, text: &str) -> Result<(), String> {
        let (id, rest) = split(text);
        let id = EtcsId::parse_rbc(&id).and_then(|id| {
            if id.is_unknown() {
                Err("NID_BG 16383 stands for an unknown group".into())
            } else {
                Ok(id)
            }
        })?;
        let (nominal, packets) = match split(rest) {
            (word, packets) if word == "reverse" => (Some(false), packets),
            (word, packets) if word == "single" => (None, packets),
            _ => (Some(true), rest),
        };
        // A balise has its own version; the newest in which the text reads is taken.
        let mut readings = Version::ALL
            .iter()
            .rev()
            .map(|&version| text::track_packets(packets, version));
        let first = readings.next().unwrap_or(Ok(Vec::new()));
        let packets = first.or_else(|error| readings.find_map(Result::ok).ok_or(error))?;
        self.pass(
            Group {
                id: NID_LRBG(id.number()),
                at: self.train.front,
                nominal,
            },
            &packets,
        );
        Ok(())
    }

    fn send_text(&mut self, draft: &Draft) -> Result<(), String> {
        let supervising = self.supervising();
        let ready = self
            .sessions
            .iter_mut()
            .filter(|session| session.is_ready());
        let session = ready
            .min_by_key(|session| Some(session.peer()) != supervising)
            .ok_or("no session is established and connected")?;
        let lrbg = self
            .train
            .groups
            .first()
            .map_or(NID_LRBG::UNKNOWN, |group| group.id);
        let presets = [
            (NID_ENGINE::VARIABLE, self.io.id.number().into()),
            (NID_LRBG::VARIABLE, lrbg.0.into()),
        ];
        let bytes = draft
            .encode(session.version(), &presets)
            .map_err(|error| error.to_string())?;
        session.send_octets(bytes, draft.has_stamp(), &mut self.io);
        Ok(())
    }

    fn status(&self) -> Value {
        let session = |session: &Session| {
            let role = match &self.handover {
                _ if session.peer().kind() == Kind::RIU => "riu",
                Some(handover) if handover.accepting == session.peer() => "accepting",
                Some(handover) if handover.handing_over == Some(session.peer()) => "handing-over",
                _ => "rbc",
            };
            let version = session.announced().show();
            json!({"peer": session.peer().to_string(), "state": session.state().word(), "connected": session.is_up(), "system_version": version, "role": role})
        };
        let last = self.train.groups.first();
        json!({
            "engine": self.io.id.number(),
            "mission": self.mission.word(),
            "mode": self.train.mode.word(),
            "level": self.train.level.show(),
            "speed": self.train.kmh,
            "lrbg": last.map(|group| EtcsId::new(Kind::RBC, group.id.0).to_string()),
            "distance": last.map(|group| (self.train.front - group.at) / 1000),
            "authority": self.authority.end.map(|end| (end - self.train.front) / 1000),
            "radio_hole": self.in_hole,
            "indication": self.shown.word(),
            "supervising": self.supervising().show(),
            "last_rbc": self.memory.rbc.show(),
            "network": self.memory.network.unwrap_or(self.io.config.network.default).to_string(),
            "registered": self.is_registered(),
            "sessions": self.sessions.iter().map(session).collect::<Value>(),
        })
    }
}
