//! `etcs keygen`.

use crate::exit::{Exit, print};
use etcs_lab::keygen;
use etcs_link::printable;
use etcs_protocol::{EtcsId, Kind};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A train; may be repeated [default: any]
    #[arg(long, value_name = "NUMBER", value_parser = EtcsId::parse_engine, value_delimiter = ',')]
    engine: Vec<EtcsId>,
    /// An RBC; may be repeated [default: any]
    #[arg(long, value_name = "NID_C:NID_RBC")]
    #[arg(value_parser = EtcsId::parse_rbc, value_delimiter = ',')]
    rbc: Vec<EtcsId>,
    /// A radio infill unit; may be repeated
    #[arg(long, value_name = "NID_C:NID_RIU")]
    #[arg(value_parser = EtcsId::parse_rbc, value_delimiter = ',')]
    riu: Vec<EtcsId>,
    /// Write a key for each pair of a train and a trackside [default: keys.toml, unless
    /// --certificates]
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
    /// Write a certificate for each identity, from the test authority there, which is made if
    /// needed
    #[arg(long, value_name = "FOLDER")]
    certificates: Option<PathBuf>,
    /// How long the certificates last; 0 makes expired ones
    #[arg(long, default_value_t = 365)]
    #[arg(value_parser = clap::value_parser!(u16).range(..=i64::from(keygen::AUTHORITY_DAYS)))]
    days: u16,
    /// Give the tracksides one certificate with all their names, as etcs test obu needs
    #[arg(long, requires = "certificates")]
    joint: bool,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Exit> {
    let rius = arguments.riu.iter().map(|id| id.with_kind(Kind::RIU));
    let mut identities: Vec<_> = arguments
        .engine
        .iter()
        .chain(&arguments.rbc)
        .copied()
        .chain(rius)
        .collect();
    identities.sort_unstable();
    identities.dedup();
    let keys = arguments
        .keys
        .clone()
        .or(arguments.certificates.is_none().then(|| "keys.toml".into()));
    if keys.as_ref().is_some_and(|path| path.as_os_str() == "-") {
        return Err("--keys: keys are never printed; name a file"
            .to_owned()
            .into());
    }
    let mut drafts = Vec::from_iter(
        keys.map(|path| keygen::keys(&path, &identities))
            .transpose()?,
    );
    if let Some(folder) = &arguments.certificates {
        if identities.is_empty() {
            return Err(
                "--certificates: name the identities with --engine, --rbc or --riu"
                    .to_owned()
                    .into(),
            );
        }
        drafts.extend(keygen::certificates(
            folder,
            &identities,
            arguments.days,
            arguments.joint,
        )?);
    }
    keygen::write(&drafts, arguments.force)?;
    drafts.iter().try_for_each(|(path, _)| {
        print(format_args!("{}\n", printable(&path.display().to_string())))
    })
}
