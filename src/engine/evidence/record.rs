//! Keeps what a run of a named command showed. No other command costs a snapshot.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Evidence, Pass, Selector, Setback, note_name, tree_of};
use crate::engine::{Scene, runners};
use crate::model::event::Outcome;
use crate::model::wording::excerpt;
use crate::session::records::{self, Record};
use crate::shell::{Command, CommandId, Hidden, Stdin};
use crate::workspace::Repo;
use crate::workspace::snapshot::Snapshot;

/// Endings of source files. A test run writes reports and snapshots, but seldom one of these.
const SOURCE: &[&str] = &[
    "rs", "py", "js", "jsx", "mjs", "cjs", "ts", "tsx", "go", "java", "kt", "c", "h", "cc", "cpp",
    "hpp", "cs", "rb", "php", "swift", "scala", "ex", "exs", "sh", "vue", "svelte", "dart", "zig",
];

/// The state of things just before a line that runs a named command.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Starts {
    /// By work tree. `None` outside git, or when git could not answer.
    trees: Vec<(PathBuf, Option<Snapshot>)>,
    edits: u64,
}

impl Starts {
    pub fn is_empty(&self) -> bool {
        self.trees.is_empty()
    }

    fn of(&self, tree: &Path) -> Option<&Snapshot> {
        self.trees.iter().find(|(known, _)| known == tree)?.1.as_ref()
    }
}

/// For each selector and work tree, the last command of the line that it names.
fn runs<'a>(scene: &Scene<'a>) -> Vec<(Selector<'a>, PathBuf, CommandId)> {
    let mut runs: Vec<(Selector, PathBuf, CommandId)> = Vec::new();
    if scene.script().commands.is_empty() {
        return runs;
    }
    for selector in Selector::all(scene) {
        let first = runs.len();
        for id in selector.find(scene.script(), scene).into_iter().rev() {
            let tree = tree_of(Some(id), scene);
            if !runs[first..].iter().any(|(_, known, _)| *known == tree) {
                runs.push((selector, tree, id));
            }
        }
    }
    runs
}

pub fn start(scene: &Scene) -> Starts {
    let mut starts = Starts::default();
    for (_, tree, _) in runs(scene) {
        if !starts.trees.iter().any(|(known, _)| *known == tree) {
            let snapshot = scene.workspace.repo(&tree).and_then(|repo| scene.snapshot(&repo).ok());
            starts.trees.push((tree, snapshot.as_deref().cloned()));
            starts.edits = scene.session.state().edits_end;
        }
    }
    starts
}

/// What a line that has returned adds to the evidence.
pub fn finish(outcome: Outcome, scene: &Scene) -> Vec<Record> {
    let mut records = Vec::new();
    for (selector, tree, id) in runs(scene) {
        let name = note_name(&selector, &tree);
        let mut evidence: Evidence = scene.session.note(&name).unwrap_or_default();
        let command = excerpt(&scene.script().commands[id].to_string(), 80);
        // Each further argument, and each folder further down, leaves tests out.
        let narrowness = runners::operands(&scene.script().commands[id])
            + scene.directory(Some(id)).iter().count();
        let snapshot = || scene.snapshot(&*scene.workspace.repo(&tree)?).ok();
        let narrows = |(failed, then): &(usize, Snapshot)| {
            narrowness > *failed && snapshot().as_deref() == Some(then)
        };
        let setback = match (outcome, scene.script().proven_by_exit(id)) {
            (Outcome::NotRun, _) => continue,
            (Outcome::Background, _) => Some(Setback::Hidden(Hidden::Background)),
            (_, Err(hidden)) => Some(Setback::Hidden(hidden)),
            (Outcome::Failed, Ok(())) if is_alone(id, scene) => Some(Setback::Failed),
            (Outcome::Failed, Ok(())) => Some(Setback::LineFailed),
            (Outcome::Unproven, Ok(())) => Some(Setback::Unproven),
            _ if is_surrounded(id, scene) => Some(Setback::Surrounded),
            _ => evidence.failure.as_ref().is_some_and(narrows).then_some(Setback::Narrowed),
        };
        match setback {
            None => {
                evidence.pass = Some(pass(&command, id, &tree, evidence.pass.as_ref(), scene));
                evidence.failure = None;
            }
            Some(Setback::Failed) => {
                evidence.pass = None;
                if !evidence.failure.as_ref().is_some_and(narrows) {
                    evidence.failure = snapshot().map(|now| (narrowness, Snapshot::clone(&now)));
                }
            }
            Some(Setback::LineFailed) => evidence.pass = None,
            Some(_) => {}
        }
        evidence.setback = setback.map(|setback| (command, setback));
        records.push(Record::note(name, &evidence));
    }
    records
}

/// Whether no other command of the line is likely to be the one that failed.
fn is_alone(id: CommandId, scene: &Scene) -> bool {
    let script = scene.script();
    let is_minor = |(other, command): (CommandId, &Command)| {
        other == id
            || command.wraps
            || command.parent == Some(id)
            || matches!(
                command.program(),
                "cd" | "set" | "export" | "source" | "echo" | "tail" | "tee" | "exit"
            )
    };
    script.commands.iter().enumerate().all(is_minor)
}

/// As in `git stash && T && git stash pop`, after which the files are as they were, and untested.
fn is_surrounded(id: CommandId, scene: &Scene) -> bool {
    let (before, rest) = scene.script().commands.split_at(id);
    let (prepared, undone) = (changed_by(..id, scene), changed_by(id + 1.., scene));
    let unseen_after = rest.iter().skip(1).any(runners::may_change_unseen);
    let changes_before = !prepared.is_empty() || before.iter().any(runners::may_change_unseen);
    (unseen_after && changes_before) || undone.iter().any(|path| prepared.contains(path))
}

fn pass(command: &str, id: CommandId, tree: &Path, earlier: Option<&Pass>, scene: &Scene) -> Pass {
    let starts = scene.pending.as_ref().map(|pending| &pending.starts).filter(|it| !it.is_empty());
    let edits_now = scene.session.state().edits_end;
    let edits_start = starts.map_or(edits_now, |starts| starts.edits);
    // Another agent's edits while it ran, and what the rest of the line plainly changes.
    let mut overtaken = scene.session.files_edited_since(edits_start);
    overtaken.extend(changed_by(id + 1.., scene));
    overtaken.retain(|path| path.starts_with(tree));
    // This line's own edits are about to be added to the list.
    let own_edits = scene.activity().edited.iter().map(|path| records::stored_length(path));
    let edits_end = edits_now + own_edits.sum::<u64>();
    let mut pass = Pass { command: command.to_owned(), edits_end, overtaken, ..Pass::default() };
    // Without a snapshot, the edits that Patrol sees still count against it.
    let Some(repo) = scene.workspace.repo(tree) else { return pass };
    let Ok(end) = scene.snapshot(&repo) else { return pass };
    if let Some(start) = starts.and_then(|starts| starts.of(tree))
        && let Ok(changed) = start.changes_until(&end, &repo)
    {
        let run = Run { id, repo: &repo, start, earlier, scene };
        pass.overtaken = run.foreign(&changed, &pass.overtaken);
        let paths = changed.iter().map(|name| repo.root.join(name));
        pass.rewritten = paths.filter(|path| is_source(path)).collect();
    }
    pass.snapshot = Some(Snapshot::clone(&end));
    pass
}

/// The files that a range of the line's commands plainly change.
pub(super) fn changed_by(steps: impl std::ops::RangeBounds<usize>, scene: &Scene) -> Vec<PathBuf> {
    let changes =
        scene.all_effects().filter(|(step, effect)| steps.contains(step) && effect.kind.changes());
    // Where `tee` keeps a run's output, that file is the run's own.
    let follows_a_run = |command: &Command| match command.stdin {
        Stdin::Pipe(from) => scene.command(Some(from)).is_some_and(runners::is_test_or_build),
        _ => false,
    };
    let keeps_output = |step| {
        scene.command(Some(step)).is_some_and(|it| it.program() == "tee" && follows_a_run(it))
    };
    changes
        .filter(|(step, _)| !keeps_output(*step))
        .flat_map(|(_, effect)| effect.paths.clone())
        .collect()
}

struct Run<'s, 'a> {
    id: CommandId,
    repo: &'s Repo,
    start: &'s Snapshot,
    earlier: Option<&'s Pass>,
    scene: &'s Scene<'a>,
}

impl Run<'_, '_> {
    /// Of the files that changed while the line ran, those that the command cannot be said to have
    /// seen or written itself.
    fn foreign(&self, changed: &[String], suspects: &[PathBuf]) -> Vec<PathBuf> {
        let Self { id, repo, start, earlier, scene } = *self;
        let (before, after) = scene.script().commands.split_at(id);
        let unseen_before = before.iter().any(runners::may_change_unseen);
        let unseen_after = after.iter().skip(1).any(runners::may_change_unseen);
        let prepared = changed_by(..=id, scene);
        let is_foreign = |name: &str, path: &PathBuf| {
            if unseen_after || suspects.iter().any(|suspect| path.starts_with(suspect)) {
                return true;
            }
            // Source that changes under a run was more likely edited than generated, unless the
            // same happened last time.
            is_source(path)
                && !unseen_before
                && !prepared.iter().any(|known| path.starts_with(known))
                && !earlier.is_some_and(|earlier| earlier.rewritten.contains(path))
                && start.holds(name, repo)
        };
        let changed = changed.iter().map(|name| (repo.root.join(name), name));
        changed.filter(|(path, name)| is_foreign(name, path)).map(|(path, _)| path).collect()
    }
}

fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|ending| SOURCE.iter().any(|source| ending == *source))
}
