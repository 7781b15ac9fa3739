//! A train and its RBCs over loopback TCP, to show whole dialogues.

use crate::output::Hub;
use etcs_link::line::Line;
use etcs_link::{Contact, Driver, Mac, Record, Transport};
use etcs_obu::{Agent, Obu};
use etcs_protocol::{EtcsId, Version};
use etcs_rbc::{Rbc, Server};
use std::time::Duration;

etcs_protocol::words! {
    /// What a demo shows.
    pub enum Story {
        /// A mission from start to end.
        Mission = "mission",
        /// A handover between two RBCs.
        Handover = "handover",
        /// A connection lost in an announced radio hole.
        RadioHole = "radio-hole",
        /// A connection lost in a session.
        LostConnection = "lost-connection",
        /// An RBC whose version the train does not support.
        VersionMismatch = "version-mismatch",
    }
}

/// Every wait is over in a second or two unless something is broken.
const PATIENCE: Duration = Duration::from_secs(20);

impl Story {
    fn line(self) -> &'static str {
        match self {
            Self::Handover => {
                "balise = [{id = '1:10', at = 0}, {id = '1:11', at = 80}]\nborder = [{at = 80, \
                 from = '1:1', to = '1:2'}]"
            }
            Self::RadioHole => {
                "balise = [{id = '1:10', at = 0}]\nradio_hole = [{from = 40, to = 90}]"
            }
            _ => "",
        }
    }

    /// Each step waits for the event that starts with the first text, then gives the train the
    /// second.
    fn steps(self) -> &'static [(&'static str, &'static str)] {
        const END: (&str, &str) = ("1:1 1001 connection released", "");
        match self {
            Self::Mission => &[
                ("1:1 1001 received 136", "balise 1:10"),
                ("1001 1:1 received 3 ", ""),
                ("1:1 1001 received 136", "end-mission"),
                END,
            ],
            Self::Handover => &[
                ("1001 1:2 received 24", "speed 300"),
                END,
                ("", "end-mission"),
                ("1:2 1001 connection released", ""),
            ],
            Self::RadioHole => &[
                ("1001 1:1 received 3 ", "speed 300"),
                ("1001 the train enters", "drop"),
                ("1001 1:1 connection up", ""),
                ("1:1 1001 received 136", "end-mission"),
                END,
            ],
            Self::LostConnection => &[
                ("1:1 1001 received 136", "drop"),
                ("1001 1:1 connection up", ""),
                ("1:1 1001 received 136", "end-mission"),
                END,
            ],
            Self::VersionMismatch => &[END],
        }
    }
}

/// Runs a demo and publishes every end's events; with `tap`, also the train's raw traffic.
pub async fn run(
    story: Story,
    link: &etcs_link::Config,
    hub: &Hub,
    tap: bool,
) -> Result<(), String> {
    let (sender, mut lines) = tokio::sync::mpsc::unbounded_channel();
    let sink = || {
        let hub = hub.clone();
        let sender = sender.clone();
        move |record: Record| {
            let _ = sender.send(format!("{} {}", record.local, record.event));
            hub.publish(record);
        }
    };
    let line: Line = story.line().parse()?;
    let mut train = etcs_obu::Config::default();
    let mut rbcs = Vec::new();
    train.rbc = Vec::new();
    train.train.length = 60;
    for number in 1..=1 + line.borders.len() as u16 {
        let mut config = etcs_rbc::Config::default();
        config.id = EtcsId::rbc(1, number);
        if story == Story::VersionMismatch {
            config.system_version = Version::V3_0;
            train.system_versions = vec![Version::V1_1, Version::V2_1];
        }
        let rbc = Rbc::new(config, link.mac == Mac::Verify)?.on_line(line.clone());
        let driver = Driver::new(
            Box::new(Server::stack(rbc, link)?),
            Transport::new(link)?,
            sink(),
        )?;
        train.rbc.push(Contact::new(
            EtcsId::rbc(1, number),
            driver.listen(([127, 0, 0, 1], 0).into())?.into(),
        ));
        driver.start();
        rbcs.push(driver);
    }
    let obu = Agent::with(Obu::new(train)?.on_line(line), link, sink())?;
    if tap {
        obu.driver().tap();
    }
    obu.driver().start();
    for &(awaited, command) in story.steps() {
        let wait = async {
            while !awaited.is_empty()
                && lines
                    .recv()
                    .await
                    .is_some_and(|line| !line.starts_with(awaited))
            {}
        };
        tokio::time::timeout(PATIENCE, wait)
            .await
            .map_err(|_| format!("the demo stopped, waiting for {awaited:?}"))?;
        if !command.is_empty() {
            obu.driver()
                .publish(etcs_link::Event::note(None, format!("command: {command}")));
            obu.command(command)?;
        }
    }
    obu.driver().flush(Duration::from_millis(200)).await;
    Ok(())
}
