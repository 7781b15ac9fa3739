//! EuroRadio inside mutual TLS.

use crate::harness::{Daemon, Scratch, command, notepad, run, tool};

/// An authority `good` with certificates for 1:1, 1:2 and train 1001, the expired ones `old-…`,
/// and an authority `foreign`.
struct Certificates(Scratch);

impl Certificates {
    fn new() -> Self {
        let scratch = Scratch::new();
        let make = |folder, more| {
            let folder = scratch.path(folder);
            assert_eq!(
                run(&format!(
                    "etcs keygen --engine 1001 --rbc 1:1,1:2 --certificates {folder} {more}"
                ))
                .status,
                0
            );
        };
        make("good", "--days 0");
        for name in [
            "rbc-1-1.pem",
            "rbc-1-1.key",
            "engine-1001.pem",
            "engine-1001.key",
        ] {
            std::fs::rename(
                scratch.path(&format!("good/{name}")),
                scratch.path(&format!("good/old-{name}")),
            )
            .unwrap();
        }
        make("good", "--force");
        make("foreign", "");
        Self(scratch)
    }

    fn flags(&self, name: &str) -> String {
        format!(
            "--tls-ca {} --tls-cert {own}.pem --tls-key {own}.key",
            self.0.path("good/ca.pem"),
            own = self.0.path(name)
        )
    }
}

#[test]
fn a_session_runs_over_both_ip_versions_with_a_key_log_and_a_clear_capture() {
    let files = Certificates::new();
    for name in ["good/ca.pem", "good/engine-1001.key"] {
        files.0.file(
            name,
            notepad(&std::fs::read_to_string(files.0.path(name)).unwrap()),
        );
    }
    let has_ipv6 = std::net::TcpListener::bind("[::1]:0").is_ok();
    for listen in ["127.0.0.1:0"]
        .into_iter()
        .chain(has_ipv6.then_some("[::1]:0"))
    {
        let mut rbc = Daemon::start(&format!(
            "rbc --listen {listen} {}",
            files.flags("good/rbc-1-1")
        ));
        let address = rbc.address("euroradio");
        let capture = files.0.path("clear.pcapng");
        let mut obu = command(&format!(
            "obu --json --once --rbc 1:1@{address} --capture {capture} {}",
            files.flags("good/engine-1001")
        ));
        obu.env("SSLKEYLOGFILE", files.0.path("secrets"));
        let mut obu = Daemon::spawn(obu);
        rbc.state("established");
        rbc.command("terminate 1001");
        assert_eq!(obu.status(), Some(0));
        assert!(
            run(&format!("etcs decode {capture}"))
                .out
                .contains("156 Termination")
        );
    }
    assert!(
        std::fs::read_to_string(files.0.path("secrets"))
            .unwrap()
            .contains("CLIENT_TRAFFIC_SECRET_0 ")
    );
}

#[test]
fn each_refusal_names_its_cause_at_both_ends_and_nothing_falls_back() {
    let files = Certificates::new();
    let server = files.flags("good/rbc-1-1");
    let client = files.flags("good/engine-1001");
    let cases = [
        (
            &server,
            &files.flags("good/old-engine-1001"),
            "peer's certificate has expired",
            "our certificate has expired",
        ),
        (
            &files.flags("good/old-rbc-1-1"),
            &client,
            "our certificate has expired",
            "peer's certificate has expired",
        ),
        (
            &server,
            &files.flags("foreign/engine-1001"),
            "peer's certificate is from an unknown",
            "our certificate is from an unknown",
        ),
        (
            &files.flags("foreign/rbc-1-1"),
            &client,
            "our certificate is from an unknown",
            "peer's certificate is from an unknown",
        ),
        (
            &files.flags("good/rbc-1-2"),
            &client,
            "perhaps for its name",
            "has the wrong name",
        ),
        (
            &server,
            &String::new(),
            "the peer speaks plain ALE",
            "the peer speaks TLS",
        ),
        (
            &String::new(),
            &client,
            "the peer speaks TLS",
            "the peer speaks plain ALE",
        ),
    ];
    for (server, client, at_rbc, at_obu) in cases {
        let (mut rbc, address) = Daemon::rbc(server);
        let mut obu = Daemon::start(&format!(
            "obu --once --set timers.retry_pause=10ms --rbc 1:1@{address} {client}"
        ));
        obu.expect(&["\"failed\"", at_obu]);
        rbc.expect(&["\"failed\"", at_rbc]);
        assert_eq!(obu.status(), Some(1));
    }
}

#[test]
fn another_name_can_be_configured_and_the_bench_takes_the_same_flags() {
    let files = Certificates::new();
    let (_rbc, address) = Daemon::rbc(&files.flags("good/rbc-1-2"));
    let flags = format!(
        "--rbc 1:1@{address} {} --tls-name id004002.ty01.etcs",
        files.flags("good/engine-1001")
    );
    assert!(
        run(&format!("etcs test rbc 3.5.5.2 {flags}"))
            .out
            .contains("2 passed")
    );
    assert_eq!(
        run(&format!(
            "etcs load --trains 3 --ramp 0 --duration 200ms {flags}"
        ))
        .status,
        0
    );
}

#[test]
fn wrong_files_are_refused_without_showing_a_key() {
    let files = Certificates::new();
    let [ca, cert, key, other] = ["ca.pem", "rbc-1-1.pem", "rbc-1-1.key", "rbc-1-2.key"]
        .map(|name| files.0.path(&format!("good/{name}")));
    let cases = [
        (
            format!("--tls-ca {ca}"),
            "give --tls-ca, --tls-cert and --tls-key",
        ),
        (
            format!("--tls-ca {ca} --tls-cert {key} --tls-key {key}"),
            "rbc-1-1.key: it holds no certificate",
        ),
        (
            format!("--tls-ca {ca} --tls-cert {cert} --tls-key {other}"),
            "are no certificate and its key",
        ),
    ];
    for (flags, expected) in cases {
        let outcome = run(&format!("rbc --listen 127.0.0.1:0 {flags}"));
        assert!(
            outcome.status == 2 && outcome.err.contains(expected) && !outcome.err.contains("BEGIN"),
            "{outcome:?}"
        );
    }
}

/// Sends a recorded train's packets up to its 155 through Python's `ssl`, and prints the version
/// and the last answer.
const PYTHON_TRAIN: &str = r#"
import json, socket, ssl, sys
folder, port, own = sys.argv[1], int(sys.argv[2]), sys.argv[3]
context = ssl.create_default_context(cafile=folder + "/ca.pem")
if own: context.load_cert_chain(f"{folder}/{own}.pem", f"{folder}/{own}.key")
try:
    plain = socket.create_connection(("127.0.0.1", port))
    tls = context.wrap_socket(plain, server_hostname="id004001.ty01.etcs")
    reader = tls.makefile("rb")
    packets = [json.loads(line) for line in open("fixtures/captures/mission_v2_1.jsonl")]
    for packet in [packet for packet in packets if packet["from"] == "obu"][:3]:
        tls.sendall(bytes.fromhex(packet["ale_hex"]))
        answer = reader.read(int.from_bytes(reader.read(2), "big"))
    print(tls.version(), answer[9])
except OSError:
    print("refused")
"#;

#[test]
#[ignore = "needs python3"]
fn pythons_ssl_gets_message_32_with_a_certificate_and_nothing_without() {
    let files = Certificates::new();
    let (mut rbc, address) = Daemon::rbc(&format!(
        "--mac off --lenient {}",
        files.flags("good/rbc-1-1")
    ));
    let train = |own| {
        tool(
            "python3",
            &[
                "-c",
                PYTHON_TRAIN,
                &files.0.path("good"),
                address.rsplit(':').next().unwrap(),
                own,
            ],
        )
    };
    assert_eq!(
        [train("engine-1001"), train("")],
        ["TLSv1.3 32\n", "refused\n"]
    );
    rbc.expect(&["\"failed\"", "the peer has sent no certificate"]);
}

#[test]
#[ignore = "needs openssl"]
fn a_certificate_with_only_the_ertms_name_is_taken() {
    let files = Certificates::new();
    let [ca, ca_key, key, cert] =
        ["good/ca.pem", "good/ca.key", "ertms.key", "ertms.pem"].map(|name| files.0.path(name));
    let request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=rbc -days 2 -addext \
     basicConstraints=CA:FALSE \
        -addext subjectAltName=DNS:id004001.ty01.cc001.ertms";
    let paths = [
        "-CA", &ca, "-CAkey", &ca_key, "-keyout", &key, "-out", &cert,
    ];
    tool(
        "openssl",
        &request.split_whitespace().chain(paths).collect::<Vec<_>>(),
    );
    let (_rbc, address) = Daemon::rbc(&files.flags("ertms"));
    Daemon::start(&format!(
        "obu --rbc 1:1@{address} {}",
        files.flags("good/engine-1001")
    ))
    .state("established");
}

#[test]
fn the_tester_plays_several_rbcs_with_a_joint_certificate_and_names_a_refusal() {
    let files = Certificates::new();
    let folder = files.0.path("good");
    assert_eq!(
        run(&format!(
            "etcs keygen --rbc 1:1,1:2 --joint --certificates {folder}"
        ))
        .status,
        0
    );
    let test = |own, adapter: &str| {
        run(&format!(
            "etcs test obu 3.15.1.3.3 {} --adapter \"obu {adapter}\"",
            files.flags(own)
        ))
    };
    let unit = format!("--tls-cert {folder}/engine-1001.pem --tls-key {folder}/engine-1001.key");
    assert!(test("good/tracksides", &unit).out.contains("1 passed"));
    assert!(
        test("good/rbc-1-1", &unit)
            .out
            .contains("perhaps for its name")
    );
    assert!(
        test("good/tracksides", "")
            .err
            .contains("a certificate of its own")
    );
    let (_rbc, address) = Daemon::rbc(&files.flags("good/rbc-1-1"));
    let outcome = run(&format!(
        "etcs test rbc 3.5.5.4 --rbc 1:1@{address} {}",
        files.flags("good/old-engine-1001")
    ));
    assert!(
        outcome.out.contains("our certificate has expired"),
        "{outcome:?}"
    );
}

#[test]
fn a_caller_with_another_trains_certificate_draws_a_finding() {
    let files = Certificates::new();
    let (mut rbc, address) = Daemon::rbc(&files.flags("good/rbc-1-1"));
    let flags = files.flags("good/engine-1001");
    let train = |engine| {
        Daemon::start(&format!(
            "obu --engine {engine} --rbc 1:1@{address} {flags}"
        ))
    };
    let mut owner = train(1001);
    owner.state("established");
    let _other = train(1002);
    let finding = rbc.expect(&["\"finding\""]).to_string();
    assert!(
        finding.contains("calls as 1002") && finding.contains("names id0003e9.ty02.etcs"),
        "{finding}"
    );
    rbc.state("established");
}

#[test]
fn the_tester_lists_a_certificate_of_another_train() {
    let files = Certificates::new();
    let adapter = format!(
        "obu --engine 1002 --idle --json --rbc {{contacts}} {}",
        files.flags("good/engine-1001")
    );
    let call = format!(
        "etcs test obu - {} --set test.answer=500ms --adapter \"{adapter}\"",
        files.flags("good/rbc-1-1")
    );
    let outcome = crate::harness::feed(
        &call.replace("\"obu ", &format!("\"{} ", env!("CARGO_BIN_EXE_obu"))),
        b"given established",
    );
    assert!(
        outcome.out.contains("calls as 1002") && outcome.out.contains("1 passed"),
        "{outcome:?}"
    );
}

#[test]
fn either_side_of_a_proxy_may_have_tls() {
    let files = Certificates::new();
    let [server, client] = ["good/rbc-1-1", "good/engine-1001"].map(|name| files.flags(name));
    let shown = files.0.path("good/rbc-1-1");
    let both = format!("{client} --listen-cert {shown}.pem --listen-key {shown}.key");
    for (at_train, at_proxy, at_rbc) in [
        (&*client, format!("{server} --tls-side train"), ""),
        ("", format!("{client} --tls-side trackside"), &*server),
        (&*client, both, &*server),
    ] {
        let (_rbc, address) = Daemon::rbc(at_rbc);
        let (mut proxy, address) = Daemon::proxy(&format!("--rbc 1:1@{address} {at_proxy}"));
        let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address} {at_train}"));
        obu.state("established");
        proxy.message(159);
        assert_eq!(proxy.findings(), [], "{at_proxy}");
    }
}
