//! The flags that every program takes, and their order: file, then flags, then `--set`.

use crate::exit::{Exit, print};
use etcs_link::files::{self, settings};
use etcs_protocol::settings::Settings;
use std::path::{Path, PathBuf};

#[derive(clap::Args, Debug, Default)]
#[command(next_help_heading = "Configuration")]
pub struct Options {
    /// Read settings from a TOML file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Change one setting, such as timers.repetition=2s
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Show every setting and exit
    #[arg(long)]
    print_config: bool,
    /// The key file [default: a published test key, on loopback only]
    #[arg(long, value_name = "FILE")]
    keys: Option<String>,
    /// With off, send zeros for MACs and check none [default: verify]
    #[arg(long, value_name = "verify|off")]
    mac: Option<String>,
    /// Use TLS, and trust the authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    tls_ca: Option<String>,
    /// This end's certificate, in PEM
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<String>,
    /// This end's private key, in PEM
    #[arg(long, value_name = "FILE")]
    tls_key: Option<String>,
    /// The name that a server's certificate must have [default: that of the called identity]
    #[arg(long, value_name = "NAME")]
    tls_name: Option<String>,
    /// Ask this server for tracksides that are not in the address book
    #[arg(long, alias = "dns", value_name = "IP[:PORT]")]
    dns_server: Option<String>,
    /// Allow what is otherwise kept to loopback
    #[arg(long)]
    insecure: bool,
}

/// A flag's name, which is its key, and its value if it was given.
pub type Flag = (&'static str, Option<String>);

pub fn switch(key: &'static str, given: bool) -> Flag {
    (key, given.then(|| "true".into()))
}

pub fn list(key: &'static str, values: &[String]) -> Flag {
    (key, (!values.is_empty()).then(|| values.join(",")))
}

impl Options {
    /// The files that these options have had read.
    pub fn files<'a>(&'a self, link: &'a etcs_link::Config) -> impl Iterator<Item = &'a Path> {
        [
            &self.config,
            &link.keys,
            &link.tls.ca,
            &link.tls.cert,
            &link.tls.key,
        ]
        .into_iter()
        .filter_map(Option::as_deref)
    }

    /// The link's settings and a program's own, from `defaults`.
    pub fn load<T: Settings>(
        &self,
        defaults: T,
        flags: &[Flag],
    ) -> Result<(T, etcs_link::Config), Exit> {
        let mut settings = (defaults, etcs_link::Config::default());
        if let Some(path) = &self.config {
            settings::Table::read(path, files::FILE_BYTES)?.apply(&mut settings)?;
        }
        let shared = [
            ("keys", self.keys.clone()),
            ("mac", self.mac.clone()),
            switch("insecure", self.insecure),
            ("tls.ca", self.tls_ca.clone()),
            ("tls.cert", self.tls_cert.clone()),
            ("tls.key", self.tls_key.clone()),
            ("tls.name", self.tls_name.clone()),
            ("dns.server", self.dns_server.clone()),
        ];
        for (key, value) in shared
            .iter()
            .chain(flags)
            .filter_map(|(key, value)| Some((key, value.as_ref()?)))
        {
            let flag = key.replace(['_', '.'], "-");
            // An unset shell variable must not fall back to a default such as the test key.
            if value.trim().is_empty() {
                return Err(format!("--{flag}: the value is empty").into());
            }
            settings::set(&mut settings, key, value).map_err(|error| {
                format!("--{flag}{}", error.strip_prefix(key).unwrap_or(&error))
            })?;
        }
        for pair in &self.set {
            let (key, value) = pair
                .split_once('=')
                .ok_or_else(|| format!("--set: {pair:?} is not KEY=VALUE"))?;
            settings::set(&mut settings, key, value).map_err(|error| format!("--set {error}"))?;
        }
        if let Some(capture) = settings.0.get("capture") {
            crate::input::spare(self.files(&settings.1), [Path::new(&capture)])?;
        }
        if self.print_config {
            print(settings::show(&mut settings))?;
            return Err(Exit::Done);
        }
        Ok(settings)
    }
}
