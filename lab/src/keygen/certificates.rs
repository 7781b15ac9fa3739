//! A test authority, and the certificates that it signs.

use super::Draft;
use etcs_link::{files, host_names};
use etcs_protocol::{EtcsId, Kind, hex};
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};
use rustls_pki_types::{CertificateDer, pem::PemObject};
use std::path::Path;
use std::time::Duration;
use zeroize::Zeroizing;

const DAY: Duration = Duration::from_secs(86_400);
/// How long an authority lasts.
pub const AUTHORITY_DAYS: u16 = 3650;

/// Valid from yesterday, for a peer whose clock is behind, until `days` from an hour ago.
fn params(names: Vec<String>, subject: &str, days: u16) -> Result<CertificateParams, rcgen::Error> {
    let now =
        rcgen::date_time_ymd(1970, 1, 1) + std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    let mut params = CertificateParams::new(names)?;
    params.not_before = now - DAY;
    params.not_after = now - DAY / 24 + DAY * days.into();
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
        let name = authority_name(&key);
        let text = files::read_text(root, files::FILE_BYTES)?;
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
    let root = folder.join("ca.pem");
    let secret = folder.join("ca.key");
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
        let mut drafts = Vec::new();
        let is_new = stored.is_none();
        let key = stored.map_or_else(KeyPair::generate, Ok)?;
        if !root.exists() {
            drafts.push((root, authority(&key)?.self_signed(&key)?.pem()));
        }
        if is_new {
            drafts.push((secret, key.serialize_pem()));
        }
        let issuer = Issuer::new(authority(&key)?, key);
        for (stem, holders) in single.chain([("tracksides".into(), shared)]) {
            let names = holders.into_iter().flat_map(host_names).collect::<Vec<_>>();
            let key = KeyPair::generate()?;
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
