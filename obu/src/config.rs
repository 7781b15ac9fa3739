//! The settings of an on-board unit.

use etcs_link::line::Heading;
use etcs_link::{Address, Contact, Digits};
use etcs_protocol::{EtcsId, Timers, Version};
use std::{path::PathBuf, time::Duration};

/// The highest speed that the language can give, in km/h.
pub(crate) const TOP_SPEED: u16 = 600;

etcs_protocol::settings! {
    /// The train, as its data and position reports describe it.
    pub struct TrainData {
        /// Its length in metres.
        length: u16 = 200,
        /// Its highest speed in km/h.
        max_speed: u16 = 160,
        /// Its running number.
        running_number: Digits<8> = Digits(0x1001_ffff),
        /// The telephone numbers that message 159 carries up to system version 2.0.
        numbers: Vec<Digits<16>> = Vec::new(),
        /// The doubt about its position in metres, either way (A.3.2, `Q_NVLOCACC`).
        accuracy: u8 = 12,
        /// The position of its front on the line at power-up, in metres.
        start: u32 = 0,
        /// Which way it faces at power-up.
        heading: Heading = Heading::Rising,
        /// Its speed at power-up in km/h.
        speed: u16 = 0,
    }
}

etcs_protocol::words! {
    /// Who sets the speed.
    pub enum Drive {
        /// The command `speed`.
        Manual = "manual",
        /// The simulated driver, within the limits that the train knows.
        Auto = "auto",
    }
}

/// An acceleration or deceleration, written in m/s².
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rate {
    hundredths: u16,
}

impl Rate {
    /// In m/s².
    pub fn per_second(self) -> f64 {
        f64::from(self.hundredths) / 100.0
    }
}

impl std::str::FromStr for Rate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse::<f64>() {
            Ok(rate) if (0.01..=100.0).contains(&rate) => Ok(Self {
                hundredths: (rate * 100.0).round() as u16,
            }),
            _ => Err(format!("{text:?} is not a rate from 0.01 to 100 m/s²")),
        }
    }
}

impl std::fmt::Display for Rate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.per_second().fmt(f)
    }
}

impl etcs_protocol::settings::Word for Rate {}

etcs_protocol::settings! {
    /// The simulated driver, and the rates at which the train's speed changes.
    pub struct DriverSettings {
        /// Who sets the speed at power-up.
        drive: Drive = Drive::Manual,
        /// Whether the driver acknowledges at once, or waits for the command.
        acknowledges: bool = true,
        /// Under `drive auto`.
        acceleration: Rate = Rate { hundredths: 50 },
        /// Under `drive auto`, and by the service brake.
        braking: Rate = Rate { hundredths: 70 },
        /// After a trip. The driver never brakes harder than this, either.
        emergency_braking: Rate = Rate { hundredths: 120 },
    }
}

etcs_protocol::settings! {
    /// The simulated radio networks.
    pub struct Networks {
        /// The network to register to if none is remembered (3.5.6.3).
        default: Digits<6> = Digits(0x1f_ffff),
        /// The networks that cover the line; if empty, all do.
        available: Vec<Digits<6>> = Vec::new(),
        /// The time that a registration takes.
        delay: Duration = Duration::ZERO,
    }
}

etcs_protocol::settings! {
    /// The settings of an on-board unit.
    pub struct Config {
        /// `NID_ENGINE`.
        engine: u32 = 1001,
        /// The address book. A mission starts with the first entry.
        rbc: Vec<Contact> = vec![Contact::new(EtcsId::rbc(1, 1), Address::local())],
        /// The system versions that it supports.
        system_versions: Vec<Version> = Version::ALL.to_vec(),
        /// Who answers the short number (3.5.3.15).
        short_number: Option<Contact> = None,
        /// How many sessions it can have at once: 1 or 2.
        mobiles: usize = 2,
        /// The line file.
        line: Option<PathBuf> = None,
        /// The file that keeps the last RBC and radio network.
        state: Option<PathBuf> = None,
        /// Waits for a command instead of starting a mission.
        idle: bool = false,
        /// Goes on past a deviation whose meaning is clear.
        lenient: bool = false,
        /// `T_TRAIN` at power-up.
        clock: u32 = 0,
        ;
        /// Waiting times and counts.
        timers: Timers,
        /// The train.
        train: TrainData,
        /// The driver.
        driver: DriverSettings,
        /// The simulated radio networks.
        network: Networks,
    }
}

impl Config {
    /// Refuses values that cannot work.
    pub fn check(&self) -> Result<(), String> {
        EtcsId::parse_engine(&self.engine.to_string())
            .map_err(|cause| format!("engine: {cause}"))?;
        if self.system_versions.is_empty() {
            return Err("system_versions: give one or more, such as 2.1".into());
        }
        for version in &self.system_versions {
            version.check_known("system_versions")?;
        }
        if self.driver.emergency_braking < self.driver.braking {
            return Err("driver.emergency_braking must be at least driver.braking".into());
        }
        let bounds = [
            ("mobiles", self.mobiles, 1..=2),
            ("train.length", self.train.length.into(), 0..=4095),
            (
                "train.max_speed",
                self.train.max_speed.into(),
                0..=TOP_SPEED.into(),
            ),
            ("train.speed", self.train.speed.into(), 0..=TOP_SPEED.into()),
            ("train.numbers", self.train.numbers.len(), 0..=31),
        ];
        match bounds
            .iter()
            .find(|(_, value, range)| !range.contains(value))
        {
            Some((key, value, range)) => Err(format!(
                "{key}: {value} is not from {} to {}",
                range.start(),
                range.end()
            )),
            None => self.timers.check(),
        }
    }

    pub(crate) fn highest_version(&self) -> Version {
        self.versions().next().unwrap_or_default()
    }

    /// The supported versions, each once, highest first.
    pub(crate) fn versions(&self) -> impl Iterator<Item = Version> {
        Version::ALL
            .iter()
            .rev()
            .copied()
            .filter(|version| self.system_versions.contains(version))
    }
}
