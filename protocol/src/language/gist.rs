//! What matters most in a message, in a few words: `FS, 80 km/h, 120 m past 1:10`.

use super::meaning::{write_number, write_quantity};
use super::notation::short_name;
use super::track::Authority;
use super::train::Motion;
use super::variables::*;
use super::{Message, TrackBody, TrackContent, TrackMessage, TrainMessage, TrainPacket, Variable};
use crate::{Distance, Version};

/// A line shows this many characters of a text.
const MOST_SHOWN: usize = 40;

struct Gist<'a> {
    out: &'a mut String,
    version: Version,
    separator: &'static str,
}

/// Appends a colon and the gist, if the message has one.
pub(super) fn write(message: &Message, version: Version, out: &mut String) {
    let mut gist = Gist {
        out,
        version,
        separator: ": ",
    };
    match message {
        Message::Track(message) => gist.track(message),
        Message::Train(message) => gist.train(message),
    }
}

impl Gist<'_> {
    /// Starts the next item.
    fn item(&mut self, text: &str) -> &mut Self {
        let separator = std::mem::replace(&mut self.separator, ", ");
        self.text(separator).text(text)
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.out.push_str(text);
        self
    }

    fn number(&mut self, number: impl Into<u64>) -> &mut Self {
        write_number(number.into(), self.out);
        self
    }

    fn value(&mut self, variable: &Variable, value: impl Into<u64>) -> &mut Self {
        self.scaled(variable, value, Q_SCALE::ONE_METRE)
    }

    fn scaled(&mut self, variable: &Variable, value: impl Into<u64>, scale: Q_SCALE) -> &mut Self {
        let value = value.into();
        match variable.write_meaning(value, self.version, scale.0.into(), self.out) {
            Some(()) => self,
            None => self.number(value),
        }
    }

    fn length(&mut self, length: Distance) -> &mut Self {
        write_quantity(length.millimetres().unsigned_abs() / 10, "m", self.out);
        self
    }

    fn train(&mut self, message: &TrainMessage) {
        for packet in &message.packets {
            if let Some((scale, group, motion)) = packet.position() {
                self.state(motion);
                self.position(scale, group, motion);
            } else if let TrainPacket::ErrorReport(error) = packet {
                self.item("").value(M_ERROR::VARIABLE, error.0);
            } else if let TrainPacket::TrainData(data) = packet {
                self.item("length ")
                    .value(L_TRAIN::VARIABLE, data.l_train.0);
            }
        }
    }

    fn state(&mut self, motion: &Motion) {
        // At X = 1 one value stands for two modes, which the level tells apart.
        let is_national = self.version < Version::V2_0
            && motion.m_mode == M_MODE::LIMITED_SUPERVISION
            && motion.m_level == M_LEVEL::LEVEL_NTC;
        let mode = if is_national {
            M_MODE::NATIONAL_SYSTEM
        } else {
            motion.m_mode
        };
        let is_spare = M_MODE::VARIABLE.is_spare(mode.0.into(), self.version);
        self.item(
            short_name(mode)
                .filter(|_| !is_spare)
                .unwrap_or("spare mode"),
        );
        if motion.m_level != M_LEVEL::LEVEL_2 {
            self.text(" in ").value(M_LEVEL::VARIABLE, motion.m_level.0);
        }
        self.item("").value(V_TRAIN::VARIABLE, motion.v_train.0);
    }

    fn position(&mut self, scale: Q_SCALE, group: NID_LRBG, motion: &Motion) {
        if group == NID_LRBG::UNKNOWN || motion.d_lrbg == D_LRBG::UNKNOWN {
            self.item("position unknown");
            return;
        }
        let side = match (motion.q_dlrbg, motion.q_dirlrbg) {
            (Q_DLRBG::NOMINAL, Q_DIRLRBG::NOMINAL) | (Q_DLRBG::REVERSE, Q_DIRLRBG::REVERSE) => {
                " past "
            }
            (Q_DLRBG::NOMINAL, Q_DIRLRBG::REVERSE) | (Q_DLRBG::REVERSE, Q_DIRLRBG::NOMINAL) => {
                " before "
            }
            _ => " from ",
        };
        self.item("")
            .scaled(D_LRBG::VARIABLE, motion.d_lrbg.0, scale);
        self.text(side).value(NID_LRBG::VARIABLE, group.0);
    }

    fn track(&mut self, message: &TrackMessage) {
        match &message.body {
            TrackBody::SystemVersion(body) => {
                self.item("").value(M_VERSION::VARIABLE, body.m_version.0)
            }
            TrackBody::SrAuthorisation(body) => {
                self.item("distance ")
                    .scaled(D_SR::VARIABLE, body.d_sr.0, body.q_scale)
            }
            TrackBody::UnconditionalStop(stop) | TrackBody::StopRevocation(stop) => {
                self.item("stop ").number(stop.0)
            }
            TrackBody::ConditionalStop(stop) => self
                .item("stop ")
                .number(stop.nid_em.0)
                .text(" at ")
                .scaled(
                    D_EMERGENCYSTOP::VARIABLE,
                    stop.d_emergencystop.0,
                    stop.q_scale,
                )
                .reference(message),
            _ => self,
        };
        for packet in &message.packets {
            self.packet(&packet.content, message);
        }
    }

    /// What the distances of `message` count from.
    fn reference(&mut self, message: &TrackMessage) -> &mut Self {
        if message.body.shift() != Distance::ZERO {
            self.text(" from a shifted reference")
        } else if message.nid_lrbg == NID_LRBG::UNKNOWN
            || message.body == TrackBody::InfillAuthority
        {
            self
        } else {
            self.text(" from ")
                .value(NID_LRBG::VARIABLE, message.nid_lrbg.0)
        }
    }

    fn authority(&mut self, authority: &Authority, scale: Q_SCALE) -> &mut Self {
        if Q_SCALE::VARIABLE.is_spare(scale.0.into(), self.version) {
            return self.item("authority with a spare Q_SCALE");
        }
        self.item("authority of ").length(authority.length(scale))
    }

    fn packet(&mut self, content: &TrackContent, message: &TrackMessage) -> &mut Self {
        match content {
            TrackContent::Level1Authority(packet) => self
                .authority(&packet.authority, packet.q_scale)
                .reference(message),
            TrackContent::Level2Authority(packet) => self
                .authority(&packet.authority, packet.q_scale)
                .reference(message),
            TrackContent::Restriction(packet) => self
                .item("restriction to ")
                .value(V_TSR::VARIABLE, packet.v_tsr.0)
                .text(" for ")
                .scaled(L_TSR::VARIABLE, packet.l_tsr.0, packet.q_scale),
            TrackContent::Revocation(identity) => self
                .item("restriction ")
                .number(identity.0)
                .text(" is revoked"),
            TrackContent::SessionManagement(order) if order.q_rbc == Q_RBC::TERMINATE => {
                self.item("terminate the session")
            }
            TrackContent::SessionManagement(order) => {
                self.item("call RBC ").rbc(order.nid_c, order.nid_rbc)
            }
            TrackContent::RbcTransition(order) => self
                .item("handover to RBC ")
                .rbc(order.nid_c, order.nid_rbc),
            TrackContent::OldPlainText(packet) | TrackContent::PlainText(packet) => {
                let characters = &packet.text.0;
                self.item("\"");
                self.out.extend(
                    characters
                        .iter()
                        .take(MOST_SHOWN)
                        .map(|code| char::from(code.0)),
                );
                self.text(if characters.len() > MOST_SHOWN {
                    "...\""
                } else {
                    "\""
                })
            }
            _ => self,
        }
    }

    fn rbc(&mut self, country: NID_C, rbc: NID_RBC) -> &mut Self {
        self.number(country.0)
            .text(":")
            .value(NID_RBC::VARIABLE, rbc.0)
    }
}
