//! Finds a trackside in the ETCS DNS (Subset-037-1 6.4.2.3, 6.5.1.8, 6.5.2).
//!
//! hickory makes and reads the messages. Its resolver is not used, since that repeats a query at
//! its own pace and not at the standard's.

use crate::diagnostics::DNS;
use crate::net::tcp::TcpOptions;
use crate::{Address, host_names};
use etcs_protocol::EtcsId;
use hickory_proto::op::{Message, MessageType, OpCode, Query, ResponseCode};
use hickory_proto::rr::{Name, RData, RecordType};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;
use tokio::net::UdpSocket;
use tokio::time::{Instant, timeout_at};

etcs_protocol::settings! {
    /// The DNS is asked only if a server is given.
    pub struct Dns {
        /// The server's IP address, with port 53 unless it names one.
        server: Option<Address> = None,
        /// `dns_lookup_reptime`: the wait before a query is repeated.
        repetition: Duration = Duration::from_secs(1),
        /// `dns_lookup_time`: the limit for a look-up.
        limit: Duration = Duration::from_secs(5),
        /// The port of a trackside that is found, instead of the standard's.
        port: Option<u16> = None,
    }
}

/// What a look-up gives.
pub(crate) struct Found {
    pub(crate) ip: Ipv4Addr,
    pub(crate) options: TcpOptions,
    /// The same for the user.
    pub(crate) text: String,
}

enum Answer {
    Silence,
    Error(ResponseCode),
    Records(Vec<RData>),
}

impl Answer {
    /// Whether to ask again. A server's failure may pass, but a refusal does not.
    fn is_open(&self) -> bool {
        matches!(self, Self::Silence | Self::Error(ResponseCode::ServFail))
    }

    fn records(&self) -> &[RData] {
        if let Self::Records(records) = self {
            records
        } else {
            &[]
        }
    }
}

/// The named lists of a record, if it has the syntax of 6.5.2.1.
fn lists(record: &str) -> Option<Vec<(&str, Vec<&str>)>> {
    let lists = record
        .strip_suffix(';')
        .filter(|_| record.is_ascii())?
        .split(';')
        .map(|list| {
            list.split_once('=')
                .filter(|(name, _)| !name.is_empty())
                .map(|(name, items)| (name, items.split(',').collect()))
        });
    let lists: Vec<_> = lists.collect::<Option<_>>()?;
    let unique = lists
        .iter()
        .all(|one| lists.iter().filter(|other| other.0 == one.0).count() == 1);
    unique.then_some(lists)
}

/// The values of the list `name` in the one record that is EuroRadio's (6.4.2.3.8).
fn values<'a>(records: &'a [String], name: &str) -> Option<Vec<&'a str>> {
    let with = |name| {
        records
            .iter()
            .filter_map(|record| lists(record))
            .find(|lists| lists.iter().any(|list| list.0 == name))
    };
    let record = with("txm").or_else(|| with("tp"))?;
    record
        .into_iter()
        .find(|list| list.0 == name)
        .map(|list| list.1)
}

/// None if a value or their count is wrong, in which case none applies (6.5.2.4).
fn suggested(values: &[&str], usual: TcpOptions) -> Option<TcpOptions> {
    let &[time, interval, probes, timeout, size] = values else {
        return None;
    };
    let value = |text: &str, range: std::ops::RangeInclusive<u32>, usual| match text {
        "" => Some(usual),
        _ => text
            .parse()
            .ok()
            .filter(|value| range.contains(value) && !text.starts_with('+')),
    };
    Some(TcpOptions {
        keepalive_time: value(time, 10..=20, usual.keepalive_time)?,
        keepalive_interval: value(interval, 2..=5, usual.keepalive_interval)?,
        keepalive_probes: value(probes, 2..=4, usual.keepalive_probes)?,
        user_timeout: value(timeout, 10..=u32::MAX, usual.user_timeout)?,
        segment_size: value(size, 1..=1416, usual.segment_size)?,
    })
}

impl Dns {
    pub(crate) fn address(&self) -> Result<Option<SocketAddr>, String> {
        let Some(server) = &self.server else {
            return Ok(None);
        };
        if self.repetition.is_zero() || self.limit.is_zero() {
            return Err("dns.repetition and dns.limit must be more than 0".into());
        }
        let ip = server
            .host
            .parse()
            .map_err(|_| format!("dns.server: {server} is not an IP address"))?;
        Ok(Some(SocketAddr::new(ip, server.port.unwrap_or(53))))
    }

    /// The answers to an A and a TXT query, which leave together.
    async fn ask(&self, server: SocketAddr, name: &str) -> std::io::Result<[Answer; 2]> {
        let name = Name::from_ascii(format!("{name}.")).map_err(std::io::Error::other)?;
        let mut random = [0; 2];
        getrandom::fill(&mut random).map_err(|error| std::io::Error::other(error.to_string()))?;
        let mut asked = [(0, RecordType::A), (1, RecordType::TXT)].map(|(index, kind)| {
            let mut query = Message::new(
                u16::from_be_bytes(random) ^ index,
                MessageType::Query,
                OpCode::Query,
            );
            query.metadata.recursion_desired = true;
            query.add_query(Query::query(name.clone(), kind));
            (query, Answer::Silence)
        });
        let any: std::net::IpAddr = if server.is_ipv4() {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            Ipv6Addr::UNSPECIFIED.into()
        };
        let socket = UdpSocket::bind((
            if server.ip().is_loopback() {
                server.ip()
            } else {
                any
            },
            0,
        ))
        .await?;
        let mut round = Instant::now();
        let end = round + self.limit;
        let mut space = vec![0; 4096];
        while round < end && asked.iter().any(|query| query.1.is_open()) {
            for (query, _) in asked.iter().filter(|query| query.1.is_open()) {
                tracing::debug!(target: DNS, %server, %name, id = query.metadata.id, "query");
                socket
                    .send_to(&query.to_vec().map_err(std::io::Error::other)?, server)
                    .await?;
            }
            round = end.min(round + self.repetition);
            while asked.iter().any(|query| query.1.is_open())
                && Instant::now() < round
                && let Ok(received) = timeout_at(round, socket.recv_from(&mut space)).await
            {
                let bytes = received
                    .ok()
                    .filter(|received| received.1 == server)
                    .and_then(|(size, _)| space.get(..size));
                let Some(answer) = bytes.and_then(|bytes| Message::from_vec(bytes).ok()) else {
                    continue;
                };
                let is_for = |query: &Message| {
                    answer.metadata.message_type == MessageType::Response
                        && (query.metadata.id, &query.queries)
                            == (answer.metadata.id, &answer.queries)
                };
                if let Some(query) = asked
                    .iter_mut()
                    .find(|query| query.1.is_open() && is_for(&query.0))
                {
                    query.1 = match answer.metadata.response_code {
                        ResponseCode::NoError | ResponseCode::NXDomain => Answer::Records(
                            answer
                                .answers
                                .into_iter()
                                .map(|record| record.data)
                                .collect(),
                        ),
                        code => Answer::Error(code),
                    };
                }
            }
        }
        Ok(asked.map(|query| query.1))
    }

    pub(crate) async fn find(&self, id: EtcsId, usual: TcpOptions) -> Result<Found, String> {
        let server = self
            .address()?
            .ok_or_else(|| format!("{id} has no address, and no DNS server is set"))?;
        if id.is_unknown() {
            return Err("the unknown RBC has no name in the DNS (Subset-037-1 table 7)".into());
        }
        let [name, _] = host_names(id);
        let [a, txt] = self
            .ask(server, &name)
            .await
            .map_err(|error| format!("DNS server {server}: {error}"))?;
        let text = |data: &RData| match data {
            RData::TXT(text) => Some(String::from_utf8_lossy(&text.txt_data.concat()).into_owned()),
            _ => None,
        };
        let records: Vec<_> = txt.records().iter().filter_map(text).collect();
        let ip = a.records().iter().find_map(|data| {
            if let RData::A(a) = data {
                Some(a.0)
            } else {
                None
            }
        });
        let ip = ip.ok_or_else(|| match (&a, values(&records, "txm")) {
            (_, Some(modes)) if modes.contains(&"cs") => {
                format!(
                    "DNS: {name} takes only circuit-switched calls (txm=cs), \
                     which this end cannot make"
                )
            }
            (Answer::Records(_), _) => format!("DNS: {name} has no A record"),
            (Answer::Error(code), _) => {
                format!("DNS server {server} answers \"{code}\" for {name}")
            }
            (Answer::Silence, _) => {
                format!(
                    "DNS server {server} gave no answer for {name} within {} s",
                    self.limit.as_secs_f64()
                )
            }
        })?;
        let (options, remark) = match values(&records, "tp").map(|values| suggested(&values, usual))
        {
            Some(Some(options)) => (options, format!(", with {options}")),
            Some(None) => (
                usual,
                "; its tp= has a wrong value or count, so none of it applies (6.5.2.4)".into(),
            ),
            None if txt.is_open() => (usual, "; the TXT query was waited for in vain".into()),
            None if records.is_empty() || values(&records, "txm").is_some() => {
                (usual, String::new())
            }
            None => (
                usual,
                "; no TXT record has EuroRadio's syntax, so they are ignored (6.4.2.3.8)".into(),
            ),
        };
        Ok(Found {
            ip,
            options,
            text: format!("DNS: {name} is at {ip}{remark}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options(records: &[&str]) -> Option<TcpOptions> {
        let records: Vec<String> = records.iter().map(|&record| record.into()).collect();
        suggested(&values(&records, "tp")?, TcpOptions::GPRS)
    }

    #[test]
    fn parameters_apply_all_or_not_at_all() {
        let expected = TcpOptions {
            keepalive_time: 20,
            keepalive_probes: 4,
            segment_size: 580,
            ..TcpOptions::GPRS
        };
        assert_eq!(
            options(&[
                "v=spf1 -all",
                "foo=bar;",
                "tp=other;",
                "txm=;x=y;tp=20,,4,,580;"
            ]),
            Some(expected)
        );
        let ranges = [
            "9,,,,",
            "21,,,,",
            ",1,,,",
            ",6,,,",
            ",,1,,",
            ",,5,,",
            ",,,9,",
            ",,,,1417",
            "blub,,b",
            "10,2,2,11",
            ",,,,,",
        ];
        for list in ranges {
            assert_eq!(options(&[&format!("txm=cs;tp={list};")]), None, "{list}");
        }
        for record in [
            "txm=;tp=20,,,,",
            "tp=20,,,,;tp=20,,,,;",
            "txm;tp=20,,,,;",
            "é=1;tp=20,,,,;",
        ] {
            assert_eq!(options(&[record]), None, "{record}");
        }
    }
}
