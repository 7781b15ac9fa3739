//! The `obu` program.

fn main() -> std::process::ExitCode {
    etcs_radio::programs::obu::main(clap::Parser::parse())
}
