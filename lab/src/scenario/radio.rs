//! The tester's ends of its connections. It sends what it is told, right or wrong, and passes all
//! octets to an onlooker, whose readings and findings are what the tester sees.

use super::config::{Config, Equipment, PEERS};
use super::pattern::Seen;
use crate::fault::{Fault, Outgoing};
use crate::input::{Entry, Onlooker, Streams};
use etcs_link::{Action, ConnId, Keys, Signal, Target};
use etcs_protocol::ale::{Carrier, Packet};
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::variables::{NID_C, NID_ENGINE, NID_LRBG, NID_RBC, NID_RIU, T_TRAIN};
use etcs_protocol::language::{Message, Reading, TrackBody, TrainBody, TrainMessage};
use etcs_protocol::safety::{Association, KeyStore, Mti, Reason, Role};
use etcs_protocol::{Direction, EtcsId, Kind, TICK, Time, Version};
use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;

/// Past this many open connections, the oldest that no step has taken goes.
const MOST_CONNECTIONS: usize = 64;
/// The standard's port. Some simulators read it as hexadecimal, which is 30993.
const USUAL_PORT: u16 = 7911;

pub(super) struct Item {
    pub(super) time: Time,
    pub(super) conn: ConnId,
    pub(super) seen: Seen,
}

/// One of the ends that the tester plays.
#[derive(Default)]
pub(super) struct End {
    pub(super) conn: Option<ConnId>,
    pub(super) inbox: VecDeque<Item>,
    pub(super) version: Version,
    pub(super) last_message: Option<Vec<u8>>,
    lrbg: Option<NID_LRBG>,
    stamp: Option<T_TRAIN>,
    in_session: bool,
}

struct Link {
    end: Option<usize>,
    open: bool,
    /// The equipment has sent a message on it, so its handshake is over.
    has_data: bool,
    role: Role,
    association: Association,
    /// Ours and theirs, as the onlooker knows them.
    sockets: (SocketAddr, SocketAddr),
    outgoing: Outgoing,
}

pub(super) struct Radio {
    pub(super) ends: [End; PEERS.len()],
    pub(super) entries: Vec<Entry>,
    pub(super) actions: VecDeque<Action>,
    /// The train's clock at some time: as set where we play the train, and else as last heard.
    pub(super) clock: Option<(T_TRAIN, Time)>,
    pub(super) acknowledges: bool,
    pub(super) checks_macs: bool,
    /// The way in which the equipment sends.
    pub(super) incoming: Direction,
    pub(super) config: Config,
    pub(super) now: Time,
    /// The time since 1970 at which the case began.
    pub(super) epoch: Time,
    keys: Keys,
    streams: Streams,
    links: BTreeMap<ConnId, Link>,
    count: u16,
    owed: VecDeque<T_TRAIN>,
}

impl Radio {
    pub(super) fn new(
        equipment: Equipment,
        config: Config,
        keys: Keys,
        report_zeros: bool,
    ) -> Self {
        let epoch = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        let version = config.system_version;
        let timers = config.timers.clone();
        let as_train = equipment == Equipment::Rbc;
        Self {
            ends: std::array::from_fn(|_| End {
                version,
                ..End::default()
            }),
            entries: Vec::new(),
            actions: VecDeque::new(),
            // From the time of day, so that it goes on rising from case to case.
            clock: as_train.then(|| (T_TRAIN(0).after(epoch), Time::ZERO)),
            acknowledges: as_train,
            checks_macs: report_zeros,
            incoming: if as_train {
                Direction::TrackToTrain
            } else {
                Direction::TrainToTrack
            },
            now: Time::ZERO,
            epoch,
            streams: Streams::new(
                Onlooker {
                    keys: keys.clone(),
                    report_zeros,
                    version,
                    infers_version: false,
                    timers,
                },
                true,
            ),
            keys,
            config,
            links: BTreeMap::new(),
            count: 0,
            owed: VecDeque::new(),
        }
    }

    fn is_train(&self) -> bool {
        self.incoming == Direction::TrackToTrain
    }

    pub(super) fn identity(&self, end: usize) -> EtcsId {
        if self.is_train() {
            EtcsId::engine(self.config.engine)
        } else {
            self.config.trackside(end)
        }
    }

    fn add(&mut self, conn: ConnId, end: Option<usize>, from: Option<SocketAddr>, called: EtcsId) {
        self.count = self.count.wrapping_add(1);
        let ours = SocketAddr::from(([0, 0, 0, 0], self.count));
        let sockets = (ours, from.unwrap_or(SocketAddr::from(([0, 0, 0, 0], 0))));
        let role = if from.is_some() {
            Role::Responder
        } else {
            Role::Initiator
        };
        let random = || fastrand::u64(..).to_be_bytes();
        let association =
            Association::new(self.identity(end.unwrap_or(0)), called, random(), random());
        let (caller, callee) = if from.is_some() {
            (sockets.1, ours)
        } else {
            sockets
        };
        self.streams.opened(self.epoch + self.now, caller, callee);
        let outgoing = Outgoing::new(conn, 0);
        self.links.insert(
            conn,
            Link {
                end,
                open: from.is_some(),
                has_data: false,
                role,
                association,
                sockets,
                outgoing,
            },
        );
        let spare = self
            .links
            .keys()
            .copied()
            .find(|&conn| self.ends.iter().all(|end| end.conn != Some(conn)));
        if let Some(conn) = spare.filter(|_| self.links.len() > MOST_CONNECTIONS) {
            self.end(conn, Action::Abort);
        }
    }

    /// Calls the equipment; none if its address is not known.
    pub(super) fn dial(&mut self, end: usize) -> Option<()> {
        let target = match &self.config.rbc {
            Some(contact) if self.is_train() => Target::new(contact.id, contact.address.clone()),
            _ => Target::new(
                EtcsId::engine(self.config.engine),
                Some(self.config.train?.into()),
            ),
        };
        let conn = ConnId(self.count.into());
        self.add(conn, Some(end), None, target.id);
        self.ends.get_mut(end)?.conn = Some(conn);
        self.actions.push_back(Action::Dial(conn, target));
        Some(())
    }

    /// Why the first call has failed, with the usual cure.
    pub(super) fn no_connection(&self, cause: &str) -> String {
        let address = self
            .config
            .rbc
            .as_ref()
            .and_then(|rbc| rbc.address.as_ref());
        let is_usual =
            address.is_some_and(|address| address.to_string().ends_with(&format!(":{USUAL_PORT}")));
        let cure = if is_usual {
            "; some simulators use port 30993, see --rbc"
        } else {
            ""
        };
        format!("no connection: {cause}{cure}")
    }

    /// What may be wrong if no train has called at all.
    pub(super) fn no_call(&self) -> &'static str {
        let is_usual = self
            .config
            .listen
            .is_some_and(|address| address.port() == USUAL_PORT);
        if is_usual && self.entries.is_empty() && !self.is_train() {
            "; some simulators call port 30993, see --listen"
        } else {
            ""
        }
    }

    pub(super) fn is_open(&self, conn: ConnId) -> bool {
        self.links.contains_key(&conn)
    }

    /// Takes a signal, and gives the cause if it says that a call has failed.
    pub(super) fn handle(&mut self, signal: Signal<'_>) -> Option<String> {
        match signal {
            Signal::Accepted(conn, from) => self.add(conn, None, Some(from), self.identity(0)),
            Signal::Opened(conn) => self.links.get_mut(&conn)?.open = true,
            Signal::Received(conn, bytes) => {
                let (ours, theirs) = self.links.get(&conn)?.sockets;
                self.streams
                    .octets(self.epoch + self.now, theirs, ours, bytes);
                self.observe(conn);
            }
            Signal::Closed(conn, cause) => {
                let link = self.links.remove(&conn)?;
                self.streams
                    .closed(self.epoch + self.now, link.sockets.1, link.sockets.0);
                self.observe(conn);
                let item = Item {
                    time: self.now,
                    conn,
                    seen: Seen::Release(None),
                };
                if let Some(end) = link.end.and_then(|end| self.ends.get_mut(end)) {
                    end.inbox.push_back(item);
                }
                // A refusal by TLS says nothing of the clause, so it is told as it is.
                return (!link.open || cause.starts_with("TLS: ")).then(|| cause.into());
            }
            _ => {}
        }
        None
    }

    fn observe(&mut self, conn: ConnId) {
        for entry in self.streams.entries().collect::<Vec<_>>() {
            if entry.direction == self.incoming {
                self.take(conn, &entry);
            }
            self.entries.push(entry);
        }
    }

    fn take(&mut self, conn: ConnId, entry: &Entry) -> Option<()> {
        let packet = Packet::parse(&entry.frame.as_ref()?.bytes).ok()?;
        let identities: [EtcsId; PEERS.len()] = std::array::from_fn(|end| self.identity(end));
        let link = self.links.get_mut(&conn)?;
        let introduction =
            packet
                .sapdu
                .first_chunk::<13>()
                .map(|&[header, a, b, c, _, ref random @ ..]| {
                    (EtcsId::from_octets([header >> 5, a, b, c]), *random)
                });
        match (packet.carrier, introduction) {
            (Carrier::Request { called, .. }, Some((caller, random))) if link.end.is_none() => {
                let end = identities
                    .iter()
                    .position(|id| id.number() == called.number())
                    .unwrap_or(0);
                link.end = Some(end);
                link.association.responder = *identities.get(end)?;
                link.association.initiator = caller;
                link.association.rb = random;
            }
            (Carrier::Response(_), Some((responder, random))) => {
                link.association.responder = responder;
                link.association.ra = random;
            }
            _ => {}
        }
        let end = *link.end.get_or_insert(0);
        let seen = match (entry.frame.as_ref()?.mti?, &entry.reading, packet.sapdu) {
            (Mti::Dt, reading, _) => {
                link.has_data = true;
                self.follow(end, reading.as_ref()?);
                Seen::Message(Box::new(reading.clone()?))
            }
            (Mti::Di, _, sapdu) => {
                self.end(conn, Action::Close);
                Seen::Release(if let &[_, code, sub] = sapdu {
                    Some(Reason { code, sub })
                } else {
                    None
                })
            }
            (mti, ..) => Seen::Handshake(mti),
        };
        self.ends.get_mut(end)?.inbox.push_back(Item {
            time: self.now,
            conn,
            seen,
        });
        Some(())
    }

    /// Keeps what later messages depend on, from a message in either direction.
    fn follow(&mut self, end: usize, reading: &Reading) {
        let as_train = self.is_train();
        let Some(end) = self.ends.get_mut(end) else {
            return;
        };
        end.in_session = !matches!(reading.number(), Some(39 | 156));
        match &reading.message {
            Ok(Message::Track(message)) => {
                if let TrackBody::SystemVersion(body) = &message.body {
                    end.version = Version::from_bits(body.m_version.0).min(Version::V3_0);
                }
                if self.acknowledges && message.m_ack.0 == 1 {
                    self.owed.push_back(message.t_train);
                }
            }
            Ok(Message::Train(message)) if !as_train => {
                self.clock = Some((message.t_train, self.now));
                end.lrbg = message.position().map(|position| position.1).or(end.lrbg);
                end.stamp = end.stamp.filter(|_| message.body != TrainBody::Initiation);
            }
            Ok(Message::Train(message)) if message.body == TrainBody::Termination => {
                self.owed.clear()
            }
            _ => {}
        }
    }

    pub(super) fn train_time(&self) -> T_TRAIN {
        self.clock.map_or(T_TRAIN::UNKNOWN, |(stamp, at)| {
            stamp.after(self.now.saturating_sub(at))
        })
    }

    /// Whether a message sent now would have a later stamp than the last (3.16.3.3.2).
    pub(super) fn has_stamp(&self, end: usize) -> bool {
        let last = self
            .ends
            .get(end)
            .and_then(|end| end.stamp)
            .filter(|&last| last != T_TRAIN::UNKNOWN);
        // A clock that has jumped back by more than a second is not waited for.
        last.and_then(|last| self.train_time().ticks_since(last))
            .is_none_or(|ticks| !(-100..=0).contains(&ticks))
    }

    pub(super) fn encode(&self, end: usize, draft: &Draft) -> Result<Reading, String> {
        let id = self.config.trackside(end);
        let state = self.ends.get(end).ok_or("there is no such end")?;
        let presets = [
            (NID_ENGINE::VARIABLE, self.config.engine.into()),
            (
                NID_LRBG::VARIABLE,
                state.lrbg.unwrap_or(NID_LRBG::UNKNOWN).0.into(),
            ),
            (NID_C::VARIABLE, id.nid_c().into()),
            (
                if id.kind() == Kind::RIU {
                    NID_RIU::VARIABLE
                } else {
                    NID_RBC::VARIABLE
                },
                id.nid_rbc().into(),
            ),
        ];
        let mut bytes = draft
            .encode(state.version, &presets)
            .map_err(|error| error.to_string())?;
        if !draft.has_stamp() {
            self.train_time().write_into(&mut bytes);
        }
        Ok(Reading::new(&bytes, state.version))
    }

    pub(super) fn send_message(
        &mut self,
        end: usize,
        reading: &Reading,
        faults: &[Fault],
    ) -> Result<(), Reason> {
        self.follow(end, reading);
        let stamp = self.train_time();
        if let Some(end) = self.ends.get_mut(end) {
            end.stamp = Some(stamp);
            end.last_message = Some(reading.bytes.clone());
        }
        self.send(end, Mti::Dt, &reading.bytes, faults)
    }

    /// Sends a SaPDU if there is a connection; an error if there is no key for it.
    pub(super) fn send(
        &mut self,
        end: usize,
        mti: Mti,
        data: &[u8],
        faults: &[Fault],
    ) -> Result<(), Reason> {
        let Some((end, conn)) = self.ends.get(end).and_then(|end| Some((end, end.conn?))) else {
            return Ok(());
        };
        let Some(link) = self.links.get_mut(&conn) else {
            return Ok(());
        };
        if !matches!(mti, Mti::Au1 | Mti::Di) {
            link.association.set_key(
                self.keys
                    .key(link.association.initiator, link.association.responder)?
                    .as_ref(),
            );
        }
        let (carrier, sapdu) = link.association.build(mti, link.role, data);
        link.outgoing.send(
            self.now,
            Packet::new(0, carrier, &sapdu),
            (link.role, &link.association),
            end.version,
            faults,
        );
        if mti == Mti::Di {
            self.end(conn, Action::Close);
        }
        Ok(())
    }

    pub(super) fn write(&mut self, conn: ConnId, bytes: Vec<u8>) {
        if let Some(link) = self.links.get_mut(&conn) {
            link.outgoing.write(self.now, bytes, &[]);
        }
    }

    /// Closes or resets a connection after what waits on it.
    pub(super) fn end(&mut self, conn: ConnId, how: fn(ConnId) -> Action) {
        if let Some(link) = self.links.get_mut(&conn) {
            link.outgoing.then(self.now, how(conn));
        }
    }

    fn send_as_train(&mut self, body: TrainBody, stamp: T_TRAIN) {
        let mut message = TrainMessage::new(NID_ENGINE(self.config.engine), body, Vec::new());
        message.t_train = stamp;
        let version = self.ends[0].version;
        if let Ok(bytes) = Message::Train(message).encode(version) {
            let _ = self.send_message(0, &Reading::new(&bytes, version), &[]);
        }
    }

    /// Sends what is due; false while something still waits.
    pub(super) fn flush(&mut self) -> bool {
        // An acknowledgement that was owed on an earlier connection would break this one's handshake.
        let link = self.ends[0].conn.and_then(|conn| self.links.get(&conn));
        if !link.is_some_and(|link| link.has_data) {
            self.owed.clear();
        }
        if self.has_stamp(0)
            && let Some(stamp) = self.owed.pop_front()
        {
            self.send_as_train(TrainBody::Acknowledgement(stamp), self.train_time());
        }
        for conn in self.links.keys().copied().collect::<Vec<_>>() {
            while let Some(link) = self.links.get_mut(&conn).filter(|link| link.open)
                && let Some(action) = link.outgoing.due(self.now)
            {
                let (ours, theirs) = link.sockets;
                if let Action::Write(_, bytes) = &action {
                    self.streams
                        .octets(self.epoch + self.now, ours, theirs, bytes);
                } else {
                    self.streams.closed(self.epoch + self.now, ours, theirs);
                    self.links.remove(&conn);
                }
                self.observe(conn);
                self.actions.push_back(action);
            }
        }
        self.next().is_none()
    }

    pub(super) fn next(&self) -> Option<Time> {
        let waiting = self
            .links
            .values()
            .filter(|link| link.open)
            .filter_map(|link| link.outgoing.next());
        waiting
            .chain((!self.owed.is_empty()).then_some(self.now + TICK))
            .min()
    }

    /// Gives all that was seen, and leaves the equipment without connection or session if it can.
    pub(super) fn finish(&mut self) -> Vec<Entry> {
        self.streams.finish(self.epoch + self.now);
        self.entries.extend(self.streams.entries());
        let entries = std::mem::take(&mut self.entries);
        if self.is_train() && self.ends[0].in_session {
            self.send_as_train(TrainBody::Termination, self.train_time().after(TICK));
        }
        for end in 0..PEERS.len() {
            let _ = self.send(end, Mti::Di, &[0, 0], &[]);
        }
        self.flush();
        self.actions.extend(
            std::mem::take(&mut self.links)
                .into_keys()
                .map(Action::Close),
        );
        entries
    }
}
