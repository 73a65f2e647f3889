//! Requirements that take more than a look at the session: commands, model reviews, plans.
//!
//! The engine hands them to a `Runner`, so that a dry run starts no process.

mod activity;
mod arguments;
mod command;
mod gates;
mod input;
mod once;
mod plan;
mod plugins;
pub mod process;
mod revert;
pub mod review;
mod reviewed;
pub mod shared;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::effects::Analysis;
use crate::model::effect::{Detail, Effect};
use crate::model::event::{Event, EventKind};
use crate::model::limits::CHECKS_TIME;
use crate::model::requirement::Requirement;
use crate::model::rule::Rule;
use crate::policy::Policy;
use crate::session::Session;
use crate::workspace::{GitError, Workspace};

/// Set for a reviewer, so that Patrol's hooks stay out of its session.
const REVIEWER_MARKER: &str = "PATROL_REVIEWER";
/// For a check that gives no `timeout`.
const USUAL_TIMEOUT: Duration = Duration::from_mins(5);

/// Hosts wait three seconds for a hook at the end of a session.
const TIME_AT_END: Duration = Duration::from_secs(2);
/// When all checks of this process's event must have ended.
static DEADLINE: OnceLock<Instant> = OnceLock::new();

/// What is the same for every check of one event.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub event: &'a Event,
    pub policy: &'a Policy,
    pub session: &'a Session,
    pub workspace: &'a Workspace,
    pub analysis: &'a Analysis,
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

    /// Where its commands run and its paths start.
    fn folder(&self, workspace: &Workspace) -> PathBuf {
        let own = self.rule.source.base.as_deref().or(self.committed_in());
        own.map_or_else(|| workspace.project(), Path::to_owned)
    }

    /// The top of the work tree that the commit is made in.
    fn committed_in(&self) -> Option<&Path> {
        match &self.commit?.detail {
            Detail::Commit(recording) => Some(&recording.root),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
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

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    fn run(&self, checks: &[Check<'_>], setting: Setting<'_>) -> Vec<Report> {
        let report = |check: &Check| match check.requirement {
            Requirement::PlanComplete(wanted) => plan::status(wanted, check, setting),
            Requirement::Reviewed { .. } => Status::Unmet(String::new()),
            Requirement::OtherEnding { name, all } => activity::other_ending(name, all, setting),
            _ => Status::NotRun,
        };
        checks.iter().map(|check| report(check).into()).collect()
    }
}

/// Runs checks for a hook: commands one at a time, since they share the work tree, then reviews.
pub struct Live {
    /// Stands for the hook entry that delivered the event.
    pub route: u64,
}

impl Runner for Live {
    fn run(&self, checks: &[Check<'_>], setting: Setting<'_>) -> Vec<Report> {
        if inside_reviewer() {
            let cause = format!("{REVIEWER_MARKER} is set, and a reviewer starts no checks.");
            return vec![Status::CouldNotRun(cause).into(); checks.len()];
        }
        if let EventKind::SessionEnd { .. } = setting.event.kind {
            DEADLINE.get_or_init(|| Instant::now() + TIME_AT_END);
        }
        once::per_event(checks, setting, self.route, || {
            drop(shared::note_edits(setting));
            let mut reports: Vec<Report> = checks.iter().map(|check| run(check, setting)).collect();
            review::judge_checks(checks, setting, &mut reports);
            reports
        })
    }
}

fn run(check: &Check<'_>, setting: Setting<'_>) -> Report {
    let report = match check.requirement {
        Requirement::CommandPasses(wanted) => command::check(wanted, check, setting),
        Requirement::Gates(gates) => gates::check(gates, check, setting),
        Requirement::PlanComplete(wanted) => plan::check(wanted, check, setting),
        Requirement::Reviewed { agent } => reviewed::check(agent, check, setting),
        _ => Dry.run(std::slice::from_ref(check), setting).pop().unwrap_or_default(),
    };
    // Ending the turn at a prompt would drop that prompt.
    let at_prompt = matches!(setting.event.kind, EventKind::Prompt { .. });
    Report { halt: report.halt && !at_prompt, ..report }
}

/// Notes what later checks will need to know about an event. Nearly always, that is nothing.
pub fn observe(setting: Setting<'_>) {
    // Without these notes a check only becomes more cautious, and the pipeline reports a session
    // folder that cannot be written.
    drop(activity::observe(setting));
    drop(revert::observe(setting));
}

/// Whether this process is a hook in a reviewer's own session.
pub fn inside_reviewer() -> bool {
    std::env::var_os(REVIEWER_MARKER).is_some()
}

/// How long a check may take: its own timeout, or what is left of the time for all of them.
fn allowance(seconds: Option<u64>) -> Duration {
    let deadline = DEADLINE.get_or_init(|| Instant::now() + CHECKS_TIME);
    let left = deadline.saturating_duration_since(Instant::now());
    seconds.filter(|seconds| *seconds > 0).map_or(USUAL_TIMEOUT, Duration::from_secs).min(left)
}

/// The name of a note that one rule keeps about one agent.
fn note_name(kind: &str, check: &Check<'_>, event: &Event) -> String {
    let agent = event.agent.as_ref().map(|agent| &agent.id);
    format!("{kind}/{:016x}", crate::model::hash::key((&check.rule.id, agent)))
}
