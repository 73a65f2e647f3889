//! Finds the commands of a line that give evidence, and what each of them selects.

use std::path::{Path, PathBuf};

use super::line;
use super::selector::CommandSelector;
use super::stored::{local_directory, tree_of};
use crate::engine::context::EventContext;
use crate::engine::runners;
use crate::model::test_run::{Location, Run, Selection, Stack, TestRun};
use crate::model::wording::{excerpt, shell_quote};
use crate::shell::{CommandId, Place};
use crate::sys::paths::{self, PathText};
use crate::workspace::tasks::{self, ProjectCommands};

/// A line with more runs than this is a generated one, and only its last ones are looked at.
const MAX_RUNS: usize = 16;

/// A command of the line that a selector names.
pub struct NamedRun {
    pub id: CommandId,
    pub tree: PathBuf,
    /// It is a task such as `make check`, which counts only if its output shows that tests passed.
    pub needs_summary: bool,
}

/// In the order of the line.
pub fn find(selector: &CommandSelector, ctx: &EventContext) -> Vec<NamedRun> {
    let selected = selector.find(ctx.script(), ctx);
    let mut runs = Vec::new();
    for (id, command) in ctx.script().commands.iter().enumerate().rev() {
        let needs_summary = !selected.contains(&id);
        let may_test = || {
            selector.selects_any_tests()
                && command.place != Place::Remote
                && runners::may_run_tests(command)
        };
        if runs.len() < MAX_RUNS && (!needs_summary || may_test()) {
            runs.push(NamedRun { id, tree: tree_of(Some(id), ctx), needs_summary });
        }
    }
    runs.reverse();
    runs
}

pub fn describe(id: CommandId, tree: &Path, selector: &CommandSelector, ctx: &EventContext) -> Run {
    let command = &ctx.script().commands[id];
    let directory = local_directory(Some(id), ctx);
    let project = tasks::project_folder(&directory, tree);
    let inside = |folder| Path::strip_prefix(folder, tree).unwrap_or(Path::new(""));
    let location = Location { directory: inside(&directory), project: inside(project) };
    let mut selection = if let Some(run) = runners::test_run(command) {
        run.selection(location)
    } else {
        let mut args: Vec<&str> = runners::arg_texts(command).collect();
        args.retain(|arg| !selector.spells_out(arg));
        TestRun::unknown(&args).selection(location)
    };
    for path in &mut selection.paths {
        if let Ok(relative) = path.strip_prefix(tree) {
            *path = relative.to_owned();
        }
    }
    if project != tree {
        selection.package_here =
            tasks::package_name(project).map(|name| (name, location.project.to_owned()));
    }
    if let [only] = selection.paths.as_mut_slice()
        && selection.stack == Stack::Python
        && tasks::only_pytest_folder(project)
            .is_some_and(|folder| location.project.join(folder) == *only)
    {
        location.project.clone_into(only);
    }
    for (name, value) in command.env.iter().filter(|(name, _)| name == "PYTEST_ADDOPTS") {
        selection.filters.push(format!("{name}={value}"));
    }
    let Selection { packages, names, filters, extras, .. } = &mut selection;
    for text in [packages, names, filters, extras].into_iter().flatten() {
        *text = ctx.redact(text);
    }
    let at_top = ProjectCommands::of(tree, &[], &ctx.workspace).test;
    let is_only_stack = !selector.selects_any_tests()
        || at_top.iter().all(|test| is_of_stack(test, selection.stack));
    // A repository whose only project is in `backend/` has no way to run more than that.
    let is_whole =
        selection.is_all() || (at_top.is_empty() && selection.is_all_in(location.project));
    let mut command = line::quote(id, ctx);
    if directory != tree {
        command =
            format!("cd {} && {command}", shell_quote(&excerpt(&location.directory.to_text(), 80)));
    }
    Run { command, is_only_stack: is_only_stack && !at_top.is_empty(), is_whole, selection }
}

fn is_of_stack(test_command: &str, stack: Stack) -> bool {
    let words: Vec<&str> = test_command.split(' ').collect();
    // The runner may follow a launcher, as in `uv run pytest`.
    let found = (0..words.len())
        .find_map(|start| TestRun::of(paths::file_name(words[start]), &words[start + 1..]));
    found.is_some_and(|run| run.stack() == stack || run.stack() == Stack::Any)
}
