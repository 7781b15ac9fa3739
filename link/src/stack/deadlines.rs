//! The next deadline among many things.

use etcs_protocol::Time;
use foldhash::HashMap;
use std::collections::BTreeSet;
use std::hash::Hash;

/// At most one deadline for each key, in order of time.
#[derive(Clone, Debug)]
pub struct Deadlines<K> {
    by_time: BTreeSet<(Time, K)>,
    by_key: HashMap<K, Time>,
}

impl<K> Default for Deadlines<K> {
    fn default() -> Self {
        Self {
            by_time: BTreeSet::new(),
            by_key: HashMap::default(),
        }
    }
}

impl<K: Copy + Ord + Hash> Deadlines<K> {
    /// Sets or clears the deadline of `key`.
    pub fn set(&mut self, key: K, time: Option<Time>) {
        let old = match time {
            Some(time) => self.by_key.insert(key, time),
            None => self.by_key.remove(&key),
        };
        if old != time {
            if let Some(old) = old {
                self.by_time.remove(&(old, key));
            }
            if let Some(time) = time {
                self.by_time.insert((time, key));
            }
        }
    }

    /// Makes sure that `key` comes up no later than `time`. It may come up early, which
    /// saves the work of moving a deadline that every message pushes back.
    pub fn no_later_than(&mut self, key: K, time: Option<Time>) {
        if time.is_some_and(|time| self.by_key.get(&key).is_none_or(|&old| time < old)) {
            self.set(key, time);
        }
    }

    /// The earliest deadline.
    pub fn next(&self) -> Option<Time> {
        self.by_time.first().map(|first| first.0)
    }

    /// Takes the earliest key, if its deadline is at or before `now`.
    pub fn pop(&mut self, now: Time) -> Option<K> {
        let &(_, key) = self.by_time.first().filter(|first| first.0 <= now)?;
        self.set(key, None);
        Some(key)
    }

    /// How many keys have a deadline.
    pub fn count(&self) -> usize {
        self.by_key.len()
    }
}
