//! The train data that the on-board sends.

use crate::config::TrainData;
use etcs_protocol::Version;
use etcs_protocol::language::TrainPacket;
use etcs_protocol::language::train::{self, Vehicle};
use etcs_protocol::language::variables::*;

/// 20 t in steps of half a tonne, which is category C2.
const AXLE_LOAD: M_AXLELOAD = M_AXLELOAD(40);

/// Packet 11 of a passenger train for 130 mm of cant deficiency, in axle load category C2.
/// At X = 1 the same is said in other terms (6.6.3.4.5).
pub(crate) fn train_data(data: &TrainData, version: Version) -> TrainPacket {
    let old = version < Version::V2_0;
    let vehicle = Vehicle {
        v_maxtrain: V_MAXTRAIN::at_most(data.max_speed),
        m_loadinggauge: if old {
            M_LOADINGGAUGE::NOT_DEFINED
        } else {
            M_LOADINGGAUGE::G1
        },
        m_axleload: Some(AXLE_LOAD),
        m_axleloadcat: Some(M_AXLELOADCAT::C2),
        n_axle: Some(N_AXLE::UNKNOWN),
        ..Vehicle::default()
    };
    let old_category = NC_TRAIN(NC_TRAIN::X1_PASSENGER_TRAIN.0 | NC_TRAIN::X1_CANT_130_MM.0);
    TrainPacket::TrainData(Box::new(train::TrainData {
        nid_operational: Some(NID_OPERATIONAL(data.running_number.0 as u32)),
        nc_cdtrain: Some(NC_CDTRAIN::CANT_130_MM),
        nc_train: if old {
            old_category
        } else {
            NC_TRAIN::PASSENGER_TRAIN
        },
        l_train: L_TRAIN(data.length),
        vehicle,
        national_systems: Vec::new(),
    }))
}

/// Packet 5, which X = 1 has inside packet 11 instead.
pub(crate) fn running_number(data: &TrainData, version: Version) -> Option<TrainPacket> {
    let number = NID_OPERATIONAL(data.running_number.0 as u32);
    (version >= Version::V2_0).then_some(TrainPacket::RunningNumber(number))
}
