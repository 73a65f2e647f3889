//! The files that changed in this turn, by whatever means.
//!
//! A prompt must not cost a run of git, so nothing is recorded when a turn begins. Instead, what git
//! shows as changed or newly committed is kept if the disk says that it was touched since.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use super::Scene;
use crate::session::state::Millis;
use crate::workspace::GitError;

pub fn find(scene: &Scene) -> Result<Vec<PathBuf>, GitError> {
    if scene.new_prompt().is_some() {
        return Ok(Vec::new());
    }
    let turn = &scene.session.state().turn;
    let project = scene.workspace.project();
    let mut files = scene.session.files_edited_since(turn.edits_start);
    files.retain(|file| file.starts_with(&project));
    if let Some(repo) = scene.workspace.repo(&project).filter(|_| !scene.workspace.is_past()) {
        let status = repo.git(["status", "--porcelain", "-z", "--no-renames", "-uall"])?;
        let entries = status.split(|byte| *byte == 0).filter_map(|entry| entry.get(3..));
        let mut changed: Vec<PathBuf> = entries.flat_map(|name| repo.paths_in(name)).collect();
        if turn.started > 0 {
            let since = format!("--since=@{}", turn.started / 1_000);
            let log = [
                "log",
                &since,
                "--first-parent",
                "--no-merges",
                "--format=",
                "--name-only",
                "-z",
                "--no-renames",
            ];
            // A repository without a commit has no log.
            changed.extend(repo.git_paths(log).unwrap_or_default());
        }
        files.extend(changed.into_iter().filter(|file| touched_after(file, turn.started)));
    }
    files.sort_unstable();
    files.dedup();
    Ok(files)
}

/// For a deleted file, the nearest folder that is left tells.
fn touched_after(file: &Path, time: Millis) -> bool {
    let modified =
        file.ancestors().find_map(|path| fs::symlink_metadata(path).ok()?.modified().ok());
    let since_epoch = modified.and_then(|modified| modified.duration_since(UNIX_EPOCH).ok());
    since_epoch.is_none_or(|at| Millis::try_from(at.as_millis()).unwrap_or(Millis::MAX) > time)
}
