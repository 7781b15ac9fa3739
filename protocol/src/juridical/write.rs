//! From a record to its octets, in the form of Subset-027 v4.0.0.

use super::calendar;
use super::record::{Content, FASTEST, Record, STANDSTILL};
use crate::language::BitWriter;
use crate::language::variables::NID_LRBG;

/// With one position.
const HEADER_BITS: usize = 311;
/// `L_MESSAGE` has 11 bits (4.2.3.2).
const LONGEST: usize = 2047;

impl Record {
    /// Its octets. The driver is "unknown", and the LRBG is also the SOLR.
    pub fn encode(&self) -> Result<Vec<u8>, String> {
        let error;
        let (peer, octets): (_, &[u8]) = match &self.content {
            Content::General => (None, &[]),
            Content::Radio(peer, _, octets) => (Some(peer), octets),
            Content::RadioError(peer, cause) => {
                error = [cause.0];
                (Some(peer), &error)
            }
            Content::Balise(octets) | Content::Loop(octets) | Content::Other(_, octets) => {
                (None, octets)
            }
        };
        let length = HEADER_BITS.div_ceil(8) + peer.map_or(0, |_| 3) + octets.len();
        if length > LONGEST {
            return Err(format!(
                "record {} would have {length} octets, over the limit of {LONGEST}",
                self.number()
            ));
        }
        let mut out = BitWriter::default();
        out.put(self.number().into(), 8);
        out.put(length as u64, 11);
        let unknown = calendar::PARTS.map(|(_, _, unknown)| unknown);
        let time = self.time.and_then(calendar::split).unwrap_or(unknown);
        for (value, (_, bits, _)) in time.into_iter().zip(calendar::PARTS) {
            out.put(value, bits);
        }
        let motion = &self.motion;
        out.put(self.q_scale.0.into(), 2);
        out.put(self.nid_lrbg.0.into(), 24);
        out.put(motion.d_lrbg.0.into(), 15);
        out.put(motion.q_dirlrbg.0.into(), 2);
        out.put(motion.q_dlrbg.0.into(), 2);
        out.put(motion.l_doubtover.0.into(), 15);
        out.put(motion.l_doubtunder.0.into(), 15);
        out.put((self.nid_lrbg != NID_LRBG::UNKNOWN).into(), 2);
        out.put(
            self.speed.map_or(STANDSTILL, |kmh| FASTEST.min(kmh.into())),
            10,
        );
        for _ in 0..16 {
            out.put(b'?'.into(), 8);
        }
        out.put(self.engine.number().into(), 24);
        out.put(self.version.bits().into(), 7);
        out.put(motion.m_level.0.into(), 3);
        out.put(motion.m_mode.0.into(), 5);
        if let Some(peer) = peer {
            out.put(peer.number().into(), 24);
        }
        for &octet in octets {
            out.put(octet.into(), 8);
        }
        Ok(out.finish())
    }
}
