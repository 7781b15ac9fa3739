//! The settings of a proxy.

use crate::input::Onlooker;
use etcs_link::{Address, Contact, Tls, Transport};
use etcs_protocol::{Timers, Version};
use std::net::SocketAddr;
use std::path::PathBuf;

etcs_protocol::words! {
    /// Which connections of a proxy have TLS, if TLS is on.
    pub enum TlsSide {
        /// Those of both sides.
        Both = "both",
        /// Only those from the trains.
        Train = "train",
        /// Only those to the RBCs.
        Trackside = "trackside",
    }
}

etcs_protocol::settings! {
    /// The settings of a proxy.
    pub struct Config {
        /// Where trains call.
        listen: Option<SocketAddr> = None,
        /// The RBCs and RIUs that calls are passed to.
        rbc: Vec<Contact> = Vec::new(),
        /// The version of a session whose message 32 came before the proxy started.
        system_version: Version = Version::default(),
        /// Which side has TLS.
        tls_side: TlsSide = TlsSide::Both,
        /// The certificate that trains are shown, if it is not that of `tls.cert`.
        listen_cert: Option<PathBuf> = None,
        /// Its private key.
        listen_key: Option<PathBuf> = None,
        ;
        /// The timers that the two ends should keep.
        timers: Timers,
    }
}

impl Config {
    /// Refuses settings with which the proxy cannot or may not run.
    pub fn check(&self, link: &etcs_link::Config) -> Result<(), String> {
        self.timers.check()?;
        self.system_version.check_known("system_version")?;
        if self.rbc.is_empty() {
            return Err("give the RBC to pass calls to, such as --rbc 353:5@127.0.0.1:7911".into());
        }
        if let Some(listen) = self.listen {
            link.permit_open_port("--listen", listen)?;
        }
        for (place, contact) in self.rbc.iter().enumerate() {
            let mut earlier = self.rbc.iter().take(place);
            if earlier.any(|other| other.id == contact.id) {
                return Err(format!("rbc: {} is given twice", contact.id));
            }
            if let Some(address) = &contact.address
                && link.permit(address).is_err()
            {
                return Err(format!(
                    "rbc: {address} is not a loopback address; --insecure allows it"
                ));
            }
        }
        link.check_contacts(&self.rbc)
    }

    /// Refuses a contact that is the proxy itself, since each call to it would make another.
    pub fn check_port(&self, listening: SocketAddr, default_port: u16) -> Result<(), String> {
        let own = Address::from(listening);
        let takes_loopback = own.is_loopback() || listening.ip().is_unspecified();
        for address in self.rbc.iter().filter_map(|rbc| rbc.address.as_ref()) {
            let is_localhost = address.host.eq_ignore_ascii_case("localhost");
            let is_own_host = address.host == own.host
                || (is_localhost && takes_loopback)
                || (address.is_loopback() && listening.ip().is_unspecified());
            if is_own_host && address.port.unwrap_or(default_port) == listening.port() {
                return Err(format!(
                    "rbc: {address} is where the proxy itself listens; give --listen another port"
                ));
            }
        }
        Ok(())
    }

    /// How the connections from the trains are made, and then those to the RBCs.
    pub fn transports(&self, link: &etcs_link::Config) -> Result<[Transport; 2], String> {
        let (mut trains, mut tracksides) = (link.clone(), link.clone());
        match (&self.listen_cert, &self.listen_key) {
            (None, None) => {}
            _ if self.tls_side == TlsSide::Trackside => {
                return Err(
                    "--listen-cert is for TLS with trains, which --tls-side has not".into(),
                );
            }
            (Some(cert), Some(key)) => {
                trains.tls.cert = Some(cert.clone());
                trains.tls.key = Some(key.clone());
            }
            _ => return Err("--listen-cert and --listen-key go together".into()),
        }
        match self.tls_side {
            TlsSide::Both => {}
            _ if !trains.tls.is_on() => {
                return Err("--tls-side needs --tls-ca, --tls-cert and --tls-key".into());
            }
            TlsSide::Train => tracksides.tls = Tls::default(),
            TlsSide::Trackside => trains.tls = Tls::default(),
        }
        Ok([Transport::new(&trains)?, Transport::new(&tracksides)?])
    }

    /// How the proxy reads what passes. Without a key file it takes no key for granted.
    pub fn onlooker(&self, link: &etcs_link::Config) -> Result<Onlooker, String> {
        let mut onlooker = Onlooker::with_keys_of(link)?;
        onlooker.version = self.system_version;
        onlooker.timers = self.timers.clone();
        Ok(onlooker)
    }
}
