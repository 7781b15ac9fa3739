//! The flags of the commands that read recordings.

use crate::exit::Exit;
use crate::options::Options;
use etcs_lab::input::Onlooker;
use etcs_protocol::{Timers, Version};

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The version of messages whose session's message 32 is not seen [default: 2.1, or
    /// another that alone fits them]
    #[arg(long, value_name = "X.Y")]
    system_version: Option<String>,
    #[command(flatten)]
    options: Options,
}

etcs_protocol::settings! {
    struct Own {
        system_version: Version = Version::default(),
        ;
        timers: Timers,
    }
}

impl Flags {
    pub(crate) fn load(&self) -> Result<(Onlooker, etcs_link::Limits), Exit> {
        let (own, link) = self.options.load(
            Own::default(),
            &[("system_version", self.system_version.clone())],
        )?;
        own.system_version.check_known("system_version")?;
        let mut onlooker = Onlooker::with_keys_of(&link)?;
        onlooker.version = own.system_version;
        onlooker.infers_version =
            self.system_version.is_none() && own.system_version == Version::default();
        onlooker.timers = own.timers;
        Ok((onlooker, link.limits))
    }
}
