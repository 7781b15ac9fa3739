//! The packets of an authority: its end, and the line's gradients, speeds, linking and On Sight
//! areas up to there (Subset-026 3.7, 3.8, 3.12.4).

use super::outlook::Outlook;
use super::ruler::Ruler;
use crate::config::Missions;
use etcs_link::line::{Change, Heading, changes_from};
use etcs_protocol::language::bodies::ShiftedAuthority;
use etcs_protocol::language::track::*;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackContent};
use etcs_protocol::{Distance, EtcsId, Kind};
use std::ops::Range;

/// The steps of one profile. With these limits a full message stays under 500 octets.
const MOST_STEPS: usize = 20;
/// Of those, this many may lie behind the train's front.
const MOST_STEPS_BEHIND: usize = 8;
const MOST_LINKS: usize = 15;
/// Subset-040 4.3.2.1 c
const MOST_AREAS: usize = 3;
/// The driver may acknowledge On Sight from this far before it.
const ACKNOWLEDGEMENT_WINDOW: Distance = Distance::from_metres(300);
/// The national default for the accuracy of a balise's place (A.3.2).
const ACCURACY: Q_LOCACC = Q_LOCACC(12);

fn steps<'a, T: Copy>(
    changes: &'a [Change<T>],
    first: T,
    outlook: &Outlook<'_>,
) -> impl Iterator<Item = (Distance, T)> + use<'a, T> {
    let all = || changes_from(changes, first, outlook.position.heading, outlook.reference);
    let behind = all()
        .take_while(|&(place, _)| place <= outlook.position.min_front)
        .count();
    all().skip(behind.saturating_sub(MOST_STEPS_BEHIND))
}

/// The On Sight areas that the front has not left, nearest first.
fn areas<'a>(outlook: &Outlook<'a>) -> impl Iterator<Item = Range<Distance>> + use<'a> {
    outlook.stretches_from(
        &outlook.line.on_sight,
        Range::clone,
        outlook.position.min_front,
    )
}

/// How far one message can describe the line.
pub(super) fn reach(outlook: &Outlook<'_>) -> Option<Distance> {
    let gradient = steps(&outlook.line.gradients, 0, outlook).nth(MOST_STEPS);
    let speed = steps(&outlook.line.speeds, 0, outlook).nth(MOST_STEPS);
    let places = [
        gradient.map(|(place, _)| place),
        speed.map(|(place, _)| place),
        areas(outlook).nth(MOST_AREAS).map(|area| area.start),
    ];
    places.into_iter().flatten().min()
}

/// Message 3, or 33 for a train that faces its group (3.6.3.2.5). The outlook's reference
/// becomes the one that the message can give exactly.
pub(super) fn body(outlook: &mut Outlook<'_>) -> TrackBody {
    if !outlook.position.faces_its_group() {
        return TrackBody::MovementAuthority;
    }
    let (q_scale, d_ref) = shift(outlook, outlook.reference);
    outlook.reference = outlook.position.group + outlook.along(q_scale.shift(d_ref));
    TrackBody::ShiftedAuthority(ShiftedAuthority { q_scale, d_ref })
}

/// The shift from the train's group back to `place` or just behind it.
pub(super) fn shift(outlook: &Outlook<'_>, place: Distance) -> (Q_SCALE, D_REF) {
    let back = outlook.position.group - place;
    let scale = Q_SCALE::for_distance(back);
    let count = scale.ceil(back) as i16;
    // It counts in the group's nominal direction, which is that of rising places.
    let signed = if outlook.position.heading == Heading::Rising {
        -count
    } else {
        count
    };
    (scale, D_REF(signed as u16))
}

/// Packets 21 and 27.
fn profiles(
    ruler: Ruler,
    gradients: impl Iterator<Item = (Distance, i16)>,
    speeds: impl Iterator<Item = (Distance, u16)>,
    end: Distance,
) -> [TrackContent; 2] {
    [
        gradient_profile(ruler, gradients, end),
        speed_profile(ruler, speeds, end),
    ]
}

/// The first of the `steps`, and those that start before `end`.
fn before<T>(
    steps: impl Iterator<Item = (Distance, T)>,
    end: Distance,
) -> impl Iterator<Item = (Distance, T)> {
    let wanted = steps
        .enumerate()
        .take_while(move |(index, (place, _))| *index == 0 || *place < end);
    wanted.map(|(_, step)| step)
}

fn gradient_profile(
    mut ruler: Ruler,
    steps: impl Iterator<Item = (Distance, i16)>,
    end: Distance,
) -> TrackContent {
    let mut more = Vec::new();
    for (place, per_mille) in before(steps, end) {
        more.push(Gradient {
            d_gradient: D_GRADIENT(ruler.up_to(place)),
            q_gdir: if per_mille < 0 {
                Q_GDIR::DOWNHILL
            } else {
                Q_GDIR::UPHILL
            },
            g_a: G_A(per_mille.unsigned_abs() as u8),
        });
    }
    more.push(Gradient {
        d_gradient: D_GRADIENT(ruler.up_to(end)),
        q_gdir: Q_GDIR::UPHILL,
        g_a: G_A::END_OF_PROFILE,
    });
    let first = more.remove(0);
    TrackContent::GradientProfile(GradientProfile {
        q_scale: ruler.scale(),
        first,
        more,
    })
}

fn speed_profile(
    mut ruler: Ruler,
    steps: impl Iterator<Item = (Distance, u16)>,
    end: Distance,
) -> TrackContent {
    let step = |count, v_static| SpeedStep {
        d_static: D_STATIC(count),
        v_static,
        ..SpeedStep::default()
    };
    let mut more = Vec::new();
    let mut last = u16::MAX;
    for (place, kmh) in before(steps, end) {
        // Rounded so that the lower speed holds longer.
        let count = if kmh > last {
            ruler.past(place)
        } else {
            ruler.up_to(place)
        };
        more.push(step(count, V_STATIC::at_most(kmh)));
        last = kmh;
    }
    more.push(step(ruler.up_to(end), V_STATIC::END_OF_PROFILE));
    let first = more.remove(0);
    TrackContent::SpeedProfile(Box::new(SpeedProfile {
        q_scale: ruler.scale(),
        first,
        more,
    }))
}

/// Packet 5. A missed group has no reaction, since a test bench's balises may be few.
fn linking(
    mut ruler: Ruler,
    lrbg: NID_LRBG,
    outlook: &Outlook<'_>,
    end: Distance,
) -> Option<TrackContent> {
    let heading = outlook.position.heading;
    let from = outlook.position.min_front.max(outlook.reference);
    let ahead = outlook.line.balises_from(heading, from);
    let expected = ahead
        .filter(|balise| balise.id != lrbg || outlook.position.faces_its_group())
        .take_while(|balise| outlook.along(balise.place()) <= end);
    let mut country = EtcsId::new(Kind::RBC, lrbg.0).nid_c();
    let mut more = Vec::new();
    for balise in expected.take(MOST_LINKS) {
        let id = EtcsId::new(Kind::RBC, balise.id.0);
        let is_abroad = std::mem::replace(&mut country, id.nid_c()) != id.nid_c();
        more.push(Link {
            d_link: D_LINK(ruler.up_to(outlook.along(balise.place()))),
            group: BaliseGroup {
                q_newcountry: if is_abroad {
                    Q_NEWCOUNTRY::YES
                } else {
                    Q_NEWCOUNTRY::NO
                },
                nid_c: is_abroad.then_some(NID_C(country)),
                nid_bg: NID_BG(id.nid_rbc()),
            },
            q_linkorientation: if heading == Heading::Rising {
                Q_LINKORIENTATION::NOMINAL
            } else {
                Q_LINKORIENTATION::REVERSE
            },
            q_linkreaction: Q_LINKREACTION::NO_REACTION,
            q_locacc: ACCURACY,
        });
    }
    let first = (!more.is_empty()).then(|| more.remove(0))?;
    Some(TrackContent::Linking(
        Linking {
            q_scale: ruler.scale(),
            first,
            more,
        }
        .into(),
    ))
}

/// Packet 80. From `on_sight` on, all is one area.
fn mode_profile(
    mut ruler: Ruler,
    outlook: &Outlook<'_>,
    on_sight: Option<Distance>,
    end: Distance,
) -> Option<TrackContent> {
    let own_end = on_sight.unwrap_or(end);
    let of_line = areas(outlook).take_while(|area| area.start < own_end);
    let all = of_line
        .take(MOST_AREAS - usize::from(on_sight.is_some()))
        .map(|area| area.start..area.end.min(own_end))
        .chain(on_sight.map(|start| start..end));
    let mut more = Vec::new();
    for area in all {
        more.push(ModeArea {
            d_mamode: D_MAMODE(ruler.up_to(area.start)),
            m_mamode: M_MAMODE::ON_SIGHT,
            v_mamode: V_MAMODE::NATIONAL_VALUE,
            l_mamode: L_MAMODE(ruler.length_to(area.end)),
            l_ackmamode: L_ACKMAMODE(ruler.scale().floor(ACKNOWLEDGEMENT_WINDOW)),
            ..ModeArea::default()
        });
    }
    let first = (!more.is_empty()).then(|| more.remove(0))?;
    Some(TrackContent::ModeProfile(Box::new(ModeProfile {
        q_scale: ruler.scale(),
        first,
        more,
    })))
}

fn ending_at(mut ruler: Ruler, end: Distance) -> Authority {
    Authority {
        l_endsection: L_ENDSECTION(ruler.up_to(end)),
        ..Authority::default()
    }
}

/// The packets of an authority up to `end`, which runs On Sight from `on_sight` on.
pub(super) fn authority(
    outlook: &Outlook<'_>,
    lrbg: NID_LRBG,
    end: Distance,
    on_sight: Option<Distance>,
    settings: &Missions,
) -> Vec<TrackContent> {
    let ruler = Ruler::new(outlook.reference, end);
    // Every list ends where the longest distance of the language lets the authority end.
    let mut whole = ruler;
    whole.up_to(end);
    let end = whole.place();
    let sign = if outlook.position.heading == Heading::Rising {
        1
    } else {
        -1
    };
    let gradients =
        steps(&outlook.line.gradients, 0, outlook).map(|(place, value)| (place, sign * value));
    let speeds = steps(&outlook.line.speeds, settings.speed, outlook);
    let mut contents = vec![TrackContent::Level2Authority(Box::new(Level2Authority {
        q_scale: ruler.scale(),
        authority: ending_at(ruler, end),
    }))];
    contents.extend(profiles(ruler, gradients, speeds, end));
    contents.extend(linking(ruler, lrbg, outlook, end));
    contents.extend(mode_profile(ruler, outlook, on_sight, end));
    contents
}

/// Packet 12 with a level track at line speed, as an RIU gives it from its main signal on.
pub(crate) fn infill_authority(settings: &Missions) -> Vec<TrackContent> {
    let end = Distance::from_metres(settings.authority.into());
    let ruler = Ruler::new(Distance::ZERO, end);
    let mut contents = vec![TrackContent::Level1Authority(Box::new(Level1Authority {
        q_scale: ruler.scale(),
        v_main: V_MAIN::at_most(settings.speed),
        authority: ending_at(ruler, end),
    }))];
    let level = [(Distance::ZERO, 0)].into_iter();
    let line_speed = [(Distance::ZERO, settings.speed)].into_iter();
    contents.extend(profiles(ruler, level, line_speed, end));
    contents
}
