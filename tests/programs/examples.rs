//! Runs the `console` blocks of the manual. docs/development.md says how to write one.

use crate::docs::pages;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// Only a command that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(180);
/// The status given to a command that a signal has ended.
const KILLED: i32 = 137;

enum Item {
    File { name: String, content: String },
    Example(Example),
}

struct Example {
    line: usize,
    command: String,
    expected: Vec<String>,
}

fn examples(block: &[(usize, &str)]) -> Result<Vec<Example>, String> {
    let mut examples: Vec<Example> = Vec::new();
    for &(line, text) in block {
        match (examples.last_mut(), text.strip_prefix("$ ")) {
            (Some(last), _) if last.command.ends_with('\\') => last.command += &format!("\n{text}"),
            (_, Some(command)) => examples.push(Example {
                line,
                command: command.into(),
                expected: Vec::new(),
            }),
            (Some(last), None) => last.expected.push(text.into()),
            (None, None) => return Err(format!("line {line}: expected \"$ \" and a command")),
        }
    }
    Ok(examples)
}

/// The files and examples of a page, in their order.
fn items(page: &str) -> Result<Vec<Item>, String> {
    let mut items = Vec::new();
    let mut file = None;
    let mut lines = (1..).zip(page.lines());
    while let Some((_, line)) = lines.next() {
        let text = line.trim_start();
        if let Some(comment) = text.strip_prefix("<!-- file:") {
            file = Some(comment.trim_end().trim_end_matches("-->").trim().to_owned());
        }
        let language = text.trim_start_matches('`');
        let fence = text.strip_suffix(language).unwrap();
        if fence.len() < 3 {
            continue;
        }
        // A block in a list is indented.
        let indent = line.strip_suffix(text).unwrap();
        let block: Vec<_> = lines
            .by_ref()
            .take_while(|(_, line)| line.trim() != fence)
            .map(|(number, line)| (number, line.strip_prefix(indent).unwrap_or(line)))
            .collect();
        if let Some(name) = file.take() {
            let content = block.iter().flat_map(|(_, line)| [line, "\n"]).collect();
            items.push(Item::File { name, content });
        } else if language.trim() == "console" {
            items.extend(examples(&block)?.into_iter().map(Item::Example));
        }
    }
    Ok(items)
}

/// `…` in `pattern` stands for any text.
fn line_matches(pattern: &str, line: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('…') else {
        return pattern == line;
    };
    line.strip_prefix(start).is_some_and(|rest| {
        let mut tails = (0..=rest.len()).filter_map(|at| rest.get(at..));
        tails.any(|tail| line_matches(pattern, tail))
    })
}

/// Where `output` departs from `expected`, in which a line `...` stands for any lines.
fn difference(expected: &[String], output: &str) -> Option<String> {
    let output: Vec<_> = output.trim_end().lines().map(str::trim_end).collect();
    let expected = expected.join("\n");
    // Each count of output lines that the expected lines so far can account for, in rising order.
    let mut reached = vec![0];
    for pattern in expected.trim_end().lines().map(str::trim_end) {
        if pattern == "..." {
            reached = (reached[0]..=output.len()).collect();
            continue;
        }
        let first = output.get(reached[0]).unwrap_or(&"the end of the output");
        reached.retain(|&at| {
            output
                .get(at)
                .is_some_and(|line| line_matches(pattern, line))
        });
        if reached.is_empty() {
            return Some(format!("expected  {pattern}\nfound     {first}"));
        }
        reached.iter_mut().for_each(|at| *at += 1);
    }
    let extra = output.get(*reached.last().unwrap())?;
    Some(format!(
        "expected  the end of the output\nfound     {extra}"
    ))
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            std::fs::copy(entry.path(), target).unwrap();
        }
    }
}

/// Gives the command's output and exit status. It finds the status before it in `$?`.
fn execute(command: &str, folder: &Path, last_status: i32) -> (String, i32) {
    let programs = Path::new(env!("CARGO_BIN_EXE_etcs")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut child = Command::new("bash")
        .args(["-c", &format!("(exit {last_status}); {command}")])
        .current_dir(folder)
        .env("PATH", path)
        .env_remove("RUST_LOG")
        .stdin(Stdio::null())
        .stdout(log.as_file().try_clone().unwrap())
        .stderr(log.as_file().try_clone().unwrap())
        .process_group(0)
        .spawn()
        .unwrap();
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(10));
    }
    // This also ends what the command has left running.
    let group = rustix::process::Pid::from_child(&child);
    let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
    let status = child.wait().unwrap().code();
    let output = String::from_utf8_lossy(&std::fs::read(log.path()).unwrap()).into_owned();
    (output, status.unwrap_or(KILLED))
}

/// Runs a page in a folder of its own. Gives the number of examples, and the failures.
fn run_page(name: &str, page: &str) -> (usize, Vec<String>) {
    let items = match items(page) {
        Ok(items) => items,
        Err(cause) => return (0, vec![format!("{name}: {cause}")]),
    };
    let folder = tempfile::tempdir().unwrap();
    for copied in ["examples", "fixtures"] {
        let original = Path::new(env!("CARGO_MANIFEST_DIR")).join(copied);
        copy_folder(&original, &folder.path().join(copied));
    }
    let mut count = 0;
    let mut failures = Vec::new();
    let mut last_status = 0;
    for item in items {
        match item {
            Item::File { name, content } => {
                let path = folder.path().join(name);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, content).unwrap();
            }
            Item::Example(Example {
                line,
                command,
                expected,
            }) => {
                let (output, status) = execute(&command, folder.path(), last_status);
                let problem = match status {
                    KILLED => Some("it did not end by itself".into()),
                    _ => difference(&expected, &output),
                };
                failures.extend(problem.map(|problem| {
                    format!("{name}: line {line}: $ {command}\n{problem}\nin:\n{output:.4000}")
                }));
                last_status = status;
                count += 1;
            }
        }
    }
    (count, failures)
}

#[test]
fn the_examples_in_the_docs_print_what_they_show() {
    let mut total = 0;
    let mut failures = Vec::new();
    for (name, page) in pages() {
        let (count, failed) = run_page(&name, &page);
        total += count;
        failures.extend(failed);
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    assert!(total > 0, "the docs have no example");
}

#[test]
fn a_wrong_example_is_named_with_its_line_and_the_difference() {
    let page = "<!-- file: a -->\n```text\none\ntwo 2\nthree\n```\n```sh\nexit 1\n```\n```console\n\
        $ cat a\n...\nt…2\n...\n$ cat a\none\ntwo 3\n...\n$ cat a >&2; false\none\n$ echo $?\n1\n```\n";
    let (count, failures) = run_page("page.md", page);
    assert_eq!((count, failures.len()), (4, 2), "{failures:?}");
    assert!(failures[0].starts_with("page.md: line 15: $ cat a\nexpected  two 3\nfound     two 2"));
    assert!(failures[1].contains("expected  the end of the output\nfound     two 2"));
}
