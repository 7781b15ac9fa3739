//! Whom the train calls: its address book, and what it remembers (Subset-026 3.5.3.13).

use super::session::request::Request;
use crate::error::ContactError;
use crate::io::Io;
use etcs_link::{Contact, Digits, Event, Memory, Target};
use etcs_protocol::EtcsId;
use etcs_protocol::language::variables::{NID_RADIO, Q_NETWORKTYPE};

/// Finds the address: in the book by identity or number, by the short number, or in the DNS.
pub(crate) fn look_up(
    id: EtcsId,
    number: NID_RADIO,
    why: &'static str,
    io: &Io,
) -> Result<Request, ContactError> {
    // A known identity goes to the DNS rather than to another RBC (Subset-037-1 table 7).
    let suits = |short: &&Contact| {
        number == NID_RADIO::SHORT_NUMBER && (!io.has_dns() || id.admits(short.id))
    };
    let short = io.config().short_number.as_ref().filter(suits);
    let contact = Contact::find(&io.config().rbc, id, number).or(short);
    let address = contact.and_then(|contact| contact.address.clone());
    if address.is_none() && !io.has_dns() {
        return Err(ContactError::NoAddress(id));
    }
    Ok(Request::new(Target::new(id, address), number, why))
}

/// A request for a contact of the configuration.
pub(crate) fn configured(
    contact: Option<&Contact>,
    why: &'static str,
    io: &Io,
) -> Result<Request, ContactError> {
    let contact = contact.ok_or(ContactError::NotConfigured)?;
    let mut request = look_up(contact.id, nid_radio(contact.number), why, io)?;
    request.target = Target::new(contact.id, contact.address.clone());
    Ok(request)
}

fn nid_radio(number: Option<Digits<16>>) -> NID_RADIO {
    number.map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0))
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Contacts {
    memory: Memory,
    /// The driver has changed the network since an RBC was named (3.18.4.3.6.3).
    invalid: bool,
}

impl Contacts {
    pub(super) fn remembering(memory: Memory) -> Self {
        Self {
            memory,
            invalid: false,
        }
    }

    pub(crate) fn last_rbc(&self) -> Option<EtcsId> {
        self.memory.rbc
    }

    /// The radio network last ordered, or else the default (3.5.6.3).
    pub(crate) fn network(&self, io: &Io) -> Digits<6> {
        self.memory.network.unwrap_or(io.config().network.default)
    }

    /// The last known RBC.
    pub(super) fn last_known(&self, why: &'static str, io: &Io) -> Result<Request, ContactError> {
        let id = self.memory.rbc.ok_or(ContactError::NoneKnown)?;
        look_up(id, nid_radio(self.memory.number), why, io)
    }

    /// What a driver would enter: the last known RBC, or else the first of the address book.
    pub(crate) fn entered(&self, why: &'static str, io: &Io) -> Result<Request, ContactError> {
        self.last_known(why, io)
            .or_else(|_| configured(io.config().rbc.first(), why, io))
    }

    /// The same where no driver is asked, so the stored RBC must still be valid.
    pub(crate) fn usual(&self, why: &'static str, io: &Io) -> Result<Request, ContactError> {
        if self.invalid {
            return Err(ContactError::NetworkChanged);
        }
        self.entered(why, io)
    }

    pub(super) fn set_valid(&mut self, valid: bool) {
        self.invalid = !valid;
    }

    pub(super) fn remember_rbc(&mut self, id: EtcsId, number: NID_RADIO, io: &mut Io) {
        if id.is_unknown() {
            return;
        }
        let digits = Digits(number.0);
        // The state file must be able to give the number back.
        let storable =
            number != NID_RADIO::SHORT_NUMBER && digits.to_string().parse() == Ok(digits);
        let mut memory = self.memory.clone();
        memory.rbc = Some(id);
        memory.number = storable.then_some(digits);
        self.store(memory, io);
    }

    pub(super) fn remember_network(
        &mut self,
        kind: Option<Q_NETWORKTYPE>,
        network: Option<Digits<6>>,
        io: &mut Io,
    ) {
        let mut memory = self.memory.clone();
        memory.network_type = kind.map_or(memory.network_type, |kind| kind.0);
        memory.network = network.or(memory.network);
        self.store(memory, io);
    }

    fn store(&mut self, memory: Memory, io: &mut Io) {
        if memory != self.memory {
            self.memory = memory.clone();
            io.emit(Event::Stored(memory));
        }
    }
}
