//! Runs Wireshark's programs with the plugin, and reads what they show.

use crate::harness::{Scratch, run};
use serde_json::{Value, json};
use std::process::Command;

/// One line of the tree.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Item {
    /// The filter name.
    pub(super) name: String,
    /// What a filter compares.
    pub(super) value: String,
    /// What a person reads.
    pub(super) label: String,
}

/// A home folder in which the plugin is installed as the manual says.
pub(super) struct Wireshark(pub(super) Scratch);

impl Wireshark {
    pub(super) fn new() -> Self {
        let home = Scratch::new();
        std::fs::create_dir_all(home.path(".local/lib/wireshark/plugins")).unwrap();
        home.file(
            ".local/lib/wireshark/plugins/euroradio.lua",
            run("etcs wireshark").out,
        );
        Self(home)
    }

    pub(super) fn save(&self, capture: impl AsRef<[u8]>) -> String {
        self.0.file("capture.pcap", capture)
    }

    /// Some builds load no Lua for root. So root lends the folder to nobody, who runs the program.
    #[cfg(unix)]
    fn leave_root(&self, command: &mut Command) {
        use std::os::unix::{fs::chown, process::CommandExt};
        const NOBODY: u32 = 65534;
        if rustix::process::geteuid().is_root() {
            chown(self.0.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
            command.uid(NOBODY).gid(NOBODY);
        }
    }

    fn output(&self, command: &mut Command) -> String {
        #[cfg(unix)]
        self.leave_root(command);
        let output = command
            .env("HOME", self.0.path(""))
            .env_remove("XDG_CONFIG_HOME")
            .output()
            .unwrap();
        let (out, err) = (
            String::from_utf8_lossy(&output.stdout),
            String::from_utf8_lossy(&output.stderr),
        );
        assert!(
            output.status.success() && !err.contains("Lua"),
            "{command:?}: {err}"
        );
        for line in out.lines() {
            assert!(
                !line.contains("Lua Error") && !line.contains("Dissector bug"),
                "{command:?}: {line}"
            );
        }
        out.into_owned()
    }

    /// Without the plugin the filter names no field, and tshark fails.
    fn tshark(&self, capture: &str, filter: &str, flags: &[&str]) -> String {
        let filter =
            format!("({filter}) || _ws.lua.error || (etcs_radio.nid_message && !euroradio)");
        self.output(
            Command::new("tshark")
                .args(["-n", "-r", capture, "-Y", &filter])
                .args(flags),
        )
    }

    /// The Info column of the frames that match.
    pub(super) fn info(&self, capture: &str, filter: &str, flags: &[&str]) -> Vec<String> {
        let columns = [
            "-o",
            r#"gui.column.format:"Info","%i","Error","%Cus:_ws.lua.error""#,
        ];
        let text = self.tshark(capture, filter, &[&columns, flags].concat());
        text.lines().map(|line| line.trim().to_owned()).collect()
    }

    /// The plugin's items of all frames, in their order.
    pub(super) fn items(&self, capture: &str, flags: &[&str]) -> Vec<Item> {
        let pdml = [
            "-T",
            "pdml",
            "-J",
            "euroradio etcs_radio _ws.lua _ws.lua.fake _ws.lua.error",
        ];
        let text = self.tshark(capture, "euroradio", &[&pdml, flags].concat());
        assert!(!text.contains("_ws.lua.error"), "{capture}");
        let item = |line| {
            let name = attribute(line, " name=\"")?;
            (name.starts_with("euroradio") || name.starts_with("etcs_radio")).then(|| Item {
                name,
                value: attribute(line, " show=\"").unwrap_or_default(),
                label: attribute(line, " showname=\"").unwrap_or_default(),
            })
        };
        text.lines().filter_map(item).collect()
    }

    /// The trees of these frames. sharkd reads the file once, and then each frame when it is asked
    /// for, as the window does at a click.
    pub(super) fn click(&self, capture: &str, frames: &[usize]) -> Vec<String> {
        let load = ("load", json!({"file": capture}));
        let clicks = frames.iter().map(|frame| {
            (
                "frame",
                json!({"frame": frame, "proto": true, "columns": true}),
            )
        });
        let request = |(id, (method, params))| {
            format!(
                "{}\n",
                json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params})
            )
        };
        let requests: String = (1..)
            .zip([load].into_iter().chain(clicks))
            .map(request)
            .collect();
        let input = std::fs::File::open(self.0.file("requests", requests)).unwrap();
        let answers = self.output(Command::new("sharkd").arg("-").stdin(input));
        let tree = |line| labels(&serde_json::from_str::<Value>(line).unwrap()["result"]["tree"]);
        answers
            .lines()
            .filter(|line| !line.is_empty())
            .skip(1)
            .map(tree)
            .collect()
    }
}

/// The lines of one of sharkd's trees.
fn labels(nodes: &Value) -> String {
    let lines = |node: &Value| format!("{}\n{}", node["l"], labels(&node["n"]));
    nodes.as_array().into_iter().flatten().map(lines).collect()
}

fn attribute(line: &str, start: &str) -> Option<String> {
    let (value, _) = line.split_once(start)?.1.split_once('"')?;
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&#x27;", "'"),
        ("&amp;", "&"),
    ];
    Some(
        entities
            .iter()
            .fold(value.to_owned(), |text, (entity, plain)| {
                text.replace(entity, plain)
            }),
    )
}

pub(super) fn values<'a>(items: &'a [Item], name: &str) -> Vec<&'a str> {
    let named = items.iter().filter(|item| item.name == name);
    named.map(|item| item.value.as_str()).collect()
}
