//! The log of findings: one JSON object per line, in `~/.patrol/log.jsonl`.

use std::io;

use serde::{Deserialize, Serialize};

use super::files;
use crate::model::level::{Layer, Level};

/// What became of a finding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Informed,
    Warned,
    Asked,
    Denied,
    /// It would have been asked about, but the user had already agreed.
    Allowed,
    /// After a tool: the model was told of an objection.
    Objected,
    SentBack,
    /// At stop: the agent was let go with the rule unmet.
    Unmet,
    CouldNotRun,
    ModelSet,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// RFC 3339, in UTC.
    pub time: String,
    pub rule: String,
    pub source: Layer,
    pub level: Level,
    pub verdict: Outcome,
    /// The command, or the tool and its path, or the moment of the session.
    pub action: String,
    pub project: String,
    pub session: String,
    pub host: String,
    /// How many characters the finding added to the model's context.
    pub context_chars: usize,
}

pub fn append(entries: &[Entry]) -> io::Result<()> {
    let folder = super::folder()?;
    files::create_private_folder(&folder)?;
    for entry in entries {
        files::append_line(&folder.join("log.jsonl"), &serde_json::to_string(entry)?)?;
    }
    Ok(())
}
