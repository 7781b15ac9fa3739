//! Answers the ETCS names of tracksides (Subset-037-1 6.4.2.3, 6.5.2).

use crate::diagnostics::DNS;
use crate::{Config, host_names};
use etcs_protocol::EtcsId;
use hickory_proto::op::{Message, MessageType, OpCode, ResponseCode};
use hickory_proto::rr::rdata::{A, TXT};
use hickory_proto::rr::{DNSClass, RData, Record, RecordType};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;
use tokio::{net::UdpSocket, task::AbortHandle};

/// The longest message over UDP (RFC 1035 4.2.1).
const MOST_OCTETS: usize = 512;
/// A test bench comes and goes, so nothing is to be cached.
const TIME_TO_LIVE: u32 = 0;
/// EuroRadio's TXT record (6.4.2.3.8), with no transmission mode besides this one.
const MODES: &str = "txm=;";

/// A DNS server on UDP that knows only some tracksides. It stops when it is dropped.
#[derive(Debug)]
pub struct DnsServer {
    address: SocketAddr,
    task: AbortHandle,
}

impl DnsServer {
    /// Answers the names of `tracksides` with `ip`, and any other with NXDOMAIN. Call it inside
    /// a tokio runtime. An `address` off this machine needs `config.insecure`.
    pub fn start(
        address: SocketAddr,
        tracksides: &[EtcsId],
        ip: Ipv4Addr,
        config: &Config,
    ) -> Result<Self, String> {
        config.permit_open_port("--dns-listen", address)?;
        let runtime = tokio::runtime::Handle::try_current().map_err(|error| error.to_string())?;
        let open = || {
            let socket = std::net::UdpSocket::bind(address)?;
            socket.set_nonblocking(true)?;
            std::io::Result::Ok((socket.local_addr()?, UdpSocket::from_std(socket)?))
        };
        let (address, socket) =
            open().map_err(|error| format!("--dns-listen: cannot listen on {address}: {error}"))?;
        let names = tracksides.iter().copied().flat_map(host_names).collect();
        let task = runtime.spawn(serve(socket, Zone { names, ip }));
        Ok(Self {
            address,
            task: task.abort_handle(),
        })
    }

    /// Where it listens, with the real port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for DnsServer {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn serve(socket: UdpSocket, zone: Zone) {
    let mut space = [0; MOST_OCTETS];
    loop {
        let Ok((size, from)) = socket.recv_from(&mut space).await else {
            // An error that lasts must not make this spin.
            tokio::time::sleep(Duration::from_millis(10)).await;
            continue;
        };
        if let Some(answer) = space.get(..size).and_then(|query| zone.answer(query)) {
            // The asker repeats a query whose answer is lost.
            drop(socket.send_to(&answer, from).await);
        }
    }
}

struct Zone {
    names: Vec<String>,
    ip: Ipv4Addr,
}

impl Zone {
    /// None for what is no query, so that two servers never answer each other.
    fn answer(&self, octets: &[u8]) -> Option<Vec<u8>> {
        let query = Message::from_vec(octets).ok()?;
        if query.metadata.message_type != MessageType::Query {
            return None;
        }
        let mut answer = Message::response(query.metadata.id, query.metadata.op_code);
        answer.metadata.recursion_desired = query.metadata.recursion_desired;
        answer.metadata.response_code = match (query.metadata.op_code, query.queries.as_slice()) {
            (OpCode::Query, [question]) => {
                let name = question.name().to_ascii().to_ascii_lowercase();
                let known = question.query_class() == DNSClass::IN
                    && self
                        .names
                        .iter()
                        .any(|own| own == name.trim_end_matches('.'));
                tracing::debug!(target: DNS, ?name, known, "asked");
                answer.metadata.authoritative = true;
                answer.add_query(question.clone());
                if known {
                    answer.add_answers(self.data(question.query_type()).map(|data| {
                        Record::from_rdata(question.name().clone(), TIME_TO_LIVE, data)
                    }));
                    ResponseCode::NoError
                } else {
                    ResponseCode::NXDomain
                }
            }
            // One question at a time (6.4.2.3.7).
            (OpCode::Query, _) => ResponseCode::FormErr,
            _ => ResponseCode::NotImp,
        };
        answer.to_vec().ok()
    }

    fn data(&self, kind: RecordType) -> Option<RData> {
        match kind {
            RecordType::A | RecordType::ANY => Some(RData::A(A(self.ip))),
            RecordType::TXT => TXT::try_new(std::iter::once(MODES.as_bytes()))
                .ok()
                .map(RData::TXT),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written from RFC 1035 4.1.
    fn query(name: &str, kind: u8) -> Vec<u8> {
        let mut octets = vec![0x12, 0x34, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0];
        for label in name.split('.') {
            octets.push(label.len() as u8);
            octets.extend(label.bytes());
        }
        octets.extend([0, 0, kind, 0, 1]);
        octets
    }

    fn zone() -> Zone {
        Zone {
            names: host_names(EtcsId::rbc(353, 5)).into(),
            ip: Ipv4Addr::new(127, 0, 0, 9),
        }
    }

    #[test]
    fn only_the_given_names_are_known() {
        for (name, kind, code, count, end) in [
            ("id584005.ty01.etcs", 1, 0, 1, &[0, 4, 127, 0, 0, 9][..]),
            ("ID584005.ty01.cc161.ERTMS", 1, 0, 1, &[127, 0, 0, 9]),
            ("id584005.ty01.etcs", 16, 0, 1, b"\x05txm=;"),
            ("id584005.ty01.etcs", 28, 0, 0, &[28, 0, 1]),
            ("id584006.ty01.etcs", 1, 3, 0, &[1, 0, 1]),
        ] {
            let answer = zone().answer(&query(name, kind)).unwrap();
            assert_eq!(answer[..8], [0x12, 0x34, 0x85, code, 0, 1, 0, count]);
            assert!(answer.ends_with(end), "{name} {kind}");
            assert_eq!(zone().answer(&answer), None);
        }
    }

    #[test]
    fn a_damaged_query_gets_a_short_answer_or_none() {
        let (zone, good) = (zone(), query("id584005.ty01.etcs", 1));
        for place in 0..good.len() {
            assert_eq!(zone.answer(&good[..place]), None);
            for octet in 0..=255 {
                let mut bad = good.clone();
                bad[place] = octet;
                assert!(zone.answer(&bad).unwrap_or_default().len() <= MOST_OCTETS);
            }
        }
    }

    #[tokio::test]
    async fn it_keeps_to_loopback_and_frees_its_port_when_dropped() {
        let start = |address| DnsServer::start(address, &[], zone().ip, &Config::default());
        let refusal = start(([0, 0, 0, 0], 0).into()).unwrap_err();
        assert!(refusal.contains("--insecure"));
        let address = start(([127, 0, 0, 1], 0).into()).unwrap().address();
        tokio::time::sleep(Duration::from_millis(20)).await;
        start(address).unwrap();
    }
}
