//! The `--session` option, and the session that is meant without it.

use std::env;

use anyhow::{Context, Result};

use crate::checks::shared::SESSION_VARIABLE;
use crate::session::{self, Session};
use crate::workspace::Workspace;

/// Patrol sets the first for its checks, and hosts the others for their agent's commands.
const CALLERS: [&str; 4] =
    [SESSION_VARIABLE, "CLAUDE_CODE_SESSION_ID", "CODEX_THREAD_ID", "GEMINI_SESSION_ID"];

#[derive(clap::Args, Clone, Default)]
pub struct WhichSession {
    /// The session's id [default: the calling agent's, else the project's latest]
    #[arg(long = "session", value_name = "ID")]
    id: Option<String>,
}

impl WhichSession {
    pub fn or(self, id: &str) -> Self {
        Self { id: self.id.or_else(|| Some(id.to_owned())) }
    }

    pub fn find(&self, workspace: &Workspace) -> Option<Session> {
        let calling =
            || CALLERS.iter().find_map(|name| env::var(name).ok().filter(|id| !id.is_empty()));
        match self.id.clone().or_else(calling) {
            Some(id) => Some(Session::open(&id)),
            None => session::latest_in(&workspace.project(), None),
        }
    }

    pub fn open(&self, workspace: &Workspace) -> Result<Session> {
        self.find(workspace).context(
            "no agent session has run in this project yet; start one, or name one with --session",
        )
    }
}
