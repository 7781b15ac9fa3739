//! Lays the words of the text form along the layouts, and makes octets of them.

use super::distances::{Distances, Slot};
use super::layout::{Layout, Source};
use super::message::has_header;
use super::quantity::Quantity;
use super::telegram::{Header, LONG_BITS, Medium, SHORT_BITS};

use super::variables::{
    L_MESSAGE, L_PACKET, L_TEXT, M_ACK, M_VERSION, N_ITER, NID_ENGINE, NID_LRBG, NID_MESSAGE,
    NID_PACKET, Q_DIR, Q_SCALE, T_TRAIN, X_TEXT,
};
use super::write::too_wide;
use super::{
    BitWriter, Bits, Error, MAX_MESSAGE, TrackBody, TrackContent, TrainBody, TrainPacket, Variable,
};
use crate::{Direction, Version};
use std::collections::VecDeque;

/// One word of the text form.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Token {
    /// `P42`.
    Packet(u8),
    /// `NAME=value`, with quotes and escapes resolved.
    Value(String, String),
}

pub(super) struct Builder<'a> {
    tokens: VecDeque<&'a Token>,
    version: Version,
    presets: &'a [(&'a Variable, u64)],
    /// Values and widths; lengths are filled in afterwards.
    fields: Vec<(u64, usize)>,
    position: usize,
    /// One for each `Q_SCALE` so far.
    distances: Vec<Distances>,
    /// The variables that could have stood since the last word that found its place.
    passed_over: Vec<&'static str>,
}

/// A length or count that waits for its value.
struct Blank {
    slot: Slot,
    given: Option<u64>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(
        tokens: &'a [Token],
        version: Version,
        presets: &'a [(&'a Variable, u64)],
    ) -> Self {
        Self {
            tokens: tokens.iter().collect(),
            version,
            presets,
            fields: Vec::new(),
            position: 0,
            distances: Vec::new(),
            passed_over: Vec::new(),
        }
    }

    pub(super) fn message(mut self, number: u8) -> Result<Vec<u8>, Error> {
        let direction = Direction::of_message(number);
        self.push(number.into(), NID_MESSAGE::bits(self.version))?;
        let length = self.blank(L_MESSAGE::VARIABLE)?;
        T_TRAIN::read(&mut self)?;
        if direction == Direction::TrackToTrain {
            M_ACK::read(&mut self)?;
            if number != 38 || self.version < Version::V2_3 || self.next_is(NID_LRBG::VARIABLE) {
                NID_LRBG::read(&mut self)?;
            }
            TrackBody::read(number, &mut self)?;
        } else {
            NID_ENGINE::read(&mut self)?;
            TrainBody::read(number, &mut self)?;
        }
        while let Some(&&Token::Packet(packet)) = self.tokens.front() {
            self.tokens.pop_front();
            self.packet(packet, direction)?;
        }
        self.raw("PADDING")?;
        self.end()?;
        self.fill(length, self.position.div_ceil(8))?;
        self.octets()
    }

    pub(super) fn telegram(mut self, medium: Medium) -> Result<Vec<u8>, Error> {
        self.version = Header::read(medium, &mut self)?.version;
        let mut ended = false;
        while let Some(&&Token::Packet(packet)) = self.tokens.front() {
            if ended {
                return Err(Error::new(
                    "NID_PACKET",
                    self.position,
                    "no packet is read after packet 255",
                ));
            }
            self.tokens.pop_front();
            self.packet(packet, Direction::TrackToTrain)?;
            ended = packet == 255;
        }
        if !ended {
            self.push(255, NID_PACKET::bits(self.version))?;
        }
        let used = self.position;
        self.raw("PADDING")?;
        self.end()?;
        let size = match medium {
            Medium::Balise if used > LONG_BITS => {
                let cause =
                    format_args!("the telegram takes {used} bits, but a balise holds {LONG_BITS}");
                return Err(Error::new("NID_PACKET", used - 8, cause));
            }
            Medium::Balise if self.position == used && used <= SHORT_BITS => SHORT_BITS,
            Medium::Balise if self.position == used => LONG_BITS,
            _ => self.position,
        };
        while self.position < size.next_multiple_of(8) {
            self.push(1, 1)?;
        }
        self.octets()
    }

    /// Refuses words that found no place.
    fn end(&self) -> Result<(), Error> {
        if let Some(Token::Value(name, _)) = self.tokens.front() {
            let next: String = self
                .passed_over
                .iter()
                .map(|name| format!("{name}, "))
                .collect();
            let or = if next.is_empty() { "only" } else { "or" };
            let cause = format_args!(
                "not expected here at system version {}. Next may come {next}{or} a packet such as P0 or P42. \
                 Variables go in wire order, each after the qualifier that calls for it",
                self.version
            );
            return Err(Error::new(name, self.position, cause));
        }
        if !self.tokens.is_empty() {
            return Err(Error::new("PADDING", self.position, "must come last"));
        }
        Ok(())
    }

    fn octets(mut self) -> Result<Vec<u8>, Error> {
        for distances in &self.distances {
            for (index, value) in distances.settle()? {
                if let Some(field) = self.fields.get_mut(index) {
                    field.0 = value;
                }
            }
        }
        let mut writer = BitWriter::default();
        for &(value, bits) in &self.fields {
            writer.put(value, bits);
        }
        Ok(writer.finish())
    }

    fn packet(&mut self, number: u8, direction: Direction) -> Result<(), Error> {
        let start = self.position;
        self.passed_over.clear();
        self.push(number.into(), NID_PACKET::bits(self.version))?;
        let mut length = None;
        if has_header(number, direction, self.version) {
            if direction == Direction::TrackToTrain {
                Q_DIR::read(self)?;
            }
            length = Some(self.blank(L_PACKET::VARIABLE)?);
        }
        match direction {
            Direction::TrackToTrain => drop(TrackContent::read(number, self)?),
            Direction::TrainToTrack => drop(TrainPacket::read(number, self)?),
        }
        self.raw("DATA")?;
        length.map_or(Ok(()), |length| self.fill(length, self.position - start))
    }

    fn push(&mut self, value: u64, bits: usize) -> Result<(), Error> {
        self.fields.push((value, bits));
        self.position += bits;
        if self.position > MAX_MESSAGE * 8 {
            Err(Error::new(
                "L_MESSAGE",
                8,
                "the message is over the limit of 1,023 octets",
            ))
        } else {
            Ok(())
        }
    }

    fn next_is(&self, variable: &Variable) -> bool {
        matches!(self.tokens.front(), Some(Token::Value(name, _)) if variable.is_called(name))
    }

    /// The text of the next token, if `wanted` holds for its name.
    fn take(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let &Token::Value(name, text) = self.tokens.front()? else {
            return None;
        };
        if !wanted(name) {
            return None;
        }
        self.tokens.pop_front();
        self.passed_over.clear();
        Some(text)
    }

    fn pass_over(&mut self, variable: &Variable) {
        let name = variable.name(self.version);
        if !self.passed_over.contains(&name) {
            self.passed_over.push(name);
        }
    }

    /// The text for `variable`, if it comes next and does not ask for the default.
    fn text_of(&mut self, variable: &Variable) -> Option<&'a str> {
        let text = self.take(|name| variable.is_called(name));
        if text.is_none() {
            self.pass_over(variable);
        }
        text.filter(|&text| text != "_")
    }

    fn slot(&self, variable: &'static Variable) -> Slot {
        Slot {
            variable,
            index: self.fields.len(),
            offset: self.position,
        }
    }

    fn parse(&self, variable: &Variable, text: Option<&str>) -> Result<Option<u64>, Error> {
        let value = text
            .map(|text| variable.parse(text, self.version))
            .transpose();
        value.map_err(|cause| Error::new(variable.name(self.version), self.position, cause))
    }

    fn blank(&mut self, variable: &'static Variable) -> Result<Blank, Error> {
        let text = self.text_of(variable);
        let blank = Blank {
            slot: self.slot(variable),
            given: self.parse(variable, text)?,
        };
        self.push(0, variable.bits(self.version)).map(|()| blank)
    }

    fn fill(&mut self, blank: Blank, computed: usize) -> Result<(), Error> {
        let value = blank.given.unwrap_or(computed as u64);
        let Slot {
            variable,
            index,
            offset,
        } = blank.slot;
        match self.fields.get_mut(index) {
            Some((slot, bits)) if value >> *bits == 0 => *slot = value,
            _ => return Err(too_wide(variable, self.version, offset, value)),
        }
        Ok(())
    }

    /// `DATA=0x…` or `DATA=0101…`.
    fn raw(&mut self, keyword: &str) -> Result<Bits, Error> {
        let Some(text) = self.take(|name| name == keyword) else {
            return Ok(Bits::default());
        };
        let bits = text
            .to_ascii_lowercase()
            .strip_prefix("0x")
            .map_or_else(|| Bits::from_binary(text), Bits::from_hex);
        let bits = bits.ok_or_else(|| {
            Error::new(
                keyword,
                self.position,
                "expected bits such as 0110, or hex such as 0x6f",
            )
        })?;
        bits.0
            .iter()
            .try_for_each(|&bit| self.push(bit.into(), 1))?;
        Ok(bits)
    }
}

impl Source for Builder<'_> {
    fn version(&self) -> Version {
        self.version
    }

    #[inline(never)]
    fn value(&mut self, variable: &'static Variable, bits: usize) -> Result<u64, Error> {
        let preset = self
            .presets
            .iter()
            .find(|preset| preset.0 == variable)
            .map(|preset| preset.1);
        let default = if variable == M_VERSION::VARIABLE {
            self.version.bits().into()
        } else {
            variable.form(self.version).default
        };
        let slot = self.slot(variable);
        let text = self.text_of(variable);
        if variable.is_scaled()
            && let Some(text) = text
            && let Some(amount) = Quantity::read(text).filter(|amount| amount.unit == "m")
            && let Some(distances) = self.distances.last_mut()
        {
            distances.add_amount(slot, amount, text);
            // No layout depends on the value of a distance.
            return self.push(0, bits).map(|()| 0);
        }
        let given = self.parse(variable, text)?.or(preset);
        let value = given.unwrap_or(default);
        if variable == Q_SCALE::VARIABLE {
            let given = given.map(|scale| Q_SCALE(scale as u8));
            self.distances
                .push(Distances::new(slot, given, self.version));
        } else if variable.is_scaled()
            && let Some(distances) = self.distances.last_mut()
        {
            distances.add_count(slot, value);
        }
        self.push(value, bits).map(|()| value)
    }

    fn rest(&mut self) -> Result<Bits, Error> {
        self.raw("DATA")
    }

    /// Without `N_ITER`, an item starts wherever its first variable stands.
    fn list<T: Layout>(&mut self) -> Result<Vec<T>, Error> {
        let count = self.blank(N_ITER::VARIABLE)?;
        let mut probe = Probe {
            version: self.version,
            first: None,
        };
        let _ = T::read(&mut probe);
        let mut items = Vec::new();
        while count.given.map_or_else(
            || probe.first.is_some_and(|first| self.next_is(first)),
            |given| (items.len() as u64) < given,
        ) {
            items.push(T::read(self)?);
        }
        if let (None, Some(first)) = (count.given, probe.first) {
            self.pass_over(first);
        }
        self.fill(count, items.len()).map(|()| items)
    }

    fn text(&mut self) -> Result<Vec<X_TEXT>, Error> {
        let length = self.blank(L_TEXT::VARIABLE)?;
        let mut characters = Vec::new();
        let text = self.take(|name| name == "X_TEXT");
        if text.is_none() {
            self.pass_over(X_TEXT::VARIABLE);
        }
        for c in text.unwrap_or_default().chars() {
            let code = u8::try_from(c).map_err(|_| {
                Error::new(
                    "X_TEXT",
                    self.position,
                    format_args!("{c:?} is not in Latin-1"),
                )
            })?;
            self.push(code.into(), X_TEXT::bits(self.version))?;
            characters.push(X_TEXT(code));
        }
        self.fill(length, characters.len()).map(|()| characters)
    }
}

/// Finds the first variable of a layout, and stops there.
struct Probe {
    version: Version,
    first: Option<&'static Variable>,
}

impl Source for Probe {
    fn version(&self) -> Version {
        self.version
    }

    fn value(&mut self, variable: &'static Variable, _: usize) -> Result<u64, Error> {
        self.first = Some(variable);
        Err(Error::new("", 0, ""))
    }

    fn rest(&mut self) -> Result<Bits, Error> {
        Ok(Bits::default())
    }
}
