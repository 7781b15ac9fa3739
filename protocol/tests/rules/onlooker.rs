//! Plays both ends of a session at version 2.1 to a `Dialogue`, and keeps its findings.

use etcs_protocol::language::text;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::modes::Mode;
use etcs_protocol::{Dialogue, Direction, Finding, Time, Timers, Version};

/// From balise group 1:10, with profiles that have no end.
pub(crate) const AUTHORITY: &str = "3 NID_LRBG=1:10 P15 L_ENDSECTION=900 P21 P27 V_STATIC=32";

/// Packet 0 for a train 50 m past balise group 1:10.
pub(crate) fn position(mode: &str, m_level: u8) -> String {
    let m_mode = mode.parse::<Mode>().unwrap().code(Version::V2_1).0;
    format!("P0 NID_LRBG=1:10 D_LRBG=50 Q_DIRLRBG=1 Q_DLRBG=1 M_MODE={m_mode} M_LEVEL={m_level}")
}

pub(crate) struct Onlooker {
    dialogue: Dialogue,
    now: Time,
    findings: Vec<(Direction, Finding)>,
}

impl Onlooker {
    /// It has missed the start of the session.
    pub(crate) fn late() -> Self {
        Self {
            dialogue: Dialogue::joined(Version::V2_1),
            now: Time::from_secs(1),
            findings: Vec::new(),
        }
    }

    /// The train has reported its start of mission.
    pub(crate) fn starting() -> Self {
        let mut onlooker = Self::late();
        onlooker.hear("155");
        onlooker.hear("32 M_VERSION=2.1");
        onlooker.hear("159 P2");
        onlooker.hear(&format!("157 Q_STATUS=1 {}", position("SB", 3)));
        onlooker
    }

    /// Its train data are acknowledged, and it has been in `mode` for a while.
    pub(crate) fn in_mode(mode: &str) -> Self {
        let mut onlooker = Self::starting();
        let stamp = onlooker.hear(&format!("129 {} P11", position("SB", 3)));
        onlooker.hear(&format!("8 T_TRAIN=_ T_TRAIN={stamp}"));
        onlooker.report(mode);
        onlooker.wait(10.0);
        onlooker
    }

    /// A message passes, and then a tenth of a second. Gives its stamp.
    pub(crate) fn hear(&mut self, message: &str) -> u32 {
        let mut bytes = text::encode(message, Version::V2_1).unwrap();
        let stamp = T_TRAIN(0).after(self.now);
        stamp.write_into(&mut bytes);
        let from = Direction::of_message(bytes[0]);
        let heard = self
            .dialogue
            .hear(self.now, from, &bytes, &Timers::default());
        assert_eq!(heard.findings, [], "{message}");
        self.wait(0.1);
        stamp.0
    }

    /// The train reports `mode` in level 2.
    pub(crate) fn report(&mut self, mode: &str) {
        self.hear(&format!("136 {}", position(mode, 3)));
    }

    pub(crate) fn wait(&mut self, seconds: f64) {
        let timers = Timers::default();
        let until = self.now + Time::from_secs_f64(seconds);
        while let Some(due) = self.dialogue.next_due(&timers).filter(|&due| due <= until) {
            self.now = self.now.max(due);
            self.findings
                .extend(self.dialogue.overdue(self.now, &timers));
            assert_ne!(
                self.dialogue.next_due(&timers),
                Some(due),
                "a deadline stays"
            );
        }
        self.now = until;
    }

    /// The connection is lost, and back a second later.
    pub(crate) fn reconnect(&mut self) {
        self.dialogue.disconnected(self.now);
        self.wait(1.0);
        self.dialogue.connected(self.now, &Timers::default());
    }

    /// What has been found so far, all of which must be against the trackside.
    pub(crate) fn findings(&self) -> Vec<String> {
        let text = |(against, finding): &(Direction, Finding)| {
            assert_eq!(*against, Direction::TrackToTrain, "{finding}");
            finding.to_string()
        };
        self.findings.iter().map(text).collect()
    }

    /// Ten seconds later there is one finding, and it has each of `parts`.
    #[track_caller]
    pub(crate) fn blames(mut self, parts: &[&str]) {
        self.wait(10.0);
        let findings = self.findings();
        let fits = |text: &String| parts.iter().all(|part| text.contains(part));
        assert!(
            findings.len() == 1 && fits(&findings[0]),
            "{parts:?} {findings:?}"
        );
    }

    /// Ten seconds later there is none.
    #[track_caller]
    pub(crate) fn blames_nobody(mut self) {
        self.wait(10.0);
        assert_eq!(self.findings(), [""; 0]);
    }
}
