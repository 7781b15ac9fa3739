//! Runs a case over sockets.

use super::Case;
use super::adapter::{self, Adapter, Control, News};
use super::config::{Config, Equipment};
use super::own_equipment::{contacts, own_settings};
use super::radio::Radio;
use super::results::Outcome;
use super::tester::{Order, Tester, refusal, report};
use crate::output::Hub;
use etcs_link::{Contact, Driver, Keys, Mac, Transport};
use etcs_protocol::EtcsId;
use etcs_protocol::safety::KeyStore;
use etcs_protocol::settings::Settings;
use std::net::SocketAddr;
use std::time::Duration;

const ANY_PORT: ([u8; 4], u16) = ([127, 0, 0, 1], 0);
/// How often the adapter is looked after.
const WATCH: Duration = Duration::from_millis(20);

/// Gives a command to the adapter or else the operator, and words the result for the tester.
async fn carry_out(line: String, adapter: Option<&mut Adapter>) -> String {
    let Some(adapter) = adapter else {
        return report(adapter::ask(&line).await);
    };
    match adapter.command(line) {
        Ok(()) => "done".into(),
        Err(why) => format!("fail {why}"),
    }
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
    ) -> Result<Option<Adapter>, String> {
        let Control::Adapter(words) = &self.control else {
            return Ok(None);
        };
        let mut adapter = self.start_adapter(words, address)?;
        if words.iter().any(|word| word == "{flags}")
            || (self.equipment == Equipment::Rbc && config.rbc.is_none())
        {
            let Ok(Some(News::Listening(theirs))) =
                tokio::time::timeout(config.test.action, adapter.news.recv()).await
            else {
                return Err("adapter: it did not print a listening event".into());
            };
            config.rbc = config
                .rbc
                .take()
                .or(Some(Contact::new(config.id, theirs.into())));
            config.train = config.train.or(Some(theirs));
        }
        Ok(Some(adapter))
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
            .and_then(|listener| listener.local_addr().ok())
            .unwrap_or(ANY_PORT.into());
        config.listen = Some(address);
        let mut adapter = self.prepare(&mut config, address).await?;
        let ready = match self.control {
            Control::Operator if self.equipment == Equipment::Obu => {
                adapter::ask("restart the unit, so that it is idle and knows no RBC").await
            }
            Control::Nobody if listener.is_some() && self.equipment == Equipment::Obu => {
                crate::output::warn(format_args!("waiting for a train on {address}"));
                Ok(())
            }
            _ => Ok(()),
        };
        let (sender, mut orders) = tokio::sync::mpsc::unbounded_channel();
        let radio = Radio::new(
            self.equipment,
            config,
            self.keys.clone(),
            self.link.mac == Mac::Verify,
        );
        let tester = Tester::new(
            case.clone(),
            radio,
            self.control != Control::Nobody,
            move |order| drop(sender.send(order)),
        );
        let driver = Driver::new(Box::new(tester), self.transport.clone(), self.hub.sink())?;
        driver.tap();
        if let Some(listener) = listener {
            driver.accept(listener)?;
        }
        match ready {
            Ok(()) => driver.start(),
            declined => drop(driver.command(&report(declined))),
        }
        loop {
            let news = async { adapter.as_mut()?.news.recv().await };
            let answer = tokio::select! {
                Some(News::Refused(why)) = news => report(Err(refusal(why))),
                () = tokio::time::sleep(WATCH) => match adapter.as_mut().and_then(Adapter::crash) {
                    Some(why) => format!("fail {why}"),
                    None => continue,
                },
                order = orders.recv() => match order.ok_or("the tester has stopped")? {
                    Order::Finished(outcome) => break self.close(driver, *outcome).await,
                    Order::Command(line) => carry_out(line, adapter.as_mut()).await,
                },
            };
            driver.command(&answer)?;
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
