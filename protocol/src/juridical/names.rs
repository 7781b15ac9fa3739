//! The names of the records (Subset-027 table 1).

use super::record::Edition;

/// From record 1 on.
const NAMES: [&str; 54] = [
    "General message",
    "Train data",
    "Emergency brake command state",
    "Service brake command state",
    "Message to radio infill unit",
    "Telegram from balise",
    "Message from Euroloop",
    "Message from radio infill unit",
    "Message from RBC",
    "Message to RBC",
    "Driver's actions",
    "Balise group error",
    "Radio error",
    "STM information",
    "Information from cold movement detector",
    "Start displaying fixed text message",
    "Stop displaying fixed text message",
    "Start displaying plain text message",
    "Stop displaying plain text message",
    "Speed and distance monitoring information",
    "DMI symbol status",
    "DMI sound status",
    "DMI system status message",
    "RBC contact information entered by the driver",
    "SR speed/distance entered by the driver",
    "NTC selected",
    "Safety critical fault in mode SL, NL or PS",
    "Virtual balise cover set by the driver",
    "Virtual balise cover removed by the driver",
    "Sleeping input",
    "Passive shunting input",
    "Non leading input",
    "Regenerative brake status",
    "Magnetic shoe brake status",
    "Eddy current brake status",
    "Electro pneumatic brake status",
    "Additional brake status",
    "Cab status",
    "Direction controller position",
    "Traction status",
    "Type of train data",
    "National system isolation",
    "Traction cut off command state",
    "Lowest supervised speed within the movement authority",
    "Track conditions",
    "Set speed",
    "Brake and traction interface configuration",
    "Radio network ID entered by the driver",
    "Train running number entered by the driver",
    "Train integrity information",
    "Remote shunting state",
    "Odometer accuracy monitoring error",
    "Target advice speed",
    "Overall consist length",
];

/// None for a spare number.
pub(super) fn name(number: u8, edition: Edition) -> Option<&'static str> {
    match (number, edition) {
        (255, _) => Some("Proprietary data"),
        (24, Edition::Baseline3) => Some("Additional data"),
        // The text of baseline 3 that is at hand ends here; a later one may go on.
        (45.., Edition::Baseline3) => None,
        _ => NAMES.get(usize::from(number).checked_sub(1)?).copied(),
    }
}
