//! The limit on open files, of which each connection needs one.

use etcs_lab::warn;

/// For listeners, files, the web server's clients and connections that are closing.
const RESERVE: usize = 128;

/// Raises the limit to the hard one, and gives how many connections that allows. It says so if
/// they are fewer than `wanted`.
pub fn raise(wanted: usize) -> usize {
    let Some(limit) = raised() else { return usize::MAX };
    let room = limit - RESERVE.min(limit / 3);
    if room < wanted {
        warn(format_args!(
            "the hard limit of {limit} open files is too low for {wanted} connections and allows {room}; raise it with ulimit -Hn"
        ));
    }
    room
}

#[cfg(unix)]
fn raised() -> Option<usize> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let maximum = getrlimit(Resource::Nofile).maximum;
    // macOS has no hard limit, but refuses more than a size of its own.
    let mut tries = [maximum, Some(245_760), Some(10_240)].into_iter();
    let _ = tries.any(|current| setrlimit(Resource::Nofile, Rlimit { current, maximum }).is_ok());
    getrlimit(Resource::Nofile).current.and_then(|limit| limit.try_into().ok())
}

#[cfg(not(unix))]
fn raised() -> Option<usize> {
    None
}
