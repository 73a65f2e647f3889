//! The repository's scripts that a command names.
//!
//! A file that the command only inspects is no script: pinning it would switch the rule off with
//! the first edit.

use std::fs;
use std::path::{Path, PathBuf};

use crate::model::event::Dialect;
use crate::model::hash;
use crate::shell::{self, Command, Interpreter, Language, Stdin, Word};

const OTHER_INTERPRETERS: &[&str] =
    &["source", ".", "go", "uv", "lua", "java", "swift", "elixir", "Rscript", "zx", "awk"];
const SCRIPT_ENDINGS: &[&str] =
    &["sh", "bash", "js", "mjs", "cjs", "ts", "mts", "cts", "py", "rb", "pl", "php", "go", "ps1"];

/// Paths from `folder`, in which the command runs. They need not exist yet.
pub(super) fn named_by(command: &str, folder: &Path) -> Vec<PathBuf> {
    let var = |name: &str| {
        let is_folder = ["CLAUDE_PROJECT_DIR", "PWD", shell::WORK_TREE].contains(&name);
        is_folder.then(|| folder.display().to_string())
    };
    let context = shell::Context { cwd: folder, dialect: Dialect::Posix, var: &var };
    let script = shell::resolve(command, context);
    let named = script.commands.iter().flat_map(|command| {
        let dir = command.dir.as_deref().unwrap_or(folder);
        run_by(command, dir).into_iter().map(|word| dir.join(word))
    });
    named.filter_map(|path| Some(path.strip_prefix(folder).ok()?.components().collect())).collect()
}

fn run_by<'a>(command: &'a Command, dir: &Path) -> Vec<&'a str> {
    let program = command.program();
    let path = command.words.first().and_then(Word::known).filter(|word| word.contains('/'));
    let mut scripts: Vec<&str> = path.into_iter().collect();
    let interprets = Language::of(program).is_some()
        || Interpreter::of(program).is_some()
        || OTHER_INTERPRETERS.contains(&program);
    if !interprets || command.wraps {
        return scripts;
    }
    let input = match &command.stdin {
        Stdin::File(file) => Some(file),
        _ => None,
    };
    let mut after_flag = false;
    let mut found = false;
    for word in command.args().iter().chain(input).filter_map(Word::known) {
        let ending = word.rsplit_once('.').map(|(_, ending)| ending);
        let looks_like_one = ending.is_some_and(|ending| SCRIPT_ENDINGS.contains(&ending));
        let is_flag = word.starts_with('-');
        if !is_flag && (looks_like_one || (!found && dir.join(word).is_file())) {
            scripts.push(word);
            found = true;
            // After a flag it may be a preloaded module, with the script still to come.
            if !after_flag {
                break;
            }
        }
        after_flag = is_flag;
    }
    scripts
}

pub(super) fn digest(script: &Path) -> Option<String> {
    let is_file = fs::metadata(script).ok()?.is_file();
    is_file.then(|| fs::read(script).ok())?.map(hash::sha256)
}
