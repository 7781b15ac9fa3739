//! Plays the safety layer and the trains around one RBC.

use etcs_link::{Application, ConnId, Event, Input, Output, document};
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::variables::{NID_ENGINE, T_TRAIN};
use etcs_protocol::language::{Reading, Variable};
use etcs_protocol::safety::Reason;
use etcs_protocol::{EtcsId, Time, Version};
use etcs_rbc::{Config, Rbc};

pub(crate) fn config(settings: &[&str]) -> Config {
    let mut config = Config::default();
    for (key, value) in settings
        .iter()
        .map(|setting| setting.split_once('=').unwrap())
    {
        document::set(&mut config, key, value).unwrap();
    }
    config
}

pub(crate) struct Sent {
    pub(crate) at: Time,
    pub(crate) conn: u64,
    pub(crate) reading: Reading,
}

impl Sent {
    pub(crate) fn number(&self) -> u8 {
        self.reading.number().unwrap()
    }

    /// The first field of that name.
    pub(crate) fn get(&self, name: &str) -> u64 {
        self.reading
            .fields
            .iter()
            .find(|field| Some(field.variable) == Variable::find(name))
            .unwrap()
            .value
    }
}

/// Connection `n` belongs to train `n % 100`.
pub(crate) struct Bench {
    pub(crate) rbc: Rbc,
    pub(crate) now: Time,
    pub(crate) clock: T_TRAIN,
    pub(crate) version: Version,
    pub(crate) released: Vec<u64>,
    pub(crate) events: Vec<Event>,
    sent: Vec<Sent>,
}

impl Bench {
    pub(crate) fn new(config: Config) -> Self {
        let (released, events, sent) = Default::default();
        Self {
            version: config.system_version,
            rbc: Rbc::new(config, true).unwrap(),
            now: Time::ZERO,
            clock: T_TRAIN(1000),
            released,
            events,
            sent,
        }
    }

    /// Train 1 in session on connection 1, with what was sent so far forgotten.
    pub(crate) fn established(settings: &[&str]) -> Self {
        let mut bench = Self::new(config(settings));
        bench.open(1);
        bench
    }

    pub(crate) fn open(&mut self, conn: u64) {
        self.connect(conn);
        self.tell(conn, "155");
        self.tell(
            conn,
            if self.version < Version::V2_1 {
                "159 P3"
            } else {
                "159 P2"
            },
        );
        self.take();
    }

    pub(crate) fn connect(&mut self, conn: u64) {
        self.input(Input::Incoming {
            conn: ConnId(conn),
            caller: EtcsId::engine(conn as u32 % 100),
            called: self.rbc.identity(),
        });
    }

    pub(crate) fn lose(&mut self, conn: u64) {
        self.input(Input::Disconnected(ConnId(conn), Reason::NETWORK_ERROR));
    }

    pub(crate) fn input(&mut self, input: Input<'_>) {
        self.rbc.handle(self.now, input);
        self.settle();
    }

    fn settle(&mut self) {
        while let Some(output) = self.rbc.poll_output() {
            match output {
                Output::Release(conn, _) => self.released.push(conn.0),
                Output::Connect(conn, _, target) => {
                    self.rbc.handle(self.now, Input::Connected(conn, target.id))
                }
                Output::Send(conn, bytes) => {
                    let reading = Reading::new(&bytes, self.version);
                    assert_eq!(
                        reading.validate(Default::default()),
                        [],
                        "{}",
                        reading.summary()
                    );
                    self.sent.push(Sent {
                        at: self.now,
                        conn: conn.0,
                        reading,
                    });
                }
                Output::Event(event) => self.events.push(event),
                _ => {}
            }
        }
    }

    pub(crate) fn wait(&mut self, seconds: f64) {
        let until = self.now + Time::from_secs_f64(seconds);
        while let Some(due) = self.rbc.poll_timeout().filter(|&due| due <= until) {
            self.now = self.now.max(due);
            self.input(Input::Timeout);
        }
        self.now = until;
    }

    /// A train sends a message in the text form, and a tenth of a second passes.
    pub(crate) fn tell(&mut self, conn: u64, text: &str) {
        let draft: Draft = text.parse().unwrap();
        let mut bytes = draft
            .encode(self.version, &[(NID_ENGINE::VARIABLE, conn % 100)])
            .unwrap();
        if !draft.has_stamp() {
            self.clock.after(self.now).write_into(&mut bytes);
        }
        self.input(Input::Data(ConnId(conn), &bytes));
        self.wait(0.1);
    }

    pub(crate) fn command(&mut self, line: &str) -> etcs_link::Reply {
        let reply = self.rbc.command(self.now, line);
        self.settle();
        reply
    }

    /// What was sent since this was last asked.
    pub(crate) fn take(&mut self) -> Vec<Sent> {
        std::mem::take(&mut self.sent)
    }

    pub(crate) fn numbers(&mut self) -> Vec<u8> {
        self.take().iter().map(Sent::number).collect()
    }

    /// How many events so far contain `text`.
    pub(crate) fn seen(&self, text: &str) -> usize {
        self.events
            .iter()
            .filter(|event| event.to_string().contains(text))
            .count()
    }
}
