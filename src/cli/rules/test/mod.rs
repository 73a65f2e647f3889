//! `patrol rules test`: runs each rule's examples through the engine.
//!
//! The result must not depend on who runs it or where, so the work is done by a second process
//! whose home and project are scratch folders and whose environment is nearly empty.

mod places;
mod report;
mod scratch;
mod trial;

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail};

use self::report::Report;
use self::scratch::Scratch;
use super::diagnostic::Format;
use super::selection::Selection;
use crate::cli::output::{Exit, Output};
use crate::model::level::Layer;
use crate::model::rule::Rule;
use crate::policy::locations::{COMPANY_VARIABLE, PERSONAL_VARIABLE, REPO_VARIABLE};
use crate::policy::problem::Severity;
use crate::workspace::Workspace;

/// Run the examples of each rule; no command is really run
#[derive(clap::Args)]
#[command(after_help = "Examples:
  patrol rules test
  patrol rules test pnpm-only
  patrol rules test draft.json --json")]
pub struct Args {
    /// Only these rules or files; a new file is read as the repository's
    #[arg(value_name = "ID|FILE")]
    subjects: Vec<PathBuf>,
    /// Test the built-in rules as they ship
    #[arg(long, conflicts_with = "subjects")]
    built_in: bool,
    #[command(flatten)]
    format: Format,
    /// Marks the second process, and tells it whose rules to read.
    #[arg(long, hide = true)]
    isolated_from: Option<OsString>,
}

pub fn run(args: &Args, workspace: &Workspace, out: &mut Output) -> Result<Exit> {
    let Some(real_home) = &args.isolated_from else { return isolate(args, workspace, out) };
    let scratch = Scratch::claim()?;
    let mut workspace = Workspace::new(&workspace.cwd);
    workspace.home = Some(PathBuf::from(real_home)).filter(|home| home.is_absolute());
    let mut report = Report::default();
    if args.subjects.is_empty() {
        test(None, args.built_in, &workspace, &scratch, &mut report)?;
    }
    for subject in &args.subjects {
        test(Some(subject), false, &workspace, &scratch, &mut report)?;
    }
    report.print(&args.format, &workspace, out)
}

fn isolate(args: &Args, workspace: &Workspace, out: &mut Output) -> Result<Exit> {
    let folder = tempfile::tempdir().context("cannot make a scratch folder; check TMPDIR")?;
    let root = folder.path().canonicalize()?;
    let mut second = Command::new(env::current_exe().context("cannot find Patrol's own program")?);
    second.env_clear().envs(Scratch::environment(&root)).env("CLICOLOR_FORCE", "1");
    second.args(["rules", "test"]).args(args.format.flag()).arg("--isolated-from");
    let mut kept = vec!["PATH"];
    if args.built_in {
        second.args(["", "--built-in"]).current_dir(&root);
    } else {
        second.arg(workspace.home.clone().unwrap_or_default()).arg("--").args(&args.subjects);
        second.current_dir(&workspace.cwd);
        kept.extend([COMPANY_VARIABLE, REPO_VARIABLE, PERSONAL_VARIABLE]);
    }
    second.envs(kept.into_iter().filter_map(|name| Some((name, env::var_os(name)?))));
    let ended = second.output().context("cannot start Patrol's own program")?;
    let exit = match ended.status.code() {
        Some(0) => Exit::Fine,
        Some(1) => Exit::Found,
        _ => {
            let said = anstream::adapter::strip_bytes(&ended.stderr).into_vec();
            let said = String::from_utf8_lossy(&said);
            let cause = said.trim().trim_start_matches("error: ");
            bail!(if cause.is_empty() { ended.status.to_string() } else { cause.into() });
        }
    };
    out.line(String::from_utf8_lossy(&ended.stdout).trim_end());
    Ok(exit)
}

fn test(
    subject: Option<&Path>,
    built_in: bool,
    workspace: &Workspace,
    scratch: &Scratch,
    report: &mut Report,
) -> Result<()> {
    // A rule may well share its id with a folder, such as `docs`.
    let is_file = |it: &&Path| {
        let looks_like_one = it.to_string_lossy().contains(['.', '/']) && it.exists();
        looks_like_one || it.is_file() || it.extension().is_some_and(|end| end == "json")
    };
    let file = subject.filter(is_file);
    let selection = Selection::load(file, workspace)?;
    let policy = &selection.policy;
    let rules: Vec<&Rule> = if let Some(id) = subject.filter(|_| file.is_none()) {
        vec![super::find(policy, &id.to_string_lossy())?]
    } else {
        // A rule that did not load has examples that did not run.
        let errors = policy.problems.iter().filter(|problem| problem.severity == Severity::Error);
        report.unloaded(errors.filter(|problem| selection.covers(&problem.source)));
        let is_wanted = |rule: &&Rule| {
            let owner = places::owner_of_examples(rule);
            built_in || (owner.layer != Layer::BuiltIn && selection.covers(owner))
        };
        policy.enabled().filter(is_wanted).collect()
    };
    for rule in rules {
        report.add(rule, trial::of_rule(rule, policy, workspace, scratch));
    }
    Ok(())
}
