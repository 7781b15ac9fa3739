//! The train: its mode and level, and where it is. It runs forwards only.

use crate::config::TrainData;
use etcs_protocol::language::TrainPacket;
use etcs_protocol::language::train::{self, Motion, Position, TwoGroupPosition, Vehicle};
use etcs_protocol::language::variables::*;
use etcs_protocol::{Time, Version};

/// The on-board accepts information that refers to this many last groups (3.6.2.2.2).
const GROUPS: usize = 8;

etcs_protocol::words! {
    /// In the order of `M_MODE`.
    pub(crate) enum Mode {
        Fs = "FS", Os = "OS", Sr = "SR", Sh = "SH", Un = "UN", Sl = "SL", Sb = "SB", Tr = "TR", Pt = "PT",
        Sf = "SF", Is = "IS", Nl = "NL", Ls = "LS", Sn = "SN", Rv = "RV", Ps = "PS", Ad = "AD", Sm = "SM",
    }
}

etcs_protocol::words! {
    /// In the order of `M_LEVEL`.
    pub(crate) enum Level {
        Zero = "0", National = "NTC", One = "1", Two = "2",
    }
}

impl Mode {
    /// 5.4.6.1
    pub(crate) fn is_mission(self) -> bool {
        matches!(
            self,
            Self::Fs
                | Self::Ad
                | Self::Ls
                | Self::Sr
                | Self::Os
                | Self::Sm
                | Self::Nl
                | Self::Un
                | Self::Sn
        )
    }

    /// Whether `T_NVCONTACT` applies (4.5.2).
    pub(crate) fn supervises_contact(self) -> bool {
        matches!(self, Self::Fs | Self::Ad | Self::Ls | Self::Os | Self::Sm)
    }

    /// A mode that `version` lacks is reported as the nearest that it has (6.6.3.4.5, 6.6.5.3.7).
    fn code(self, version: Version) -> M_MODE {
        M_MODE(match self {
            Self::Ad if version < Version::V2_2 => Self::Fs,
            Self::Sm if version < Version::V2_3 => Self::Sh,
            Self::Ps if version < Version::V2_0 => Self::Sh,
            mode => mode,
        } as u8)
    }
}

/// A balise group that the train has passed. Places are odometer readings in millimetres.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Group {
    pub(crate) id: NID_LRBG,
    pub(crate) at: i64,
    /// Whether it was passed in its nominal direction; unknown for a single balise (3.4.2.3).
    pub(crate) nominal: Option<bool>,
}

impl Group {
    /// Whether information for `q_dir` holds for this train (3.6.3.1.3, 3.6.3.1.4).
    pub(crate) fn admits(self, q_dir: Q_DIR) -> bool {
        q_dir.0 == 2 || self.nominal == Some(q_dir.0 == 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Train {
    pub(crate) mode: Mode,
    /// None until a level is entered.
    pub(crate) level: Option<Level>,
    pub(crate) kmh: u16,
    /// The estimated front end, at the time being handled.
    pub(crate) front: i64,
    /// The last ones, newest first.
    pub(crate) groups: Vec<Group>,
    /// The last ones that it has reported, newest first.
    pub(crate) reported: Vec<NID_LRBG>,
    pub(crate) length: i64,
    pub(crate) doubt: i64,
    /// The time and place of the last change of speed.
    anchor: (Time, i64),
}

impl Train {
    pub(crate) fn new(data: &TrainData) -> Self {
        let (front, length, doubt) = (
            i64::from(data.start) * 1000,
            i64::from(data.length) * 1000,
            i64::from(data.accuracy) * 1000,
        );
        Self {
            mode: Mode::Sb,
            level: None,
            kmh: 0,
            front,
            groups: Vec::new(),
            reported: Vec::new(),
            length,
            doubt,
            anchor: (Time::ZERO, front),
        }
    }

    /// The distance run in `time` at the present speed.
    pub(crate) fn run(&self, time: Time) -> i64 {
        (time.as_micros() * u128::from(self.kmh) / 3600) as i64
    }

    pub(crate) fn move_to(&mut self, now: Time) {
        self.front = self.anchor.1 + self.run(now.saturating_sub(self.anchor.0));
    }

    pub(crate) fn set_speed(&mut self, now: Time, kmh: u16) {
        (self.anchor, self.kmh) = ((now, self.front), kmh);
    }

    /// When the estimated front reaches `place`; none if it has, or never will.
    pub(crate) fn reaches(&self, place: i64) -> Option<Time> {
        let distance = u64::try_from(place - self.anchor.1)
            .ok()
            .filter(|_| place > self.front && self.kmh > 0)?;
        Some(
            self.anchor.0
                + Time::from_micros(distance.saturating_mul(3600).div_ceil(self.kmh.into())),
        )
    }

    /// Where the estimated front is when the max safe front end is at `place`.
    pub(crate) fn front_at(&self, place: i64) -> i64 {
        place - self.doubt
    }

    /// Where the estimated front is when the min safe rear end is at `place`.
    pub(crate) fn rear_at(&self, place: i64) -> i64 {
        place + self.length + self.doubt
    }

    pub(crate) fn pass(&mut self, group: Group) {
        self.groups.retain(|old| old.id != group.id);
        self.groups.insert(0, group);
        // 3.6.2.2.2 c: a trackside may refer to a group that was reported long ago.
        let older = self.groups.split_off(self.groups.len().min(GROUPS));
        self.groups.extend(
            older
                .into_iter()
                .filter(|group| self.reported.contains(&group.id)),
        );
    }

    pub(crate) fn note_report(&mut self) {
        if let Some(last) = self.groups.first() {
            self.reported.retain(|&id| id != last.id);
            self.reported.insert(0, last.id);
            self.reported.truncate(GROUPS);
        }
    }

    /// What a message's distances and directions refer to. Without an LRBG, distances count
    /// from here and only information for both directions holds.
    pub(crate) fn reference(&self, id: NID_LRBG) -> Group {
        self.groups
            .iter()
            .copied()
            .find(|group| group.id == id)
            .unwrap_or(Group {
                id,
                at: self.front,
                nominal: None,
            })
    }

    /// Packet 0, or packet 1 for a single balise with no assigned direction (3.4.2.3.3).
    pub(crate) fn position(&self, version: Version) -> TrainPacket {
        let (last, previous) = (self.groups.first(), self.groups.get(1));
        let distance = last.map(|group| self.front - group.at);
        let q_scale = Q_SCALE::fitting(distance.unwrap_or(0));
        let count = |millimetres: Option<i64>| {
            millimetres
                .and_then(|millimetres| q_scale.count(millimetres))
                .unwrap_or(32_767)
        };
        // Rounded up, so that the doubt is never understated.
        let doubt = count(last.map(|_| self.doubt + q_scale.millimetres(1) - 1));
        let direction = last
            .and_then(|group| group.nominal.or(previous.map(|_| true)))
            .map_or(2, u8::from);
        let motion = Motion {
            d_lrbg: D_LRBG(count(distance)),
            q_dirlrbg: Q_DIRLRBG(direction),
            q_dlrbg: Q_DLRBG(direction),
            l_doubtover: L_DOUBTOVER(doubt),
            l_doubtunder: L_DOUBTUNDER(doubt),
            v_train: V_TRAIN(if self.kmh == 0 && version >= Version::V2_3 {
                127
            } else {
                (self.kmh / 5) as u8
            }),
            q_dirtrain: Q_DIRTRAIN(direction),
            m_mode: self.mode.code(version),
            m_level: M_LEVEL(self.level.unwrap_or(Level::Zero) as u8),
            ..Motion::default()
        };
        match last {
            Some(&Group {
                id: nid_lrbg,
                nominal: None,
                ..
            }) => {
                let nid_prvlrbg =
                    previous.map_or(NID_PRVLRBG::default(), |group| NID_PRVLRBG(group.id.0));
                TrainPacket::TwoGroupPosition(TwoGroupPosition {
                    q_scale,
                    nid_lrbg,
                    nid_prvlrbg,
                    motion,
                })
            }
            _ => TrainPacket::Position(Position {
                q_scale,
                nid_lrbg: last.map_or(NID_LRBG::UNKNOWN, |group| group.id),
                motion,
            }),
        }
    }
}

impl TrainData {
    /// Packet 11 of a passenger train for 130 mm of cant deficiency, in axle load category C2.
    /// At X = 1 the same is said in other terms (6.6.3.4.5).
    pub(crate) fn packet(&self, version: Version) -> TrainPacket {
        let old = version < Version::V2_0;
        let vehicle = Vehicle {
            v_maxtrain: V_MAXTRAIN((self.max_speed / 5) as u8),
            m_loadinggauge: M_LOADINGGAUGE((!old).into()),
            m_axleload: Some(M_AXLELOAD(40)),
            m_axleloadcat: Some(M_AXLELOADCAT(4)),
            n_axle: Some(N_AXLE(1023)),
            ..Vehicle::default()
        };
        TrainPacket::TrainData(Box::new(train::TrainData {
            nid_operational: Some(NID_OPERATIONAL(self.running_number.0 as u32)),
            nc_cdtrain: Some(NC_CDTRAIN(2)),
            nc_train: NC_TRAIN(if old { 1 << 11 | 1 << 3 } else { 1 << 2 }),
            l_train: L_TRAIN(self.length),
            vehicle,
            national_systems: Vec::new(),
        }))
    }
}
