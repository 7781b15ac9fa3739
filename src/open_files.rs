//! The limit on open files, of which each connection needs one.

use etcs_lab::output::warn;
use etcs_link::Limits;

/// For listeners, files and connections that are closing.
const RESERVE: usize = 64;

/// Raises the limit to the hard one, and gives how many connections and how many of the `web`
/// clients that allows. It says so if the connections are fewer than `wanted`.
pub fn raise(wanted: usize, web: usize) -> (usize, usize) {
    let Some(limit) = raised() else {
        return (usize::MAX, web);
    };
    let web = web.min(limit / 8);
    let room = limit - web - RESERVE.min(limit / 3);
    if room < wanted {
        warn(format_args!(
            "the hard limit of {limit} open files is too low for {wanted} connections and allows \
             {room}; raise it with ulimit -Hn"
        ));
    }
    (room, web)
}

/// Raises the limit, and lowers `limits` to what it allows if each train takes `files_each`.
pub(crate) fn fit(limits: &mut Limits, real_use: usize, files_each: usize) {
    // The default is far above real use, so only a limit that was set, or real use, is asked for.
    let is_default = limits.connections == Limits::default().connections;
    let trains = if is_default {
        real_use
    } else {
        limits.connections
    };
    let (room, clients) = raise(trains.saturating_mul(files_each), limits.http_connections);
    limits.connections = limits.connections.min(room / files_each);
    limits.http_connections = clients;
}

#[cfg(unix)]
fn raised() -> Option<usize> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let maximum = getrlimit(Resource::Nofile).maximum;
    // macOS has no hard limit, but refuses more than a size of its own.
    let mut tries = [maximum, Some(245_760), Some(10_240)].into_iter();
    let _ = tries.any(|current| setrlimit(Resource::Nofile, Rlimit { current, maximum }).is_ok());
    getrlimit(Resource::Nofile)
        .current
        .and_then(|limit| limit.try_into().ok())
}

#[cfg(not(unix))]
fn raised() -> Option<usize> {
    None
}
