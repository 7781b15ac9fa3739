//! The daemons on a pseudo-terminal, whose screen is read as a person would see it.

use crate::harness::{Daemon, command, eventually};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::{fs::OpenOptionsExt, process::CommandExt};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const ROWS: u16 = 300;
const COLUMNS: u16 = 200;
const RBC: &str = "rbc --listen 127.0.0.1:0 --line examples/line.toml";
const UP: &str = "\x1b[A";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const CTRL_Z: &str = "\x1a";

struct Window {
    program: Daemon,
    keyboard: File,
    terminal: File,
    /// All that the program has written. While this is locked, the terminal stalls.
    output: Arc<Mutex<Vec<u8>>>,
}

impl Window {
    fn open(line: &str) -> Self {
        Self::with(command(line), &[])
    }

    fn with(mut command: Command, variables: &[(&str, &str)]) -> Self {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        grantpt(&master).unwrap();
        unlockpt(&master).unwrap();
        let terminal = File::options()
            .read(true)
            .write(true)
            .custom_flags(OpenptFlags::NOCTTY.bits() as i32)
            .open(ptsname(&master, Vec::new()).unwrap().to_str().unwrap())
            .unwrap();
        let size = Winsize {
            ws_row: ROWS,
            ws_col: COLUMNS,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        tcsetwinsize(&terminal, size).unwrap();
        let end = || terminal.try_clone().unwrap();
        command
            .env("TERM", "xterm")
            .env_remove("NO_COLOR")
            .envs(variables.iter().copied());
        let child = command
            .stdin(end())
            .stdout(end())
            .stderr(end())
            .spawn()
            .unwrap();
        let keyboard = File::from(master);
        let output = Arc::<Mutex<Vec<u8>>>::default();
        let (mut display, written) = (keyboard.try_clone().unwrap(), output.clone());
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = display.read(&mut buffer) {
                written.lock().unwrap().extend(&buffer[..count]);
            }
        });
        Self {
            program: Daemon::unread(child),
            keyboard,
            terminal,
            output,
        }
    }

    fn press(&self, keys: &str) {
        (&self.keyboard).write_all(keys.as_bytes()).unwrap();
    }

    fn screen(&self) -> vt100::Screen {
        let [rows, columns] = [ROWS, COLUMNS].map(|size| size.try_into().unwrap());
        let mut parser = vt100::Parser::new(rows, columns, 0);
        parser.process(&self.output.lock().unwrap());
        parser.screen().clone()
    }

    fn wait(&self, is_there: impl Fn(&str) -> bool) -> String {
        let until = Instant::now() + Duration::from_secs(30);
        loop {
            let text = self.screen().contents();
            if is_there(text.trim_end()) {
                return text;
            }
            assert!(Instant::now() < until, "the screen stays at:\n{text}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn shows(&self, part: &str) -> String {
        self.wait(|text| text.contains(part))
    }

    fn ends_with(&self, last: &str) -> String {
        self.wait(|text| text.lines().last() == Some(last))
    }

    /// The address at which the RBC in this window takes calls.
    fn address(&self) -> String {
        let text = self.wait(|text| text.contains("euroradio on ") && text.ends_with('>'));
        let (_, rest) = text.split_once("euroradio on ").unwrap();
        rest.split_whitespace().next().unwrap().into()
    }

    fn has_colour(&self) -> bool {
        let screen = self.screen();
        let mut cells = (0..ROWS).filter_map(|row| screen.cell(row, 14));
        cells.any(|cell| cell.fgcolor() != vt100::Color::Default)
    }

    fn is_restored(&self) -> bool {
        let usual = LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG;
        tcgetattr(&self.terminal)
            .unwrap()
            .local_modes
            .contains(usual)
    }
}

#[test]
fn events_go_above_a_half_typed_line() {
    let rbc = Window::open(&format!("{RBC} -v"));
    let address = rbc.address();
    rbc.press("signal S1 pro");
    rbc.ends_with("rbc> signal S1 pro");
    let _obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    rbc.shows("1001 received 132");
    let text = rbc.ends_with("rbc> signal S1 pro");
    assert_eq!(text.matches("rbc>").count(), 1, "{text}");
    rbc.press("ceed\r");
    rbc.shows("done: signal S1 proceed");
}

#[test]
fn tab_completes_and_the_arrow_recalls() {
    let rbc = Window::open(RBC);
    let _obu = Daemon::start(&format!("obu --engine 4711 --rbc 1:1@{}", rbc.address()));
    rbc.shows("4711 session established");
    rbc.press("sig\t\t");
    rbc.shows("S1  S2");
    rbc.press("2\ts\t\r");
    rbc.shows("done: signal S2 stop");
    rbc.press("restrict works 100 200 40\rli\t\t\r");
    rbc.shows("done: lift works");
    rbc.press(&UP.repeat(3));
    rbc.ends_with("rbc> signal S2 stop");
    rbc.press(&format!("{CTRL_C}term\t\t\r"));
    rbc.shows("done: terminate 4711");
}

#[test]
fn status_is_a_table_and_help_a_list() {
    let rbc = Window::open(RBC);
    rbc.address();
    rbc.press("status\rhelp\r");
    let text = rbc.shows("Ends the program");
    assert!(
        text.contains("  signals\n  ID  AT    ASPECT\n  S1  400   "),
        "{text}"
    );
    assert!(
        text.contains("\n  lift ID  ") && !text.contains('{'),
        "{text}"
    );
}

#[test]
fn colour_and_the_prompt_are_only_where_they_are_wanted() {
    for (flag, variable, has_colour, has_prompt) in [
        ("", ("NO_COLOR", ""), true, true),
        ("", ("NO_COLOR", "1"), false, true),
        ("", ("TERM", "dumb"), false, false),
        ("--json", ("NO_COLOR", ""), false, false),
    ] {
        let rbc = Window::with(command(&format!("{RBC} {flag}")), &[variable]);
        rbc.shows("listening");
        rbc.press("lift nothing\r");
        let text = rbc.shows("is in force");
        assert_eq!(rbc.has_colour(), has_colour, "{variable:?}");
        assert_eq!(text.contains("rbc>"), has_prompt, "{variable:?}");
        assert_eq!(rbc.output.lock().unwrap().contains(&0x1b), has_prompt);
    }
}

#[test]
fn every_way_out_ends_the_session_and_restores_the_terminal() {
    for way in ["quit\r", CTRL_C, CTRL_D, "TERM", "INT"] {
        let (mut rbc, address) = Daemon::rbc("");
        let mut obu = Window::open(&format!("obu --rbc 1:1@{address}"));
        obu.shows("session established");
        obu.ends_with("obu>");
        assert!(!obu.is_restored());
        match way {
            "TERM" | "INT" => obu.program.signal(way),
            keys => obu.press(keys),
        }
        rbc.message(156);
        assert_eq!(obu.program.status(), Some(0), "{way:?}");
        assert!(obu.is_restored(), "{way:?}");
        obu.wait(|text| text.contains("session terminated") && !text.ends_with('>'));
    }
}

#[test]
fn a_stalled_terminal_holds_up_neither_trains_nor_the_end() {
    let mut rbc = Window::open(RBC);
    let address = rbc.address();
    let output = rbc.output.clone();
    let _stall = output.lock().unwrap();
    // Far more text than a terminal's buffer takes.
    rbc.press(&"help\r".repeat(200));
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    obu.message(132);
    rbc.program.signal("TERM");
    assert_eq!(rbc.program.status(), Some(0));
    assert!(rbc.is_restored());
}

#[test]
fn the_prompt_works_with_more_than_a_thousand_connections() {
    etcs_radio::open_files::raise(0, 0);
    let rbc = Window::open(RBC);
    let address = rbc.address();
    let connect = |_| std::net::TcpStream::connect(&address).unwrap();
    let mut connections: Vec<_> = (0..1000).map(connect).collect();
    for turn in 0..12 {
        connections.extend((0..10).map(connect));
        rbc.press(&format!("restrict r{turn} 100 200 40\r"));
        rbc.shows(&format!("done: restrict r{turn} "));
    }
    let text = rbc.ends_with("rbc>");
    assert!(!text.contains("panicked"), "{text}");
}

/// Job control needs a session whose terminal this is. Without `unsafe` nothing can run between
/// fork and exec, so the test starts itself again, and that process becomes the shell.
#[test]
fn in_the_background_it_runs_on_and_leaves_the_terminal_alone() {
    const SCRIPT: &str = "ETCS_TEST_SCRIPT";
    if let Ok(script) = std::env::var(SCRIPT) {
        rustix::process::setsid().unwrap();
        rustix::process::ioctl_tiocsctty(std::io::stdin()).unwrap();
        panic!("{}", Command::new("sh").args(["-mc", &script]).exec());
    }
    let script = format!(
        "'{}' --listen 127.0.0.1:0 & read x; fg; bg; echo resumed; read x; fg",
        env!("CARGO_BIN_EXE_rbc")
    );
    let mut again = Command::new(std::env::current_exe().unwrap());
    again.arg("in_the_background_it_runs_on");
    let mut shell = Window::with(again, &[(SCRIPT, &script)]);
    let text = shell.shows("euroradio on ");
    let address = text.split("euroradio on ").nth(1).unwrap().trim();
    let serves = |engine: u32| {
        let _obu = Daemon::start(&format!("obu --engine {engine} --rbc 1:1@{address}"));
        shell.shows(&format!("{engine} session established"))
    };
    assert!(!serves(1).contains("rbc>") && shell.is_restored());
    shell.press("\r");
    shell.ends_with("rbc>");
    shell.press(CTRL_Z);
    shell.shows("resumed");
    serves(2);
    assert!(shell.is_restored());
    shell.press("\r");
    eventually(|| (!shell.is_restored()).then_some(()));
    shell.press("quit\r");
    assert_eq!(shell.program.status(), Some(0));
}
