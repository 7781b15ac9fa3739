//! Gives each subcommand's `--help` its examples, and takes out the flags that do nothing there.

use crate::console::after_help;
use crate::diagnostics::Verbosity;
use crate::help::{examples, hide};
use clap::{Args, Command};
use etcs_lab::proxy::Proxy;

const TLS_AND_DNS: &[&str] = &["tls-ca", "tls-cert", "tls-key", "tls-name", "dns-server"];

const ETCS: &str = "
    # See a train and an RBC talk
    etcs demo
    # Run the conformance cases against our own RBC
    etcs test rbc --simulate
    # See the flags and examples of one command
    etcs check --help";

const SUBCOMMANDS: &[(&str, &str)] = &[
    (
        "demo",
        "# A mission from start to end
        etcs demo
        # A handover, recorded for Wireshark
        etcs demo handover --capture handover.pcapng
        # Two trains on a line, with a live page
        etcs demo line --http 127.0.0.1:8080",
    ),
    (
        "decode",
        "# One message
        etcs decode 2002c00000fa1fffffe840
        # Every message of a capture, as JSON
        etcs decode session.pcap --json",
    ),
    (
        "encode",
        "# An order to terminate the session
        etcs encode \"24 P42 Q_RBC=0\"
        # A balise telegram
        etcs encode --as balise \"NID_C=1 NID_BG=10 P42 Q_RBC=1\"",
    ),
    (
        "explain",
        "# List the messages, packets and variables
        etcs explain
        # The layout of packet 65
        etcs explain P65
        # The values of a variable in one version
        etcs explain M_MODE --system-version 3.0",
    ),
    (
        "test",
        "# See which cases there are
        etcs test obu --list
        # Test an RBC, and write a report
        etcs test rbc --rbc 353:5@127.0.0.1:7911 --keys keys.toml --html report.html
        # Try your own scenario on our on-board unit, in simulated time
        etcs test obu my.etcs --simulate",
    ),
    (
        "check",
        "# Judge a capture, with its MACs
        etcs check session.pcap --keys keys.toml
        # Judge juridical records
        etcs check --as jru train.jru",
    ),
    (
        "report",
        "# Draw a capture
        etcs report session.pcap -o session.html",
    ),
    (
        "keygen",
        "# A key for one train and one RBC
        etcs keygen --engine 4711 --rbc 353:5 --keys keys.toml
        # Certificates for both
        etcs keygen --engine 4711 --rbc 353:5 --certificates tls",
    ),
    (
        "gateway",
        "# Let a simulated train reach an RBC
        etcs gateway --listen 127.0.0.1:7900 --rbc 353:5@127.0.0.1:7911",
    ),
    (
        "proxy",
        "# Judge a train and an RBC as they talk, with a live page
        etcs proxy --listen 127.0.0.1:7900 --rbc 353:5@127.0.0.1:7911 --http 127.0.0.1:8080
        # Lose the train's first position report
        etcs proxy --listen 127.0.0.1:7900 --rbc 353:5@127.0.0.1:7911 --fault \"drop message=136 times=1\"",
    ),
    (
        "load",
        "# A thousand trains for two minutes
        etcs load --rbc 353:5@127.0.0.1:7911 --trains 1000 --ramp 10s --duration 2m",
    ),
    (
        "wireshark",
        "# Write the plugin, and try it on a capture
        etcs wireshark > euroradio.lua
        tshark -X lua_script:euroradio.lua -r session.pcap -Y etcs_radio
        # Install it on Linux or macOS
        mkdir -p ~/.local/lib/wireshark/plugins
        etcs wireshark > ~/.local/lib/wireshark/plugins/euroradio.lua",
    ),
    (
        "completions",
        "# Complete the flags of all three programs in this shell
        source <(etcs completions bash)
        # Install those of rbc for fish
        etcs completions fish rbc > ~/.config/fish/completions/rbc.fish",
    ),
    (
        "manual",
        "# Write the pages, and read one
        etcs manual man1
        man man1/etcs-test.1",
    ),
];

/// For a subcommand that opens no connection, and so has nothing for `-v` to tell.
fn offline(command: Command) -> Command {
    // A flag of its own takes the place of the global one.
    let command = Verbosity::augment_args(command);
    hide(hide(command, TLS_AND_DNS), &["insecure", "verbose"])
}

fn reword(command: Command, flag: &str, help: &'static str) -> Command {
    command.mut_args(|old| {
        let is_meant = old.get_long() == Some(flag);
        if is_meant { old.help(help) } else { old }
    })
}

fn with_own_flags(command: Command) -> Command {
    match command.get_name() {
        "decode" | "check" | "report" => {
            let command = reword(
                offline(command),
                "keys",
                "Check the MACs with this key file",
            );
            reword(
                command,
                "mac",
                "With off, accept zeros for MACs [default: verify]",
            )
        }
        "encode" => {
            let command = hide(offline(command), &["keys", "mac"]);
            reword(
                command,
                "system-version",
                "The version to write [default: 2.1]",
            )
        }
        "proxy" => {
            let help = "Check the MACs with this key file, and make them anew after a fault";
            let command = reword(command, "keys", help);
            reword(
                command,
                "mac",
                "With off, accept zeros for MACs [default: verify]",
            )
        }
        "explain" | "keygen" | "wireshark" | "completions" | "manual" => offline(command),
        "demo" => hide(command, TLS_AND_DNS),
        "test" => hide(command, &["quiet"]),
        "load" => reword(
            hide(command, &["quiet"]),
            "json",
            "Print the results as JSON",
        ),
        _ => command,
    }
}

/// `etcs` with the help of all its subcommands.
pub(crate) fn complete(etcs: Command) -> Command {
    etcs.after_help(examples(ETCS)).mut_subcommands(|command| {
        let command = with_own_flags(command);
        match SUBCOMMANDS
            .iter()
            .find(|(name, _)| *name == command.get_name())
        {
            Some(("proxy", lines)) => command.after_help(after_help(Proxy::USAGE, lines)),
            Some((_, lines)) => command.after_help(examples(lines)),
            None => command,
        }
    })
}
