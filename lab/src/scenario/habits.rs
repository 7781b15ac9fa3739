//! Waits for an adapter that says `ready` and `done`, and not for one that says nothing.
//! Which kind it is shows in its first case, and holds for the run.

use super::adapter::{Adapter, News};
use super::config::Latitude;
use super::tester::Answer;
use std::net::SocketAddr;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use tokio::time::Instant;

/// How often the adapter is looked after.
const WATCH: Duration = Duration::from_millis(20);

/// Whether the adapter says one word; none while that is not known.
#[derive(Debug, Default)]
struct Habit(Mutex<Option<bool>>);

impl Habit {
    fn get(&self) -> Option<bool> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A word that has been heard once is always waited for.
    fn note(&self, is_said: bool) {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *known = Some(is_said || *known == Some(true));
    }
}

#[derive(Debug, Default)]
pub(super) struct Habits {
    ready: Habit,
    done: Habit,
    /// A late `ready` has been waited for in vain.
    never_ready: Habit,
}

/// The adapter of one case.
pub(super) struct Running<'a> {
    adapter: Adapter,
    habits: &'a Habits,
    /// The wait for a word that may never come, and for one that is owed.
    short: Duration,
    long: Duration,
    is_ready: bool,
    open_commands: usize,
    /// Until when the tester waits for the last command.
    due: Option<Instant>,
}

impl<'a> Running<'a> {
    pub(super) fn new(adapter: Adapter, habits: &'a Habits, settings: &Latitude) -> Self {
        Self {
            adapter,
            habits,
            short: settings.answer,
            long: settings.action,
            is_ready: false,
            open_commands: 0,
            due: None,
        }
    }

    async fn news_until(&mut self, deadline: Instant) -> Option<News> {
        let news = tokio::time::timeout_at(deadline, self.adapter.news.recv())
            .await
            .ok()??;
        match news {
            News::Ready => self.habits.ready.note(true),
            News::Done => self.habits.done.note(true),
            _ => {}
        }
        self.is_ready |= matches!(news, News::Ready);
        Some(news)
    }

    /// The equipment's address. Telling it counts as being ready, unless `ready` is known to follow.
    pub(super) async fn listening(&mut self) -> Option<SocketAddr> {
        let deadline = Instant::now() + self.long;
        loop {
            if let News::Listening(address) = self.news_until(deadline).await? {
                self.habits.ready.note(false);
                return Some(address);
            }
        }
    }

    async fn is_ready_within(&mut self, wait: Duration) -> bool {
        let deadline = Instant::now() + wait;
        while !self.is_ready && self.news_until(deadline).await.is_some() {}
        self.is_ready
    }

    pub(super) async fn ready(&mut self) -> Answer {
        match self.habits.ready.get() {
            Some(true) if !self.is_ready_within(self.long).await => {
                let why = self.adapter.crash();
                return Answer::Broken(why.unwrap_or("the adapter did not say ready".into()));
            }
            Some(_) => {}
            None => {
                let is_ready = self.is_ready_within(self.short).await;
                self.habits.ready.note(is_ready);
            }
        }
        Answer::Done
    }

    /// Whether an adapter that was taken for a silent one says `ready` after all.
    pub(super) async fn turns_out_ready(&mut self) -> bool {
        if self.is_ready || self.habits.never_ready.get() == Some(true) {
            return false;
        }
        let is_ready = self.is_ready_within(self.long).await;
        self.habits.never_ready.note(!is_ready);
        is_ready
    }

    /// Passes a command on. [`Self::next_answer`] may tell more of it.
    pub(super) fn command(&mut self, line: String) -> Answer {
        if let Err(why) = self.adapter.command(line) {
            return Answer::Broken(why);
        }
        self.open_commands += 1;
        let answer = match self.habits.done.get() {
            Some(true) => Answer::Soon,
            None if self.is_ready => Answer::Perhaps,
            _ => return Answer::Done,
        };
        self.due = Some(Instant::now() + self.long);
        answer
    }

    /// The next thing that the tester must know.
    pub(super) async fn next_answer(&mut self) -> Answer {
        loop {
            let next_look = Instant::now() + WATCH;
            match self.news_until(next_look).await {
                Some(News::Refused(why)) => return Answer::refused(why),
                Some(News::Done) if self.open_commands > 0 => {
                    self.open_commands -= 1;
                    if self.open_commands == 0 {
                        self.due = None;
                        return Answer::Done;
                    }
                }
                Some(_) => {}
                None => tokio::time::sleep_until(next_look).await,
            }
            if let Some(why) = self.adapter.crash() {
                return Answer::Broken(why);
            }
            if self.due.is_some()
                && self.adapter.has_ended()
                && self.adapter.news.is_closed()
                && self.adapter.news.is_empty()
            {
                return Answer::Broken("the adapter has ended before it said done".into());
            }
            if self.due.take_if(|due| *due <= Instant::now()).is_some() {
                if self.habits.done.get() == Some(true) {
                    return Answer::Broken("the adapter did not say done".into());
                }
                self.habits.done.note(false);
                return Answer::Done;
            }
        }
    }
}
