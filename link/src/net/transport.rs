//! From a target to an open byte stream, and from a listening port to one.

use crate::diagnostics::{DNS, TCP};
use crate::net::tcp::TcpOptions;
use crate::net::tls::Credentials;
use crate::{Address, Config, Target};
use socket2::SockRef;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::sync::Arc;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::either::Either;

/// Subset-037-1 6.4.2.4.1 and Subset-037-3 6.3.4.1.2.
const PORT: u16 = 7911;
const TLS_PORT: u16 = 7913;

pub(crate) type Stream = Either<TcpStream, Box<tokio_rustls::TlsStream<TcpStream>>>;

pub(crate) fn socket(stream: &Stream) -> &TcpStream {
    match stream {
        Either::Left(plain) => plain,
        Either::Right(tls) => tls.get_ref().0,
    }
}

/// Equipment that reads 7911 as hex is at 30993, so a refusal at one port names the other.
fn other_port(port: u16, error: &std::io::Error) -> &'static str {
    match (port, error.kind()) {
        (PORT, ErrorKind::ConnectionRefused) => "; some equipment listens on port 30993 (0x7911)",
        (0x7911, ErrorKind::ConnectionRefused) => "; the standard's port is 7911, not 30993",
        _ => "",
    }
}

/// How byte streams are opened. With TLS, none is ever plain.
#[derive(Clone, Debug)]
pub struct Transport {
    pub(crate) config: Config,
    tls: Option<Arc<Credentials>>,
}

impl Transport {
    /// Reads the certificates that `config` names.
    pub fn new(config: &Config) -> Result<Self, String> {
        config.dns.address()?;
        let tls = config
            .tls
            .is_on()
            .then(|| config.tls.load(config.limits.file_bytes))
            .transpose()?;
        Ok(Self {
            config: config.clone(),
            tls: tls.map(Arc::new),
        })
    }

    /// The standard's port, for an address that names none.
    pub fn default_port(&self) -> u16 {
        if self.tls.is_some() { TLS_PORT } else { PORT }
    }

    fn options(&self) -> TcpOptions {
        if self.tls.is_some() {
            TcpOptions::FRMCS
        } else {
            TcpOptions::GPRS
        }
    }

    /// Opens a port, inside a tokio runtime.
    pub fn listen(&self, address: SocketAddr) -> Result<TcpListener, String> {
        self.config.permit(&address.into())?;
        self.options()
            .listen(address)
            .map_err(|error| format!("cannot listen on {address}: {error}"))
    }

    pub(crate) async fn accept(&self, stream: TcpStream) -> Result<Stream, String> {
        // Linux hands the listener's options on, and six calls for each train would be wasted.
        if cfg!(not(target_os = "linux")) {
            self.options().apply(SockRef::from(&stream));
        }
        match &self.tls {
            Some(tls) => Box::pin(tls.accept(stream))
                .await
                .map(|stream| Either::Right(Box::new(stream))),
            None => Ok(Either::Left(stream)),
        }
    }

    /// With `bind` the socket takes its port first. `tell` gets what the DNS has said.
    pub(crate) async fn dial(
        &self,
        target: &Target,
        bind: bool,
        tell: impl FnOnce(String),
    ) -> Result<Stream, String> {
        let (address, options) = match &target.address {
            Some(address) => (address.clone(), self.options()),
            None => {
                let found = Box::pin(self.config.dns.find(target.id, self.options())).await?;
                tracing::info!(target: DNS, answer = ?found.text, "found");
                tell(found.text);
                (
                    Address {
                        host: found.ip.to_string(),
                        port: self.config.dns.port,
                    },
                    found.options,
                )
            }
        };
        let Some(tls) = &self.tls else {
            return self
                .connect(&address, options, bind)
                .await
                .map(Either::Left);
        };
        let opening = async {
            tls.connect(self.connect(&address, options, bind).await?, target.id)
                .await
        };
        let limit = self.config.tls.establish;
        match Box::pin(tokio::time::timeout(limit, opening)).await {
            Ok(stream) => Ok(Either::Right(Box::new(stream?))),
            Err(_) => Err(format!(
                "{address}: no TLS handshake within {} s (tls.establish)",
                limit.as_secs_f64()
            )),
        }
    }

    async fn connect(
        &self,
        address: &Address,
        options: TcpOptions,
        bind: bool,
    ) -> Result<TcpStream, String> {
        self.config.permit(address)?;
        let found = tokio::net::lookup_host((
            address.host.as_str(),
            address.port.unwrap_or(self.default_port()),
        ))
        .await;
        let mut failure = format!("{address}: the name has no address");
        for socket in found.map_err(|error| format!("{address}: {error}"))? {
            self.config.permit(&socket.into())?;
            match options.connect(socket, bind).await {
                Ok(stream) => {
                    tracing::info!(target: TCP, address = %socket, "connected");
                    return Ok(stream);
                }
                Err(error) => {
                    failure = format!("{socket}: {error}{}", other_port(socket.port(), &error))
                }
            }
        }
        Err(failure)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_at_either_reading_of_7911_names_the_other() {
        let refused = ErrorKind::ConnectionRefused.into();
        assert!(other_port(7911, &refused).contains("port 30993"));
        assert!(other_port(30993, &refused).contains("port is 7911"));
        assert_eq!(other_port(7913, &refused), "");
        assert_eq!(other_port(7911, &ErrorKind::TimedOut.into()), "");
    }
}
