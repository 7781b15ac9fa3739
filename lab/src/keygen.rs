//! Key files, and a test authority with certificates.

use etcs_link::{files, host_names};
use etcs_protocol::{EtcsId, Kind, hex};
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};
use rustls_pki_types::{CertificateDer, pem::PemObject};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;
use zeroize::Zeroizing;

const DAY: Duration = Duration::from_secs(86_400);
/// How long an authority lasts.
pub const AUTHORITY_DAYS: u16 = 3650;
/// A larger key file would be over `limits.file_bytes`.
const MOST_KEYS: usize = 100_000;

/// A file that is still to be written.
pub type Draft = (PathBuf, Zeroizing<String>);

/// 192 bits (Subset-037-2 6.2.3.2.3.8): three different DES keys with odd parity, none weak or semi-weak.
fn kmac() -> Result<Zeroizing<[u8; 24]>, String> {
    let mut key = Zeroizing::new([0; 24]);
    loop {
        getrandom::fill(&mut *key)
            .map_err(|error| format!("the system gives no random numbers: {error}"))?;
        key.iter_mut()
            .for_each(|octet| *octet ^= u8::from(octet.count_ones() % 2 == 0));
        if let [a, b, c] = key.as_chunks::<8>().0
            && a != b
            && b != c
            && a != c
            && des::weak_key_test(&*key).is_ok()
        {
            return Ok(key);
        }
    }
}

/// A key for each pair of a train and a trackside; with none of a kind, for `*`.
pub fn keys(path: &Path, identities: &[EtcsId]) -> Result<Draft, String> {
    let [engines, tracksides] = [false, true].map(|trackside| {
        let of_kind = identities
            .iter()
            .filter(|id| id.kind().is_trackside() == trackside);
        let names: Vec<_> = of_kind
            .map(|id| {
                if trackside {
                    format!("\"{id}\"")
                } else {
                    id.to_string()
                }
            })
            .collect();
        if names.is_empty() {
            vec!["\"*\"".into()]
        } else {
            names
        }
    });
    if engines.len().saturating_mul(tracksides.len()) > MOST_KEYS {
        return Err(format!(
            "that is over the limit of {MOST_KEYS} keys in a file"
        ));
    }
    let mut text = Zeroizing::new(String::from("format = 1\n"));
    for (engine, rbc) in engines
        .iter()
        .flat_map(|engine| tracksides.iter().map(move |rbc| (engine, rbc)))
    {
        *text += &format!("\n[[key]]\nengine = {engine}\nrbc = {rbc}\nkmac = \"");
        *text += &Zeroizing::new(hex::encode(&*kmac()?));
        *text += "\"\n";
    }
    Ok((path.into(), text))
}

/// Valid from yesterday, for a peer whose clock is behind, until `days` from an hour ago.
fn params(names: Vec<String>, subject: &str, days: u16) -> Result<CertificateParams, rcgen::Error> {
    let now =
        rcgen::date_time_ymd(1970, 1, 1) + std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    let mut params = CertificateParams::new(names)?;
    (params.not_before, params.not_after) = (now - DAY, now - DAY / 24 + DAY * days.into());
    params.distinguished_name.push(DnType::CommonName, subject);
    Ok(params)
}

/// The name follows from the key, so the key alone is enough to sign with later.
fn authority_name(key: &KeyPair) -> String {
    format!(
        "etcs-radio test authority {}",
        hex::encode(key.public_key_raw().last_chunk::<6>().unwrap_or(&[0; 6]))
    )
}

fn authority(key: &KeyPair) -> Result<CertificateParams, rcgen::Error> {
    let mut params = params(Vec::new(), &authority_name(key), AUTHORITY_DAYS)?;
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    Ok(params)
}

/// The key of the authority that is there. One made elsewhere would not accept what is signed here.
fn stored_key(root: &Path, secret: &Path) -> Result<Option<KeyPair>, String> {
    if !root.exists() && !secret.exists() {
        return Ok(None);
    }
    let key = KeyPair::from_pem(&Zeroizing::new(files::read_text(
        secret,
        files::FILE_BYTES,
    )?));
    let key = key.map_err(|_| format!("{}: it holds no private key in PEM", secret.display()))?;
    if root.exists() {
        let (name, text) = (
            authority_name(&key),
            files::read_text(root, files::FILE_BYTES)?,
        );
        let is_ours =
            |der: CertificateDer<'_>| der.windows(name.len()).any(|part| part == name.as_bytes());
        if !CertificateDer::from_pem_slice(text.as_bytes()).is_ok_and(is_ours) {
            return Err(format!(
                "{}: it is not the test authority of ca.key; choose another folder",
                root.display()
            ));
        }
    }
    Ok(Some(key))
}

/// A certificate and key for each identity, from the authority in `folder`, which is made if
/// there is none. With `joint`, the tracksides share one.
pub fn certificates(
    folder: &Path,
    identities: &[EtcsId],
    days: u16,
    joint: bool,
) -> Result<Vec<Draft>, String> {
    let (root, secret) = (folder.join("ca.pem"), folder.join("ca.key"));
    let stored = stored_key(&root, &secret)?;
    let (shared, single): (Vec<EtcsId>, Vec<_>) = identities
        .iter()
        .partition(|id| joint && id.kind().is_trackside());
    let single = single.into_iter().map(|id| {
        let kind = if id.kind() == Kind::ENGINE {
            "engine"
        } else if id.kind() == Kind::RIU {
            "riu"
        } else {
            "rbc"
        };
        (format!("{kind}-{id}").replace(':', "-"), vec![id])
    });
    let make = || {
        let (mut drafts, is_new) = (Vec::new(), stored.is_none());
        let key = stored.map_or_else(KeyPair::generate, Ok)?;
        if !root.exists() {
            drafts.push((root, authority(&key)?.self_signed(&key)?.pem()));
        }
        drafts.extend(is_new.then(|| (secret, key.serialize_pem())));
        let issuer = Issuer::new(authority(&key)?, key);
        for (stem, holders) in single.chain([("tracksides".into(), shared)]) {
            let (names, key) = (
                holders.into_iter().flat_map(host_names).collect::<Vec<_>>(),
                KeyPair::generate()?,
            );
            let Some(subject) = names.first().cloned() else {
                continue;
            };
            let mut params = params(names, &subject, days)?;
            params.use_authority_key_identifier_extension = true;
            params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
            params.extended_key_usages = vec![
                ExtendedKeyUsagePurpose::ServerAuth,
                ExtendedKeyUsagePurpose::ClientAuth,
            ];
            let path = |extension| folder.join(format!("{stem}.{extension}"));
            drafts.extend([
                (path("pem"), params.signed_by(&key, &issuer)?.pem()),
                (path("key"), key.serialize_pem()),
            ]);
        }
        Ok(drafts
            .into_iter()
            .map(|(path, text)| (path, Zeroizing::new(text)))
            .collect())
    };
    make().map_err(|error: rcgen::Error| format!("a certificate cannot be made: {error}"))
}

fn create(path: &Path, text: &str) -> std::io::Result<()> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(path)?;
    file.write_all(text.as_bytes())
        .and_then(|()| file.sync_all())
        .inspect_err(|_| drop(std::fs::remove_file(path)))
}

/// Writes files that only their owner can read. Without `replace` it writes none if one exists.
pub fn write(drafts: &[Draft], replace: bool) -> Result<(), String> {
    if let Some((path, _)) = drafts
        .iter()
        .find(|draft| !replace && draft.0.symlink_metadata().is_ok())
    {
        return Err(format!(
            "{}: it exists, and nothing was written; --force replaces it",
            path.display()
        ));
    }
    for folder in drafts.iter().filter_map(|draft| draft.0.parent()) {
        std::fs::create_dir_all(folder)
            .map_err(|error| format!("{}: it cannot be a folder: {error}", folder.display()))?;
    }
    drafts.iter().try_for_each(|(path, text)| {
        let written = match replace {
            // By way of a new file, so that the old one's permissions and content last until the end.
            true => {
                let draft = path.with_added_extension(format!("{}.new", std::process::id()));
                create(&draft, text).and_then(|()| {
                    std::fs::rename(&draft, path)
                        .inspect_err(|_| drop(std::fs::remove_file(&draft)))
                })
            }
            false => create(path, text),
        };
        written.map_err(|error| format!("{}: {error}", path.display()))
    })
}
