//! What `--dns-listen` answers with.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

/// The address for the A record: the first at which trains can call over IPv4.
pub fn own_ip(listen: &[SocketAddr], dns: SocketAddr) -> Result<Ipv4Addr, String> {
    let usable = |address: &SocketAddr| match (address.ip(), dns.ip()) {
        (IpAddr::V4(ip), _) if !ip.is_unspecified() => Some(ip),
        (IpAddr::V4(_), IpAddr::V4(ip)) if !ip.is_unspecified() => Some(ip),
        _ => None,
    };
    listen.iter().find_map(usable).ok_or_else(|| {
        "--dns-listen: there is no IPv4 address to answer with; name one in --listen".into()
    })
}
