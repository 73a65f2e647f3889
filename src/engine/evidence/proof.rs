//! Decides a `bash_passed` requirement, and says which way it falls short.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::record::changed_by;
use super::{Evidence, Pass, Selector, Setback, note_name, tree_of};
use crate::checks::Status;
use crate::engine::{Scene, runners};
use crate::model::pattern::Glob;
use crate::model::rule::Rule;
use crate::model::wording::{excerpt, list};
use crate::shell::{CommandId, Hidden};
use crate::workspace::GitError;

pub struct Demand<'s, 'a> {
    pub selector: Selector<'a>,
    pub watch: &'a [Glob],
    pub ignore: &'a [Glob],
    pub rule: &'a Rule,
    pub scene: &'s Scene<'a>,
}

impl Demand<'_, '_> {
    /// Whether the evidence holds when `step` starts.
    pub fn status(&self, step: Option<usize>) -> Status {
        let scene = self.scene;
        let tree = tree_of(step, scene);
        // A rule that matched the line as a whole is judged where its last command starts.
        let last = scene.script().commands.len().checked_sub(1);
        let step_ahead = step.or(last).filter(|_| scene.is_before_tool() && last.is_some());
        let runs =
            step_ahead.map(|_| self.selector.find(scene.script(), scene)).unwrap_or_default();
        let is_earlier =
            |id: &CommandId| Some(*id) < step_ahead && tree_of(Some(*id), scene) == tree;
        let in_line = runs.into_iter().rfind(is_earlier).zip(step_ahead).map(|(run, step)| {
            let command = self.quote(run);
            match scene.script().proven_before(run, step) {
                Ok(()) => self.undisturbed(run + 1, step, &tree, &command),
                Err(hidden) => Err(hidden_in_line(&command, hidden)),
            }
        });
        if in_line == Some(Ok(())) {
            return Status::Met;
        }
        let standing = match (self.standing(&tree, step), step_ahead) {
            (Ok(Ok(command)), Some(step)) => self.undisturbed(0, step, &tree, &command),
            (Ok(standing), _) => standing.map(drop),
            (Err(error), _) => return Status::CouldNotRun(error),
        };
        match (standing, in_line) {
            (Ok(()), _) => Status::Met,
            (Err(_), Some(Err(reason))) | (Err(reason), _) => Status::Unmet(reason),
        }
    }

    /// The command whose earlier pass still holds, or why none does. The outer `Err` is why it
    /// cannot be told.
    fn standing(&self, tree: &Path, step: Option<usize>) -> Result<Result<String, String>, String> {
        let scene = self.scene;
        let evidence: Evidence =
            scene.session.note(&note_name(&self.selector, tree)).unwrap_or_default();
        let mut stale = None;
        if let Some(pass) = &evidence.pass {
            let changed = self.changed_since(pass, tree).map_err(|error| error.to_string())?;
            if changed.is_empty() {
                return Ok(Ok(pass.command.clone()));
            }
            stale = Some(format!(
                "The last pass of `{}` is stale: {} changed since it started. Run it again.",
                pass.command,
                list(&scene.show_all(&changed), 5)
            ));
        }
        let setback = evidence.setback.map(|(command, setback)| describe(&command, setback));
        if let Some(reason) = setback.or(stale) {
            return Ok(Err(reason));
        }
        let named = self.selector.describe(scene, step).ok_or(
            "no test command was detected; name one with \"is\" in the rule, or in verify_commands",
        )?;
        Ok(Err(format!("The check never ran in this session. Run {named}, and let it pass.")))
    }

    fn changed_since(&self, pass: &Pass, tree: &Path) -> Result<Vec<PathBuf>, GitError> {
        let scene = self.scene;
        let mut changed = match (&pass.snapshot, scene.workspace.repo(tree)) {
            (Some(then), Some(repo)) => {
                let names = then.changes_until(&*scene.snapshot(&repo)?, &repo)?;
                names.iter().map(|name| repo.root.join(name)).collect()
            }
            _ => scene.session.files_edited_since(pass.edits_end),
        };
        changed.extend(self.tracked(pass.overtaken.clone(), tree));
        changed.retain(|path| self.matters(path, tree));
        changed.sort_unstable();
        changed.dedup();
        Ok(changed)
    }

    /// `Err` if a command from `from` up to `step` could change what `passed` has seen.
    fn undisturbed(
        &self,
        from: CommandId,
        step: CommandId,
        tree: &Path,
        passed: &str,
    ) -> Result<(), String> {
        let scene = self.scene;
        let mut changed = changed_by(from..step, scene);
        changed.retain(|path| self.matters(path, tree));
        let changed = self.tracked(changed, tree);
        if !changed.is_empty() {
            return Err(format!(
                "The pass of `{passed}` would be stale: this line changes {} after it. Make the \
                 change first, then run it.",
                list(&scene.show_all(&changed), 5)
            ));
        }
        let named: Vec<CommandId> =
            Selector::all(scene).iter().flat_map(|it| it.find(scene.script(), scene)).collect();
        let is_named = |id: &CommandId| {
            named.contains(id)
                || scene.script().commands[*id].parent.is_some_and(|it| named.contains(&it))
        };
        let may_change = |id: &CommandId| {
            runners::may_change_unseen(&scene.script().commands[*id]) && !is_named(id)
        };
        (from..step).find(may_change).map_or(Ok(()), |id| {
            Err(format!(
                "The pass of `{passed}` could go stale: `{}` runs after it and may change files. \
                 Run that in a call of its own first.",
                self.quote(id)
            ))
        })
    }

    fn matters(&self, path: &Path, tree: &Path) -> bool {
        let selects = |globs: &[Glob]| self.scene.selects(globs, &self.rule.source, path);
        path.starts_with(tree)
            && (self.watch.is_empty() || selects(self.watch))
            && !selects(self.ignore)
    }

    /// Those of `paths` that git does not ignore.
    fn tracked(&self, mut paths: Vec<PathBuf>, tree: &Path) -> Vec<PathBuf> {
        if let Some(repo) = self.scene.workspace.repo(tree).filter(|_| !paths.is_empty()) {
            let names: Vec<u8> = paths
                .iter()
                .flat_map(|path| [path.as_os_str().as_bytes(), b"\0"].concat())
                .collect();
            // It fails when it ignores none of them.
            let ignored =
                repo.git_with_input(["check-ignore", "-z", "--stdin"], &names).unwrap_or_default();
            let ignored = repo.paths_in(&ignored);
            paths.retain(|path| !ignored.contains(path) && !path.starts_with(&repo.git_dir));
        }
        paths
    }

    fn quote(&self, id: CommandId) -> String {
        excerpt(&self.scene.script().commands[id].to_string(), 80)
    }
}

fn describe(command: &str, setback: Setback) -> String {
    match setback {
        Setback::Failed => {
            format!("The last run of `{command}` failed. Fix the cause, and run it again.")
        }
        Setback::LineFailed => format!(
            "The last line with `{command}` failed, and the host does not show which of its commands \
             did. Run it again, by itself."
        ),
        Setback::Narrowed => format!(
            "`{command}` passed, but a wider run failed on these same files. Fix that failure, and \
             repeat the wider run."
        ),
        Setback::Surrounded => format!(
            "`{command}` may have run on other files than these: its line changes files before and \
             after it. Run it again, by itself."
        ),
        Setback::Unproven => format!(
            "The exit status of the last run of `{command}` is unproven: the host did not show it. \
             Run it again, by itself."
        ),
        Setback::Hidden(hidden) => {
            let (cause, remedy) = hiding(hidden);
            format!(
                "The exit status of the last run of `{command}` was hidden by {cause}. Run it again {remedy}."
            )
        }
    }
}

fn hidden_in_line(command: &str, hidden: Hidden) -> String {
    let (cause, remedy) = hiding(hidden);
    format!(
        "The exit status of `{command}` is hidden by {cause}, so this would run even if it failed. Run it {remedy}, joined to what follows by `&&`."
    )
}

fn hiding(hidden: Hidden) -> (&'static str, &'static str) {
    match hidden {
        Hidden::Pipe => ("a pipe", "without the pipe, or after `set -o pipefail`"),
        Hidden::Ignored => ("`||` or `!`", "without that"),
        Hidden::Sequence => ("`;` or a new line after it", "without that"),
        Hidden::Background => ("a background start", "in the foreground"),
        Hidden::Conditional => {
            ("a condition, loop or substitution around it", "as a plain command")
        }
    }
}
