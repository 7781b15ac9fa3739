//! Key files.

use super::Draft;
use etcs_protocol::{EtcsId, hex};
use std::path::Path;
use zeroize::Zeroizing;

/// A larger key file would be over `limits.file_bytes`.
const MOST_KEYS: usize = 100_000;

/// 192 bits (Subset-037-2 6.2.3.2.3.8): three different DES keys with odd parity, none weak or
/// semi-weak.
fn kmac() -> Result<Zeroizing<[u8; 24]>, String> {
    let mut key = Zeroizing::new([0; 24]);
    loop {
        getrandom::fill(&mut *key)
            .map_err(|error| format!("the system gives no random numbers: {error}"))?;
        for octet in key.iter_mut() {
            *octet ^= u8::from(octet.count_ones() % 2 == 0);
        }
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
