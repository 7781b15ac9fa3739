//! Gives the juridical recorder the state of the train.

use super::Obu;
use crate::recorder::{self, Recorder};
use crate::train::groups::Group;
use etcs_protocol::juridical::{Content, Record};
use etcs_protocol::language::TrackPacket;
use etcs_protocol::{Time, Version};

impl Obu {
    /// `epoch` is when its own time was zero, since 1970.
    pub(crate) fn start_recording(&mut self, epoch: Time) {
        self.io
            .recorder
            .get_or_insert_with(|| Box::new(Recorder::new(epoch)));
    }

    pub(crate) fn take_records(&mut self) -> Result<Vec<Record>, String> {
        self.io
            .recorder
            .as_mut()
            .map_or(Ok(Vec::new()), |recorder| recorder.take())
    }

    /// That of the supervising RBC, or the last such; at first the train's highest.
    fn operated_version(&self) -> Version {
        let supervising = self.radio.supervising();
        let announced = supervising.and_then(|rbc| self.radio.agreed_version(rbc));
        announced
            .filter(|version| Version::ALL.contains(version))
            .or_else(|| self.io.recorder.as_ref()?.version())
            .or_else(|| self.config().system_versions.iter().copied().max())
            .unwrap_or_default()
    }

    /// Records what has happened since the last call, before the train's state moves on.
    pub(super) fn record(&mut self) {
        if self.io.recorder.is_none() {
            return;
        }
        let (now, engine, version) = (self.io.now(), self.io.id(), self.operated_version());
        if let Some(recorder) = &mut self.io.recorder {
            recorder.stamp(now, engine, version, &self.train);
        }
    }

    pub(super) fn record_group(&mut self, group: Group, packets: &[TrackPacket]) {
        if self.io.recorder.is_some() {
            for telegram in recorder::telegrams(group, packets, self.operated_version()) {
                self.io.record(|| Content::Balise(telegram));
            }
            self.record();
        }
    }
}
