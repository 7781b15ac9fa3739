//! Simulated mobiles and their registration to a radio network (Subset-026 3.5.6).

use crate::Obu;
use etcs_link::{Digits, Event};
use etcs_protocol::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Registration {
    /// It succeeds or fails at that time.
    Running(Time),
    Done,
    /// The mobile stays off every other network (3.5.6.3.2).
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mobile {
    /// None before power-up.
    pub(crate) network: Option<Digits<6>>,
    pub(crate) registration: Registration,
}

impl Obu {
    fn is_busy(&self, mobile: usize) -> bool {
        self.sessions.iter().any(|session| session.mobile == mobile)
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.mobiles
            .iter()
            .any(|mobile| mobile.registration == Registration::Done)
    }

    pub(crate) fn free_mobile(&self) -> Option<usize> {
        self.mobiles.iter().enumerate().position(|(index, mobile)| {
            mobile.registration == Registration::Done && !self.is_busy(index)
        })
    }

    /// Registers each free mobile to the network last ordered; a busy one follows once its
    /// session has ended (3.5.6.5, 3.5.6.6).
    pub(crate) fn register(&mut self) {
        let (networks, now) = (&self.io.config.network, self.io.now);
        let wanted = self.memory.network.unwrap_or(networks.default);
        let covered = |network: Digits<6>| {
            networks.available.is_empty() || networks.available.contains(&network)
        };
        let mut events = Vec::new();
        for (index, mobile) in self.mobiles.iter_mut().enumerate() {
            let mut tell = |network, state| {
                events.push(Event::Network {
                    mobile: index + 1,
                    network,
                    state,
                })
            };
            if mobile.network != Some(wanted)
                && self.sessions.iter().all(|session| session.mobile != index)
            {
                let wait = if covered(wanted) {
                    networks.delay
                } else {
                    self.io.config.timers.registration
                };
                *mobile = Mobile {
                    network: Some(wanted),
                    registration: Registration::Running(now + wait),
                };
                if !wait.is_zero() {
                    tell(wanted, "registering");
                }
            }
            if let (Registration::Running(due), Some(network)) =
                (mobile.registration, mobile.network)
                && due <= now
            {
                mobile.registration = if covered(network) {
                    Registration::Done
                } else {
                    Registration::Failed
                };
                tell(
                    network,
                    if covered(network) {
                        "registered"
                    } else {
                        "failed"
                    },
                );
            }
        }
        events.into_iter().for_each(|event| self.io.emit(event));
    }

    pub(crate) fn order_network(&mut self, kind: Option<u8>, network: Option<Digits<6>>) {
        self.remember(|memory| {
            (memory.network_type, memory.network) = (
                kind.unwrap_or(memory.network_type),
                network.or(memory.network),
            )
        });
        self.register();
    }

    pub(crate) fn next_registration(&self) -> Option<Time> {
        self.mobiles
            .iter()
            .filter_map(|mobile| {
                if let Registration::Running(due) = mobile.registration {
                    Some(due)
                } else {
                    None
                }
            })
            .min()
    }
}
