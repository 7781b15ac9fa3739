//! Forged SaPDUs at every state of either end: none may be taken for data.
#![no_main]

use etcs_protocol::EtcsId;
use etcs_protocol::ale::{Carrier, Packet};
use etcs_protocol::safety::{Connection, Indication, Kmac, Role, Wiretap};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [steps, forged @ ..] = data else { return };
    let train = EtcsId::engine(1);
    let rbc = EtcsId::rbc(1, 1);
    let keys = Some(Kmac::published());
    let (caller, mut next) = Connection::call(train, rbc, [1; 8]);
    let mut ends = [Connection::listen(rbc, [2; 8], false), caller];
    let mut tap = Wiretap::new(true);
    for step in 0..usize::from(steps % 5) {
        tap.observe(
            [Role::Initiator, Role::Responder][step % 2],
            Packet::parse(&next).unwrap(),
            &keys,
        );
        let end = &mut ends[step % 2];
        let reply = end
            .receive(Packet::parse(&next), &keys)
            .reply
            .or_else(|| end.accept());
        next = reply.unwrap_or_default();
    }
    for piece in forged.split(|&octet| octet == 0xfe) {
        let [choice, sapdu @ ..] = piece else {
            continue;
        };
        let carrier = [
            Carrier::request(train, rbc),
            Carrier::Response(rbc),
            Carrier::Data,
            Carrier::Disconnect,
        ][usize::from(choice & 3)];
        let packet = Packet::new(0, carrier, sapdu);
        let side = usize::from(choice >> 7);
        tap.observe([Role::Initiator, Role::Responder][side], packet, &keys);
        let step = ends[side].receive(Ok(packet), &keys);
        assert!(
            !matches!(step.indication, Some(Indication::Data(_))),
            "a forged DT is taken"
        );
        assert!(step.reply.is_none_or(|reply| Packet::parse(&reply).is_ok()));
    }
});
