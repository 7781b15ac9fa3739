//! Passes information through the three filters of Subset-026 4.8: by level, by which RBC it
//! comes from, and by mode.

use crate::delivery::Delivery;
use crate::radio::orders::{SessionOrder, TransitionOrder};
use crate::status::Role;
use etcs_protocol::EtcsId;
use etcs_protocol::language::variables::NID_TSR;
use etcs_protocol::language::{TrackContent, TrackPacket};
use etcs_protocol::modes::{Fact, Facts, FromAccepting, Information, Level, Mode, Source, Verdict};

/// What becomes of one piece of information.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Used,
    WaitsForLevel,
    WaitsForBorder,
    /// With the clause, and the rest of a sentence after "because".
    Discarded(&'static str, String),
}

/// The state of the train that the filters ask about.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Filters {
    pub(crate) level: Level,
    pub(crate) mode: Mode,
    pub(crate) facts: Facts,
    /// The sender's part in a handover, if it is an RBC that does not supervise the train.
    pub(crate) bystander: Option<Role>,
    /// Whether a transition order stands, for which information can wait.
    pub(crate) awaits_border: bool,
}

impl Filters {
    pub(crate) fn apply(self, information: Information, source: Source, facts: Facts) -> Fate {
        let facts = self.facts.and(facts);
        let fate = |verdict| match verdict {
            Verdict::Accepted => Fate::Used,
            Verdict::Buffered => Fate::WaitsForLevel,
            Verdict::Rejected(why) => Fate::Discarded(why.clause(), why.to_string()),
        };
        let first = fate(information.by_level(source, self.level, facts));
        if first != Fate::Used {
            return first;
        }
        let second = self.by_sender(information, facts);
        if second != Fate::Used {
            return second;
        }
        fate(information.by_mode(source, self.mode, facts))
    }

    fn by_sender(self, information: Information, facts: Facts) -> Fate {
        let discarded = |clause, why: &str| Fate::Discarded(clause, why.into());
        match (self.bystander, information.from_accepting_rbc()) {
            (None, _) | (Some(Role::Accepting), FromAccepting::Accepted) => Fate::Used,
            (Some(Role::Accepting), FromAccepting::Buffered) if self.awaits_border => {
                Fate::WaitsForBorder
            }
            (Some(Role::Accepting), _) => {
                discarded("4.8.2.1", "this RBC does not supervise the train yet")
            }
            (Some(_), FromAccepting::Accepted) if !facts.has(Fact::EstablishesSession) => {
                Fate::Used
            }
            (Some(_), _) => discarded("3.15.1.3.5", "the accepting RBC supervises the train"),
        }
    }
}

/// What a packet's own content and the rest of its delivery add to the facts.
/// `accepting` is the RBC of the stored transition order.
pub(crate) fn facts_of(
    content: &TrackContent,
    delivery: &Delivery,
    accepting: Option<EtcsId>,
    inhibits_restrictions: bool,
) -> Facts {
    let is_accepting = |rbc| {
        let mut orders = delivery.contents().filter_map(TransitionOrder::of);
        accepting == Some(rbc) || orders.any(|order| order.rbc == rbc)
    };
    let calls_accepting = SessionOrder::of(content)
        .is_some_and(|order| !order.terminates() && is_accepting(order.rbc));
    let revocable =
        matches!(content, TrackContent::Restriction(tsr) if tsr.nid_tsr != NID_TSR::NON_REVOCABLE);
    let orders_level = delivery
        .contents()
        .any(|other| matches!(other, TrackContent::LevelTransition(_)));
    let enters_now = delivery.contents().any(|other| {
        matches!(other, TrackContent::LevelTransition(_))
            && Facts::of_packet(other).has(Fact::Immediate)
    });
    Facts::of_packet(content)
        .with(Fact::NamesAcceptingRbc, calls_accepting)
        .with(
            Fact::RestrictionInhibited,
            revocable && inhibits_restrictions,
        )
        .with(Fact::LevelOrderPending, orders_level)
        .with(Fact::NoImmediateEntry, !enters_now)
}

/// When a packet takes effect among those of its message, whose own order must not matter
/// (8.4.1.3, 4.8.1.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Turn {
    Network,
    Level,
    EndsSession,
    StartsSession,
    /// An authority needs these.
    Description,
    /// The message itself, or packet 12, with the packets that belong to it.
    Authority,
    Other,
}

impl Turn {
    pub(crate) fn of(packet: &TrackPacket) -> Self {
        use TrackContent as P;
        match (&packet.content, SessionOrder::of(&packet.content)) {
            (P::NetworkOrder(_) | P::NetworkType(_), _) => Self::Network,
            (P::LevelTransition(_) | P::ConditionalTransition(_), _) => Self::Level,
            (_, Some(order)) if order.terminates() => Self::EndsSession,
            (_, Some(_)) => Self::StartsSession,
            (P::GradientProfile(_) | P::SpeedProfile(_) | P::Linking(_) | P::Revocation(_), _) => {
                Self::Description
            }
            (P::Level1Authority(_) | P::Level2Authority(_) | P::ModeProfile(_), _) => {
                Self::Authority
            }
            (P::ShuntingBalises(_) | P::StaffResponsibleBalises(_), _) => Self::Authority,
            _ => Self::Other,
        }
    }
}
