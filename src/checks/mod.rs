//! Requirements that take more than a look at the session: commands, model reviews, plans.
//!
//! The engine hands them to a `Runner`, so that a dry run starts no process.

use std::path::{Path, PathBuf};

use crate::model::effect::Effect;
use crate::model::event::Event;
use crate::model::requirement::Requirement;
use crate::model::rule::Rule;
use crate::policy::Policy;
use crate::session::Session;
use crate::workspace::{GitError, Workspace};

/// What is the same for every check of one event.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub event: &'a Event,
    pub policy: &'a Policy,
    pub session: &'a Session,
    pub workspace: &'a Workspace,
}

/// One requirement of one rule that has been triggered.
pub struct Check<'a> {
    pub rule: &'a Rule,
    pub requirement: &'a Requirement,
    /// The paths that the trigger matched; `{file}` is each of them.
    pub files: &'a [PathBuf],
    /// The commit that the triggering command would make, if it makes one.
    pub commit: Option<&'a Effect>,
    /// The files of that commit, of the pushed branch, or else of this turn, narrowed by the
    /// trigger's `glob`. Finding them may take git.
    pub changed_files: Box<dyn Fn() -> Result<Vec<PathBuf>, GitError> + 'a>,
}

impl Check<'_> {
    pub fn file(&self) -> Option<&Path> {
        self.files.first().map(PathBuf::as_path)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Met,
    /// With what is missing, in whole sentences; it may run to several lines.
    Unmet(String),
    /// With the cause and the remedy. It is never reported as failed or passed.
    CouldNotRun(String),
    /// A dry run leaves it open.
    NotRun,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Report {
    pub status: Status,
    /// For the model, whatever the status.
    pub context: String,
    /// For the user, whatever the status.
    pub notice: String,
    /// An unmet check ends the turn, where it would only refuse.
    pub halt: bool,
    /// At stop: how often this rule may send the agent back in a turn, outside the shared budget.
    pub own_returns: Option<u32>,
}

impl From<Status> for Report {
    fn from(status: Status) -> Self {
        Self { status, ..Self::default() }
    }
}

pub trait Runner {
    /// One report for each check, in order. The checks belong to different rules or hits, so they
    /// may run side by side.
    fn run(&self, checks: &[Check<'_>], setting: Setting<'_>) -> Vec<Report>;
}

/// Starts nothing: for `check`, `rules test` and `replay`.
pub struct Dry;

impl Runner for Dry {
    fn run(&self, checks: &[Check<'_>], _: Setting<'_>) -> Vec<Report> {
        checks.iter().map(|_| Status::NotRun.into()).collect()
    }
}

/// Runs checks for a hook.
pub struct Live;

impl Runner for Live {
    fn run(&self, checks: &[Check<'_>], setting: Setting<'_>) -> Vec<Report> {
        Dry.run(checks, setting)
    }
}
