//! The demos by name.

etcs_protocol::words! {
    /// What a demo shows.
    pub enum Story {
        /// A mission from start to end.
        Mission = "mission",
        /// A handover between two RBCs.
        Handover = "handover",
        /// A connection lost in an announced radio hole.
        RadioHole = "radio-hole",
        /// A connection lost in a session.
        LostConnection = "lost-connection",
        /// An RBC whose version the train does not support.
        VersionMismatch = "version-mismatch",
        /// Two trains through a signal, a restriction, a trip and a handover.
        Line = "line",
    }
}
