//! Runs a case over sockets.

use super::Case;
use super::adapter::{self, Adapter, Control};
use super::clause::is_under;
use super::config::{Config, Equipment};
use super::habits::{Habits, Running};
use super::own_equipment::{contacts, own_settings};
use super::radio::Radio;
use super::results::Outcome;
use super::tester::{Answer, Order, Tester};
use crate::output::{Hub, warn};
use etcs_link::{Contact, Driver, Event, Keys, Mac, Node, Record, Signal, Transport};
use etcs_protocol::safety::KeyStore;
use etcs_protocol::settings::Settings;
use etcs_protocol::{EtcsId, Finding};
use std::net::SocketAddr;
use std::time::Duration;
use tokio::task::JoinHandle;

const ANY_PORT: ([u8; 4], u16) = ([127, 0, 0, 1], 0);

async fn ask(request: &str) -> Answer {
    adapter::ask(request)
        .await
        .map_or_else(Answer::Skip, |()| Answer::Done)
}

/// Runs cases against real equipment.
pub struct Bench {
    equipment: Equipment,
    config: Config,
    control: Control,
    link: etcs_link::Config,
    keys: Keys,
    transport: Transport,
    hub: Hub,
    habits: Habits,
}

impl Bench {
    /// `hub` gets the raw traffic.
    pub fn new(
        equipment: Equipment,
        mut config: Config,
        control: Control,
        link: etcs_link::Config,
        hub: Hub,
    ) -> Result<Self, String> {
        let keys = link.load_keys()?;
        let transport = Transport::new(&link)?;
        // Equipment that is not told an address uses the standard's port.
        let usual = SocketAddr::from((ANY_PORT.0, transport.default_port()));
        let told = control.is_told()?;
        match equipment {
            Equipment::Obu if !told => config.listen = config.listen.or(Some(usual)),
            Equipment::Rbc if !told => {
                config.rbc = config.rbc.or(Some(Contact::new(config.id, usual.into())))
            }
            _ => {}
        }
        link.check_contacts(&config.rbc)?;
        let train = EtcsId::engine(config.engine);
        let rbc = config.trackside(0);
        if let Some(reason) = keys
            .key(train, rbc)
            .err()
            .filter(|_| equipment == Equipment::Rbc)
        {
            return Err(format!(
                "keys: train {train} and RBC {rbc}: {reason}; see --engine and --rbc"
            ));
        }
        Ok(Self {
            equipment,
            config,
            control,
            link,
            keys,
            transport,
            hub,
            habits: Habits::default(),
        })
    }

    fn start_adapter(&self, words: &[String], address: SocketAddr) -> Result<Adapter, String> {
        let mut settings = own_settings(self.equipment, &self.config, address);
        let listen = self
            .config
            .rbc
            .as_ref()
            .and_then(|contact| contact.address.clone());
        settings.push((
            "listen".into(),
            listen
                .unwrap_or(SocketAddr::from(ANY_PORT).into())
                .to_string(),
        ));
        self.link.clone().visit("", &mut |key, value| {
            if let Some(value) = value.show() {
                settings.push((key.into(), value));
            }
        });
        // The equipment has a certificate of its own, which the adapter's command names.
        settings.retain(|(key, _)| !matches!(key.as_str(), "tls.cert" | "tls.key" | "tls.name"));
        let flags = settings
            .iter()
            .map(|(key, value)| format!("--set={key}={value}"))
            .chain(["--json".into()]);
        let has = |part: &str| words.iter().any(|word| word.contains(part));
        if self.link.tls.is_on()
            && has("{flags}")
            && !["tls-cert", "tls.cert", "--config"].into_iter().any(has)
        {
            return Err(
                "--adapter: the equipment needs a certificate of its own; put --tls-cert and \
                 --tls-key in its command"
                    .into(),
            );
        }
        let fill = |word: &String| match word.as_str() {
            "{flags}" => flags.clone().collect(),
            _ => vec![
                word.replace("{address}", &address.to_string())
                    .replace("{contacts}", &contacts(&self.config, address)),
            ],
        };
        Adapter::start(&words.iter().flat_map(fill).collect::<Vec<_>>())
    }

    /// Starts the adapter, and waits for its address where that is not known.
    async fn prepare(
        &self,
        config: &mut Config,
        address: SocketAddr,
    ) -> Result<Option<Running<'_>>, String> {
        let Control::Adapter(words) = &self.control else {
            return Ok(None);
        };
        let mut adapter = Running::new(
            self.start_adapter(words, address)?,
            &self.habits,
            &config.test,
        );
        if words.iter().any(|word| word == "{flags}")
            || (self.equipment == Equipment::Rbc && config.rbc.is_none())
        {
            let theirs = adapter
                .listening()
                .await
                .ok_or("adapter: it did not print a listening event")?;
            config.rbc = config
                .rbc
                .take()
                .or(Some(Contact::new(config.id, theirs.into())));
            config.train = config.train.or(Some(theirs));
        }
        Ok(Some(adapter))
    }

    /// What is tested and how it is reached, for a report.
    pub fn describe(&self) -> String {
        let equipment = match (self.equipment, &self.config.rbc, self.config.listen) {
            (Equipment::Rbc, Some(contact), _) => format!("the RBC {contact}"),
            (Equipment::Rbc, None, _) => "an RBC".into(),
            (Equipment::Obu, _, Some(address)) => format!("an on-board unit that calls {address}"),
            (Equipment::Obu, _, None) => "an on-board unit".into(),
        };
        let control = match &self.control {
            Control::Nobody => "with no adapter or operator".into(),
            Control::Operator => "worked by an operator".into(),
            // Only the program, since its arguments may hold secrets.
            Control::Adapter(words) => {
                format!(
                    "through the adapter {}",
                    words.first().map_or("", String::as_str)
                )
            }
        };
        let transport = if self.link.tls.is_on() { "TLS" } else { "TCP" };
        format!("{equipment}, over {transport}, {control}")
    }

    /// Changes what is taken for the equipment's highest system version.
    pub fn set_highest_version(&mut self, version: etcs_protocol::Version) {
        self.config.test.highest = version;
    }

    /// Whether each case has ports of its own, so that several can run at once.
    pub fn can_run_side_by_side(&self) -> bool {
        self.control.is_told() == Ok(true)
            && self.config.listen.is_none()
            && self.config.rbc.is_none()
    }

    /// An error is about the bench, not about the equipment.
    pub async fn run(&self, case: &Case) -> Result<Outcome, String> {
        let mut config = self.config.clone();
        let needs_commands = case.built_in && self.equipment == Equipment::Obu;
        let listener = match self.control {
            // The case will be skipped, so a port that is taken does not matter.
            Control::Nobody if needs_commands => None,
            _ => Some(
                self.transport
                    .listen(config.listen.unwrap_or(ANY_PORT.into()))?,
            ),
        };
        let address = listener
            .as_ref()
            .and_then(|listener| listener.local_addr().ok());
        let address = address.unwrap_or(ANY_PORT.into());
        config.listen = Some(address);
        let mut adapter = self.prepare(&mut config, address).await?;
        if self.control == Control::Operator {
            warn(format_args!("Case: {}", etcs_link::printable(&case.name())));
        }
        let is_obu = self.equipment == Equipment::Obu;
        let start = match (&self.control, &mut adapter) {
            (_, Some(adapter)) => adapter.ready().await,
            (Control::Operator, _) if is_obu && !self.is_ruled_out(case, &config) => {
                ask("restart the unit, so that it is idle and knows no RBC").await
            }
            (Control::Nobody, _) if is_obu && listener.is_some() => {
                warn(format_args!("waiting for a train on {address}"));
                Answer::Done
            }
            _ => Answer::Done,
        };
        let outcome = self
            .play(case, &config, listener, start, adapter.as_mut())
            .await?;
        // The first call may have come before an adapter that is slow to say `ready`.
        if let Some(adapter) = adapter
            .as_mut()
            .filter(|_| !is_obu && outcome.is_inconclusive)
            && outcome.entries.is_empty()
            && adapter.turns_out_ready().await
        {
            return self
                .play(case, &config, None, Answer::Done, Some(adapter))
                .await;
        }
        Ok(outcome)
    }

    fn tester(
        &self,
        case: &Case,
        config: &Config,
        orders: impl FnMut(Order) + Send + 'static,
    ) -> Tester {
        let radio = Radio::new(
            self.equipment,
            config.clone(),
            self.keys.clone(),
            self.link.mac == Mac::Verify,
        );
        Tester::new(case.clone(), radio, self.control != Control::Nobody, orders)
    }

    /// Whether the case is skipped before its first command, so that nobody need be troubled.
    fn is_ruled_out(&self, case: &Case, config: &Config) -> bool {
        let (sender, orders) = std::sync::mpsc::channel();
        let mut tester = self.tester(case, config, move |order| drop(sender.send(order)));
        tester.handle(Duration::ZERO, Signal::Timeout);
        matches!(orders.try_recv(), Ok(Order::Finished(outcome)) if outcome.word() == "skipped")
    }

    async fn play(
        &self,
        case: &Case,
        config: &Config,
        listener: Option<tokio::net::TcpListener>,
        start: Answer,
        mut adapter: Option<&mut Running<'_>>,
    ) -> Result<Outcome, String> {
        let (sender, mut orders) = tokio::sync::mpsc::unbounded_channel();
        let tester = self.tester(case, config, move |order| drop(sender.send(order)));
        // What the transport finds, such as a wrong certificate, never reaches the tester.
        let (found, below) = std::sync::mpsc::channel();
        let mut publish = self.hub.sink();
        let sink = move |record: Record| {
            if let Event::Finding { finding, .. } = &record.event {
                let _ = found.send(finding.clone());
            }
            publish(record);
        };
        let driver = Driver::new(Box::new(tester), self.transport.clone(), sink)?;
        driver.tap();
        if let Some(listener) = listener {
            driver.accept(listener)?;
        }
        match start {
            Answer::Done => driver.start(),
            declined => drop(driver.command(&declined.line())),
        }
        // The tester goes on while the operator is at work.
        let mut request: Option<JoinHandle<Answer>> = None;
        loop {
            let reply = async { request.as_mut()?.await.ok() };
            let news = async { Some(adapter.as_mut()?.next_answer().await) };
            let answer = tokio::select! {
                Some(answer) = news => answer,
                Some(answer) = reply => {
                    request = None;
                    answer
                }
                order = orders.recv() => match (order.ok_or("the tester has stopped")?, &mut adapter) {
                    (Order::Finished(mut outcome), _) => {
                        let is_allowed = |finding: &Finding| {
                            let mut allowed = case.allow.iter().chain(&config.test.allow);
                            allowed.any(|clause| is_under(&finding.clause, clause))
                        };
                        outcome.findings.extend(below.try_iter().filter(|finding| !is_allowed(finding)));
                        // The Enter that is still owed must not answer the next case's request.
                        if let Some(request) = request {
                            let _ = request.await;
                        }
                        break self.close(driver, *outcome).await;
                    }
                    (Order::Command(line), Some(adapter)) => adapter.command(line),
                    (Order::Command(line), None) => {
                        request = Some(tokio::spawn(async move { ask(&line).await }));
                        Answer::Soon
                    }
                },
            };
            driver.command(&answer.line())?;
        }
    }

    async fn close(&self, driver: Driver, outcome: Outcome) -> Result<Outcome, String> {
        driver.flush(Duration::from_secs(1)).await;
        drop(driver);
        // Lets the listener's task end, so that the next case can have its port.
        tokio::time::sleep(Duration::from_millis(2)).await;
        Ok(outcome)
    }
}
