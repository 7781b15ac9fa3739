//! The `rbc` program.

fn main() -> std::process::ExitCode {
    etcs_radio::programs::rbc::main(clap::Parser::parse())
}
