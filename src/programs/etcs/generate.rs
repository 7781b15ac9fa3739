//! `etcs completions` and `etcs manual`, which describe all three programs.

use crate::exit::{Exit, print};
use crate::help::EXAMPLES;
use crate::programs::{obu, rbc};
use clap::{Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use etcs_link::printable;
use std::io::Write;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Completions {
    /// The shell that will read them
    shell: clap_complete::Shell,
    /// The program whose flags are completed [default: all three]
    #[arg(value_parser = ["etcs", "obu", "rbc"])]
    program: Option<String>,
}

#[derive(clap::Args)]
pub(crate) struct Manual {
    /// Where the pages go; it is made if needed
    folder: PathBuf,
}

fn programs() -> [Command; 3] {
    [
        super::command(),
        obu::Arguments::command(),
        rbc::Arguments::command(),
    ]
}

pub(crate) fn completions(arguments: &Completions) -> Result<(), Exit> {
    // The generator would panic on a closed standard output.
    let mut script = Vec::new();
    for mut program in programs() {
        let name = program.get_name().to_owned();
        if arguments.program.as_ref().is_none_or(|only| *only == name) {
            clap_complete::generate(arguments.shell, &mut program, name, &mut script);
        }
    }
    Ok(std::io::stdout().write_all(&script)?)
}

pub(crate) fn manual(Manual { folder }: &Manual) -> Result<(), Exit> {
    std::fs::create_dir_all(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    for program in programs() {
        let mut program = program.disable_help_subcommand(true);
        program.build();
        write_page(&program, folder)?;
        for subcommand in program.get_subcommands() {
            write_page(subcommand, folder)?;
        }
    }
    Ok(())
}

fn write_page(command: &Command, folder: &Path) -> Result<(), Exit> {
    // The generator would run the lines of the commands and examples together.
    let man = Man::new(command.clone().after_help(None))
        .source(concat!("etcs-radio ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render(&mut page)?;
    let after_help = command.get_after_help().map(ToString::to_string);
    last_sections(&after_help.unwrap_or_default()).to_writer(&mut page)?;
    let path = folder.join(man.get_filename());
    let name = path.display().to_string();
    std::fs::write(&path, page).map_err(|error| Exit::Failed(format!("{name}: {error}")))?;
    // A reader that has gone must not cost the other pages.
    let _ = print(format_args!("{}\n", printable(&name)));
    Ok(())
}

/// A section for each paragraph at the end of a `--help`, with its lines as they are.
fn last_sections(after_help: &str) -> Roff {
    let mut roff = Roff::new();
    for paragraph in after_help.split_terminator("\n\n") {
        let (heading, lines) = match paragraph.strip_prefix(EXAMPLES) {
            Some(lines) => ("EXAMPLES", lines.trim_start_matches('\n')),
            None => ("COMMANDS", paragraph),
        };
        roff.control("SH", [heading]).control("nf", []);
        for line in lines.lines() {
            roff.text([roman(line)]);
        }
        roff.control("fi", []);
    }
    roff
}
