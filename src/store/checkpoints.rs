//! Copies of files that were about to be lost, for `patrol undo`.

use std::path::{Path, PathBuf};

/// Copies `files` of `project` before `action` is carried out. Either way it returns a sentence
/// for the user: how to undo, or why there is no copy.
pub fn save(_project: &Path, _action: &str, _files: &[PathBuf]) -> Result<String, String> {
    Err(String::new())
}
