//! `etcs explain`: layouts and variables, as text and as JSON.

mod as_json;
mod as_text;
mod topic;

use etcs_protocol::Version;
use topic::Topic;

/// Explains `what`, such as `24`, `P65` or `V_TSR`, to a person. Without it, lists what there is.
pub fn text(what: Option<&str>, version: Version) -> Result<String, String> {
    Ok(as_text::topic(&Topic::find(what, version)?, version))
}

/// The same for a program.
pub fn json(what: Option<&str>, version: Version) -> Result<serde_json::Value, String> {
    Ok(as_json::topic(&Topic::find(what, version)?, version))
}
