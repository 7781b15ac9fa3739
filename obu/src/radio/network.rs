//! Simulated mobiles and their registration to a radio network (Subset-026 3.5.6).

use crate::io::Io;
use etcs_link::{Digits, Event};
use etcs_protocol::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Registration {
    /// It succeeds or fails at that time.
    Running(Time),
    Done,
    /// The mobile stays off every other network (3.5.6.3.2).
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Mobile {
    /// None before power-up.
    network: Option<Digits<6>>,
    registration: Registration,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Network {
    mobiles: Vec<Mobile>,
}

fn is_covered(network: Digits<6>, io: &Io) -> bool {
    let available = &io.config().network.available;
    available.is_empty() || available.contains(&network)
}

impl Network {
    pub(super) fn new(mobiles: usize) -> Self {
        let off = Mobile {
            network: None,
            registration: Registration::Failed,
        };
        Self {
            mobiles: vec![off; mobiles],
        }
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.registered().next().is_some()
    }

    pub(super) fn has_failed(&self) -> bool {
        self.mobiles
            .iter()
            .all(|mobile| mobile.registration == Registration::Failed)
    }

    /// The indices of the mobiles that can call.
    pub(super) fn registered(&self) -> impl Iterator<Item = usize> {
        let mobiles = self.mobiles.iter().enumerate();
        mobiles.filter_map(|(index, mobile)| {
            (mobile.registration == Registration::Done).then_some(index)
        })
    }

    /// Registers each free mobile to `wanted`; a busy one follows once its session has ended
    /// (3.5.6.5, 3.5.6.6).
    pub(super) fn register(
        &mut self,
        wanted: Digits<6>,
        is_busy: impl Fn(usize) -> bool,
        io: &mut Io,
    ) {
        for (index, mobile) in self.mobiles.iter_mut().enumerate() {
            let event = |network, state| Event::Network {
                mobile: index + 1,
                network,
                state,
            };
            if mobile.network != Some(wanted) && !is_busy(index) {
                let wait = if is_covered(wanted, io) {
                    io.config().network.delay
                } else {
                    io.timers().registration
                };
                mobile.network = Some(wanted);
                mobile.registration = Registration::Running(io.now() + wait);
                if !wait.is_zero() {
                    io.emit(event(wanted, "registering"));
                }
            }
            if let Registration::Running(due) = mobile.registration
                && let Some(network) = mobile.network
                && due <= io.now()
            {
                if is_covered(network, io) {
                    mobile.registration = Registration::Done;
                    io.emit(event(network, "registered"));
                } else {
                    mobile.registration = Registration::Failed;
                    io.emit(event(network, "failed"));
                }
            }
        }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let due = |mobile: &Mobile| match mobile.registration {
            Registration::Running(due) => Some(due),
            _ => None,
        };
        self.mobiles.iter().filter_map(due).min()
    }
}
