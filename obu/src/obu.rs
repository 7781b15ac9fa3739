//! The on-board state machine: which sessions there are.

use crate::Config;
use crate::command::Command;
use crate::io::Io;
use crate::session::{News, Phase, Request, Session};
use etcs_link::{Application, Input, Output, Reply, Target};
use etcs_protocol::language::TrackContent;
use etcs_protocol::language::variables::{NID_ENGINE, NID_RADIO};
use etcs_protocol::{EtcsId, Time};
use serde_json::{Value, json};
use std::sync::Arc;

/// The on-board unit. It does no I/O and reads no clock.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obu {
    io: Io,
    started: bool,
    session: Option<Session>,
    wanted: Option<Request>,
    pause: Time,
}

impl Obu {
    /// An on-board unit that is switched off until its first input.
    pub fn new(config: Config) -> Result<Self, String> {
        config.check()?;
        let id = EtcsId::engine(config.engine);
        Ok(Self { io: Io::new(Arc::new(config), id), started: false, session: None, wanted: None, pause: Time::ZERO })
    }

    fn start_mission(&mut self) -> Result<(), String> {
        let contact = self.io.config.rbc.first().ok_or("the address book is empty")?;
        self.wanted = Some(Request {
            target: Target::new(contact.id, contact.address.clone()),
            number: NID_RADIO::SHORT_NUMBER,
            limited: true,
            why: "start of mission",
        });
        Ok(())
    }

    fn advance(&mut self) {
        if let Some(session) = &mut self.session {
            session.advance(true, &mut self.io);
            for news in std::mem::take(&mut session.news) {
                match news {
                    News::Renew => self.wanted = Some(Request { limited: false, why: "the last session was lost", ..session.request.clone() }),
                    News::Message(message) => {
                        if message.packets.iter().any(|packet| matches!(&packet.content, TrackContent::SessionManagement(order) if order.q_rbc.0 == 0 && EtcsId::rbc(order.nid_c.0, order.nid_rbc.0).admits(session.peer()))) {
                            session.terminate("ordered by packet 42", &mut self.io);
                        }
                    }
                    News::Established => {}
                }
            }
            self.pause = session.pause();
        }
        self.session.take_if(|session| session.phase == Phase::Ended);
        if self.session.is_none()
            && let Some(request) = self.wanted.take()
        {
            self.session.insert(Session::open(request, self.pause, &mut self.io)).advance(true, &mut self.io);
        }
    }
}

impl Application for Obu {
    fn identity(&self) -> EtcsId {
        self.io.id
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        self.io.now = now;
        if !std::mem::replace(&mut self.started, true) && !self.io.config.idle {
            let _ = self.start_mission();
        }
        match (input, &mut self.session) {
            (Input::Connected(conn, peer), Some(session)) => session.connected(conn, peer, &mut self.io),
            (Input::Data(_, bytes), Some(session)) => session.receive(bytes, &mut self.io),
            (Input::Disconnected(..), Some(session)) => session.disconnected(&mut self.io),
            _ => {}
        }
        self.advance();
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.io.now = now;
        match (line.parse()?, &mut self.session) {
            (Command::Status, session) => {
                let sessions: Vec<_> = session.iter().map(|session| json!({"peer": session.peer().to_string(), "state": session.state().word(), "connected": session.is_up()})).collect();
                return Ok(json!({"engine": self.io.id.number(), "sessions": sessions}));
            }
            (Command::StartMission, None) => self.start_mission()?,
            (Command::StartMission, _) => return Err("there is a session already".into()),
            (Command::Terminate, session) => {
                self.wanted = None;
                session.iter_mut().for_each(|session| session.insist(&mut self.io));
            }
            (Command::SwitchOff, session) => {
                session.iter_mut().for_each(|session| session.end("switched off", &mut self.io))
            }
            (_, None) => return Err("there is no session".into()),
            (Command::Drop, Some(session)) => self.io.out.extend(session.conn().map(Output::Drop)),
            (Command::Send(_), Some(session)) if session.phase != Phase::Established || !session.is_up() => {
                return Err("the session is not established, or has no connection".into());
            }
            (Command::Send(draft), Some(session)) => {
                let bytes = draft
                    .encode(session.version(), &[(NID_ENGINE::VARIABLE, self.io.id.number().into())])
                    .map_err(|error| error.to_string())?;
                session.send_octets(bytes, draft.has_stamp(), &mut self.io);
            }
        }
        self.advance();
        Ok(Value::Null)
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.io.out.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.session.as_ref()?.deadline(true, &self.io)
    }
}
