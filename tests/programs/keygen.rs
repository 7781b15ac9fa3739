//! `etcs keygen`.

use crate::harness::{Daemon, Scratch, run, tool};

#[test]
fn keys_have_odd_parity_stay_off_the_screen_and_work() {
    let scratch = Scratch::new();
    let path = scratch.path("keys.toml");
    let outcome = run(&format!(
        "etcs keygen --engine 7 --engine 8 --rbc 1:1,353:5 --keys {path}"
    ));
    assert_eq!((outcome.status, outcome.out.trim()), (0, path.as_str()));
    let text = std::fs::read_to_string(&path).unwrap();
    let keys: std::collections::BTreeSet<_> = text
        .lines()
        .filter_map(|line| line.strip_prefix("kmac = "))
        .collect();
    assert_eq!(keys.len(), 4);
    for key in keys
        .iter()
        .map(|key| etcs_protocol::hex::decode(key.trim_matches('"')).unwrap())
    {
        assert!(key.len() == 24 && key.iter().all(|octet| octet.count_ones() % 2 == 1));
    }
    let (_rbc, address) = Daemon::rbc(&format!("--id 353:5 --keys {path}"));
    Daemon::start(&format!(
        "obu --engine 8 --rbc 353:5@{address} --keys {path}"
    ))
    .state("established");
}

#[test]
fn files_are_private_and_are_replaced_only_when_asked() {
    let scratch = Scratch::new();
    let keys = scratch.file("keys.toml", "mine");
    let folder = scratch.path("tls");
    let command = format!("etcs keygen --rbc 1:1 --keys {keys} --certificates {folder}");
    let outcome = run(&command);
    assert!(outcome.status == 2 && outcome.err.contains("--force"));
    assert!(
        std::fs::read_to_string(&keys).unwrap() == "mine"
            && !std::path::Path::new(&folder).exists()
    );
    let written = run(&format!("{command} --force")).out;
    assert_eq!(written.lines().count(), 5);
    #[cfg(unix)]
    for path in written.lines() {
        assert_eq!(
            std::os::unix::fs::MetadataExt::mode(&std::fs::metadata(path).unwrap()) & 0o777,
            0o600,
            "{path}"
        );
    }
}

#[test]
#[ignore = "needs openssl"]
fn openssl_accepts_a_certificate_that_was_added_later_under_both_names() {
    let scratch = Scratch::new();
    let folder = scratch.path("tls");
    for identity in ["--engine 7", "--rbc 353:5"] {
        assert_eq!(
            run(&format!("etcs keygen {identity} --certificates {folder}")).status,
            0
        );
    }
    for name in ["id584005.ty01.etcs", "id584005.ty01.cc161.ertms"] {
        let ca = format!("{folder}/ca.pem");
        let cert = format!("{folder}/rbc-353-5.pem");
        assert!(
            tool(
                "openssl",
                &[
                    "verify",
                    "-x509_strict",
                    "-CAfile",
                    &ca,
                    "-verify_hostname",
                    name,
                    &cert
                ]
            )
            .ends_with("OK\n")
        );
    }
}

#[test]
fn an_authority_is_never_lost_or_mistaken() {
    let scratch = Scratch::new();
    let make = |folder: &str| {
        run(&format!(
            "etcs keygen --engine 7 --force --certificates {}",
            scratch.path(folder)
        ))
    };
    assert_eq!([make("one").status, make("other").status], [0, 0]);
    std::fs::remove_file(scratch.path("one/ca.pem")).unwrap();
    let written = make("one").out;
    assert!(written.contains("ca.pem") && !written.contains("ca.key"));
    std::fs::rename(scratch.path("other/ca.key"), scratch.path("one/ca.key")).unwrap();
    assert!(
        make("one").err.contains("not the test authority")
            && make("other").err.contains("other/ca.key")
    );
    assert_eq!(run("etcs keygen --keys -").status, 2);
}
