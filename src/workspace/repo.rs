//! One git work tree: what its files tell cheaply, and the one way Patrol runs git.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fmt, fs, thread};

#[derive(Debug)]
pub struct Repo {
    pub root: PathBuf,
    pub git_dir: PathBuf,
}

/// Git could not answer. The text completes "could not check: …".
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GitError(pub String);

impl fmt::Display for GitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for GitError {}

impl Repo {
    /// The work tree whose top is exactly `folder`.
    pub(super) fn at(folder: &Path) -> Option<Self> {
        let dot_git = folder.join(".git");
        let git_dir = if fs::metadata(&dot_git).ok()?.is_dir() {
            dot_git
        } else {
            folder.join(fs::read_to_string(&dot_git).ok()?.strip_prefix("gitdir:")?.trim())
        };
        Some(Self { root: folder.to_owned(), git_dir })
    }

    /// The checked-out branch; `None` when detached.
    pub fn branch(&self) -> Option<String> {
        let head = fs::read_to_string(self.git_dir.join("HEAD")).ok()?;
        match head.trim().strip_prefix("ref: refs/heads/")? {
            // A reftable repository keeps only this placeholder in the file.
            ".invalid" => self.git_line(["symbolic-ref", "--quiet", "--short", "HEAD"]).ok(),
            branch => Some(branch.to_owned()),
        }
    }

    /// Runs git at the top of the work tree and returns what it printed.
    pub fn git(&self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<Vec<u8>, GitError> {
        self.git_with_input(args, &[])
    }

    /// As `git`, for an answer of one line.
    pub fn git_line(
        &self,
        args: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Result<String, GitError> {
        Ok(String::from_utf8_lossy(&self.git(args)?).trim_end().to_owned())
    }

    pub fn git_with_input(
        &self,
        args: impl IntoIterator<Item: AsRef<OsStr>>,
        input: &[u8],
    ) -> Result<Vec<u8>, GitError> {
        let unavailable = |error| GitError(format!("git did not start ({error})"));
        let mut child = Command::new("git")
            .args(["--no-optional-locks", "-c", "core.fsmonitor=false", "-C"])
            .arg(&self.root)
            .args(args)
            .stdin(if input.is_empty() { Stdio::null() } else { Stdio::piped() })
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(unavailable)?;
        let output = thread::scope(|scope| {
            if let Some(mut stdin) = child.stdin.take() {
                scope.spawn(move || stdin.write_all(input));
            }
            child.wait_with_output()
        })
        .map_err(unavailable)?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        let said = String::from_utf8_lossy(&output.stderr);
        Err(GitError(format!("git failed ({})", said.lines().next().unwrap_or("no message"))))
    }
}
