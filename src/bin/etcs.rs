//! The `etcs` program.

fn main() -> std::process::ExitCode {
    etcs_radio::programs::etcs::main(std::env::args_os())
}
