//! Whether the rule and settings files load, and which rules wait for trust.

use super::finding::Finding;
use crate::model::wording::{count, list};
use crate::policy::Loader;
use crate::policy::problem::Severity;
use crate::workspace::Workspace;

/// `patrol rules check` shows the rest, with their source.
const MOST_PROBLEMS: usize = 5;

pub fn examine(workspace: &Workspace) -> Vec<Finding> {
    let mut policy = Loader::documented(workspace).load();
    let rules = count(policy.enabled().count(), "rule");
    let files: Vec<_> = policy.files.iter().map(|file| workspace.show(file)).collect();
    let summary = if files.is_empty() {
        format!("{rules} in force, all built in.")
    } else {
        format!("{rules} in force, built in or from {}.", list(&files, 4))
    };
    let mut findings = vec![Finding::ok("loaded", summary)];

    policy.problems.retain(|problem| problem.severity != Severity::Ignored);
    policy.problems.sort_by_key(|problem| std::cmp::Reverse(problem.severity));
    findings.extend(policy.problems.iter().take(MOST_PROBLEMS).map(|problem| {
        let message = format!("{}: {}.", problem.place(workspace), problem.explanation());
        match problem.severity {
            Severity::Error => Finding::problem("broken-rule", message),
            _ => Finding::note("doubtful-rule", message),
        }
    }));
    if let Some(rest @ 1..) = policy.problems.len().checked_sub(MOST_PROBLEMS) {
        let more = Finding::note("more", format!("And {rest} more."));
        findings.push(more.remedy("To see them all, run: patrol rules check"));
    }
    findings
}
