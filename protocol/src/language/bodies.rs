//! The variables between a message's header and its packets (Subset-026 8.6, 8.7, 6.5).

use super::layout::{Layout, Source};
use super::variables::*;
use super::write::Writer;
use super::{Bits, Error};
use crate::Version;

numbered! {
    /// A track-to-train message. A lone `T_TRAIN` is the stamp of the message that it answers.
    TrackBody, numbers in from_track {
        2 SrAuthorisation(SrAuthorisation) "SR Authorisation" V1_0..END;
        3 MovementAuthority "Movement Authority" V1_0..END;
        4 SmAuthorisation(SmAuthorisation) "SM Authorisation" V2_3..END;
        5 SmRefused(T_TRAIN) "SM Refused" V2_3..END;
        6 TripExitRecognised "Recognition of exit from TRIP mode" V1_0..END;
        7 ConsistLengthAck(T_TRAIN) "Acknowledgement of safe consist length info for SM" V2_3..END;
        8 TrainDataAck(T_TRAIN) "Acknowledgement of Train Data" V1_0..END;
        9 ShortenRequest "Request to Shorten MA" V1_0..END;
        15 ConditionalStop(ConditionalStop) "Conditional Emergency Stop" V1_0..END;
        16 UnconditionalStop(NID_EM) "Unconditional Emergency Stop" V1_0..END;
        18 StopRevocation(NID_EM) "Revocation of Emergency Stop" V1_0..END;
        24 General "General message" V1_0..END;
        27 ShuntingRefused(T_TRAIN) "SH Refused" V1_0..END;
        28 ShuntingAuthorised(T_TRAIN) "SH Authorised" V1_0..END;
        32 SystemVersion(SystemVersion) "RBC/RIU System Version" V1_0..END;
        33 ShiftedAuthority(ShiftedAuthority) "MA with Shifted Location Reference" V1_0..END;
        34 TrackAheadFreeRequest(TrackAheadFreeRequest) "Track Ahead Free Request" V1_0..END;
        37 InfillAuthority "Infill MA" V1_0..END;
        // Up to Subset-026 v3.3.0. It differs from the next by its length.
        38 Initiation "Initiation of a communication session" V1_0..V2_1;
        38 EstablishmentAck "Acknowledgement of session establishment" V2_3..END;
        39 TerminationAck "Acknowledgement of termination of a communication session" V1_0..END;
        40 TrainRejected "Train Rejected" V1_0..END;
        41 TrainAccepted "Train Accepted" V1_0..END;
        43 PositionConfirmed "SoM position report confirmed by RBC" V1_0..END;
        45 CoordinateAssignment(Q_ORIENTATION) "Assignment of coordinate system" V1_0..END;
    }
}

numbered! {
    /// A train-to-track message. A lone `T_TRAIN` is the stamp of the message that it answers.
    TrainBody, numbers in from_train {
        129 TrainData "Validated Train Data" V1_0..END;
        130 ShuntingRequest "Request for Shunting" V1_0..END;
        131 ManoeuvreRequest "Request for Supervised Manoeuvre" V2_3..END;
        132 AuthorityRequest(AuthorityRequest) "MA Request" V1_0..END;
        133 ConsistLength "Safe consist length information for SM" V2_3..END;
        136 PositionReport "Train Position Report" V1_0..END;
        137 ShorteningGranted(T_TRAIN) "Request to Shorten MA is granted" V1_0..END;
        138 ShorteningRejected(T_TRAIN) "Request to Shorten MA is rejected" V1_0..END;
        146 Acknowledgement(T_TRAIN) "Acknowledgement" V1_0..END;
        147 StopAck(StopAck) "Acknowledgement of Emergency Stop" V1_0..END;
        149 TrackAheadFree "Track Ahead Free Granted" V1_0..END;
        150 EndOfMission(EndOfMission) "End of Mission" V1_0..END;
        153 InfillRequest(InfillRequest) "Radio infill request" V1_0..END;
        154 NoCompatibleVersion "No compatible version supported" V1_0..END;
        155 Initiation "Initiation of a communication session" V1_0..END;
        156 Termination "Termination of a communication session" V1_0..END;
        157 StartReport(Q_STATUSLRBG) "SoM Position Report" V1_0..END;
        158 TextAcknowledged(NID_TEXTMESSAGE) "Text message acknowledged by driver" V2_0..END;
        159 SessionEstablished "Session established" V1_0..END;
    }
}

const V2: Version = Version::V2_0;

layouts! { version;
    /// Message 2 (8.7.1).
    SrAuthorisation { q_scale: Q_SCALE, d_sr: D_SR }
    /// Message 4 (8.7.2.1).
    SmAuthorisation { request: T_TRAIN, q_scale: Q_SCALE, d_ref: D_REF, v_sm: V_SM }
    /// Message 15 (8.7.6; 6.5.1.6.7 for X = 1).
    ConditionalStop {
        nid_em: NID_EM,
        q_scale: Q_SCALE,
        d_ref: D_REF [if version >= V2],
        q_dir: Q_DIR,
        d_emergencystop: D_EMERGENCYSTOP,
    }
    /// Message 32 (8.7.12).
    SystemVersion { m_version: M_VERSION }
    /// Message 33 (8.7.13).
    ShiftedAuthority { q_scale: Q_SCALE, d_ref: D_REF }
    /// Message 34 (8.7.14; 6.5.1.6.8 for X = 1).
    TrackAheadFreeRequest {
        q_scale: Q_SCALE,
        d_ref: D_REF [if version >= V2],
        q_dir: Q_DIR,
        d_tafdisplay: D_TAFDISPLAY,
        l_tafdisplay: L_TAFDISPLAY,
    }
    /// Message 132 (8.6.3; 6.5.1.6.6.3 for X = 1).
    AuthorityRequest {
        q_trackdel: Q_TRACKDEL [if version < V2],
        q_marqstreason: Q_MARQSTREASON [if version >= V2],
    }
    /// Message 147 (8.6.8).
    StopAck { nid_em: NID_EM, q_emergencystop: Q_EMERGENCYSTOP }
    /// Message 150 (8.6.10; 6.5.1.6.6.3.2 and 6.5.2.3.7.2 below 2.3).
    EndOfMission { q_desk: Q_DESK [if version >= Version::V2_3] }
    /// Message 153 (8.6.11).
    InfillRequest { nid_c: NID_C, nid_bg: NID_BG, q_infill: Q_INFILL }
}
