//! From a target to an open byte stream, and from a listening port to one.

use crate::tcp::TcpOptions;
use crate::{Address, Config, Target};
use socket2::SockRef;
use std::net::SocketAddr;
use tokio::net::{TcpListener, TcpStream};

/// Subset-037-1 6.4.2.4.1.
const PORT: u16 = 7911;

pub(crate) type Stream = TcpStream;

pub(crate) fn socket(stream: &Stream) -> &TcpStream {
    stream
}

/// How byte streams are opened.
#[derive(Clone, Debug)]
pub struct Transport {
    pub(crate) config: Config,
}

impl Transport {
    /// Prepares what `config` names.
    pub fn new(config: &Config) -> Result<Self, String> {
        Ok(Self { config: config.clone() })
    }

    /// The standard's port, for an address that names none.
    pub fn default_port(&self) -> u16 {
        PORT
    }

    /// Opens a port, inside a tokio runtime.
    pub fn listen(&self, address: SocketAddr) -> Result<TcpListener, String> {
        self.config.permit(&address.into())?;
        TcpOptions::GPRS.listen(address).map_err(|error| format!("cannot listen on {address}: {error}"))
    }

    pub(crate) async fn accept(&self, stream: TcpStream) -> Result<Stream, String> {
        TcpOptions::GPRS.apply(SockRef::from(&stream));
        Ok(stream)
    }

    pub(crate) async fn dial(&self, target: &Target) -> Result<Stream, String> {
        let address = target.address.as_ref().ok_or_else(|| format!("{} has no address", target.id))?;
        self.connect(address, TcpOptions::GPRS).await
    }

    async fn connect(&self, address: &Address, options: TcpOptions) -> Result<TcpStream, String> {
        self.config.permit(address)?;
        let found = tokio::net::lookup_host((address.host.as_str(), address.port.unwrap_or(self.default_port()))).await;
        let mut failure = format!("{address}: the name has no address");
        for socket in found.map_err(|error| format!("{address}: {error}"))? {
            self.config.permit(&socket.into())?;
            match options.connect(socket).await {
                Ok(stream) => return Ok(stream),
                Err(error) => failure = format!("{socket}: {error}"),
            }
        }
        Err(failure)
    }
}
