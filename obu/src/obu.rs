//! The on-board state machine: it hands each input to the part that it concerns, and then lets
//! every part do what is due.

use crate::Config;
use crate::authority::Authority;
use crate::handover::Handover;
use crate::infill::Infill;
use crate::io::Io;
use crate::mission::Mission;
use crate::network::{Mobile, Registration};
use crate::reports::Reports;
use crate::session::{CONSISTENCY_ERROR, News, Phase, Request, Session};
use crate::supervision::Supervision;
use crate::train::{Group, Level, Mode, Train};
use etcs_link::line::Line;
use etcs_link::{Application, ConnId, Event, Indication, Input, Memory, Output, Reply};
use etcs_protocol::language::TrackPacket;
use etcs_protocol::{EtcsId, Kind, Time};
use std::{ops::Range, sync::Arc};

/// The on-board unit. It does no I/O and reads no clock.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obu {
    pub(crate) io: Io,
    pub(crate) memory: Memory,
    pub(crate) train: Train,
    pub(crate) mobiles: Vec<Mobile>,
    pub(crate) sessions: Vec<Session>,
    /// Sessions that wait for a mobile, for the end of another, or for the end of a radio hole.
    pub(crate) wanted: Vec<Request>,
    /// The peer of the session that ended last, and the earliest time to call it again.
    pub(crate) pause: Option<(EtcsId, Time)>,
    pub(crate) mission: Mission,
    /// The last attempt of this start of mission has failed.
    pub(crate) start_failed: bool,
    /// The driver has changed the network since an RBC was named (3.18.4.3.6.3).
    pub(crate) contact_invalid: bool,
    pub(crate) handover: Option<Handover>,
    pub(crate) infill: Infill,
    pub(crate) reports: Reports,
    pub(crate) authority: Authority,
    pub(crate) supervision: Supervision,
    pub(crate) holes: Vec<Range<i64>>,
    pub(crate) hole_by_command: bool,
    pub(crate) in_hole: bool,
    pub(crate) shown: Indication,
    line: Arc<Line>,
    /// The index of the next balise group on the line.
    ahead: usize,
    started: bool,
}

impl Obu {
    /// An on-board unit that is switched off until its first input. It reads no file, so
    /// [`Config::line`] and [`Config::state`] are for [`Self::on_line`] and [`Self::remembering`].
    pub fn new(config: Config) -> Result<Self, String> {
        config.check()?;
        let (
            memory,
            sessions,
            wanted,
            pause,
            handover,
            infill,
            reports,
            authority,
            supervision,
            holes,
            line,
        ) = Default::default();
        Ok(Self {
            memory,
            train: Train::new(&config.train),
            mobiles: vec![
                Mobile {
                    network: None,
                    registration: Registration::Failed
                };
                config.mobiles
            ],
            sessions,
            wanted,
            pause,
            mission: Mission::Idle,
            start_failed: false,
            contact_invalid: false,
            handover,
            infill,
            reports,
            authority,
            supervision,
            holes,
            hole_by_command: false,
            in_hole: false,
            shown: Indication::NoConnection,
            line,
            ahead: 0,
            started: false,
            io: Io::new(EtcsId::engine(config.engine), Arc::new(config)),
        })
    }

    /// Puts the train on a line, whose balise groups it reads as it passes them.
    pub fn on_line(self, line: Line) -> Self {
        Self {
            ahead: line
                .balises
                .partition_point(|balise| balise.at < self.train.front),
            line: Arc::new(line),
            ..self
        }
    }

    /// Tells it whether its link can look up a trackside that is not in the address book.
    pub fn with_dns(mut self, dns: bool) -> Self {
        self.io.dns = dns;
        self
    }

    /// Gives it what it remembered when it was switched off.
    pub fn remembering(self, memory: Memory) -> Self {
        Self { memory, ..self }
    }

    pub(crate) fn remember(&mut self, change: impl FnOnce(&mut Memory)) {
        let before = self.memory.clone();
        change(&mut self.memory);
        if self.memory != before {
            self.io.emit(Event::Stored(self.memory.clone()));
        }
    }

    pub(crate) fn set_speed(&mut self, kmh: u16) {
        let changes_state = (self.train.kmh == 0) != (kmh == 0);
        self.train.set_speed(self.io.now, kmh);
        // 3.6.5.1.4: on reaching standstill, and on leaving it.
        if changes_state {
            self.report();
        }
    }

    pub(crate) fn pass(&mut self, group: Group, packets: &[TrackPacket]) {
        self.train.pass(group);
        self.leave_infill_at(group.id);
        // 3.6.5.1.6: the content comes before the report.
        self.obey(packets, group, None);
        if self.reports.at_groups {
            self.report();
        }
        // A driver in Staff Responsible would now select "start".
        if self.train.mode == Mode::Sr && self.train.level == Some(Level::Two) {
            (self.authority.starting, self.authority.asked) = (true, None);
        }
    }

    /// Brings the train to where it is at `now`. The first call is the power-up.
    fn catch_up(&mut self, now: Time) {
        self.io.now = now;
        let power_up = !std::mem::replace(&mut self.started, true);
        if power_up {
            self.train.set_speed(now, self.io.config.train.speed);
            self.register();
        }
        self.train.move_to(now);
        while let Some(balise) = self
            .line
            .balises
            .get(self.ahead)
            .filter(|balise| balise.at <= self.train.front)
            .cloned()
        {
            self.ahead += 1;
            self.pass(
                Group {
                    id: balise.id,
                    at: balise.at,
                    nominal: (!balise.single).then_some(true),
                },
                &balise.packets,
            );
        }
        if power_up
            && !self.io.config.idle
            && let Err(cause) =
                self.start_mission(self.entry(self.io.config.rbc.first(), "start of mission"))
        {
            self.io.note(None, format!("no mission can start: {cause}"));
        }
    }

    fn on_connection(&mut self, conn: ConnId, action: impl FnOnce(&mut Session, &mut Io)) {
        if let Some(session) = self
            .sessions
            .iter_mut()
            .find(|session| session.conn() == Some(conn))
        {
            action(session, &mut self.io);
        }
    }

    fn data(&mut self, conn: ConnId, bytes: &[u8]) {
        let (supervising, groups) = (
            self.supervising(),
            self.train.groups.iter().map(|group| group.id).collect(),
        );
        let mut heard = None;
        self.on_connection(conn, |session, io| {
            session.dialogue.set_groups(groups);
            let before = session.heard.take();
            session.receive(bytes, io);
            heard = session
                .heard
                .filter(|_| Some(session.peer()) == supervising);
            session.heard = session.heard.or(before);
        });
        if heard.is_some() {
            self.supervision.restart(heard);
            self.report_contact_error();
        }
    }

    /// Takes the sessions' news, and lets those go that have ended.
    fn take_news(&mut self) {
        while let Some(session) = self
            .sessions
            .iter_mut()
            .find(|session| !session.news.is_empty())
        {
            let (peer, news) = (session.peer(), session.news.remove(0));
            match news {
                News::Established => self.established(peer),
                News::Resumed => self.resumed(peer),
                News::Repeat(what) => self.repeat(peer, what),
                News::Message(message) => self.message(peer, message),
                // 3.5.3.8 f
                News::Renew
                    if self.handover.as_ref().is_some_and(|handover| {
                        handover.rear_passed && handover.handing_over == Some(peer)
                    }) => {}
                News::Renew => self.wanted.insert(
                    0,
                    Request {
                        limited: false,
                        why: "the last session was lost",
                        ..session.request.clone()
                    },
                ),
            }
        }
        for session in self
            .sessions
            .extract_if(.., |session| session.phase == Phase::Ended)
        {
            self.pause = Some((session.peer(), session.pause()));
            self.start_failed = session.request.indicator.status == Indication::Lost;
        }
    }

    /// What one part does can make something due in another, so this goes round until nothing
    /// more comes out.
    fn advance(&mut self) {
        loop {
            let before = (
                self.io.out.len(),
                self.sessions.len(),
                self.wanted.len(),
                self.handover.is_some(),
            );
            self.take_news();
            self.advance_holes();
            self.advance_infill();
            self.advance_handover();
            self.advance_supervision();
            self.advance_reports();
            self.advance_authority();
            self.register();
            self.open_wanted();
            self.sessions
                .iter_mut()
                .for_each(|session| session.advance(!self.in_hole, &mut self.io));
            let quiet = self
                .sessions
                .iter()
                .all(|session| session.news.is_empty() && session.phase != Phase::Ended);
            if quiet
                && before
                    == (
                        self.io.out.len(),
                        self.sessions.len(),
                        self.wanted.len(),
                        self.handover.is_some(),
                    )
            {
                break;
            }
        }
        if self.partners(Kind::RBC).is_empty() {
            self.reports = Reports::default();
            if self.mission != Mission::Running {
                self.handover = None;
                self.supervision.restart(None);
                self.authority = Authority::default();
            }
        }
        self.indicate();
    }

    /// Shows the driver the connection that matters (3.5.7.6, 3.5.7.7).
    fn indicate(&mut self) {
        let rbc = match &self.handover {
            Some(handover) => match handover.handing_over.and_then(|peer| self.session(peer)) {
                old if !handover.switched
                    && (!handover.rear_passed || old.is_some_and(Session::is_up))
                    && handover.handing_over.is_some() =>
                {
                    old
                }
                _ => self.session(handover.accepting),
            },
            None => self
                .sessions
                .iter()
                .find(|session| session.peer().kind() == Kind::RBC),
        };
        let riu = || {
            self.infill
                .area
                .and_then(|area| self.session(area.0))
                .or(self
                    .sessions
                    .iter()
                    .find(|session| session.peer().kind() == Kind::RIU))
        };
        let without = if self.start_failed && self.mission.is_starting() {
            Indication::Lost
        } else {
            Indication::NoConnection
        };
        let state = rbc
            .or_else(riu)
            .map_or(without, |session| session.request.indicator.status);
        if std::mem::replace(&mut self.shown, state) != state {
            self.io.emit(Event::Indication { state });
        }
    }
}

impl Application for Obu {
    fn identity(&self) -> EtcsId {
        self.io.id
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        self.catch_up(now);
        match input {
            Input::Incoming { conn, caller, .. } => self.incoming(conn, caller),
            Input::Connected(conn, peer) => {
                self.on_connection(conn, |session, io| session.connected(conn, peer, io))
            }
            Input::Data(conn, bytes) => self.data(conn, bytes),
            // 3.16.3.1.1 a
            Input::Damaged(conn) => {
                self.on_connection(conn, |session, _| session.error(CONSISTENCY_ERROR))
            }
            Input::Disconnected(conn, _) => self.on_connection(conn, Session::disconnected),
            _ => {}
        }
        self.advance();
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.handle(now, Input::Timeout);
        let reply = self.execute(line);
        self.advance();
        reply
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.io.out.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        let places = [
            self.line.balises.get(self.ahead).map(|balise| balise.at),
            self.infill.order.as_ref().map(|order| order.0),
            self.supervision.announced.map(|announced| announced.0),
            self.request_mark(),
        ];
        let places = places
            .into_iter()
            .flatten()
            .chain(self.hole_marks())
            .chain(self.handover_marks())
            .chain(self.reports.marks());
        let times = [
            self.next_registration(),
            self.contact_deadline(),
            self.next_request(),
            self.reports.by_time.map(|cycle| cycle.1),
        ];
        let sessions = self
            .sessions
            .iter()
            .map(|session| session.deadline(!self.in_hole, &self.io));
        places
            .map(|place| self.train.reaches(place))
            .chain(times)
            .chain(sessions)
            .flatten()
            .min()
    }
}
