//! The kinds of information that the tables have a row for, and which message or packet is which.

use super::facts::{Fact, Facts};
use crate::language::variables::*;
use crate::language::{TrackBody, TrackContent};

/// A row of the tables of 4.8.3 and 4.8.4, by the standard's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Information {
    NationalValues,
    Linking,
    SignalSpeed,
    /// With its mode profile and its list of balise groups for shunting.
    Authority,
    ManoeuvreAuthority,
    ManoeuvreRefused,
    ConsistLengthAck,
    Repositioning,
    Gradients,
    Speeds,
    AxleLoadSpeeds,
    LevelOrder,
    ConditionalLevelOrder,
    SessionOrder,
    NetworkOrder,
    RequestParameters,
    ReportParameters,
    /// With its list of balise groups.
    SrAuthorisation,
    StopIfInSr,
    LoopDistance,
    Restriction,
    RestrictionRevocation,
    RestrictionInhibition,
    DefaultGradient,
    RouteSuitability,
    Adhesion,
    /// Plain or fixed: the two rows are the same.
    Text,
    GeographicalPosition,
    RbcTransition,
    DangerForShunting,
    StopShunting,
    InfillArea,
    NeighbouringRiu,
    EndOfLoop,
    CoordinateAssignment,
    InfillReference,
    /// All but the two rows below.
    TrackConditions,
    /// Sound horn, non stopping areas and tunnel stopping areas.
    DriverConditions,
    MetalMasses,
    TripExitRecognition,
    TrainDataAck,
    /// With its mode profile and its list of balise groups for shunting.
    ShortenRequest,
    UnconditionalStop,
    ConditionalStop,
    StopRevocation,
    /// Refused or authorised: the two rows are the same.
    ShuntingAnswer,
    TrackAheadFreeRequest,
    RunningNumber,
    /// Rejected, accepted or confirmed: the three rows are the same.
    StartAnswer,
    /// Area or supervision: the two rows are the same.
    Reversing,
    DefaultInformation,
    TrackAheadFree,
    BrakingDistance,
    LevelCrossing,
    /// The cover order or the generic LS marker: the two rows are the same.
    Marker,
    LssmaOn,
    LssmaOff,
    OutsideData,
}

impl Information {
    /// What a message is besides its optional packets; none if it is always accepted.
    pub fn of_message(body: &TrackBody) -> Option<Self> {
        use TrackBody as M;
        Some(match body {
            M::SrAuthorisation(_) => Self::SrAuthorisation,
            M::MovementAuthority | M::ShiftedAuthority(_) => Self::Authority,
            M::SmAuthorisation(_) => Self::ManoeuvreAuthority,
            M::SmRefused(_) => Self::ManoeuvreRefused,
            M::TripExitRecognised => Self::TripExitRecognition,
            M::ConsistLengthAck(_) => Self::ConsistLengthAck,
            M::TrainDataAck(_) => Self::TrainDataAck,
            M::ShortenRequest => Self::ShortenRequest,
            M::ConditionalStop(_) => Self::ConditionalStop,
            M::UnconditionalStop(_) => Self::UnconditionalStop,
            M::StopRevocation(_) => Self::StopRevocation,
            M::ShuntingRefused(_) | M::ShuntingAuthorised(_) => Self::ShuntingAnswer,
            M::TrackAheadFreeRequest(_) => Self::TrackAheadFreeRequest,
            M::TrainRejected | M::TrainAccepted | M::PositionConfirmed => Self::StartAnswer,
            M::CoordinateAssignment(_) => Self::CoordinateAssignment,
            _ => return None,
        })
    }

    /// What a packet is. None for one that shares the fate of its message or authority (15, 49,
    /// 63, 80), and for one that the tables leave out (4.8.2.2 to 4.8.2.5).
    pub fn of_packet(content: &TrackContent) -> Option<Self> {
        use TrackContent as P;
        Some(match content {
            P::NationalValues(_) | P::BrakingValues(_) => Self::NationalValues,
            P::Linking(_) => Self::Linking,
            P::CoverOrder(_) | P::LimitedSupervisionMarker => Self::Marker,
            P::Level1Authority(packet) if packet.v_main == V_MAIN::TRIP_ORDER => Self::SignalSpeed,
            P::Level1Authority(_) => Self::Authority,
            P::LoopDistance(_) => Self::LoopDistance,
            P::Repositioning(_) => Self::Repositioning,
            P::GradientProfile(_) => Self::Gradients,
            P::SpeedProfile(_) => Self::Speeds,
            P::RbcTransition(_) | P::FrmcsTransition(_) => Self::RbcTransition,
            P::SessionManagement(_) | P::FrmcsSession(_) => Self::SessionOrder,
            P::TrackConditions(list) => {
                let mut items = list.first.iter().chain(list.more.iter().flatten());
                let for_driver = items.all(|item| is_for_driver(item.m_trackcond));
                if list.first.is_some() && for_driver {
                    Self::DriverConditions
                } else {
                    Self::TrackConditions
                }
            }
            P::TractionChange(_) | P::NewTractionChange(_) | P::CurrentChange(_) => {
                Self::TrackConditions
            }
            P::Platforms(_) | P::NewTrackConditions(_) => Self::TrackConditions,
            P::LevelTransition(_) => Self::LevelOrder,
            P::ConditionalTransition(_) => Self::ConditionalLevelOrder,
            P::OutsideData(_) => Self::OutsideData,
            P::NetworkOrder(_) | P::NetworkType(_) => Self::NetworkOrder,
            P::AxleLoadProfile(_) => Self::AxleLoadSpeeds,
            P::BrakingDistance(_) => Self::BrakingDistance,
            P::RequestParameters(_) => Self::RequestParameters,
            P::ReportParameters(_) => Self::ReportParameters,
            P::InhibitRestrictions => Self::RestrictionInhibition,
            P::Restriction(_) => Self::Restriction,
            P::Revocation(_) => Self::RestrictionRevocation,
            P::MetalMasses(_) => Self::MetalMasses,
            P::RouteSuitability(_) | P::NewRouteSuitability(_) => Self::RouteSuitability,
            P::Adhesion(_) => Self::Adhesion,
            P::PlainText(_) | P::OldPlainText(_) | P::FixedText(_) | P::OldFixedText(_) => {
                Self::Text
            }
            P::GeographicalPosition(_) => Self::GeographicalPosition,
            P::LevelCrossing(_) => Self::LevelCrossing,
            P::TrackAheadFree(_) => Self::TrackAheadFree,
            P::DangerForShunting(_) => Self::DangerForShunting,
            P::InfillArea(_) => Self::InfillArea,
            P::EndOfLoop(_) => Self::EndOfLoop,
            P::StopShunting => Self::StopShunting,
            P::InfillReference(_) => Self::InfillReference,
            P::StopIfStaffResponsible(_) => Self::StopIfInSr,
            P::ReversingArea(_) | P::ReversingSupervision(_) => Self::Reversing,
            P::RunningNumber(_) => Self::RunningNumber,
            P::DefaultGradient(_) => Self::DefaultGradient,
            P::InfillSession(_) => Self::NeighbouringRiu,
            P::LssmaToggle(toggle) if toggle.q_lssma == Q_LSSMA::ON => Self::LssmaOn,
            P::LssmaToggle(_) => Self::LssmaOff,
            P::DefaultInformation => Self::DefaultInformation,
            _ => return None,
        })
    }
}

fn is_for_driver(condition: M_TRACKCOND) -> bool {
    matches!(
        condition,
        M_TRACKCOND::NON_STOPPING_AREA
            | M_TRACKCOND::TUNNEL_STOPPING_AREA
            | M_TRACKCOND::SOUND_HORN
    )
}

impl Facts {
    /// What a packet shows by itself.
    pub fn of_packet(content: &TrackContent) -> Self {
        let none = Self::default();
        let timing = |now| {
            none.with(Fact::Immediate, now)
                .with(Fact::Announcement, !now)
        };
        let session = |q_rbc| none.with(Fact::EstablishesSession, q_rbc == Q_RBC::ESTABLISH);
        match content {
            TrackContent::LevelTransition(order) => {
                timing(matches!(order.d_leveltr, D_LEVELTR::NOW | D_LEVELTR(0)))
            }
            TrackContent::ConditionalTransition(_) => timing(true),
            TrackContent::RbcTransition(order) => timing(order.d_rbctr == D_RBCTR(0)),
            TrackContent::FrmcsTransition(order) => timing(order.d_rbctr == D_RBCTR(0)),
            TrackContent::SessionManagement(order) => session(order.q_rbc),
            TrackContent::FrmcsSession(order) => session(order.q_rbc),
            TrackContent::Level1Authority(packet) => {
                none.with(Fact::TripOrder, packet.v_main == V_MAIN::TRIP_ORDER)
            }
            _ => none,
        }
    }
}
