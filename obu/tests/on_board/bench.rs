//! Plays the safety layer and the tracksides around one on-board unit.

use etcs_link::{Application, ConnId, Event, Input, Output, document};
use etcs_obu::{Config, Obu};
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::language::{Reading, Variable};
use etcs_protocol::safety::Reason;
use etcs_protocol::{EtcsId, Kind, Time, Version};
use std::collections::HashMap;

pub(crate) const A: EtcsId = EtcsId::rbc(1, 1);

pub(crate) const B: EtcsId = EtcsId::rbc(1, 2);
pub(crate) const C: EtcsId = EtcsId::rbc(1, 3);
pub(crate) const I: EtcsId = EtcsId::rbc(1, 7).with_kind(Kind::RIU);
pub(crate) const J: EtcsId = EtcsId::rbc(1, 8).with_kind(Kind::RIU);

/// Level track at 160 km/h, without an end.
pub(crate) const PROFILES: &str = "P21 P27 V_STATIC=32";

/// Message 3 for this many metres from balise group 1:10, with its profiles.
pub(crate) fn authority(metres: u32) -> String {
    format!("3 NID_LRBG=1:10 P15 L_ENDSECTION={metres} {PROFILES}")
}

pub(crate) struct Sent {
    pub(crate) at: Time,
    pub(crate) to: EtcsId,
    pub(crate) reading: Reading,
}

impl Sent {
    pub(crate) fn number(&self) -> u8 {
        self.reading.number().unwrap()
    }

    /// The last field of that name.
    pub(crate) fn get(&self, name: &str) -> u64 {
        self.reading
            .fields
            .iter()
            .rfind(|field| Some(field.variable) == Variable::find(name))
            .unwrap()
            .value
    }
}

pub(crate) struct Bench {
    pub(crate) obu: Obu,
    pub(crate) now: Time,
    pub(crate) clock: T_TRAIN,
    /// Whether calls get through.
    pub(crate) reachable: bool,
    pub(crate) calls: Vec<(Time, EtcsId)>,
    pub(crate) up: HashMap<EtcsId, ConnId>,
    pub(crate) events: Vec<Event>,
    sent: Vec<Sent>,
    versions: HashMap<EtcsId, Version>,
}

impl Bench {
    /// An on-board unit with `KEY=VALUE` settings, not yet switched on.
    pub(crate) fn off(settings: &[&str]) -> Self {
        let mut config = Config::default();
        document::set(&mut config, "rbc", "1:1@a,1:2/4902@b,1:3@c,1:7@i,1:8@j").unwrap();
        for (key, value) in settings
            .iter()
            .map(|setting| setting.split_once('=').unwrap())
        {
            document::set(&mut config, key, value).unwrap();
        }
        let (calls, up, events, sent, versions) = Default::default();
        Self {
            clock: T_TRAIN(config.clock),
            obu: Obu::new(config).unwrap(),
            now: Time::ZERO,
            reachable: true,
            calls,
            up,
            events,
            sent,
            versions,
        }
    }

    pub(crate) fn on(settings: &[&str]) -> Self {
        let mut bench = Self::off(settings);
        bench.input(Input::Timeout);
        bench
    }

    /// In session with `A` at `version`, with what was sent so far forgotten.
    pub(crate) fn established(version: &str, settings: &[&str]) -> Self {
        let mut bench = Self::on(settings);
        bench.tell(A, &format!("32 M_VERSION={version}"));
        bench.take();
        bench
    }

    /// In Stand By on balise group 1:10, with its train data acknowledged by `A`.
    pub(crate) fn ready(version: &str, settings: &[&str]) -> Self {
        let mut bench = Self::established(version, settings);
        bench.tell(A, "41");
        let stamp = bench.take()[0].get("T_TRAIN");
        bench.tell(A, &format!("8 T_TRAIN=_ T_TRAIN={stamp}"));
        bench.command("balise 1:10");
        bench.take();
        bench
    }

    /// In Full Supervision under `A`, standing on balise group 1:10, with 5 km of authority.
    pub(crate) fn running(version: &str, settings: &[&str]) -> Self {
        let mut bench = Self::ready(version, settings);
        bench.tell(A, &authority(5000));
        assert_eq!(bench.status("mode"), "FS");
        bench.take();
        bench
    }

    pub(crate) fn status(&mut self, key: &str) -> serde_json::Value {
        self.try_command("status").unwrap()[key].clone()
    }

    pub(crate) fn mode(&mut self) -> String {
        self.status("mode").as_str().unwrap().into()
    }

    pub(crate) fn level(&mut self) -> String {
        self.status("level").as_str().unwrap().into()
    }

    /// Runs on at 10 m/s for this many metres, and does not stop there.
    pub(crate) fn run(&mut self, metres: u32) {
        self.try_command("speed 36").unwrap();
        self.wait(f64::from(metres) / 10.0);
    }

    /// Each message sent since this was last asked, as `NID_RBC:NID_MESSAGE`.
    pub(crate) fn traffic(&mut self) -> String {
        self.take()
            .iter()
            .map(|sent| format!("{}:{}", sent.to.nid_rbc(), sent.number()))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// A trackside calls; whether it is answered.
    pub(crate) fn called_by(&mut self, caller: EtcsId) -> bool {
        let conn = ConnId(ConnId::INCOMING + self.now.as_millis() as u64);
        self.up.insert(caller, conn);
        self.input(Input::Incoming {
            conn,
            caller,
            called: self.obu.identity(),
        });
        self.up.contains_key(&caller)
    }

    pub(crate) fn input(&mut self, input: Input<'_>) {
        self.obu.handle(self.now, input);
        self.settle();
    }

    fn settle(&mut self) {
        while let Some(output) = self.obu.poll_output() {
            match output {
                Output::Connect(conn, _, target) => {
                    self.calls.push((self.now, target.id));
                    self.up.extend(self.reachable.then_some((target.id, conn)));
                    self.obu.handle(
                        self.now,
                        if self.reachable {
                            Input::Connected(conn, target.id)
                        } else {
                            Input::Disconnected(conn, Reason::NETWORK_ERROR)
                        },
                    );
                }
                Output::Release(conn, _) => self.up.retain(|_, up| *up != conn),
                Output::Drop(conn) => {
                    self.up.retain(|_, up| *up != conn);
                    self.obu
                        .handle(self.now, Input::Disconnected(conn, Reason::NETWORK_ERROR));
                }
                Output::Send(conn, bytes) => {
                    let to = *self.up.iter().find(|up| *up.1 == conn).unwrap().0;
                    let reading = Reading::new(&bytes, self.version(to));
                    assert_eq!(
                        reading.validate(Default::default()),
                        [],
                        "{}",
                        reading.summary()
                    );
                    self.sent.push(Sent {
                        at: self.now,
                        to,
                        reading,
                    });
                }
                Output::Event(event) => self.events.push(event),
                _ => {}
            }
        }
    }

    fn version(&self, peer: EtcsId) -> Version {
        self.versions.get(&peer).copied().unwrap_or_default()
    }

    pub(crate) fn speak(&mut self, peer: EtcsId, version: Version) {
        self.versions.insert(peer, version);
    }

    pub(crate) fn wait(&mut self, seconds: f64) {
        let until = self.now + Time::from_secs_f64(seconds);
        while let Some(due) = self.obu.poll_timeout().filter(|&due| due <= until) {
            assert!(due > self.now, "a deadline stays in the past");
            self.now = due;
            self.input(Input::Timeout);
        }
        self.now = until;
    }

    /// A trackside sends a message in the text form, and a tenth of a second passes.
    pub(crate) fn tell(&mut self, from: EtcsId, text: &str) {
        if let Some(version) = text
            .split_once("M_VERSION=")
            .and_then(|(_, version)| version.parse().ok())
        {
            self.speak(from, version);
        }
        let draft: Draft = text.parse().unwrap();
        let mut bytes = draft.encode(self.version(from), &[]).unwrap();
        if !draft.has_stamp() {
            self.clock.after(self.now).write_into(&mut bytes);
        }
        self.deliver(from, &bytes);
    }

    /// The same for octets.
    pub(crate) fn deliver(&mut self, from: EtcsId, bytes: &[u8]) {
        self.input(Input::Data(self.up[&from], bytes));
        self.wait(0.1);
    }

    pub(crate) fn try_command(&mut self, line: &str) -> etcs_link::Reply {
        let reply = self.obu.command(self.now, line);
        self.settle();
        reply
    }

    /// A command, and a tenth of a second passes.
    pub(crate) fn command(&mut self, line: &str) {
        self.try_command(line).unwrap();
        self.wait(0.1);
    }

    pub(crate) fn lose(&mut self, peer: EtcsId) {
        let conn = self.up.remove(&peer).unwrap();
        self.input(Input::Disconnected(conn, Reason::NETWORK_ERROR));
    }

    /// What was sent since this was last asked.
    pub(crate) fn take(&mut self) -> Vec<Sent> {
        std::mem::take(&mut self.sent)
    }

    /// The same, if it is message `number`.
    pub(crate) fn take_only(&mut self, number: u8) -> Vec<Sent> {
        let mut sent = self.take();
        sent.retain(|sent| sent.number() == number);
        sent
    }

    pub(crate) fn numbers(&mut self) -> Vec<u8> {
        self.take().iter().map(Sent::number).collect()
    }

    /// When message `number` was sent since this was last asked, in whole seconds.
    pub(crate) fn times(&mut self, number: u8) -> Vec<u64> {
        self.take()
            .iter()
            .filter(|sent| sent.number() == number)
            .map(|sent| sent.at.as_secs())
            .collect()
    }

    /// How many events so far contain `text`.
    pub(crate) fn seen(&self, text: &str) -> usize {
        self.events
            .iter()
            .filter(|event| event.to_string().contains(text))
            .count()
    }
}
