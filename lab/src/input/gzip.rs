//! Unpacks gzip as it is read, and refuses a bomb.

use flate2::read::MultiGzDecoder;
use std::io::{self, Read};

/// Captures and logs pack to no less than a fiftieth or so.
const MOST_RATIO: u64 = 300;
/// The ratio is not judged before this much has come out.
const GRACE: u64 = 8 << 20;

/// Whether a file that starts with these octets is packed with gzip.
pub fn is_gzip(start: &[u8]) -> bool {
    start.starts_with(&[0x1f, 0x8b, 8])
}

struct Unpacked<R> {
    /// The limit of the `Take` counts down what has been read.
    decoder: MultiGzDecoder<io::Take<R>>,
    octets: u64,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let packed = u64::MAX - self.decoder.get_ref().limit();
        if self.octets > GRACE.max(packed.saturating_mul(MOST_RATIO)) {
            let why = format!(
                "gzip: over the limit of {MOST_RATIO} times the packed size; unpack it first if that is meant"
            );
            return Err(io::Error::other(why));
        }
        let count = self.decoder.read(buffer)?;
        self.octets += count as u64;
        Ok(count)
    }
}

/// What `packed` holds.
pub fn gunzip(packed: impl Read) -> impl Read {
    Unpacked {
        decoder: MultiGzDecoder::new(packed.take(u64::MAX)),
        octets: 0,
    }
}
