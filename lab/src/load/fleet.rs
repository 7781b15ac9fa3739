//! Many real on-board state machines behind one safety layer.

use super::Config;
use super::tally::Tally;
use etcs_link::{Application, ConnId, Deadlines, Event, Input, Output, Reply, SessionState};
use etcs_obu::{Command, Obu, StartWith};
use etcs_protocol::{EtcsId, Gravity, Time};
use std::collections::VecDeque;

/// With this many reports that have no answer, a train sends no more.
const MOST_OPEN: usize = 256;
/// Trains served in one go, so that answers are read between the parts of a burst.
const BATCH: usize = 64;
/// A report that has waited this long when its connection is cut is not excused by the cut.
const OVERDUE: Time = Time::from_secs(1);

#[derive(Default)]
struct Progress {
    started: bool,
    in_session: bool,
    had_session: bool,
    /// The session's end has been asked for here.
    leaving: bool,
    /// Its connection was cut, and no answer has come since.
    cut: bool,
    /// It has had an authority, so it reports.
    running: bool,
    /// When it was due to start, while it waits for its first authority.
    starting: Option<Time>,
    /// An authority has come, and no finding has refused it so far.
    offered: bool,
    next_report: Option<Time>,
    /// When each report without an answer was due.
    open: VecDeque<Time>,
}

pub(super) struct Fleet {
    config: Config,
    trains: Vec<(Obu, Progress)>,
    deadlines: Deadlines<usize>,
    tally: Tally,
    /// Sessions that have been started, where each is ended at once.
    cycles: u64,
    reporting: bool,
    out: VecDeque<Output>,
}

fn start(config: &Config, index: usize) -> Time {
    config.ramp.mul_f64(index as f64 / f64::from(config.trains))
}

impl Fleet {
    pub(super) fn new(config: Config, obu: &etcs_obu::Config, dns: bool) -> Result<Self, String> {
        let mut trains = Vec::with_capacity(config.trains as usize);
        let mut deadlines = Deadlines::default();
        for index in 0..config.trains {
            let mut own = obu.clone();
            own.engine = obu.engine.saturating_add(index);
            own.idle = true;
            trains.push((Obu::new(own)?.with_dns(dns), Progress::default()));
            deadlines.set(index as usize, Some(start(&config, index as usize)));
        }
        let tally = Tally::new(config.trains, config.cycles);
        Ok(Self {
            config,
            trains,
            deadlines,
            tally,
            cycles: 0,
            reporting: true,
            out: VecDeque::new(),
        })
    }

    /// Acts on one train, follows what it does, and sets its next deadline.
    fn with(
        &mut self,
        now: Time,
        index: usize,
        action: impl FnOnce(&mut Obu, &mut Progress, &mut Tally),
    ) {
        let Some((obu, progress)) = self.trains.get_mut(index) else {
            return;
        };
        action(obu, progress, &mut self.tally);
        loop {
            while let Some(output) = obu.poll_output() {
                match output {
                    Output::Event(event) => progress.follow(&event, &self.config, &mut self.tally),
                    other => self.out.push_back(other),
                }
            }
            if std::mem::take(&mut progress.offered) {
                progress.authorised(now, &self.config, &mut self.tally);
            }
            let is_cycling = self.config.cycles > 0;
            if !self.reporting {
                progress.next_report = None;
                break;
            } else if !progress.started && (!is_cycling || self.cycles < self.config.cycles) {
                progress.started = true;
                progress.leaving = false;
                self.cycles += 1;
                self.tally.started += u64::from(!progress.had_session);
                progress.starting = (!is_cycling).then(|| start(&self.config, index));
                self.tally.open += u64::from(!is_cycling);
                let _ = obu.execute(now, Command::StartMission(StartWith::Usual));
            } else if is_cycling && progress.in_session && !progress.leaving {
                progress.leaving = true;
                let _ = obu.execute(now, Command::Terminate);
            } else if let Some(due) = progress.next_report.take_if(|due| *due <= now) {
                progress.report(now, due, obu, &mut self.tally);
                progress.next_report =
                    (!self.config.interval.is_zero()).then(|| due + self.config.interval);
            } else {
                break;
            }
        }
        self.deadlines.no_later_than(
            index,
            obu.poll_timeout()
                .into_iter()
                .chain(progress.next_report)
                .min(),
        );
    }

    /// An on-board puts its engine number into the upper half of a connection's name.
    fn index_of(&self, conn: ConnId) -> usize {
        ((conn.0 >> 32) as u32).wrapping_sub(self.identity().number()) as usize
    }

    fn wake(&mut self, now: Time, index: usize) {
        self.with(now, index, |obu, _, _| {
            if obu.poll_timeout().is_some_and(|due| due <= now) {
                obu.handle(now, Input::Timeout);
            }
        });
    }

    fn all(&mut self, now: Time, action: impl Fn(&mut Obu, &mut Progress, &mut Tally)) {
        for index in 0..self.trains.len() {
            if self.trains.get(index).is_some_and(|train| train.1.started) {
                self.with(now, index, &action);
            }
        }
    }
}

impl Progress {
    fn report(&mut self, now: Time, due: Time, obu: &mut Obu, tally: &mut Tally) {
        tally.reports += 1;
        if self.open.len() < MOST_OPEN && obu.execute(now, Command::RequestAuthority).is_ok() {
            tally.open += 1;
            self.open.push_front(due);
        } else {
            tally.excused += u64::from(self.cut);
        }
    }

    fn follow(&mut self, event: &Event, config: &Config, tally: &mut Tally) {
        match event {
            Event::Message {
                sent: true, bytes, ..
            } => {
                tally.sent += 1;
                tally.restarted += u64::from(
                    self.had_session && config.cycles == 0 && bytes.first() == Some(&155),
                );
            }
            Event::Message { bytes, .. } => {
                tally.received += 1;
                self.offered = matches!(bytes.first(), Some(2 | 3 | 33));
                // That is how an RBC which has lost the session gets it back (3.5.4.7).
                tally.restarted +=
                    u64::from(self.running && self.in_session && bytes.first() == Some(&32));
            }
            Event::Session {
                state: SessionState::Established,
                ..
            } => {
                tally.establish(!self.had_session);
                self.in_session = true;
                self.had_session = true;
            }
            Event::Session {
                state: SessionState::Terminated,
                reason,
                ..
            } => {
                match (std::mem::take(&mut self.in_session), self.leaving) {
                    (true, true) => tally.terminated += 1,
                    (true, false) => tally.lost += 1,
                    (false, _) => {}
                }
                tally.open = tally
                    .open
                    .saturating_sub(self.starting.take().is_some().into());
                if !self.leaving {
                    tally.problem(format!("session: {reason}"));
                }
                self.started &= !(self.leaving && config.cycles > 0);
            }
            Event::Finding { finding, .. } => {
                self.offered &= finding.gravity == Gravity::Remark;
                tally.findings += 1;
                tally.problem(format!("finding under {}", finding.clause));
            }
            _ => {}
        }
    }

    fn authorised(&mut self, now: Time, config: &Config, tally: &mut Tally) {
        if let Some(due) = self.starting.take() {
            tally.first_authority(now.saturating_sub(due));
        } else if let Some(due) = self.open.pop_back() {
            tally.answer(now.saturating_sub(due));
            if std::mem::take(&mut self.cut) {
                tally.resume(now);
            }
        }
        // The first report comes anywhere in its interval, as with real trains.
        if !std::mem::replace(&mut self.running, true) || config.interval.is_zero() {
            self.next_report = Some(now + config.interval.mul_f64(fastrand::f64()));
        }
    }

    /// Reports that the connection has taken with it stay unanswered.
    fn forget_reports(&mut self, tally: &mut Tally) {
        let count = self.open.drain(..).count() as u64;
        tally.open = tally.open.saturating_sub(count);
        tally.excused += if self.cut { count } else { 0 };
    }
}

impl Application for Fleet {
    fn identity(&self) -> EtcsId {
        self.trains
            .first()
            .map_or(EtcsId::engine(0), |train| train.0.identity())
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        let (Input::Connected(conn, _)
        | Input::Data(conn, _)
        | Input::Damaged(conn)
        | Input::Disconnected(conn, _)) = input
        else {
            for _ in 0..BATCH {
                let Some(index) = self.deadlines.pop(now) else {
                    break;
                };
                self.wake(now, index);
            }
            return;
        };
        let index = self.index_of(conn);
        let is_closed_loop = self.config.interval.is_zero();
        self.with(now, index, |obu, progress, tally| {
            obu.handle(now, input);
            match input {
                Input::Connected(..) => {
                    tally.handshake(now);
                    // Only an answer shows that the RBC has kept the session.
                    if progress.running && (progress.cut || is_closed_loop) {
                        progress.report(now, now, obu, tally);
                    }
                }
                Input::Disconnected(..) => progress.forget_reports(tally),
                _ => {}
            }
        });
    }

    /// `cut`, `stop` (the reports), `terminate`, or anything else for the results so far.
    fn command(&mut self, now: Time, line: &str) -> Reply {
        match line {
            "cut" => self.all(now, |obu, progress, tally| {
                while progress
                    .open
                    .pop_back_if(|due| *due + OVERDUE < now)
                    .is_some()
                {
                    tally.open = tally.open.saturating_sub(1);
                }
                progress.cut = progress.running && obu.execute(now, Command::Drop).is_ok();
                tally.cut(now, progress.cut);
            }),
            "stop" => {
                // After a stall of this program, what fell due in it still counts.
                let due: Vec<_> = std::iter::from_fn(|| self.deadlines.pop(now)).collect();
                for index in due {
                    self.wake(now, index);
                }
                self.reporting = false;
                self.tally.stopped = Some(now);
            }
            "terminate" => self.all(now, |obu, progress, _| {
                progress.leaving = true;
                let _ = obu.execute(now, Command::Terminate);
            }),
            _ => {}
        }
        Ok(self.tally.to_json(now))
    }

    fn warm(&self, conn: ConnId) {
        if let Some((obu, progress)) = self.trains.get(self.index_of(conn)) {
            obu.warm(conn);
            std::hint::black_box(progress.open.front().copied());
        }
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.out.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.deadlines.next()
    }
}
