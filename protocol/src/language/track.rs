//! Track-to-train packets (Subset-026 7.4.2, 6.5), after `NID_PACKET`, `Q_DIR` and `L_PACKET`.

pub use super::layout::Text;
use super::layout::{Layout, Qualifier, Source};
use super::variables::*;
use super::write::Writer;
use super::{Bits, Error};
use crate::Version;

numbered! {
    /// What a track-to-train packet says.
    TrackContent, numbers in track_packet {
        0 CoverMarker(NID_VBCMK) "Virtual Balise Cover marker" V2_0..END;
        2 VersionOrder(M_VERSION) "System Version order" V1_1..END;
        3 NationalValues(Box<NationalValues>) "National Values" V1_0..END;
        5 Linking(Box<Linking>) "Linking" V1_0..END;
        6 CoverOrder(CoverOrder) "Virtual Balise Cover order" V1_1..END;
        12 Level1Authority(Box<Level1Authority>) "Level 1 Movement Authority" V1_0..END;
        13 LoopDistance(Box<LoopDistance>) "Staff Responsible distance information from loop" V2_0..END;
        15 Level2Authority(Box<Level2Authority>) "Level 2 Movement Authority" V1_0..END;
        16 Repositioning(Repositioning) "Repositioning Information" V1_0..END;
        21 GradientProfile(GradientProfile) "Gradient Profile" V1_0..END;
        27 SpeedProfile(Box<SpeedProfile>) "International Static Speed Profile" V1_0..END;
        31 FrmcsTransition(FrmcsTransition) "RBC transition order (FRMCS only)" V2_3..END;
        32 FrmcsSession(FrmcsSession) "Session Management (FRMCS only)" V2_3..END;
        39 TractionChange(TractionChange) "Change of traction system" V1_0..END;
        40 CurrentChange(CurrentChange) "Change of allowed current consumption" V2_0..END;
        41 LevelTransition(Box<LevelTransition>) "Level Transition Order" V1_0..END;
        42 SessionManagement(SessionManagement) "Session Management" V1_0..END;
        44 OutsideData(OutsideData) "Data for applications outside ETCS" V1_0..END;
        45 NetworkOrder(NetworkOrder) "Radio Network order" V1_0..END;
        46 ConditionalTransition(ConditionalTransition) "Conditional Level Transition Order" V1_0..END;
        49 ShuntingBalises(Vec<BaliseGroup>) "List of Balise Groups for SH Area" V1_0..END;
        51 AxleLoadProfile(Box<AxleLoadProfile>) "Axle Load Speed Profile" V1_0..END;
        52 BrakingDistance(Box<BrakingDistance>) "Permitted Braking Distance Information" V2_0..END;
        57 RequestParameters(RequestParameters) "Movement Authority Request Parameters" V1_0..END;
        58 ReportParameters(ReportParameters) "Position Report Parameters" V1_0..END;
        63 StaffResponsibleBalises(Vec<BaliseGroup>) "List of Balise Groups in SR Authority" V1_0..END;
        64 InhibitRestrictions "Inhibition of revocable TSRs from balises in level 2" V2_0..END;
        65 Restriction(Restriction) "Temporary Speed Restriction" V1_0..END;
        66 Revocation(NID_TSR) "Temporary Speed Restriction Revocation" V1_0..END;
        67 MetalMasses(MetalMasses) "Track Condition Big Metal Masses" V1_0..END;
        68 TrackConditions(Box<TrackConditions>) "Track Condition" V1_0..END;
        69 Platforms(Box<Platforms>) "Track Condition Station Platforms" V2_0..END;
        70 RouteSuitability(Box<RouteSuitability>) "Route Suitability Data" V1_0..END;
        71 Adhesion(Adhesion) "Adhesion Factor" V1_0..END;
        72 OldPlainText(Box<PlainText>) "Plain text message" V1_0..V2_2;
        73 PlainText(Box<PlainText>) "Plain text message" V2_2..END;
        74 FixedText(Box<FixedText>) "Fixed text message" V2_2..END;
        76 OldFixedText(Box<FixedText>) "Fixed text message" V2_0..V2_2;
        79 GeographicalPosition(Box<GeographicalPosition>) "Geographical Position Information" V1_0..END;
        80 ModeProfile(Box<ModeProfile>) "Mode profile" V1_0..END;
        88 LevelCrossing(LevelCrossing) "Level Crossing information" V2_0..END;
        90 TrackAheadFree(BaliseGroup) "Track Ahead Free up to level 2 transition location" V1_0..END;
        131 RbcTransition(RbcTransition) "RBC transition order" V1_0..END;
        132 DangerForShunting(Q_ASPECT) "Danger for Shunting information" V1_0..END;
        133 InfillArea(InfillArea) "Radio infill area information" V1_0..END;
        134 EndOfLoop(EndOfLoop) "EOLM Packet" V1_0..END;
        135 StopShunting "Stop Shunting on desk opening" V1_1..END;
        136 InfillReference(BaliseGroup) "Infill location reference" V1_0..END;
        137 StopIfStaffResponsible(Q_SRSTOP) "Stop if in Staff Responsible" V1_0..END;
        138 ReversingArea(ReversingArea) "Reversing area information" V1_0..END;
        139 ReversingSupervision(ReversingSupervision) "Reversing supervision information" V1_0..END;
        140 RunningNumber(NID_OPERATIONAL) "Train running number from RBC" V1_0..END;
        141 DefaultGradient(DefaultGradient) "Default Gradient for Temporary Speed Restriction" V1_0..END;
        143 InfillSession(InfillSession) "Session Management with neighbouring Radio Infill Unit" V2_0..END;
        145 InhibitReaction "Inhibition of balise group message consistency reaction" V1_1..END;
        180 LssmaToggle(LssmaToggle) "LSSMA display toggle order" V2_0..END;
        181 LimitedSupervisionMarker "Generic LS function marker" V2_0..END;
        200 OldCoverMarker(NID_VBCMK) "Virtual Balise Cover marker" V1_1..V2_0;
        203 BrakingValues(Box<BrakingValues>) "National Values for braking curves" V1_1..V2_0;
        206 NewTrackConditions(Box<NewTrackConditions>) "Track Condition" V1_1..V2_0;
        207 NewRouteSuitability(Box<NewRouteSuitability>) "Route Suitability Data" V1_1..V2_0;
        239 NewTractionChange(NewTractionChange) "Change of traction system" V1_1..V2_0;
        245 NetworkType(Q_NETWORKTYPE) "Radio Network type" V2_3..V3_0;
        254 DefaultInformation "Default balise, loop or RIU information" V1_0..END;
        255 EndOfInformation "End of Information" V1_0..END;
    }
}

const V2: Version = Version::V2_0;
const V3: Version = Version::V3_0;

layouts! { version;
    /// A balise group, with its country where that changes.
    BaliseGroup { q_newcountry: Q_NEWCOUNTRY, nid_c: NID_C [if q_newcountry.is(1)], nid_bg: NID_BG }
    /// A traction system.
    Traction { m_voltage: M_VOLTAGE, nid_ctraction: NID_CTRACTION [if !m_voltage.is(0)] }

    /// Packet 3 (7.4.2.1.1; 6.5.1.5.4 for X = 1).
    NationalValues {
        q_scale: Q_SCALE,
        d_validnv: D_VALIDNV,
        nid_c: NID_C [if version >= V2],
        countries: Vec<NID_C>,
        v_nvshunt: V_NVSHUNT,
        v_nvstff: V_NVSTFF,
        v_nvonsight: V_NVONSIGHT,
        v_nvlimsuperv: V_NVLIMSUPERV [if version >= V2],
        v_nvunfit: V_NVUNFIT,
        v_nvrel: V_NVREL,
        d_nvroll: D_NVROLL,
        q_nvsbtsmperm: Q_NVSBTSMPERM,
        q_nvemrrls: Q_NVEMRRLS,
        permissions: BrakingPermissions [if version >= V2],
        v_nvallowovtrp: V_NVALLOWOVTRP,
        v_nvsupovtrp: V_NVSUPOVTRP,
        d_nvovtrp: D_NVOVTRP,
        t_nvovtrp: T_NVOVTRP,
        d_nvpotrp: D_NVPOTRP,
        m_nvcontact: M_NVCONTACT,
        t_nvcontact: T_NVCONTACT,
        m_nvderun: M_NVDERUN,
        d_nvstff: D_NVSTFF,
        q_nvdriver_adhes: Q_NVDRIVER_ADHES,
        braking: BrakingModel [if version >= V2],
    }
    /// Packet 203 (6.5.1.5.22).
    BrakingValues { permissions: BrakingPermissions, braking: BrakingModel }
    /// The permissions in packets 3 and 203.
    BrakingPermissions {
        q_nvguiperm: Q_NVGUIPERM,
        q_nvsbfbperm: Q_NVSBFBPERM,
        q_nvinhsmicperm: Q_NVINHSMICPERM,
    }
    /// The values for braking curves in packets 3 and 203.
    BrakingModel {
        a_nvmaxredadh1: A_NVMAXREDADH1,
        a_nvmaxredadh2: A_NVMAXREDADH2,
        a_nvmaxredadh3: A_NVMAXREDADH3,
        q_nvlocacc: Q_NVLOCACC [if version >= V2],
        m_nvavadh: M_NVAVADH,
        m_nvebcl: M_NVEBCL,
        q_nvkint: Q_NVKINT,
        factors: CorrectionFactors [if q_nvkint.is(1)],
    }
    /// The integrated correction factors.
    CorrectionFactors {
        kv: KvSet,
        more_kv: Vec<KvSet>,
        kr: KrStep,
        more_kr: Vec<KrStep>,
        m_nvktint: M_NVKTINT,
    }
    /// One set of speed-dependent factors.
    KvSet {
        q_nvkvintset: Q_NVKVINTSET,
        passenger: PassengerKv [if q_nvkvintset.is(1)],
        freight: FreightKv [if !q_nvkvintset.is(1)],
    }
    /// The factors for passenger trains.
    PassengerKv {
        a_nvp12: A_NVP12,
        a_nvp23: A_NVP23,
        first: PassengerKvStep,
        more: Vec<PassengerKvStep>,
    }
    /// A speed step with factors below `A_NVP12` and above `A_NVP23`.
    PassengerKvStep { v_nvkvint: V_NVKVINT, low: M_NVKVINT, high: M_NVKVINT }
    /// The factors for freight trains.
    FreightKv { first: FreightKvStep, more: Vec<FreightKvStep> }
    /// A speed step.
    FreightKvStep { v_nvkvint: V_NVKVINT, m_nvkvint: M_NVKVINT }
    /// A train length step.
    KrStep { l_nvkrint: L_NVKRINT, m_nvkrint: M_NVKRINT }

    /// Packet 5 (7.4.2.2).
    Linking { q_scale: Q_SCALE, first: Link, more: Vec<Link> }
    /// One linked balise group.
    Link {
        d_link: D_LINK,
        group: BaliseGroup,
        q_linkorientation: Q_LINKORIENTATION,
        q_linkreaction: Q_LINKREACTION,
        q_locacc: Q_LOCACC,
    }
    /// Packet 6 (7.4.2.2.1).
    CoverOrder {
        q_vbco: Q_VBCO,
        nid_vbcmk: NID_VBCMK,
        nid_c: NID_C,
        t_vbc: T_VBC [if q_vbco.is(1)],
    }

    /// Packet 12 (7.4.2.3).
    Level1Authority { q_scale: Q_SCALE, v_main: V_MAIN, authority: Authority }
    /// Packet 15 (7.4.2.4).
    Level2Authority { q_scale: Q_SCALE, authority: Authority }
    /// What packets 12 and 15 share.
    Authority {
        v_ema: V_EMA,
        t_ema: T_EMA,
        sections: Vec<Section>,
        l_endsection: L_ENDSECTION,
        timer: SectionTimer,
        q_endtimer: Q_ENDTIMER,
        t_endtimer: T_ENDTIMER [if q_endtimer.is(1)],
        d_endtimerstartloc: D_ENDTIMERSTARTLOC [if q_endtimer.is(1)],
        q_dangerpoint: Q_DANGERPOINT,
        d_dp: D_DP [if q_dangerpoint.is(1)],
        v_releasedp: V_RELEASEDP [if q_dangerpoint.is(1)],
        q_overlap: Q_OVERLAP,
        overlap: Overlap [if q_overlap.is(1)],
    }
    /// A section before the end section.
    Section { l_section: L_SECTION, timer: SectionTimer }
    /// The time-out of a section.
    SectionTimer {
        q_sectiontimer: Q_SECTIONTIMER,
        t_sectiontimer: T_SECTIONTIMER [if q_sectiontimer.is(1)],
        d_sectiontimerstoploc: D_SECTIONTIMERSTOPLOC [if q_sectiontimer.is(1)],
    }
    /// The overlap past the end of an authority.
    Overlap { d_startol: D_STARTOL, t_ol: T_OL, d_ol: D_OL, v_releaseol: V_RELEASEOL }

    /// Packet 13 (7.4.2.3.1).
    LoopDistance {
        q_scale: Q_SCALE,
        main_signal: BaliseGroup,
        first: LoopReference,
        more: Vec<LoopReference>,
    }
    /// A reference balise and its distance.
    LoopReference { group: BaliseGroup, d_sr: D_SR }
    /// Packet 16 (7.4.2.5).
    Repositioning { q_scale: Q_SCALE, l_section: L_SECTION }
    /// Packet 21 (7.4.2.6).
    GradientProfile { q_scale: Q_SCALE, first: Gradient, more: Vec<Gradient> }
    /// One change of gradient.
    Gradient { d_gradient: D_GRADIENT, q_gdir: Q_GDIR, g_a: G_A }
    /// Packet 27 (7.4.2.7; 6.5.1.5.6 for X = 1).
    SpeedProfile { q_scale: Q_SCALE, first: SpeedStep, more: Vec<SpeedStep> }
    /// One change of line speed.
    SpeedStep {
        d_static: D_STATIC,
        v_static: V_STATIC,
        q_front: Q_FRONT,
        categories: Vec<CategorySpeed>,
    }
    /// The speed for one category of train.
    CategorySpeed {
        q_diff: Q_DIFF [if version >= V2],
        nc_cddiff: NC_CDDIFF [if q_diff.is(0)],
        nc_diff: NC_DIFF [if version < V2 || q_diff.is(1) || q_diff.is(2)],
        v_diff: V_DIFF,
    }

    /// Packet 31 (7.4.2.7.1).
    FrmcsTransition {
        q_scale: Q_SCALE,
        d_rbctr: D_RBCTR,
        nid_c: NID_C,
        nid_rbc: NID_RBC,
        q_sleepsession: Q_SLEEPSESSION,
    }
    /// Packet 32 (7.4.2.7.2).
    FrmcsSession { q_rbc: Q_RBC, nid_c: NID_C, nid_rbc: NID_RBC, q_sleepsession: Q_SLEEPSESSION }
    /// Packet 39 (7.4.2.8; 6.5.1.5.7 for X = 1).
    TractionChange {
        q_scale: Q_SCALE,
        d_traction: D_TRACTION,
        m_traction: M_TRACTION [if version < V2],
        traction: Traction [if version >= V2],
    }
    /// Packet 239 (6.5.1.5.25).
    NewTractionChange { q_scale: Q_SCALE, d_traction: D_TRACTION, traction: Traction }
    /// Packet 40 (7.4.2.8.1).
    CurrentChange { q_scale: Q_SCALE, d_current: D_CURRENT, m_current: M_CURRENT }
    /// Packet 41 (7.4.2.9).
    LevelTransition {
        q_scale: Q_SCALE,
        d_leveltr: D_LEVELTR,
        first: AnnouncedLevel,
        more: Vec<AnnouncedLevel>,
    }
    /// A level and its acknowledgement area.
    AnnouncedLevel { level: RequiredLevel, l_ackleveltr: L_ACKLEVELTR }
    /// A level to switch to.
    RequiredLevel { m_leveltr: M_LEVELTR, nid_ntc: NID_NTC [if m_leveltr.is(1)] }
    /// Packet 42 (7.4.2.10).
    SessionManagement {
        q_rbc: Q_RBC,
        nid_c: NID_C,
        nid_rbc: NID_RBC,
        nid_radio: NID_RADIO,
        q_sleepsession: Q_SLEEPSESSION,
    }
    /// Packet 44 (7.4.2.11; 6.5.1.5.9 for X = 1).
    OutsideData {
        nid_xuser: NID_XUSER,
        nid_ntc: NID_NTC [if version >= V2 && nid_xuser.is(102)],
        data: Bits,
    }
    /// Packet 45 (7.4.2.11.1; 6.5.1.5.9.1 and 6.5.2.3.13.1 below 3.0).
    NetworkOrder {
        q_networktype: Q_NETWORKTYPE [if version >= V3],
        nid_mn: NID_MN [if version < V3 || q_networktype.is(1) || q_networktype.is(2)],
    }
    /// Packet 46 (7.4.2.11.2).
    ConditionalTransition { first: RequiredLevel, more: Vec<RequiredLevel> }

    /// Packet 51 (7.4.2.13; 6.5.1.5.10 for X = 1).
    AxleLoadProfile {
        q_scale: Q_SCALE,
        q_trackinit: Q_TRACKINIT,
        d_trackinit: D_TRACKINIT [if version >= V2 && q_trackinit.is(1)],
        first: AxleLoadArea [if q_trackinit.is(0)],
        more: Vec<AxleLoadArea> [if q_trackinit.is(0)],
    }
    /// An area with speeds by axle load.
    AxleLoadArea {
        d_axleload: D_AXLELOAD,
        l_axleload: L_AXLELOAD,
        q_front: Q_FRONT,
        speeds: Vec<AxleLoadSpeed>,
    }
    /// The speed for one axle load.
    AxleLoadSpeed {
        m_axleload: M_AXLELOAD [if version < V2],
        m_axleloadcat: M_AXLELOADCAT [if version >= V2],
        v_axleload: V_AXLELOAD,
    }
    /// Packet 52 (7.4.2.13.1).
    BrakingDistance {
        q_scale: Q_SCALE,
        q_trackinit: Q_TRACKINIT,
        d_trackinit: D_TRACKINIT [if q_trackinit.is(1)],
        first: BrakingArea [if q_trackinit.is(0)],
        more: Vec<BrakingArea> [if q_trackinit.is(0)],
    }
    /// An area with a permitted braking distance.
    BrakingArea {
        d_pbd: D_PBD,
        q_gdir: Q_GDIR,
        g_pbdsr: G_PBDSR,
        q_pbdsr: Q_PBDSR,
        d_pbdsr: D_PBDSR,
        l_pbdsr: L_PBDSR,
    }
    /// Packet 57 (7.4.2.14).
    RequestParameters { t_mar: T_MAR, t_timeoutrqst: T_TIMEOUTRQST, t_cycrqst: T_CYCRQST }
    /// Packet 58 (7.4.2.15).
    ReportParameters {
        q_scale: Q_SCALE,
        t_cycloc: T_CYCLOC,
        d_cycloc: D_CYCLOC,
        m_loc: M_LOC,
        locations: Vec<ReportLocation>,
    }
    /// A place at which to report.
    ReportLocation { d_loc: D_LOC, q_lgtloc: Q_LGTLOC }
    /// Packet 65 (7.4.2.17).
    Restriction {
        q_scale: Q_SCALE,
        nid_tsr: NID_TSR,
        d_tsr: D_TSR,
        l_tsr: L_TSR,
        q_front: Q_FRONT,
        v_tsr: V_TSR,
    }

    /// Packet 67 (7.4.2.19).
    MetalMasses { q_scale: Q_SCALE, first: Stretch, more: Vec<Stretch> }
    /// Where a track condition holds. Each distance counts from the start of the stretch before.
    Stretch { d_trackcond: D_TRACKCOND, l_trackcond: L_TRACKCOND }
    /// Packet 68 (7.4.2.20).
    TrackConditions {
        q_scale: Q_SCALE,
        q_trackinit: Q_TRACKINIT,
        d_trackinit: D_TRACKINIT [if q_trackinit.is(1)],
        first: TrackCondition [if q_trackinit.is(0)],
        more: Vec<TrackCondition> [if q_trackinit.is(0)],
    }
    /// One condition of packet 68.
    TrackCondition { stretch: Stretch, m_trackcond: M_TRACKCOND }
    /// Packet 206 (6.5.1.5.23).
    NewTrackConditions {
        q_scale: Q_SCALE,
        q_trackinit: Q_TRACKINIT,
        d_trackinit: D_TRACKINIT [if q_trackinit.is(1)],
        first: NewTrackCondition [if q_trackinit.is(0)],
        more: Vec<NewTrackCondition> [if q_trackinit.is(0)],
    }
    /// One condition of packet 206.
    NewTrackCondition { stretch: Stretch, m_trackcondbc: M_TRACKCONDBC }
    /// Packet 69 (7.4.2.20.1).
    Platforms {
        q_scale: Q_SCALE,
        q_trackinit: Q_TRACKINIT,
        d_trackinit: D_TRACKINIT [if q_trackinit.is(1)],
        first: Platform [if q_trackinit.is(0)],
        more: Vec<Platform> [if q_trackinit.is(0)],
    }
    /// One platform.
    Platform { stretch: Stretch, m_platform: M_PLATFORM, q_platform: Q_PLATFORM }

    /// Packet 70 (7.4.2.21; 6.5.1.5.14 for X = 1; 6.5.2.3.12.2 for X = 2).
    RouteSuitability {
        q_scale: Q_SCALE,
        q_trackinit: Q_TRACKINIT,
        d_trackinit: D_TRACKINIT [if q_trackinit.is(1)],
        first: Suitability [if q_trackinit.is(0)],
        more: Vec<Suitability> [if q_trackinit.is(0)],
    }
    /// One requirement of packet 70.
    Suitability {
        d_suitability: D_SUITABILITY,
        q_suitability: Q_SUITABILITY,
        m_linegauge: M_LINEGAUGE [if q_suitability.is(0) && version >= V2],
        m_axleload: M_AXLELOAD [if q_suitability.is(1) && version < V2],
        m_axleloadcat: M_AXLELOADCAT [if q_suitability.is(1) && (V2..V3).contains(&version)],
        m_lineaxleloadcat: M_LINEAXLELOADCAT [if q_suitability.is(1) && version >= V3],
        m_traction: M_TRACTION [if q_suitability.is(2) && version < V2],
        traction: Traction [if q_suitability.is(2) && version >= V2],
    }
    /// Packet 207 (6.5.1.5.24).
    NewRouteSuitability {
        q_scale: Q_SCALE,
        q_trackinit: Q_TRACKINIT,
        d_trackinit: D_TRACKINIT [if q_trackinit.is(1)],
        first: NewSuitability [if q_trackinit.is(0)],
        more: Vec<NewSuitability> [if q_trackinit.is(0)],
    }
    /// One requirement of packet 207.
    NewSuitability {
        d_suitability: D_SUITABILITY,
        q_suitability: Q_SUITABILITY,
        m_linegauge: M_LINEGAUGE [if q_suitability.is(0)],
        m_axleloadcat: M_AXLELOADCAT [if q_suitability.is(1)],
        traction: Traction [if q_suitability.is(2)],
    }
    /// Packet 71 (7.4.2.22).
    Adhesion {
        q_scale: Q_SCALE,
        d_adhesion: D_ADHESION,
        l_adhesion: L_ADHESION,
        m_adhesion: M_ADHESION,
    }

    /// Packet 73, or 72 below 2.2 (7.4.2.23; 6.5.1.5.15 for X = 1).
    PlainText { display: TextDisplay, text: Text }
    /// Packet 74, or 76 below 2.2 (7.4.2.24).
    FixedText { display: TextDisplay, q_text: Q_TEXT }
    /// When a text is shown, and how it is confirmed.
    TextDisplay {
        q_scale: Q_SCALE,
        q_textclass: Q_TEXTCLASS,
        q_textdisplay: Q_TEXTDISPLAY,
        d_textdisplay: D_TEXTDISPLAY,
        start: TextCondition,
        l_textdisplay: L_TEXTDISPLAY,
        t_textdisplay: T_TEXTDISPLAY,
        end: TextCondition,
        q_textconfirm: Q_TEXTCONFIRM,
        q_conftextdisplay: Q_CONFTEXTDISPLAY [if version >= V2 && !q_textconfirm.is(0)],
        q_textreport: Q_TEXTREPORT [if version >= V2 && !q_textconfirm.is(0)],
        report: TextReport [if q_textreport.is(1)],
    }
    /// The mode and level that start or end a display.
    TextCondition {
        m_modetextdisplay: M_MODETEXTDISPLAY,
        m_leveltextdisplay: M_LEVELTEXTDISPLAY,
        nid_ntc: NID_NTC [if m_leveltextdisplay.is(1)],
    }
    /// Where the driver's acknowledgement is reported.
    TextReport { nid_textmessage: NID_TEXTMESSAGE, nid_c: NID_C, nid_rbc: NID_RBC }

    /// Packet 79 (7.4.2.25; 6.5.1.5.17 for X = 1).
    GeographicalPosition { q_scale: Q_SCALE, first: Kilometre, more: Vec<Kilometre> }
    /// One track kilometre reference.
    Kilometre {
        group: BaliseGroup,
        d_posoff: D_POSOFF,
        q_mposition: Q_MPOSITION,
        m_position: M_POSITION,
    }
    /// Packet 80 (7.4.2.26; 6.5.1.5.18 for X = 1).
    ModeProfile { q_scale: Q_SCALE, first: ModeArea, more: Vec<ModeArea> }
    /// An area with a required mode.
    ModeArea {
        d_mamode: D_MAMODE,
        m_mamode: M_MAMODE,
        v_mamode: V_MAMODE,
        l_mamode: L_MAMODE,
        l_ackmamode: L_ACKMAMODE,
        q_mamode: Q_MAMODE [if version >= V2],
    }
    /// Packet 88 (7.4.2.26.1).
    LevelCrossing {
        q_scale: Q_SCALE,
        nid_lx: NID_LX,
        d_lx: D_LX,
        l_lx: L_LX,
        q_lxstatus: Q_LXSTATUS,
        v_lx: V_LX [if q_lxstatus.is(1)],
        q_stoplx: Q_STOPLX [if q_lxstatus.is(1)],
        l_stoplx: L_STOPLX [if q_stoplx.is(1)],
    }

    /// Packet 131 (7.4.2.27).
    RbcTransition {
        q_scale: Q_SCALE,
        d_rbctr: D_RBCTR,
        nid_c: NID_C,
        nid_rbc: NID_RBC,
        nid_radio: NID_RADIO,
        q_sleepsession: Q_SLEEPSESSION,
    }
    /// Packet 133 (7.4.2.29). The last two fields name the next main signal's balise group.
    InfillArea {
        q_scale: Q_SCALE,
        session: InfillSession,
        d_infill: D_INFILL,
        nid_c: NID_C,
        nid_bg: NID_BG,
    }
    /// Packet 143 (7.4.2.37.1).
    InfillSession { q_riu: Q_RIU, nid_c: NID_C, nid_riu: NID_RIU, nid_radio: NID_RADIO }
    /// Packet 134 (7.4.2.30).
    EndOfLoop {
        q_scale: Q_SCALE,
        nid_loop: NID_LOOP,
        d_loop: D_LOOP,
        l_loop: L_LOOP,
        q_loopdir: Q_LOOPDIR,
        q_sscode: Q_SSCODE,
    }
    /// Packet 138 (7.4.2.34).
    ReversingArea { q_scale: Q_SCALE, d_startreverse: D_STARTREVERSE, l_reversearea: L_REVERSEAREA }
    /// Packet 139 (7.4.2.35).
    ReversingSupervision { q_scale: Q_SCALE, d_reverse: D_REVERSE, v_reverse: V_REVERSE }
    /// Packet 141 (7.4.2.37).
    DefaultGradient { q_gdir: Q_GDIR, g_tsr: G_TSR }
    /// Packet 180 (7.4.2.37.3).
    LssmaToggle { q_lssma: Q_LSSMA, t_lssma: T_LSSMA [if q_lssma.is(1)] }
}
