//! What the operator orders for one train. An order that the train must discard is refused.

use super::{Mission, stops};
use crate::command::CommandError;
use crate::io::Io;
use crate::track::Track;
use crate::train::session::Session;
use etcs_protocol::language::track::PlainText;
use etcs_protocol::language::variables::{M_LEVELTEXTDISPLAY, Q_TEXTCONFIRM, X_TEXT};
use etcs_protocol::language::{TrackBody, TrackContent};
use etcs_protocol::modes::{Facts, Information};
use etcs_protocol::{Distance, Version};

/// A text that shows at once, and until the driver confirms it (Subset-026 3.12.3.4).
fn plain_text(text: &str, version: Version) -> Result<TrackContent, CommandError> {
    let mut packet = Box::<PlainText>::default();
    for character in text.chars() {
        let octet =
            u8::try_from(character).map_err(|_| CommandError::ForeignCharacter(character))?;
        packet.text.0.push(X_TEXT(octet));
    }
    let length = packet.text.0.len();
    if !(1..=u8::MAX.into()).contains(&length) {
        return Err(CommandError::TextLength(length));
    }
    let any_level = if version < Version::V3_0 {
        M_LEVELTEXTDISPLAY::OLD_ANY_LEVEL
    } else {
        M_LEVELTEXTDISPLAY::ANY_LEVEL
    };
    packet.display.start.m_leveltextdisplay = any_level;
    packet.display.end.m_leveltextdisplay = any_level;
    packet.display.q_textconfirm = Q_TEXTCONFIRM::REQUIRED;
    Ok(if version < Version::V2_2 {
        TrackContent::OldPlainText(packet)
    } else {
        TrackContent::PlainText(packet)
    })
}

impl Mission {
    fn check_accepts(&self, information: Information) -> Result<(), CommandError> {
        match self.state.rejection(information, Facts::default()) {
            Some(rejection) => Err(CommandError::Discarded(rejection)),
            None => Ok(()),
        }
    }

    /// An emergency stop, which is conditional if it has a place on the line.
    pub(crate) fn stop(
        &mut self,
        place: Option<Distance>,
        track: &Track,
        session: &mut Session,
        io: &mut Io,
    ) -> Result<(), CommandError> {
        let identity = self
            .stops
            .free_identity()
            .ok_or(CommandError::TooManyStops)?;
        let (body, place) = match place {
            None => {
                self.check_accepts(Information::UnconditionalStop)?;
                (TrackBody::UnconditionalStop(identity), None)
            }
            Some(place) => {
                self.check_accepts(Information::ConditionalStop)?;
                let outlook = self
                    .outlook(track, io)
                    .filter(|outlook| outlook.position.is_on_line);
                let outlook = outlook.ok_or(CommandError::NotOnLine(session.engine()))?;
                let place = outlook.along(place);
                (
                    stops::conditional(identity, place, &outlook, session.version())?,
                    Some(place),
                )
            }
        };
        self.withdraw_authority(session);
        self.stops.note(identity, place);
        stops::send(body, session, io);
        Ok(())
    }

    pub(crate) fn revoke_stops(&mut self, session: &Session) -> Result<(), CommandError> {
        if !self.stops.any() {
            return Err(CommandError::NoStop(session.engine()));
        }
        self.stops.revoke_all();
        self.wake();
        Ok(())
    }

    pub(crate) fn show_text(
        &self,
        text: &str,
        session: &mut Session,
        io: &mut Io,
    ) -> Result<(), CommandError> {
        self.check_accepts(Information::Text)?;
        let content = plain_text(text, session.version())?;
        session.answer(TrackBody::General, vec![content.into()], io);
        Ok(())
    }

    /// Follows the emergency stops that the operator has sent as bare messages.
    pub(crate) fn note_sent(&mut self, body: &TrackBody) {
        match *body {
            TrackBody::ConditionalStop(ref stop) => self.stops.note(stop.nid_em, None),
            TrackBody::UnconditionalStop(identity) => self.stops.note(identity, None),
            TrackBody::StopRevocation(identity) => self.stops.remove(identity),
            _ => {}
        }
    }
}
