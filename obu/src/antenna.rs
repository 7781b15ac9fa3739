//! Reads the balise groups of a line file as the train passes them.

use crate::command::Passage;
use crate::train::groups::Group;
use etcs_link::line::Line;
use etcs_protocol::Distance;
use etcs_protocol::language::TrackPacket;
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Antenna {
    line: Arc<Line>,
    /// The index of the next group.
    ahead: usize,
}

impl Antenna {
    pub(crate) fn on_line(line: Line, front: Distance) -> Self {
        let behind = front.millimetres();
        let ahead = line.balises.partition_point(|balise| balise.at < behind);
        Self {
            line: Arc::new(line),
            ahead,
        }
    }

    /// The place of the next group.
    pub(crate) fn mark(&self) -> Option<Distance> {
        let balise = self.line.balises.get(self.ahead)?;
        Some(Distance::from_millimetres(balise.at))
    }

    /// The next group and its packets, if the front has reached it.
    pub(crate) fn read(&mut self, front: Distance) -> Option<(Group, Vec<TrackPacket>)> {
        let at = self.mark().filter(|&at| at <= front)?;
        let balise = self.line.balises.get(self.ahead)?;
        self.ahead += 1;
        let passage = if balise.single {
            Passage::Single
        } else {
            Passage::Nominal
        };
        Some((
            Group {
                id: balise.id,
                at,
                passage,
            },
            balise.packets.clone(),
        ))
    }
}
