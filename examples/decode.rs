//! Reads a radio message, first as typed values and then field by field.

use etcs_protocol::language::variables::M_MODE;
use etcs_protocol::language::{Message, Reading};
use etcs_protocol::{Version, hex};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bytes = hex::decode("8806000000fa000499c000e480200500fa500000000009b0")?;

    let Message::Train(message) = Message::decode(&bytes, Version::V2_1)? else {
        return Err("this is not a message of a train".into());
    };
    let (scale, _, motion) = message.position().ok_or("it has no position")?;
    let distance = scale.distance(motion.d_lrbg.0);
    println!("the train is {distance} from its balise group");
    if motion.m_mode == M_MODE::SHUNTING {
        println!("it is shunting");
    }

    let reading = Reading::new(&bytes, Version::V2_1);
    for field in &reading.fields {
        let name = field.variable.name(reading.version);
        let meaning = reading.meaning(field).unwrap_or_default();
        println!("{name:14} {:>8}  {meaning}", field.value);
    }
    for finding in reading.validate(Default::default()) {
        println!("breaks {finding}");
    }
    Ok(())
}
