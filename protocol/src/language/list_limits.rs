//! The longest lists that a trackside may send (Subset-040 v4.0.0 4.3.2.1).
//!
//! v3.4.0 allows no more anywhere, so these limits blame no older equipment falsely.

use super::{TrackContent, TrackPacket};
use crate::{Finding, Gravity};

/// Packets 65, and packets 88, in one message (rules e and v).
const MOST_PACKETS: usize = 10;

/// One list in a packet.
struct List {
    rule: char,
    /// The highest `N_ITER` that the rule allows.
    limit: usize,
    count: usize,
}

fn list(rule: char, limit: usize, count: usize) -> List {
    List { rule, limit, count }
}

fn count<T>(more: &Option<Vec<T>>) -> usize {
    more.as_ref().map_or(0, Vec::len)
}

/// The list of a packet that comes nearest to its limit.
fn limited_list(content: &TrackContent) -> Option<List> {
    use TrackContent as P;
    Some(match content {
        P::Level1Authority(packet) => list('a', 5, packet.authority.sections.len()),
        P::Level2Authority(packet) => list('a', 5, packet.authority.sections.len()),
        P::ShuntingBalises(groups) | P::StaffResponsibleBalises(groups) => {
            list('b', 15, groups.len())
        }
        P::ModeProfile(packet) => list('c', 2, packet.more.len()),
        P::ReportParameters(packet) => list('g', 15, packet.locations.len()),
        P::Linking(packet) => list('i', 29, packet.more.len()),
        P::MetalMasses(packet) => list('k', 4, packet.more.len()),
        P::TrackConditions(packet) => list('l', 19, count(&packet.more)),
        P::NewTrackConditions(packet) => list('l', 19, count(&packet.more)),
        P::RouteSuitability(packet) => list('m', 2, count(&packet.more)),
        P::NewRouteSuitability(packet) => list('m', 2, count(&packet.more)),
        P::AxleLoadProfile(packet) => {
            let areas = packet.first.iter().chain(packet.more.iter().flatten());
            let speeds = list('p', 13, areas.map(|area| area.speeds.len()).max()?);
            if speeds.count > speeds.limit {
                speeds
            } else {
                list('o', 14, count(&packet.more))
            }
        }
        P::BrakingDistance(packet) => list('s', 5, count(&packet.more)),
        P::Platforms(packet) => list('t', 4, count(&packet.more)),
        _ => return None,
    })
}

pub(super) fn check(packets: &[TrackPacket], findings: &mut Vec<Finding>) {
    let mut broken = |rule: char, text: String| {
        let text = format!("{text} (rule {rule})");
        findings.push(Finding::new(Gravity::Remark, "Subset-040 4.3.2.1", text));
    };
    let mut restrictions = 0;
    let mut crossings = 0;
    for packet in packets {
        let number = packet.content.number();
        if let Some(List { rule, limit, count }) = limited_list(&packet.content)
            && count > limit
        {
            broken(
                rule,
                format!("packet {number} has N_ITER = {count}, where {limit} is the most"),
            );
        }
        match &packet.content {
            TrackContent::Restriction(_) => restrictions += 1,
            TrackContent::LevelCrossing(_) => crossings += 1,
            TrackContent::OutsideData(data) if data.nid_ntc.is_some() => {
                // Its header, NID_XUSER and NID_NTC take five octets.
                let octets = 5 + data.data.0.len().div_ceil(8);
                if octets > 222 {
                    let text = format!(
                        "packet 44 for a national system has {octets} octets, where 222 is the most"
                    );
                    broken('x', text);
                }
            }
            _ => {}
        }
    }
    for (rule, count, what) in [
        ('e', restrictions, "speed restrictions"),
        ('v', crossings, "level crossings"),
    ] {
        if count > MOST_PACKETS {
            broken(
                rule,
                format!("the message has {count} {what}, where {MOST_PACKETS} is the most"),
            );
        }
    }
}
