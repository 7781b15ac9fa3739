//! Which RBC a call is passed to.

use etcs_link::{Contact, Target};
use etcs_protocol::ale::{self, Carrier, Packet};
use etcs_protocol::{EtcsId, Kind};

pub(super) enum Route {
    /// The call is not whole yet.
    Undecided,
    To(Target),
    /// No contact has the called identity.
    Nowhere(EtcsId),
}

pub(super) struct Routes(pub(super) Vec<Contact>);

impl Routes {
    /// The route of a connection that starts with these octets. What is no call, or never
    /// becomes whole, goes to the first contact.
    pub(super) fn find(&self, start: &[u8], can_wait: bool) -> Route {
        let may_be_a_packet = match *start {
            [high, low, ..] => usize::from(u16::from_be_bytes([high, low])) < ale::MAX_PACKET,
            _ => true,
        };
        let packet = match ale::packet_size(start) {
            Ok(Some(size)) if size <= start.len() => start.get(..size),
            Ok(_) if can_wait && may_be_a_packet => return Route::Undecided,
            _ => None,
        };
        match packet.map(|packet| Packet::parse(packet).map(|packet| packet.carrier)) {
            Some(Ok(Carrier::Request { called, .. })) => self.to(called),
            _ => self.to_one_of(self.0.first()),
        }
    }

    fn to(&self, called: EtcsId) -> Route {
        let mut contacts = self.0.iter();
        if called.is_unknown() {
            let of_its_country = contacts.find(|contact| contact.id.nid_c() == called.nid_c());
            return self.to_one_of(of_its_country.or(self.0.first()));
        }
        match contacts.find(|contact| called.admits(contact.id)) {
            // An RIU has other names than an RBC in TLS and the DNS.
            Some(contact) => Route::To(Target::new(called, contact.address.clone())),
            None => Route::Nowhere(called),
        }
    }

    fn to_one_of(&self, contact: Option<&Contact>) -> Route {
        match contact {
            Some(contact) => Route::To(Target::new(contact.id, contact.address.clone())),
            None => Route::Nowhere(self.first()),
        }
    }

    /// The identity under which the proxy tells of a call that has no route yet.
    pub(super) fn first(&self) -> EtcsId {
        let unknown = EtcsId::new(Kind::RBC, u32::MAX);
        self.0.first().map_or(unknown, |contact| contact.id)
    }
}
