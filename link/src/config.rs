//! The settings of the link that every program shares.

use crate::{Address, Contact, Dns, Keys, Tls};
use std::path::PathBuf;

etcs_protocol::words! {
    /// Whether messages are authenticated.
    pub enum Mac {
        /// MACs are made and checked.
        Verify = "verify",
        /// Zeros are sent and nothing is checked.
        Off = "off",
    }
}

etcs_protocol::settings! {
    /// Bounds on what peers and files can make a program hold. Each is set above real use.
    pub struct Limits {
        /// Connections at once.
        connections: usize = 50_000,
        /// Connections that are not yet authenticated. Past it the oldest goes.
        unauthenticated: usize = 20_000,
        /// Octets that wait for a peer that does not read.
        queued_bytes: usize = 256 << 10,
        /// ALE packets from one peer in a second. `T_TRAIN` allows 100 messages.
        messages_per_second: u32 = 1000,
        /// Octets in an ALE packet.
        frame_bytes: usize = etcs_protocol::ale::MAX_PACKET,
        /// Octets in a file that is read whole.
        file_bytes: usize = crate::files::FILE_BYTES,
        /// Events that wait for one consumer, such as standard output.
        events: usize = 100_000,
        /// Characters in a command or in a line of input.
        line_bytes: usize = 1 << 20,
        /// Octets in the body of an HTTP request.
        http_bytes: usize = 64 << 10,
        /// HTTP connections at once. Past it the oldest goes.
        http_connections: usize = 64,
    }
}

etcs_protocol::settings! {
    /// How connections are made and protected.
    pub struct Config {
        /// The key file; without one, the published test key.
        keys: Option<PathBuf> = None,
        /// Whether messages are authenticated.
        mac: Mac = Mac::Verify,
        /// Allows what is otherwise kept to loopback.
        insecure: bool = false,
        ;
        /// Bounds on peers and files.
        limits: Limits,
        /// TLS around ALE.
        tls: Tls,
        /// The ETCS DNS.
        dns: Dns,
    }
}

impl Config {
    /// Reads the keys that this configuration names.
    pub fn load_keys(&self) -> Result<Keys, String> {
        let file = self
            .keys
            .as_deref()
            .map(|path| Keys::read(path, self.limits.file_bytes))
            .transpose()?;
        Ok(if self.mac == Mac::Off {
            Keys::off()
        } else {
            file.unwrap_or_else(Keys::published)
        })
    }

    /// Refuses a contact that may not or cannot be reached.
    pub fn check_contacts<'a>(
        &self,
        contacts: impl IntoIterator<Item = &'a Contact>,
    ) -> Result<(), String> {
        for contact in contacts {
            match &contact.address {
                Some(address) => self.permit(address)?,
                None if self.dns.server.is_some() => {}
                None => {
                    return Err(format!(
                        "rbc: {contact} has no address, and no DNS server is set; \
                         a contact is like 353:5@127.0.0.1:7911"
                    ));
                }
            }
        }
        Ok(())
    }

    /// Refuses a port that has no authentication anywhere but on this machine.
    pub fn permit_open_port(
        &self,
        flag: &str,
        address: std::net::SocketAddr,
    ) -> Result<(), String> {
        if self.insecure || Address::from(address).is_loopback() {
            return Ok(());
        }
        Err(format!(
            "{flag}: {address} is not a loopback address, and this port has no authentication; \
             --insecure allows it"
        ))
    }

    /// Refuses an address off this machine while the link has no secret.
    pub fn permit(&self, address: &Address) -> Result<(), String> {
        let weakness = match (self.mac, &self.keys) {
            _ if self.insecure || address.is_loopback() => return Ok(()),
            (Mac::Off, _) => "--mac off authenticates nothing",
            (_, None) => "the test key is public (give --keys)",
            _ => return Ok(()),
        };
        Err(format!(
            "{address} is not a loopback address, and {weakness}; --insecure allows it"
        ))
    }
}
