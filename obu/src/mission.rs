//! Start and end of mission, and the dialogue that goes with a new mode or level
//! (Subset-026 5.4 to 5.6). No driver is needed.

use crate::io::Io;
use crate::radio::session::outbox::Question;
use crate::radio::session::repetitions::Repeated;
use crate::radio::session::request::Request;
use crate::radio::{Outgoing, Radio};
use crate::status::{MissionState, Role};
use crate::train::{Train, data};
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::bodies::EndOfMission;
use etcs_protocol::language::variables::{Q_DESK, Q_STATUSLRBG, T_TRAIN};
use etcs_protocol::modes::{Level, Mode, Stored};
use etcs_protocol::{EtcsId, Kind, Version};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mission {
    state: MissionState,
    /// The driver has validated the train data.
    has_train_data: bool,
    desk_closed: bool,
    /// The driver has changed cab, and starts again once the last session has ended.
    restarts: bool,
}

impl Mission {
    pub(crate) fn new() -> Self {
        Self {
            state: MissionState::Idle,
            has_train_data: false,
            desk_closed: false,
            restarts: false,
        }
    }

    pub(crate) fn has_train_data(&self) -> bool {
        self.has_train_data
    }

    pub(crate) fn is_desk_closed(&self) -> bool {
        self.desk_closed
    }

    pub(crate) fn close_desk(&mut self) {
        self.desk_closed = true;
        self.restarts = false;
    }

    pub(crate) fn restart_later(&mut self) {
        self.restarts = true;
    }

    /// True once, when the mission after a change of cab can start (5.4.3.2, S0).
    pub(crate) fn take_restart(&mut self, radio: &Radio) -> bool {
        !radio.awaits_termination() && std::mem::take(&mut self.restarts)
    }

    /// A mode that needs train data has them, even where a command has forced it.
    pub(crate) fn enter(&mut self, mode: Mode) {
        if Stored::TrainData.is_deleted_by_mode(mode) {
            self.has_train_data = false;
        } else if mode.is_mission() {
            self.has_train_data = true;
        }
    }

    pub(crate) fn state(&self) -> MissionState {
        self.state
    }

    pub(crate) fn is_running(&self) -> bool {
        self.state == MissionState::Running
    }

    pub(crate) fn is_starting(&self) -> bool {
        !matches!(self.state, MissionState::Idle | MissionState::Running)
    }

    /// Starts a mission, in level 2 with an `rbc`.
    pub(crate) fn start(&mut self, rbc: Option<Request>, radio: &mut Radio, io: &mut Io) {
        self.desk_closed = false;
        self.restarts = false;
        self.has_train_data = rbc.is_none();
        if let Some(rbc) = rbc {
            self.state = MissionState::Connecting;
            radio.establish_for_start(rbc, io);
        }
    }

    /// Gives up the mission or its start, without a word to the RBC.
    pub(crate) fn abandon(&mut self) {
        self.state = MissionState::Idle;
        self.restarts = false;
    }

    /// 5.5.3, with both RBCs in a handover (3.15.1.3.4.1).
    pub(crate) fn end(&mut self, desk: Q_DESK, radio: &mut Radio, train: &mut Train, io: &mut Io) {
        self.state = MissionState::Idle;
        for peer in radio.partners(Kind::RBC) {
            radio.abort(peer, "end of mission", io);
            // From 2.3 a closed desk waits for no order (5.5.3.1.3, 6.6.4.3.2).
            let older = radio
                .version(peer)
                .is_some_and(|version| version < Version::V2_3);
            let repeat = (desk == Q_DESK::OPEN || older).then_some(Repeated::EndOfMission(desk));
            radio.send(peer, end_of_mission(desk).repeated(repeat), train, io);
        }
    }

    /// A session with an RBC has come to stand.
    pub(crate) fn established(
        &mut self,
        peer: EtcsId,
        radio: &mut Radio,
        train: &mut Train,
        io: &mut Io,
    ) {
        let Some(version) = radio.version(peer) else {
            return;
        };
        if train.mode() == Mode::Sm && version < Version::V2_3 {
            let why = "this version has no Supervised Manoeuvre (6.6.3.4.1.3)";
            return radio.terminate(peer, why, io);
        }
        radio.note_established(peer, io);
        let accepting = radio.role(peer) == Role::Accepting;
        if self.is_starting() && !accepting {
            return self.report_start(peer, radio, train, io);
        }
        // 3.6.5.1.4 h, 3.15.1.3.3
        let number = data::running_number(&io.config().train, version);
        radio.send(peer, Outgoing::report().with(number), train, io);
        if self.has_train_data && !matches!(train.mode(), Mode::Sl | Mode::Nl) {
            send_train_data(peer, radio, train, io);
        }
    }

    /// Sends again what the lost connection may have swallowed (3.18.3.4.2), and tells an RBC
    /// that has lost the session that there is one.
    pub(crate) fn resumed(
        &mut self,
        peer: EtcsId,
        radio: &mut Radio,
        train: &mut Train,
        io: &mut Io,
    ) {
        if self.state == MissionState::Reporting && radio.supervising() == Some(peer) {
            self.report_start(peer, radio, train, io);
        } else if radio
            .session(peer)
            .is_some_and(|session| session.owes_train_data())
        {
            send_train_data(peer, radio, train, io);
        } else {
            radio.send(peer, Outgoing::report(), train, io);
        }
    }

    /// A33 and A34. Only a position that is not valid waits for the RBC's word.
    fn report_start(&mut self, peer: EtcsId, radio: &mut Radio, train: &mut Train, io: &mut Io) {
        let Some(version) = radio.version(peer) else {
            return;
        };
        let status = match train.groups().last() {
            Some(_) => Q_STATUSLRBG::VALID,
            None => Q_STATUSLRBG::UNKNOWN,
        };
        let number = data::running_number(&io.config().train, version);
        radio.send(
            peer,
            Outgoing::new(TrainBody::StartReport(status)).with(number),
            train,
            io,
        );
        self.state = MissionState::Reporting;
        if status == Q_STATUSLRBG::VALID {
            self.accepted(peer, radio, train, io);
        }
    }

    /// Message 41 or 43.
    pub(crate) fn accepted(
        &mut self,
        peer: EtcsId,
        radio: &mut Radio,
        train: &mut Train,
        io: &mut Io,
    ) {
        if self.state == MissionState::Reporting {
            self.state = MissionState::SendingData;
            self.has_train_data = true;
            send_train_data(peer, radio, train, io);
        }
    }

    /// Message 40 (A39 and A40).
    pub(crate) fn rejected(
        &mut self,
        peer: EtcsId,
        radio: &mut Radio,
        train: &mut Train,
        io: &mut Io,
    ) {
        if self.is_starting() {
            train.delete_position();
            self.state = MissionState::Connecting;
            radio.terminate(peer, "the RBC has rejected the train", io);
        }
    }

    /// Message 8. True if the driver can now select "start".
    pub(crate) fn data_acknowledged(
        &mut self,
        peer: EtcsId,
        stamp: T_TRAIN,
        radio: &mut Radio,
        io: &mut Io,
    ) -> bool {
        let answers = radio.takes_answer(peer, Question::TrainData, stamp, io);
        let awaited = self.state == MissionState::SendingData && radio.supervising() == Some(peer);
        if answers && awaited {
            self.state = MissionState::Requesting;
        }
        answers && awaited
    }

    /// Reports a new mode that does not end the mission.
    pub(crate) fn mode_changed(&mut self, radio: &mut Radio, train: &mut Train, io: &mut Io) {
        let completes_start = self.is_starting();
        self.state = if train.mode().is_mission() || self.is_running() {
            MissionState::Running
        } else {
            MissionState::Idle
        };
        for peer in radio.partners(Kind::RBC) {
            let repeat = match train.mode() {
                // After shunting is entered, only the order to terminate is awaited (5.6.4.2).
                Mode::Sh => Some(Repeated::Leaving),
                Mode::Pt if train.is_in(Level::Two) && radio.supervising() == Some(peer) => {
                    Some(Repeated::PostTrip)
                }
                _ => None,
            };
            radio.send(peer, Outgoing::report().repeated(repeat), train, io);
        }
        if !train.is_in(Level::Two) {
            return;
        }
        // 3.5.3.4 g and c
        if completes_start {
            radio.ensure_rbc("start of mission is completed without a session", false, io);
        } else {
            radio.ensure_rbc("a change of mode is to be reported", true, io);
        }
    }
}

/// Reports that the train has left level 2, until the RBC orders the end of the session
/// (5.10.3.3.5, 5.10.3.15.4).
pub(crate) fn report_leaving(radio: &mut Radio, train: &mut Train, io: &mut Io) {
    for peer in radio.partners(Kind::RBC) {
        radio.send(
            peer,
            Outgoing::report().repeated(Repeated::Leaving),
            train,
            io,
        );
    }
}

/// The message that is sent again for `what`.
pub(crate) fn repetition(what: Repeated) -> Outgoing {
    match what {
        Repeated::ShuntingRequest => Outgoing::new(TrainBody::ShuntingRequest),
        Repeated::EndOfMission(desk) => end_of_mission(desk),
        _ => Outgoing::report(),
    }
}

fn send_train_data(peer: EtcsId, radio: &mut Radio, train: &mut Train, io: &mut Io) {
    if let Some(version) = radio.version(peer) {
        let packet = data::train_data(&io.config().train, version);
        radio.send(
            peer,
            Outgoing::new(TrainBody::TrainData).with(packet),
            train,
            io,
        );
    }
}

fn end_of_mission(desk: Q_DESK) -> Outgoing {
    Outgoing::new(TrainBody::EndOfMission(EndOfMission { q_desk: Some(desk) }))
}
