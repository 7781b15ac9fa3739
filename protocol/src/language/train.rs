//! Train-to-track packets (Subset-026 7.4.3, 6.5), after `NID_PACKET` and `L_PACKET`.

use super::layout::{Layout, Qualifier, Source};
use super::track::Traction;
use super::variables::*;
use super::write::Writer;
use super::{Bits, Error};
use crate::{Distance, Version};

numbered! {
    /// A train-to-track packet.
    TrainPacket, numbers in train_packet {
        0 Position(Position) "Position Report" V1_0..END;
        1 TwoGroupPosition(TwoGroupPosition) "Position Report based on two balise groups" V1_0..END;
        2 SupportedVersions(SupportedVersions) "Onboard supported system versions" V2_1..END;
        // Up to 2.3, for an on-board whose highest version is 2.0 (6.5.2.3.3.1).
        3 TelephoneNumbers(Vec<NID_RADIO>) "Onboard telephone numbers" V1_0..V3_0;
        4 ErrorReport(M_ERROR) "Error reporting" V1_0..END;
        5 RunningNumber(NID_OPERATIONAL) "Train running number" V2_0..END;
        9 Level2Transition(NID_LTRBG) "Level 2 transition information" V1_0..END;
        10 ConsistLength(ConsistLength) "Safe consist length information" V2_3..END;
        11 TrainData(Box<TrainData>) "Validated train data" V1_0..END;
        12 DefaultTrainData(Box<DefaultTrainData>) "Default train data for Supervised Manoeuvre" V2_3..END;
        44 OutsideData(OutsideData) "Data for applications outside ETCS" V1_0..END;
    }
}

const V2: Version = Version::V2_0;

layouts! { version;
    /// Packet 0 (7.4.3.1).
    Position { q_scale: Q_SCALE, nid_lrbg: NID_LRBG, motion: Motion }
    /// Packet 1 (7.4.3.2).
    TwoGroupPosition {
        q_scale: Q_SCALE,
        nid_lrbg: NID_LRBG,
        nid_prvlrbg: NID_PRVLRBG,
        motion: Motion,
    }
    /// What packets 0 and 1 share.
    Motion {
        d_lrbg: D_LRBG,
        q_dirlrbg: Q_DIRLRBG,
        q_dlrbg: Q_DLRBG,
        l_doubtover: L_DOUBTOVER,
        l_doubtunder: L_DOUBTUNDER,
        q_integrity: Q_INTEGRITY,
        l_trainint: L_TRAININT [if q_integrity.is(1) || q_integrity.is(2)],
        v_train: V_TRAIN,
        q_dirtrain: Q_DIRTRAIN,
        m_mode: M_MODE,
        m_level: M_LEVEL,
        nid_ntc: NID_NTC [if m_level.is(1)],
    }
    /// Packet 2 (7.4.3.3).
    SupportedVersions { first: M_VERSION, more: Vec<M_VERSION> }
    /// Packet 10 (7.4.3.4.3).
    ConsistLength {
        q_safeconsistlength: Q_SAFECONSISTLENGTH,
        lengths: ConsistLengths [if q_safeconsistlength.is(1)],
    }
    /// The consist in front of the engine and in rear of it.
    ConsistLengths {
        front_nominal: L_CONSISTFRONTENGINENOM,
        front_min: L_CONSISTFRONTENGINEMIN,
        front_max: L_CONSISTFRONTENGINEMAX,
        rear_nominal: L_CONSISTREARENGINENOM,
        rear_min: L_CONSISTREARENGINEMIN,
        rear_max: L_CONSISTREARENGINEMAX,
    }
    /// Packet 11 (7.4.3.5; 6.5.1.5.25.4 for X = 1).
    TrainData {
        nid_operational: NID_OPERATIONAL [if version < V2],
        nc_cdtrain: NC_CDTRAIN [if version >= V2],
        nc_train: NC_TRAIN,
        l_train: L_TRAIN,
        vehicle: Vehicle,
        national_systems: Vec<NID_NTC>,
    }
    /// Packet 12 (7.4.3.5.1).
    DefaultTrainData { nc_cdtrain: NC_CDTRAIN, nc_train: NC_TRAIN, vehicle: Vehicle }
    /// What packets 11 and 12 share.
    Vehicle {
        v_maxtrain: V_MAXTRAIN,
        m_loadinggauge: M_LOADINGGAUGE,
        m_axleload: M_AXLELOAD [if version < V2],
        m_axleloadcat: M_AXLELOADCAT [if version >= V2],
        m_airtight: M_AIRTIGHT,
        n_axle: N_AXLE [if version >= V2],
        old_tractions: Vec<M_TRACTION> [if version < V2],
        tractions: Vec<Traction> [if version >= V2],
    }
    /// Packet 44 (7.4.3.6).
    OutsideData { nid_xuser: NID_XUSER, data: Bits }
}

impl Motion {
    /// How far the front is past the balise group in the direction that the train faces;
    /// negative if it faces the group.
    pub fn front(&self, scale: Q_SCALE) -> Distance {
        let distance = scale.distance(self.d_lrbg.0);
        if self.q_dlrbg.0 == self.q_dirlrbg.0 {
            distance
        } else {
            -distance
        }
    }
}

impl TrainPacket {
    /// Scale, LRBG and motion, if this is packet 0 or 1.
    pub fn position(&self) -> Option<(Q_SCALE, NID_LRBG, &Motion)> {
        match self {
            Self::Position(report) => Some((report.q_scale, report.nid_lrbg, &report.motion)),
            Self::TwoGroupPosition(report) => {
                Some((report.q_scale, report.nid_lrbg, &report.motion))
            }
            _ => None,
        }
    }
}
