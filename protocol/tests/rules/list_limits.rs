//! The lists of Subset-040 4.3.2.1, at their limits and one past them.

use etcs_protocol::language::{Context, Reading, text};
use etcs_protocol::{Finding, Gravity, Version};

fn findings(message: &str) -> Vec<Finding> {
    let bytes = text::encode(message, Version::V3_0).unwrap();
    Reading::new(&bytes, Version::V3_0).validate(Context::default())
}

/// `start` and then `item` as often as is `allowed` passes, and with one more it breaks `rule`.
/// `#` stands for the number of the item.
fn check(rule: char, start: &str, item: &str, allowed: usize) {
    let with = |count| {
        let items: String = (0..count)
            .map(|index| item.replace('#', &format!("{index}")))
            .collect();
        findings(&format!("{start}{items}"))
    };
    assert_eq!(with(allowed), [], "{rule}");
    let [finding] = &with(allowed + 1)[..] else {
        panic!("rule {rule} gives no single finding");
    };
    assert_eq!(
        (&*finding.clause, finding.gravity),
        ("Subset-040 4.3.2.1", Gravity::Remark)
    );
    assert!(
        finding.text.ends_with(&format!("(rule {rule})")),
        "{finding}"
    );
}

#[test]
fn n_iter_may_reach_its_limit_and_not_pass_it() {
    // Where the first item stands before N_ITER, it is part of the start.
    for (rule, start, item, allowed) in [
        ('a', "3 P15", " L_SECTION=1", 5),
        ('b', "2 P63", " Q_NEWCOUNTRY=0", 15),
        ('b', "28 P49", " Q_NEWCOUNTRY=0", 15),
        ('c', "3 P15 P80 D_MAMODE=1", " D_MAMODE=1", 2),
        ('g', "24 P58", " D_LOC=1", 15),
        ('i', "24 P5 D_LINK=1", " D_LINK=1", 29),
        ('k', "24 P67 D_TRACKCOND=1", " D_TRACKCOND=1", 4),
        ('l', "24 P68 D_TRACKCOND=1", " D_TRACKCOND=1", 19),
        ('m', "24 P70 D_SUITABILITY=1", " D_SUITABILITY=1", 2),
        ('o', "24 P51 D_AXLELOAD=1", " D_AXLELOAD=1", 14),
        ('t', "24 P69 D_TRACKCOND=1", " D_TRACKCOND=1", 4),
    ] {
        check(rule, start, item, allowed);
    }
}

#[test]
fn axle_loads_and_braking_distances_have_the_higher_limits_of_v4() {
    check('p', "24 P51 D_AXLELOAD=1", " M_AXLELOADCAT=1", 13);
    check('s', "24 P52 D_PBD=1", " D_PBD=1", 5);
}

#[test]
fn a_message_has_at_most_ten_restrictions_or_level_crossings() {
    check('e', "24", " P65 NID_TSR=#", 10);
    check('v', "24", " P88 NID_LX=#", 10);
}

#[test]
fn packet_44_for_a_national_system_has_at_most_222_octets() {
    // Five of them come before the data.
    check('x', "24 P44 NID_XUSER=102 DATA=0x", "00", 217);
    assert_eq!(
        findings(&format!("24 P44 NID_XUSER=1 DATA=0x{}", "00".repeat(300))),
        []
    );
}

#[test]
fn gradients_and_speeds_may_fill_n_iter() {
    for (packet, item) in [("P21", " D_GRADIENT=1"), ("P27", " D_STATIC=1")] {
        assert_eq!(findings(&format!("24 {packet}{}", item.repeat(32))), []);
    }
}
