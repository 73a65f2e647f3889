//! The agents that start Patrol: their payloads, their replies, and where their hooks live.

use std::path::PathBuf;

use crate::model::event::Event;
use crate::model::verdict::Verdict;

/// The subcommand that a hook entry runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hook {
    SessionStart,
    Prompt,
    Guard,
    Track,
    Stop,
}

impl Hook {
    pub fn named(_subcommand: &str) -> Option<Self> {
        None
    }
}

/// One start of a hook: what happened, and how to answer the host that sent it.
pub struct Request {
    /// `Ok(None)` for an event that Patrol has no use for; `Err` says why it was unreadable.
    pub event: Result<Option<Event>, String>,
    /// What the host can do with the reply, also when the payload was unreadable.
    pub abilities: crate::model::event::Abilities,
    /// The host's name, for the log.
    pub host: &'static str,
}

impl Request {
    /// `args` are those after the subcommand. `payload` is `Err` when stdin could not be read.
    pub fn read(_hook: Option<Hook>, _args: &[String], _payload: Result<&[u8], String>) -> Self {
        Self { event: Ok(None), abilities: crate::model::event::Abilities::ALL, host: "claude" }
    }

    /// What to print, if anything.
    pub fn reply(&self, _verdict: &Verdict) -> Option<String> {
        None
    }
}

/// Where any host looks for hooks or for switches that turn them off. An absolute path is one
/// file or folder; a relative one counts under every folder.
pub fn hook_settings(_home: Option<&std::path::Path>) -> Vec<PathBuf> {
    Vec::new()
}
