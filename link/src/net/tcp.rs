//! Sockets with the per-connection options of Subset-037-1 table 6.

use socket2::{SockRef, TcpKeepalive};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::{io, time::Duration};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

/// Linux gives `connect` the even ports and `bind` the odd ones. Once the 14,116 even ones are
/// taken each call searches them all, which holds up every train; so past this many, bind first.
pub(crate) const UNBOUND: usize = 12_000;

/// How long a closing connection may take to hand over its last octets.
pub(crate) const LINGER: Duration = Duration::from_millis(500);

/// Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TcpOptions {
    pub(crate) keepalive_time: u32,
    pub(crate) keepalive_interval: u32,
    pub(crate) keepalive_probes: u32,
    pub(crate) user_timeout: u32,
    pub(crate) segment_size: u32,
}

impl TcpOptions {
    /// The recommended values of table 6.
    pub(crate) const GPRS: Self = Self {
        keepalive_time: 10,
        keepalive_interval: 2,
        keepalive_probes: 2,
        user_timeout: 11,
        segment_size: 1416,
    };

    /// Those of Subset-037-3 table 8.
    pub(crate) const FRMCS: Self = Self {
        keepalive_time: 12,
        keepalive_interval: 3,
        keepalive_probes: 3,
        user_timeout: 20,
        segment_size: 1416,
    };

    /// Sets what the system allows: 6.5.2.4 excuses an option that cannot be set.
    pub(crate) fn apply(self, socket: SockRef<'_>) {
        let seconds = |count: u32| Duration::from_secs(count.into());
        let keepalive = TcpKeepalive::new()
            .with_time(seconds(self.keepalive_time))
            .with_interval(seconds(self.keepalive_interval));
        let _ = socket.set_tcp_keepalive(&keepalive.with_retries(self.keepalive_probes));
        let _ = socket.set_tcp_nodelay(true);
        #[cfg(target_os = "linux")]
        let _ = socket.set_tcp_user_timeout(Some(seconds(self.user_timeout)));
        #[cfg(unix)]
        let _ = socket.set_tcp_mss(self.segment_size);
    }

    /// The segment size must be set before the handshake, which announces it.
    fn socket(self, address: SocketAddr) -> io::Result<TcpSocket> {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        self.apply(SockRef::from(&socket));
        Ok(socket)
    }

    pub(crate) async fn connect(self, address: SocketAddr, bind: bool) -> io::Result<TcpStream> {
        let socket = self.socket(address)?;
        if bind {
            let any: IpAddr = if address.is_ipv4() {
                Ipv4Addr::UNSPECIFIED.into()
            } else {
                Ipv6Addr::UNSPECIFIED.into()
            };
            let _ = socket.bind(SocketAddr::new(any, 0));
        }
        let stream = socket.connect(address).await?;
        // Redialling a closed local port can, by chance, connect a socket to itself.
        if stream.local_addr()? == address {
            let _ = SockRef::from(&stream).set_linger(Some(Duration::ZERO));
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        Ok(stream)
    }

    pub(crate) fn listen(self, address: SocketAddr) -> io::Result<TcpListener> {
        let socket = self.socket(address)?;
        #[cfg(unix)]
        socket.set_reuseaddr(true)?;
        if address.is_ipv6() {
            SockRef::from(&socket).set_only_v6(true)?;
        }
        socket.bind(address)?;
        // The system caps this; every train of a line may call at once.
        socket.listen(65_535)
    }
}

/// Whether a connection waits to be accepted.
#[cfg(unix)]
pub(crate) fn has_caller(listener: &TcpListener) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    poll(
        &mut [PollFd::new(listener, PollFlags::IN)],
        Some(&Timespec::default()),
    ) != Ok(0)
}

#[cfg(not(unix))]
pub(crate) fn has_caller(_: &TcpListener) -> bool {
    true
}

impl std::fmt::Display for TcpOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            keepalive_time: time,
            keepalive_interval: interval,
            keepalive_probes: probes,
            user_timeout,
            segment_size,
        } = self;
        write!(
            f,
            "keep-alive after {time} s, {probes} probes {interval} s apart, "
        )?;
        write!(
            f,
            "user timeout {user_timeout} s, segments of {segment_size} octets"
        )
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[tokio::test]
    async fn both_ends_have_the_options_of_table_6() {
        let listener = TcpOptions::GPRS
            .listen("127.0.0.1:0".parse().unwrap())
            .unwrap();
        let client = TcpOptions::GPRS
            .connect(listener.local_addr().unwrap(), false)
            .await
            .unwrap();
        let bound = TcpOptions::GPRS
            .connect(listener.local_addr().unwrap(), true)
            .await
            .unwrap();
        let (server, _) = listener.accept().await.unwrap();

        for socket in [
            SockRef::from(&client),
            SockRef::from(&bound),
            SockRef::from(&server),
        ] {
            assert!(socket.keepalive().unwrap() && socket.tcp_nodelay().unwrap());
            let times = [
                socket.tcp_keepalive_time().unwrap(),
                socket.tcp_keepalive_interval().unwrap(),
                socket.tcp_user_timeout().unwrap().unwrap(),
            ];
            assert_eq!(
                (
                    times.map(|time| time.as_secs()),
                    socket.tcp_keepalive_retries().unwrap()
                ),
                ([10, 2, 11], 2)
            );
            assert!(socket.tcp_mss().unwrap() <= 1416);
        }
    }
}
