//! Where an RBC, RIU or train can be reached.

use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::{EtcsId, Version, settings::Word};
use std::{fmt, net::IpAddr, str::FromStr};

/// `HOST:PORT`, `[IPV6]:PORT`, or either without the port.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Address {
    /// A name or an IP address.
    pub host: String,
    /// None for the standard's port.
    pub port: Option<u16>,
}

impl Address {
    /// This machine, at the standard's port.
    pub fn local() -> Self {
        Self {
            host: "127.0.0.1".into(),
            port: None,
        }
    }
    /// Whether the host is on this machine, as far as that shows without a look-up.
    pub fn is_loopback(&self) -> bool {
        self.host.parse::<IpAddr>().map_or_else(
            |_| self.host.eq_ignore_ascii_case("localhost"),
            |ip| ip.to_canonical().is_loopback(),
        )
    }
}

impl From<std::net::SocketAddr> for Address {
    fn from(address: std::net::SocketAddr) -> Self {
        Self {
            host: address.ip().to_string(),
            port: Some(address.port()),
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = || format!("{text:?} is not an address such as 127.0.0.1:7911 or [::1]:7911");
        let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, port)) => (host, Some(port.parse().map_err(|_| wrong())?)),
            None => (text, None),
        };
        let bracketed = host
            .strip_prefix('[')
            .and_then(|host| host.strip_suffix(']'));
        let name = !host.is_empty()
            && host
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        let good = bracketed.map_or(name, |ip| ip.parse::<IpAddr>().is_ok());
        if good {
            Ok(Self {
                host: bracketed.unwrap_or(host).into(),
                port,
            })
        } else {
            Err(wrong())
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.host.contains(':') {
            write!(f, "[{}]", self.host)?
        } else {
            f.write_str(&self.host)?
        }
        self.port.map_or(Ok(()), |port| write!(f, ":{port}"))
    }
}

impl Word for Address {}

/// A number of 1 to `N` decimal digits, in which leading zeros count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digits<const N: usize>(
    /// The digits as the language carries them: left-aligned BCD, filled with F.
    pub u64,
);

impl<const N: usize> FromStr for Digits<N> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let good = (1..=N).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
        let value = NID_RADIO::VARIABLE
            .parse(text, Version::default())
            .ok()
            .filter(|_| good);
        value
            .map(|value| Self(value >> (64 - 4 * N)))
            .ok_or_else(|| format!("{text:?} is not a number of 1 to {N} digits"))
    }
}

impl<const N: usize> fmt::Display for Digits<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{:0N$X}", self.0).replace('F', ""))
    }
}

impl<const N: usize> Word for Digits<N> {}

/// An entry of an address book: `353:5@HOST:PORT`, or `353:5/TELEPHONE@HOST:PORT`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Contact {
    /// The RBC or RIU.
    pub id: EtcsId,
    /// Its telephone number.
    pub number: Option<Digits<16>>,
    /// Where it listens; none to ask the DNS.
    pub address: Option<Address>,
}

impl Contact {
    /// `id` at `address`, with no telephone number.
    pub fn new(id: EtcsId, address: Address) -> Self {
        Self {
            id,
            number: None,
            address: Some(address),
        }
    }

    /// The entry for an identity, or else for a telephone number.
    pub fn find(book: &[Self], id: EtcsId, number: NID_RADIO) -> Option<&Self> {
        let by_id = book
            .iter()
            .find(|contact| contact.id.number() == id.number());
        by_id.or_else(|| {
            book.iter()
                .find(|contact| contact.number == Some(Digits(number.0)))
        })
    }
}

impl FromStr for Contact {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, address) = text
            .split_once('@')
            .map_or((text, None), |(name, address)| (name, Some(address)));
        let (id, number) = name
            .split_once('/')
            .map_or((name, None), |(id, number)| (id, Some(number)));
        let contact = || {
            Ok(Self {
                id: EtcsId::parse_rbc(id)?,
                number: number.map(str::parse).transpose()?,
                address: address.map(str::parse).transpose()?,
            })
        };
        contact()
            .map_err(|cause: String| format!("{cause}; a contact is like 353:5@127.0.0.1:7911"))
    }
}

impl fmt::Display for Contact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.id)?;
        self.number
            .map_or(Ok(()), |number| write!(f, "/{number}"))?;
        self.address
            .as_ref()
            .map_or(Ok(()), |address| write!(f, "@{address}"))
    }
}

impl Word for Contact {}

/// Whom to call, and where.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Target {
    /// The called identity.
    pub id: EtcsId,
    /// Where it listens; none to ask the DNS.
    pub address: Option<Address>,
}

impl Target {
    /// `id` at `address`.
    pub fn new(id: EtcsId, address: Option<Address>) -> Self {
        Self { id, address }
    }
}

/// A train: `4711@HOST:PORT`.
impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (engine, address) = text
            .split_once('@')
            .ok_or("a train's contact is like 1001@127.0.0.1:7911")?;
        Ok(Self::new(
            EtcsId::parse_engine(engine)?,
            Some(address.parse()?),
        ))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.id)?;
        self.address
            .as_ref()
            .map_or(Ok(()), |address| write!(f, "@{address}"))
    }
}

impl Word for Target {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contacts_read_and_write_alike() {
        for text in [
            "353:5@127.0.0.1:7911",
            "353:5/0049123@[::1]:80",
            "1:1@rbc.example",
            "1:1@[::1]",
            "1:1",
        ] {
            assert_eq!(text.parse::<Contact>().unwrap().to_string(), text);
        }
        assert_eq!(
            "1:1/049@a".parse::<Contact>().unwrap().number,
            Some(Digits(0x049f_ffff_ffff_ffff))
        );
        for text in [
            "353@a:1",
            "1024:1@a:1",
            "1:1@a:70000",
            "1:1@",
            "1:1/x@a",
            "1:1@a b",
        ] {
            assert!(text.parse::<Contact>().is_err(), "{text}");
        }
    }
}
