//! Start and end of mission, modes and levels, with no driver needed (Subset-026 5.4 to 5.6).

use crate::Obu;
use crate::authority::read_authority;
use crate::session::{Indicator, Phase, Repeated, Request};
use crate::train::{Group, Level, Mode};
use etcs_link::{Event, Reaction};
use etcs_protocol::language::bodies::EndOfMission;
use etcs_protocol::language::variables::{NID_OPERATIONAL, Q_DESK, Q_STATUSLRBG, T_TRAIN};
use etcs_protocol::language::{TrackBody, TrackMessage, TrainBody, TrainPacket};
use etcs_protocol::{EtcsId, Finding, Gravity, Kind, Version};

etcs_protocol::words! {
    pub(crate) enum Mission {
        Idle = "none",
        /// Start of mission waits for the session (5.4.3.2, A31) or has failed to get it.
        Connecting = "connecting",
        /// It waits for 41, 43 or 40.
        Reporting = "reporting",
        /// It waits for 8.
        SendingData = "sending-train-data",
        /// It waits for 2 or 3.
        Requesting = "requesting-authority",
        Running = "running",
    }
}

impl Mission {
    pub(crate) fn is_starting(self) -> bool {
        !matches!(self, Self::Idle | Self::Running)
    }
}

impl Obu {
    pub(crate) fn start_mission(&mut self, contact: Result<Request, String>) -> Result<(), String> {
        if self.mission == Mission::Running {
            return Err("a mission is running; end it first".into());
        }
        let level = self.train.level.unwrap_or(Level::Two);
        if level != Level::Two {
            self.set_mode(if level == Level::One {
                Mode::Sr
            } else if level == Level::Zero {
                Mode::Un
            } else {
                Mode::Sn
            });
            return Ok(());
        }
        let request = Request {
            limited: true,
            indicator: Indicator::new(true),
            ..contact?
        };

        (
            self.train.level,
            self.train.mode,
            self.mission,
            self.start_failed,
        ) = (Some(level), Mode::Sb, Mission::Connecting, false);
        self.grant(None, None);
        // What is left of the last mission ends first (5.4.3.2, S0).
        self.handover = None;
        self.terminate_all(Kind::RBC, "a new mission starts");
        self.establish(request);
        Ok(())
    }

    pub(crate) fn established(&mut self, peer: EtcsId) {
        if peer.kind() == Kind::RIU {
            return self.tell_riu(peer, 0);
        }
        if self.train.mode == Mode::Sm
            && self
                .session(peer)
                .is_some_and(|session| session.version() < Version::V2_3)
        {
            return self.terminate(
                peer,
                "this version has no Supervised Manoeuvre (6.6.3.4.1.3)",
            );
        }
        let accepting = self
            .handover
            .as_ref()
            .is_some_and(|handover| handover.accepting == peer);
        if self.handover.is_none()
            && let Some(number) = self.session(peer).map(|session| session.request.number)
            && self.memory.rbc != Some(peer)
        {
            self.remember_rbc(peer, number);
        }
        if self.mission.is_starting() && !accepting {
            return self.report_start(peer);
        }
        // 3.6.5.1.4 h, 3.15.1.3.3
        self.send(
            peer,
            TrainBody::PositionReport,
            self.running_number(peer),
            None,
        );
        if (accepting || self.mission == Mission::Running)
            && !matches!(self.train.mode, Mode::Sl | Mode::Nl)
        {
            self.send_train_data(peer);
        }
        self.authority.asked = None;
    }

    /// Sends again what the lost connection may have swallowed (3.18.3.4.2), and tells an RBC
    /// that has lost the session that there is one.
    pub(crate) fn resumed(&mut self, peer: EtcsId) {
        let supervising = self.supervising() == Some(peer);
        if peer.kind() == Kind::RIU {
            self.tell_riu(peer, 0);
        } else if supervising && self.mission == Mission::Reporting {
            self.report_start(peer);
        } else if self
            .session(peer)
            .is_some_and(|session| session.owes_train_data)
        {
            self.send_train_data(peer);
        } else {
            self.report_to(peer, None);
        }
        if supervising {
            self.authority.asked = None;
            self.report_contact_error();
        }
    }

    /// Packet 5, which X = 1 has inside packet 11 instead.
    fn running_number(&self, peer: EtcsId) -> Option<TrainPacket> {
        let number = NID_OPERATIONAL(self.io.config.train.running_number.0 as u32);
        (self.session(peer)?.version() >= Version::V2_0)
            .then_some(TrainPacket::RunningNumber(number))
    }

    /// A33 and A34. Only a position that is not valid waits for the RBC's word.
    fn report_start(&mut self, peer: EtcsId) {
        let known = !self.train.groups.is_empty();
        self.send(
            peer,
            TrainBody::StartReport(Q_STATUSLRBG(if known { 1 } else { 2 })),
            self.running_number(peer),
            None,
        );
        self.mission = Mission::Reporting;
        if known {
            self.accepted(peer);
        }
    }

    fn accepted(&mut self, peer: EtcsId) {
        self.mission = Mission::SendingData;
        self.send_train_data(peer);
    }

    fn send_train_data(&mut self, peer: EtcsId) {
        let Some(session) = self
            .sessions
            .iter_mut()
            .find(|session| session.peer() == peer)
        else {
            return;
        };
        session.owes_train_data = true;
        let data = self.io.config.train.packet(session.version());
        self.send(peer, TrainBody::TrainData, Some(data), None);
    }

    /// Whether an answer quotes the stamp of our message `number`; if so, that is answered.
    fn answers(&mut self, peer: EtcsId, number: u8, stamp: T_TRAIN) -> bool {
        let Some(session) = self
            .sessions
            .iter_mut()
            .find(|session| session.peer() == peer)
        else {
            return false;
        };
        let asked = session.has_asked(number, stamp);
        match (asked, number) {
            (true, 129) => session.owes_train_data = false,
            (true, _) => session.answered(Repeated::ShuntingRequest),
            (false, _) => {
                let text = format!(
                    "the answer quotes T_TRAIN {}, which no message {number} had",
                    stamp.0
                );
                self.io.emit(Event::finding(
                    peer,
                    Finding::new(
                        Gravity::Fatal,
                        if number == 129 { "8.7.4" } else { "8.7.11" },
                        text,
                    ),
                ));
            }
        }
        asked
    }

    /// Acts on a consistent message that may be used now.
    pub(crate) fn message(&mut self, peer: EtcsId, mut message: TrackMessage) {
        self.drop_placeless(peer, &mut message);
        let Some(message) = self.filter(peer, message) else {
            return;
        };
        let group = self.train.reference(message.nid_lrbg);
        let supervising = self.supervising() == Some(peer);
        match (&message.body, self.mission) {
            (TrackBody::TrainAccepted | TrackBody::PositionConfirmed, Mission::Reporting) => {
                self.accepted(peer)
            }
            (TrackBody::TrainRejected, mission) if mission.is_starting() => {
                // A39 and A40
                self.train.groups.clear();
                self.train.reported.clear();
                self.mission = Mission::Connecting;
                self.terminate(peer, "the RBC has rejected the train");
            }
            (&TrackBody::TrainDataAck(stamp), mission)
                if self.answers(peer, 129, stamp)
                    && supervising
                    && mission == Mission::SendingData =>
            {
                (self.mission, self.authority.starting, self.authority.asked) =
                    (Mission::Requesting, true, None);
            }
            (TrackBody::SrAuthorisation(_), Mission::Requesting | Mission::Running)
                if matches!(self.train.mode, Mode::Sb | Mode::Sr | Mode::Pt) =>
            {
                self.grant(None, None);
                self.set_mode(Mode::Sr);
            }
            (
                TrackBody::MovementAuthority | TrackBody::ShiftedAuthority(_),
                Mission::Requesting | Mission::Running,
            ) => self.authority(peer, &message, group),
            (TrackBody::ShortenRequest, _) => {
                let end = read_authority(&message, group)
                    .map(|authority| authority.0)
                    .filter(|&end| end >= self.train.front);
                self.authority.end = end.or(self.authority.end);
                self.send(
                    peer,
                    if end.is_some() {
                        TrainBody::ShorteningGranted(message.t_train)
                    } else {
                        TrainBody::ShorteningRejected(message.t_train)
                    },
                    None,
                    None,
                );
            }
            (TrackBody::ConditionalStop(stop), _) => self.conditional_stop(peer, stop, group),
            (&TrackBody::UnconditionalStop(nid_em), _) => {
                self.io.emit(Event::Reaction {
                    reaction: Reaction::Trip,
                    reason: format!("unconditional emergency stop {}", nid_em.0),
                });
                self.acknowledge_stop(peer, nid_em, 2);
            }
            (TrackBody::StopRevocation(nid_em), _) => self
                .io
                .note(peer, format!("emergency stop {} is revoked", nid_em.0)),
            (TrackBody::TrackAheadFreeRequest(request), _) if group.admits(request.q_dir) => {
                self.send(peer, TrainBody::TrackAheadFree, None, None)
            }
            (&TrackBody::ShuntingAuthorised(stamp), _) if self.answers(peer, 130, stamp) => {
                self.set_mode(Mode::Sh)
            }
            (&TrackBody::ShuntingRefused(stamp), _) if self.answers(peer, 130, stamp) => {
                self.io.note(peer, "shunting is refused")
            }
            (TrackBody::CoordinateAssignment(orientation), _) => {
                let single = self
                    .train
                    .groups
                    .iter_mut()
                    .filter(|known| known.id == group.id);
                single.for_each(|known| known.nominal = known.nominal.or(Some(orientation.0 == 1)));
            }
            _ => {}
        }
        self.obey(&message.packets, group, Some(peer));
    }

    fn authority(&mut self, peer: EtcsId, message: &TrackMessage, group: Group) {
        let Some((end, valid_for)) = read_authority(message, group) else {
            return;
        };
        if !self.train.groups.contains(&group) {
            return self.io.note(
                peer,
                "the authority is not followed: it refers to no balise group",
            );
        }
        self.grant(Some(end), valid_for);
        if matches!(self.train.mode, Mode::Sb | Mode::Sr | Mode::Pt) {
            self.set_mode(Mode::Fs);
        }
    }

    pub(crate) fn set_mode(&mut self, mode: Mode) {
        if std::mem::replace(&mut self.train.mode, mode) == mode {
            return;
        }
        if self.mission == Mission::Running && matches!(mode, Mode::Sb | Mode::Sh) {
            return self.end_mission(1);
        }
        let completes_start = self.mission.is_starting();
        self.mission = if mode.is_mission() || self.mission == Mission::Running {
            Mission::Running
        } else {
            Mission::Idle
        };
        self.authority.starting &= self.mission == Mission::Running;
        // After shunting is entered, only the order to terminate is awaited (5.6.4.2).
        self.partners(Kind::RBC)
            .into_iter()
            .for_each(|peer| self.report_to(peer, (mode == Mode::Sh).then_some(Repeated::Leaving)));
        if self.train.level == Some(Level::Two) && self.partners(Kind::RBC).is_empty() {
            // 3.5.3.4 g and c
            let why = if completes_start {
                "start of mission is completed without a session"
            } else {
                "a change of mode is to be reported"
            };
            self.try_establish(self.usual_contact(why).map(|request| Request {
                limited: !completes_start,
                ..request
            }));
        }
    }

    /// 5.5.3, with both RBCs in a handover (3.15.1.3.4.1). `q_desk` is 1 while a desk is open.
    pub(crate) fn end_mission(&mut self, q_desk: u8) {
        self.mission = Mission::Idle;
        self.grant(None, None);
        self.end_infill("end of mission");
        for peer in self.partners(Kind::RBC) {
            self.abort(peer, "end of mission");
            // From 2.3 a closed desk waits for no order (5.5.3.1.3, 6.6.4.3.2).
            let waits = q_desk == 1
                || self
                    .session(peer)
                    .is_some_and(|session| session.version() < Version::V2_3);
            self.send(
                peer,
                end_of_mission(q_desk),
                None,
                waits.then_some(Repeated::EndOfMission(q_desk)),
            );
        }
    }

    pub(crate) fn repeat(&mut self, peer: EtcsId, what: Repeated) {
        match what {
            Repeated::ShuntingRequest => self.send(peer, TrainBody::ShuntingRequest, None, None),
            Repeated::EndOfMission(q_desk) => self.send(peer, end_of_mission(q_desk), None, None),
            _ => self.report_to(peer, None),
        }
    }

    /// The driver changes the level (3.5.3.4 d, 3.5.3.8 d and h, 5.10.3.15).
    pub(crate) fn set_level(&mut self, level: Level) {
        let old = self.train.level.replace(level);
        if old == Some(Level::One) && level != Level::One {
            self.end_infill("level 1 is left");
        }
        let leaves = old == Some(Level::Two) && level != Level::Two;
        if leaves {
            self.grant(None, None);
        }
        for peer in self
            .partners(Kind::RBC)
            .into_iter()
            .filter(|_| old != Some(level))
        {
            if leaves {
                self.abort(peer, "level 2 is left");
            }
            self.sessions
                .iter_mut()
                .filter(|session| session.peer() == peer)
                .for_each(|session| session.answered(Repeated::Leaving));
            self.report_to(peer, leaves.then_some(Repeated::Leaving));
        }
        if level == Level::Two
            && !self.sessions.iter().any(|session| {
                session.peer().kind() == Kind::RBC && session.phase == Phase::Established
            })
        {
            // 3.16.3.4.1.1
            self.supervision.restart(Some(self.io.now));
            if self.partners(Kind::RBC).is_empty() {
                self.try_establish(self.usual_contact("the driver has changed the level to 2"));
            }
        }
    }
}

fn end_of_mission(q_desk: u8) -> TrainBody {
    TrainBody::EndOfMission(EndOfMission {
        q_desk: Some(Q_DESK(q_desk)),
    })
}
