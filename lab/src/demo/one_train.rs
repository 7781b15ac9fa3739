//! The stories of one train, each a list of events to wait for and commands to give.

use super::stage::Stage;
use super::story::Story;
use etcs_protocol::Version;

impl Story {
    fn line(self) -> &'static str {
        match self {
            Self::Handover => {
                "balise = [{id = '1:10', at = 0}, {id = '1:11', at = 80}]\nborder = [{at = 80, \
                 from = '1:1', to = '1:2'}]"
            }
            Self::RadioHole => {
                "balise = [{id = '1:10', at = 0}]\nradio_hole = [{from = 40, to = 90}]"
            }
            _ => "",
        }
    }

    /// Each step waits for the event that starts with the first text, then gives the train the
    /// second.
    fn steps(self) -> &'static [(&'static str, &'static str)] {
        const END: (&str, &str) = ("1:1 1001 connection released", "");
        match self {
            Self::Mission => &[
                ("1:1 1001 received 136", "balise 1:10"),
                ("1001 1:1 received 3 ", ""),
                ("1:1 1001 received 136", "end-mission"),
                END,
            ],
            Self::Handover => &[
                ("1001 1:2 received 24", "speed 300"),
                END,
                ("", "end-mission"),
                ("1:2 1001 connection released", ""),
            ],
            Self::RadioHole => &[
                ("1001 1:1 received 3 ", "speed 300"),
                ("1001 the train enters", "drop"),
                ("1001 1:1 connection up", ""),
                ("1:1 1001 received 136", "end-mission"),
                END,
            ],
            Self::LostConnection => &[
                ("1:1 1001 received 136", "drop"),
                ("1001 1:1 connection up", ""),
                ("1:1 1001 received 136", "end-mission"),
                END,
            ],
            Self::VersionMismatch => &[END],
            Self::Line => &[],
        }
    }
}

pub(super) async fn play(story: Story, stage: &mut Stage<'_>) -> Result<(), String> {
    let mut rbc = etcs_rbc::Config::default();
    let mut train = etcs_obu::Config::default();
    train.train.length = 60;
    if story == Story::VersionMismatch {
        rbc.system_version = Version::V3_0;
        train.system_versions = vec![Version::V1_1, Version::V2_1];
    }
    let line = story.line().parse()?;
    stage.start_rbcs(&rbc, &line)?;
    let train = stage.start_train(train, &line)?;
    for &(awaited, command) in story.steps() {
        stage.wait_for(awaited).await?;
        if !command.is_empty() {
            stage.tell(train.driver(), command)?;
        }
    }
    Ok(())
}
