//! `patrol rules check`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::diagnostic::{self, Format};
use super::lint;
use super::selection::Selection;
use crate::cli::layout;
use crate::cli::output::{Exit, Output};
use crate::model::level::Layer;
use crate::model::wording::{count, list};
use crate::policy::problem::{Problem, Severity};
use crate::workspace::Workspace;

/// Find mistakes in every rule and settings file that applies here
#[derive(clap::Args)]
#[command(after_help = "Examples:
  patrol rules check
  patrol rules check draft.json --json")]
pub struct Args {
    /// Check only these files; a new one is read as the repository's rule file
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    format: Format,
}

pub fn run(args: &Args, workspace: &Workspace, out: &mut Output) -> Result<Exit> {
    let named = args.files.iter().map(|file| Some(file.as_path()));
    let (mut problems, mut files, mut rules) = (Vec::new(), Vec::new(), 0);
    for file in named.chain(args.files.is_empty().then_some(None)) {
        let selection = Selection::load(file, workspace)?;
        let policy = &selection.policy;
        let found = policy.problems.iter().cloned().chain(lint::policy(policy, workspace));
        problems.extend(found.filter(|problem| selection.covers(&problem.source)));
        files.extend(selection.files().iter().filter(|f| f.exists()).map(|f| workspace.show(f)));
        let own = policy.rules.iter().filter(|rule| rule.layer() != Layer::BuiltIn);
        rules += own.filter(|rule| selection.covers(&rule.source)).count();
    }
    problems.sort_by_key(|it| (it.source.layer, it.source.path.clone(), it.offset));
    let failed = problems.iter().any(fails);
    if args.format.json {
        let problems: Vec<_> =
            problems.iter().map(|problem| diagnostic::to_json(problem, workspace)).collect();
        out.json(&json!({ "ok": !failed, "files": files, "rules": rules, "problems": problems }))?;
        return Ok(Exit::found_if(failed));
    }
    for problem in &problems {
        args.format.show(problem, workspace, out);
    }
    let summary = if files.is_empty() && problems.is_empty() {
        "There are no rule files here, only the built-in rules. `patrol init` starts one.".into()
    } else {
        let files = if files.is_empty() { "no file".into() } else { list(&files, 4) };
        format!("{}. Read {files}: {}.", tally(&problems), count(rules, "rule"))
    };
    layout::paragraph(out, &summary);
    Ok(Exit::found_if(failed))
}

/// A personal file serves every project, so an entry of it that has no effect here is no failure.
fn fails(problem: &Problem) -> bool {
    problem.severity != Severity::Ignored || problem.source.layer != Layer::Personal
}

fn tally(problems: &[Problem]) -> String {
    let kinds =
        [(Severity::Error, "error"), (Severity::Warning, "warning"), (Severity::Ignored, "note")];
    let counts = kinds.into_iter().filter_map(|(severity, noun)| {
        let number = problems.iter().filter(|problem| problem.severity == severity).count();
        (number > 0).then(|| count(number, noun))
    });
    let counts: Vec<String> = counts.collect();
    if counts.is_empty() { "No problems".into() } else { counts.join(", ") }
}
