//! Hands events to consumers on their own threads, so that a slow one never delays a train.

use crate::output::warn;
use etcs_link::{Event, Record};
use std::sync::mpsc::channel;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A pause between batches, so that a busy link does not wake a thread for every event.
const BATCH: Duration = Duration::from_millis(2);
/// The room that a queue keeps between batches, so that a burst does not hold memory for good.
const KEPT_ROOM: usize = 1024;
/// How long the end of a run waits for the consumers.
const PATIENCE: Duration = Duration::from_secs(2);

/// Something that events go to.
pub trait Consumer: Send + 'static {
    /// What it is called in a warning.
    fn name(&self) -> String;
    /// Whether it wants this event.
    fn filter(&self) -> fn(&Event) -> bool {
        |event| !matches!(event, Event::Traffic { .. })
    }
    /// The least room in its queue, for one that never stalls and must miss nothing.
    fn least_room(&self) -> usize {
        0
    }
    /// Takes a batch. On an error the batch counts as dropped.
    fn consume(&mut self, records: &[Record]) -> std::io::Result<()>;
    /// The run is ending, and all events so far have been given.
    fn conclude(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[derive(Default)]
struct Queue {
    records: Vec<Record>,
    /// What the consumer is done with. The publisher frees one for each that it brings, since
    /// memory that another thread has freed is slow to get again.
    spent: Vec<Record>,
    /// The number of `records`, with each session in an answer to `status` as one more.
    weight: usize,
    dropped: u64,
    asleep: bool,
    /// The size of the batch that the consumer is working on.
    in_hand: usize,
    /// The consumer's thread ends when it has had what waits.
    is_closed: bool,
    /// The consumer is to be told of the run's end when it has had what waits.
    is_concluding: bool,
    thread: Option<JoinHandle<()>>,
}

impl Queue {
    fn is_idle(&self) -> bool {
        self.records.is_empty() && !self.is_closed && !self.is_concluding
    }

    fn waiting(&self) -> usize {
        self.records.len() + self.in_hand
    }
}

/// The events that wait for one consumer.
struct Mailbox {
    name: String,
    filter: fn(&Event) -> bool,
    room: usize,
    queue: Mutex<Queue>,
    filled: Condvar,
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, record: Record) {
        let mut queue = self.lock();
        if queue.weight >= self.room || queue.is_closed {
            queue.dropped += 1;
            return;
        }
        queue.weight += 1 + match &record.event {
            Event::Reply {
                reply: Ok(status), ..
            } => status
                .get("sessions")
                .and_then(|all| all.as_array())
                .map_or(0, Vec::len),
            _ => 0,
        };
        queue.records.push(record);
        queue.spent.pop();
        if std::mem::take(&mut queue.asleep) {
            self.filled.notify_one();
        }
    }

    fn run(&self, mut consumer: impl Consumer) {
        let mut shown = 0;
        let mut failing = false;
        let mut batch = Vec::new();
        loop {
            let mut queue = self.lock();
            queue.asleep = true;
            queue = self
                .filled
                .wait_while(queue, |queue| queue.is_idle())
                .unwrap_or_else(PoisonError::into_inner);
            if queue.records.is_empty() {
                let is_closed = queue.is_closed;
                drop(queue);
                if let Err(error) = consumer.conclude()
                    && !failing
                {
                    warn(format_args!("{}: {error}", self.name));
                }
                self.lock().is_concluding = false;
                if is_closed {
                    return;
                }
                continue;
            }
            // The two lists take turns, so that the publisher need not grow a new one each time.
            std::mem::swap(&mut batch, &mut queue.records);
            let dropped = queue.dropped;
            queue.asleep = false;
            queue.in_hand = batch.len();
            queue.weight = 0;
            drop(queue);
            if let Some(last) = batch.last().filter(|_| dropped > shown) {
                batch.push(Record::new(
                    last.time,
                    last.local,
                    Event::Dropped { count: dropped },
                ));
            }
            let result = consumer.consume(&batch);
            let mut queue = self.lock();
            queue.dropped += if result.is_err() {
                queue.in_hand as u64
            } else {
                0
            };
            queue.in_hand = 0;
            if queue.spent.is_empty() && batch.len() <= KEPT_ROOM {
                std::mem::swap(&mut batch, &mut queue.spent);
            }
            drop(queue);
            match result {
                Ok(()) => {
                    shown = dropped;
                    failing = false;
                }
                Err(_) if failing => {}
                Err(error) => {
                    failing = true;
                    warn(format_args!(
                        "{}: {error}; its events are dropped and counted",
                        self.name
                    ));
                }
            }
            batch.clear();
            batch.shrink_to(KEPT_ROOM);
            std::thread::sleep(BATCH);
        }
    }
}

/// Gives every event to every consumer that has room for it, and counts the rest.
#[derive(Clone)]
pub struct Hub {
    mailboxes: Vec<Arc<Mailbox>>,
    capacity: usize,
}

impl Hub {
    /// At most `capacity` events wait for each consumer.
    pub fn new(capacity: usize) -> Self {
        Self {
            mailboxes: Vec::new(),
            capacity,
        }
    }

    /// Starts a consumer. Clones made before this do not reach it.
    pub fn add(&mut self, consumer: impl Consumer) {
        let mailbox = Arc::new(Mailbox {
            name: consumer.name(),
            filter: consumer.filter(),
            room: self.capacity.max(consumer.least_room()),
            queue: Mutex::default(),
            filled: Condvar::new(),
        });
        self.mailboxes.push(mailbox.clone());
        let running = mailbox.clone();
        let thread = std::thread::spawn(move || running.run(consumer));
        mailbox.lock().thread = Some(thread);
    }

    /// Passes an event on. It never blocks.
    pub fn publish(&self, record: Record) {
        let mut mailboxes = self
            .mailboxes
            .iter()
            .filter(|mailbox| (mailbox.filter)(&record.event));
        let Some(last) = mailboxes.next_back() else {
            return;
        };
        for mailbox in mailboxes {
            mailbox.push(record.clone());
        }
        last.push(record);
    }

    /// A function that publishes here, for a driver.
    pub fn sink(&self) -> impl FnMut(Record) + Send + 'static + use<> {
        let hub = self.clone();
        move |record| hub.publish(record)
    }

    /// How many events have been dropped, over all consumers.
    pub fn dropped(&self) -> u64 {
        self.mailboxes
            .iter()
            .map(|mailbox| mailbox.lock().dropped)
            .sum()
    }

    /// Ends the consumers and their threads, for a process that goes on. It gives how many events
    /// they never got. A consumer that has stalled is left behind after a short time.
    pub fn close(&self) -> u64 {
        let until = Instant::now() + PATIENCE;
        let mut lost = 0;
        for mailbox in &self.mailboxes {
            mailbox.lock().is_closed = true;
            mailbox.filled.notify_one();
            let thread = mailbox.lock().thread.take();
            if let Some(thread) = thread {
                while !thread.is_finished() && Instant::now() < until {
                    std::thread::sleep(Duration::from_millis(1));
                }
                if thread.is_finished() {
                    let _ = thread.join();
                }
            }
            let queue = mailbox.lock();
            lost += queue.dropped + queue.waiting() as u64;
        }
        lost
    }

    /// Waits a short time for the consumers to finish, and warns of what they never got.
    pub fn finish(&self) {
        let until = Instant::now() + PATIENCE;
        for mailbox in &self.mailboxes {
            let mut queue = mailbox.lock();
            queue.is_concluding = !queue.is_closed;
            drop(queue);
            mailbox.filled.notify_one();
            let is_busy = |queue: &Queue| queue.waiting() > 0 || queue.is_concluding;
            while is_busy(&mailbox.lock()) && Instant::now() < until {
                std::thread::sleep(Duration::from_millis(1));
            }
            let queue = mailbox.lock();
            let lost = queue.dropped + queue.waiting() as u64;
            if lost > 0 {
                // Standard error may be as stalled as the consumer, and the program must still end.
                let text = format!("{}: {lost} events were dropped", mailbox.name);
                let (told, done) = channel();
                std::thread::spawn(move || {
                    warn(text);
                    told.send(())
                });
                let _ = done.recv_timeout(Duration::from_secs(1));
            }
        }
    }
}
