//! The steps that look at what the equipment has sent: `expect`, `find`, `maybe` and `silence`.

use super::passed::seconds;
use super::{NO_LIMIT, Progress, Tester, fail};
use crate::scenario::pattern::{Pattern, Seen};
use crate::scenario::radio::Item;
use crate::scenario::results::Verdict;
use crate::scenario::step::{Search, Timing};
use etcs_protocol::Time;
use etcs_protocol::safety::Mti;
use std::ops::RangeInclusive;
use std::time::Duration;

fn is_call(seen: &Seen) -> bool {
    matches!(seen, Seen::Handshake(Mti::Au1))
}

fn in_words(pattern: &Pattern, item: &Item, mark: Time) -> String {
    format!(
        "{} after {}",
        pattern.describe(&item.seen),
        seconds(item.time.saturating_sub(mark))
    )
}

impl Tester {
    pub(super) fn silence(
        &self,
        end: usize,
        length: Duration,
        pattern: Option<&Pattern>,
    ) -> Result<Progress, Verdict> {
        let mut inbox = self
            .radio
            .ends
            .get(end)
            .into_iter()
            .flat_map(|end| &end.inbox);
        let breaks_it = |item: &&Item| {
            item.time <= self.mark + length
                && pattern.is_none_or(|pattern| pattern.matches(&item.seen))
        };
        match inbox.find(breaks_it) {
            Some(item) => Err(fail(format!(
                "{} after {}",
                item.seen,
                seconds(item.time.saturating_sub(self.mark))
            ))),
            None => Ok(self.until(self.mark + length)),
        }
    }

    /// How long after the step before something may come.
    fn window(&self, timing: Timing, wants_call: bool) -> RangeInclusive<Duration> {
        let config = &self.radio.config;
        let slack = |time| config.timers.slack(time);
        match timing {
            Timing::AtOnce => {
                let wait = if self.patient {
                    config.test.action
                } else {
                    config.test.answer
                };
                let pause = if wants_call {
                    config.timers.retry_pause
                } else {
                    Duration::ZERO
                };
                Duration::ZERO..=pause + wait
            }
            Timing::Within(time) => Duration::ZERO..=time + slack(time),
            Timing::After(time) => time.saturating_sub(slack(time))..=time + slack(time),
        }
    }

    /// Passes over other messages, which real equipment sends at any time, but over nothing else.
    fn take_in_order(
        &mut self,
        end: usize,
        pattern: &Pattern,
        until: Time,
    ) -> Result<Option<Item>, Verdict> {
        let wants_call = pattern.matches(&Seen::Handshake(Mti::Au1));
        while let Some(end) = self.radio.ends.get_mut(end)
            && let Some(item) = end.inbox.pop_front_if(|item| item.time <= until)
        {
            let words = in_words(pattern, &item, self.mark);
            match &item.seen {
                seen if end.conn != Some(item.conn) && !is_call(seen) => {}
                seen if pattern.matches(seen) => return Ok(Some(item)),
                seen @ Seen::Message(_) => self.passed.note(pattern, seen, words),
                Seen::Release(_) if wants_call => {}
                _ => return Err(fail(words)),
            }
        }
        Ok(None)
    }

    /// Leaves all else where it is.
    fn take_anywhere(&mut self, end: usize, pattern: &Pattern, until: Time) -> Option<Item> {
        let end = self.radio.ends.get_mut(end)?;
        let is_ours = |item: &Item| {
            item.time <= until && (end.conn == Some(item.conn) || is_call(&item.seen))
        };
        if let Some(index) = end
            .inbox
            .iter()
            .position(|item| is_ours(item) && pattern.matches(&item.seen))
        {
            return end.inbox.remove(index);
        }
        if self.radio.now > until {
            for item in end.inbox.iter().filter(|item| is_ours(item)) {
                self.passed
                    .note(pattern, &item.seen, in_words(pattern, item, self.mark));
            }
        }
        None
    }

    pub(super) fn expect(
        &mut self,
        end: usize,
        search: Search,
        pattern: &Pattern,
        timing: Timing,
        name: Option<String>,
    ) -> Result<Progress, Verdict> {
        let window = self.window(timing, pattern.matches(&Seen::Handshake(Mti::Au1)));
        let until = if self.awaits_command() {
            self.radio.now + NO_LIMIT
        } else {
            self.mark + *window.end()
        };
        let found = match search {
            Search::InOrder => self.take_in_order(end, pattern, until)?,
            Search::Anywhere | Search::Optional => self.take_anywhere(end, pattern, until),
        };
        if found.is_none() && self.radio.now <= until {
            return Ok(Progress::Waiting(until + Duration::from_millis(1)));
        }
        let passed = std::mem::take(&mut self.passed);
        if search == Search::Optional {
            self.has_seen = found.is_some();
        }
        let item = match found {
            Some(item) => item,
            None if search == Search::Optional => return Ok(Progress::Done(until)),
            None => return Err(fail(passed.describe(*window.end()) + self.radio.no_call())),
        };
        if item.time.saturating_sub(self.mark) < *window.start() {
            let words = in_words(pattern, &item, self.mark);
            return Err(fail(format!(
                "{words}, where {} is the least",
                seconds(*window.start())
            )));
        }
        if let Some(end) = self.radio.ends.get_mut(end) {
            end.conn = Some(item.conn);
        }
        if let Seen::Message(reading) = item.seen {
            if let Some(name) = name {
                self.messages.insert(name, (*reading).clone());
            }
            self.messages.insert(String::new(), *reading);
        }
        self.patient = false;
        Ok(Progress::Done(item.time))
    }
}
