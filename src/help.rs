//! What the `--help` of all three programs shares.

use clap::{Arg, Command};

/// The heading of the examples, by which a manual page finds them.
pub const EXAMPLES: &str = "Examples:";

/// `lines` under their heading. A line that starts with `#` says what the next one does.
pub fn examples(lines: &str) -> String {
    let lines: Vec<_> = lines.trim().lines().map(str::trim).collect();
    format!("{EXAMPLES}\n  {}", lines.join("\n  "))
}

/// Keeps shared flags that do nothing in `command` out of its help. They are still accepted.
pub fn hide(command: Command, flags: &[&str]) -> Command {
    command.mut_args(|flag: Arg| {
        let is_idle = flag.get_long().is_some_and(|name| flags.contains(&name));
        if is_idle { flag.hide(true) } else { flag }
    })
}
