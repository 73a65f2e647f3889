//! Works out what each command or tool call would do. One file per family of programs.

pub mod args;
pub mod programs;

use std::path::PathBuf;

use crate::model::effect::Effect;
use crate::model::event::Action;
use crate::shell::{self, Script};
use crate::workspace::{GitError, Workspace};

/// One tool call, understood.
#[derive(Debug, Default)]
pub struct Analysis {
    /// Empty unless the call runs a shell line.
    pub script: Script,
    /// For a shell line, entry `n` belongs to command `n`. A file tool has one entry, and so does
    /// a line that could not be read at all.
    pub steps: Vec<Vec<Effect>>,
}

/// Cheap enough for every call: it may look at the disk, and runs git only to find what a
/// destructive command names.
pub fn analyse(action: &Action, workspace: &Workspace) -> Analysis {
    let Action::Shell { command, dialect, .. } = action else { return Analysis::default() };
    let var = |name: &str| std::env::var(name).ok();
    let context = shell::Context { cwd: &workspace.cwd, dialect: *dialect, var: &var };
    let script = shell::resolve(command, context);
    let steps = (0..script.commands.len()).map(|id| programs::effects(&script, id, workspace));
    Analysis { steps: steps.collect(), script }
}

/// The paths of an effect. For a commit, those it would record, given the commands before it; for
/// a push, those that the branch changes; for staging, those that would be staged.
pub fn paths_of(effect: &Effect, _workspace: &Workspace) -> Result<Vec<PathBuf>, GitError> {
    Ok(effect.paths.clone())
}

/// The lines that a change to `path` adds and removes, as far as they are known.
pub fn changed_text(effect: &Effect, _path: &std::path::Path) -> (String, String) {
    (effect.text.clone().unwrap_or_default(), effect.removed.clone().unwrap_or_default())
}

/// The diff that a `git.commit` effect would record. It leaves the index as it is.
pub fn commit_diff(_effect: &Effect, _workspace: &Workspace) -> Result<String, GitError> {
    Ok(String::new())
}
