//! What limits a train that runs on the staff's responsibility, in Staff Responsible or
//! Shunting, and the override that suspends those limits (Subset-026 4.4.8, 4.4.11, 5.8).

use crate::national_values::NationalValues;
use crate::track::Limit;
use crate::track::linking::identity;
use crate::train::Train;
use etcs_protocol::language::TrackContent;
use etcs_protocol::language::track::BaliseGroup;
use etcs_protocol::language::variables::NID_LRBG;
use etcs_protocol::modes::{Mode, Stored};
use etcs_protocol::{Distance, Time, Version};

/// An override lasts until either is reached (5.8.4.1 a, b, h).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Override {
    until: Time,
    up_to: Distance,
}

/// What the RBC has given with message 2.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct SrAuthority {
    /// None for no limit.
    end: Option<Distance>,
    /// The groups that may be passed; without a list, all.
    groups: Option<Vec<NID_LRBG>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Staff {
    sr: Option<SrAuthority>,
    shunting_groups: Option<Vec<NID_LRBG>>,
    overriding: Option<Override>,
    /// The end of the authority when override was selected (5.8.3.1.1).
    former_end: Option<Distance>,
}

/// The list of packet 49 or 63 among `contents`. Its first country is that of `lrbg`.
fn listed<'a>(
    mut contents: impl Iterator<Item = &'a TrackContent>,
    lrbg: NID_LRBG,
) -> Option<Vec<NID_LRBG>> {
    let groups: &[BaliseGroup] = contents.find_map(|content| match content {
        TrackContent::ShuntingBalises(groups) | TrackContent::StaffResponsibleBalises(groups) => {
            Some(groups)
        }
        _ => None,
    })?;
    let mut identities = Vec::new();
    for group in groups {
        identities.push(identity(group, identities.last().copied().unwrap_or(lrbg)));
    }
    Some(identities)
}

impl Staff {
    pub(crate) fn is_overriding(&self) -> bool {
        self.overriding.is_some()
    }

    /// Message 2, with a distance that counts from the front as it is now.
    pub(crate) fn authorise<'a>(
        &mut self,
        end: Option<Distance>,
        contents: impl Iterator<Item = &'a TrackContent>,
        lrbg: NID_LRBG,
    ) {
        self.sr = Some(SrAuthority {
            end,
            groups: listed(contents, lrbg),
        });
    }

    /// Takes the list of a shunting area, or forgets the old one if none is given.
    pub(crate) fn list_for_shunting<'a>(
        &mut self,
        contents: impl Iterator<Item = &'a TrackContent>,
        lrbg: NID_LRBG,
    ) {
        self.shunting_groups = listed(contents, lrbg);
    }

    /// Without the RBC's word, the national distance holds in Staff Responsible (4.4.11.1.6.2).
    pub(crate) fn enter_sr(&mut self, train: &Train, values: &NationalValues) {
        let end = values
            .sr_distance()
            .map(|distance| train.front() + distance);
        self.sr.get_or_insert(SrAuthority { end, groups: None });
    }

    /// `authority_end` is that of the authority, if the train has one.
    pub(crate) fn select_override(
        &mut self,
        authority_end: Option<Distance>,
        train: &Train,
        values: &NationalValues,
        now: Time,
    ) {
        let (time, distance) = values.override_limits();
        let up_to = train.front() + distance;
        // 5.8.4.1 h
        let sr_end = self
            .sr_end()
            .filter(|&end| train.mode() == Mode::Sr && end >= train.front());
        self.overriding = Some(Override {
            until: now + time,
            up_to: sr_end.map_or(up_to, |end| end.min(up_to)),
        });
        match train.mode() {
            Mode::Sb | Mode::Pt => self.former_end = Some(train.front()),
            mode if mode.has_authority() => self.former_end = authority_end,
            _ => {}
        }
        self.sr = None;
        if train.mode() == Mode::Sr {
            self.enter_sr(train, values);
        }
    }

    /// 5.8.4.1 e and f
    pub(crate) fn end_override(&mut self) {
        self.overriding = None;
    }

    /// Forgets what a new mode deletes.
    pub(crate) fn enter(&mut self, mode: Mode) {
        if Stored::SrAuthority.is_deleted_by_mode(mode) {
            self.sr = None;
        }
        if Stored::ShuntingBalises.is_deleted_by_mode(mode) {
            self.shunting_groups = None;
        }
        if mode != Mode::Sr {
            self.former_end = None;
        }
        // 5.8.4.1 i
        if matches!(mode, Mode::Tr | Mode::Ls | Mode::Os | Mode::Sh | Mode::Sb) {
            self.overriding = None;
        }
    }

    fn lists(&self, mode: Mode, group: NID_LRBG) -> Option<bool> {
        let groups = match mode {
            Mode::Sr => self.sr.as_ref()?.groups.as_ref()?,
            Mode::Sh => self.shunting_groups.as_ref()?,
            _ => return None,
        };
        Some(groups.contains(&group))
    }

    /// Why passing `group` trips the train, if it does (4.6.3, conditions 36, 49, 52 and 54).
    /// `says_stop` if the group orders a stop in this mode.
    pub(crate) fn pass(
        &mut self,
        group: NID_LRBG,
        says_stop: bool,
        mode: Mode,
        version: Version,
    ) -> Option<&'static str> {
        let listed = self.lists(mode, group);
        // At X = 1 the list excuses no stop (6.6.2.2.2).
        let excused = listed == Some(true) && mode == Mode::Sr && version >= Version::V2_0;
        let reason = if says_stop && !excused {
            "a balise group says stop"
        } else if listed == Some(false) {
            "a balise group is not in the list that the RBC gave"
        } else {
            return None;
        };
        if says_stop {
            self.former_end = None;
        }
        // Such a group uses the override up (5.8.4.1 d, g).
        self.overriding.take().is_none().then_some(reason)
    }

    /// Ends the override when it is due, and says why the train is tripped, if it is
    /// (conditions 42 and 43).
    pub(crate) fn follow(&mut self, train: &Train, now: Time) -> Option<&'static str> {
        self.overriding
            .take_if(|active| active.until <= now || active.up_to < train.front());
        if train.mode() != Mode::Sr {
            return None;
        }
        if self
            .former_end
            .take_if(|end| train.past(*end) <= train.front())
            .is_some()
            && self.overriding.take().is_none()
        {
            return Some("the former end of the authority is passed without override");
        }
        let beyond = self.sr_end().is_some_and(|end| end < train.front());
        (beyond && !self.is_overriding()).then_some("the distance for Staff Responsible is passed")
    }

    fn sr_end(&self) -> Option<Distance> {
        self.sr.as_ref()?.end
    }

    /// The places at which [`Self::follow`] has something to do.
    pub(crate) fn marks(&self, train: &Train) -> impl Iterator<Item = Distance> {
        let just_past = |place| place + Distance::from_millimetres(1);
        let marks = [
            self.overriding.map(|active| just_past(active.up_to)),
            self.former_end.map(|end| train.past(end)),
            self.sr_end().map(just_past),
        ];
        marks.into_iter().flatten()
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        self.overriding.map(|active| active.until)
    }

    pub(crate) fn limits(&self, train: &Train, values: &NationalValues) -> Vec<Limit> {
        let mut limits = Vec::new();
        if self.is_overriding() {
            limits.push(Limit::beyond(train.front(), values.override_speed()));
        }
        if train.mode() == Mode::Sr {
            // An override that ends short of the former end does not lead past it.
            let reaches = |end| {
                self.overriding
                    .is_some_and(|active| train.past(end) <= active.up_to)
            };
            let ends = [self.sr_end(), self.former_end.filter(|&end| !reaches(end))];
            limits.extend(ends.into_iter().flatten().map(|end| Limit::beyond(end, 0)));
        }
        limits
    }
}
