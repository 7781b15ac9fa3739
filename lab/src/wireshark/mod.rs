//! `etcs wireshark`: a dissector in Lua.
//!
//! The plugin is one file: the tables that are generated from the declarations, and then the
//! `.lua` files of this folder, which know no layout. Each becomes a local of its own name, which
//! the files after it use.
//!
//! The Lua must run under 5.2, 5.3 and 5.4. So it has no bit operators, and writes numbers with
//! `bits.decimal`, since `tostring` may add ".0".

mod tables;

/// In the order in which they need each other.
const RUNTIME: [(&str, &str); 13] = [
    ("bits", include_str!("bits.lua")),
    ("language", include_str!("language.lua")),
    ("meaning", include_str!("meaning.lua")),
    ("reader", include_str!("reader.lua")),
    ("inference", include_str!("inference.lua")),
    ("ale", include_str!("ale.lua")),
    ("sessions", include_str!("sessions.lua")),
    ("message_tree", include_str!("message_tree.lua")),
    ("packet_tree", include_str!("packet_tree.lua")),
    ("stream", include_str!("stream.lua")),
    ("segment", include_str!("segment.lua")),
    ("second_look", include_str!("second_look.lua")),
    ("finder", include_str!("finder.lua")),
];

const HEAD: &str = concat!(
    "-- EuroRadio (Subset-037) and ETCS radio messages (Subset-026) for Wireshark.\n",
    "-- Written by `etcs wireshark` of etcs-radio ",
    env!("CARGO_PKG_VERSION"),
    ". Run that again instead of editing this file.\n\n",
    "set_plugin_info({ version = \"",
    env!("CARGO_PKG_VERSION"),
    "\", description = \"EuroRadio and ETCS radio messages\" })\n",
);

/// The text of the plugin. It is an error if a declaration has something that the Lua cannot read.
pub fn dissector() -> Result<String, String> {
    let tables = tables::all()?;
    let mut plugin = HEAD.to_owned();
    for (name, source) in [("tables", tables.as_str())].into_iter().chain(RUNTIME) {
        plugin += &format!("\nlocal {name} = (function()\n{source}end)()\n");
    }
    Ok(plugin)
}
