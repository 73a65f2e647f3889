//! One git work tree: what its files tell cheaply, and the one way Patrol runs git.

use std::cell::OnceCell;
use std::ffi::OsStr;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::{fmt, fs, thread};

use super::config::Config;
use super::paths;

/// Variables with which a calling git, as around one of its hooks, would point ours elsewhere or
/// change what a pathspec means.
const STEERING_VARIABLES: &[&str] = &[
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_NAMESPACE",
    "GIT_CONFIG",
    "GIT_CONFIG_PARAMETERS",
    "GIT_EXTERNAL_DIFF",
    "GIT_DIFF_OPTS",
    "GIT_LITERAL_PATHSPECS",
    "GIT_GLOB_PATHSPECS",
    "GIT_NOGLOB_PATHSPECS",
    "GIT_ICASE_PATHSPECS",
];

/// Settings through which a repository could make a mere question start a program.
const INERT_SETTINGS: &[&str] =
    &["core.fsmonitor=false", "core.hooksPath=/dev/null", "log.showSignature=false"];

#[derive(Debug)]
pub struct Repo {
    pub root: PathBuf,
    pub git_dir: PathBuf,
    config: OnceCell<Config>,
    past: Option<Past>,
}

/// What a transcript tells of a repository.
#[derive(Debug)]
struct Past {
    branch: Option<String>,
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

#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Stash {
    pub commit: String,
    pub message: String,
}

impl Repo {
    /// The work tree whose top is exactly `folder`.
    pub(super) fn at(folder: &Path) -> Option<Self> {
        let dot_git = folder.join(".git");
        let git_dir = if fs::metadata(&dot_git).ok()?.is_dir() {
            dot_git
        } else {
            folder.join(fs::read_to_string(&dot_git).ok()?.strip_prefix("gitdir:")?.trim())
        };
        Some(Self { root: folder.to_owned(), git_dir, config: OnceCell::new(), past: None })
    }

    pub(super) fn in_the_past(top: &Path, branch: Option<String>) -> Self {
        let gone = || Self {
            root: top.into(),
            git_dir: top.join(".git"),
            config: OnceCell::new(),
            past: None,
        };
        Self { past: Some(Past { branch }), ..Self::at(top).unwrap_or_else(gone) }
    }

    /// Where refs, objects and settings are: for a linked work tree, the main one's git folder.
    pub fn common_dir(&self) -> PathBuf {
        match fs::read_to_string(self.git_dir.join("commondir")) {
            Ok(relative) => paths::resolve(&self.git_dir.join(relative.trim())),
            Err(_) => self.git_dir.clone(),
        }
    }

    /// The repository's own settings, without the user's.
    pub fn config(&self) -> &Config {
        self.config.get_or_init(|| {
            Config::read(&[self.common_dir().join("config"), self.git_dir.join("config.worktree")])
        })
    }

    /// Whether a ref of this full name exists.
    pub fn has_ref(&self, name: &str) -> bool {
        let common = self.common_dir();
        if common.join("reftable").exists() {
            return self.git(["show-ref", "--verify", "--quiet", name]).is_ok();
        }
        let packed = || fs::read_to_string(common.join("packed-refs")).unwrap_or_default();
        common.join(name).is_file() || packed().contains(&format!(" {name}\n"))
    }

    /// The default branch of `remote`, if the clone has learned it.
    pub fn default_branch(&self, remote: &str) -> Option<String> {
        let (common, head) = (self.common_dir(), format!("refs/remotes/{remote}/HEAD"));
        let target = match fs::read_to_string(common.join(&head)) {
            Ok(text) => text.trim().strip_prefix("ref: ")?.to_owned(),
            Err(_) if common.join("reftable").exists() => {
                self.git_line(["symbolic-ref", "--quiet", &head]).ok()?
            }
            Err(_) => return None,
        };
        target.strip_prefix(head.strip_suffix("HEAD")?).map(str::to_owned)
    }

    /// Whether git would ignore `path`, which need not exist.
    pub fn ignores(&self, path: &Path) -> bool {
        self.git([OsStr::new("check-ignore"), "-q".as_ref(), "--".as_ref(), path.as_ref()]).is_ok()
    }

    /// The tops of the submodules that are checked out.
    pub fn submodules(&self) -> Vec<PathBuf> {
        let listed = Config::read(&[self.root.join(".gitmodules")]);
        let tops = listed.named("path").map(|path| paths::resolve(&self.root.join(path)));
        tops.filter(|top| *top != self.root && top.join(".git").exists()).collect()
    }

    /// The file that lists the stashes, which stands for them in a list of paths.
    pub fn stash_log(&self) -> PathBuf {
        self.common_dir().join("logs/refs/stash")
    }

    /// The stashes, newest first.
    pub fn stashes(&self) -> Result<Vec<Stash>, GitError> {
        let stash = |commit: &str, message: &str| Stash {
            commit: commit.to_owned(),
            message: message.to_owned(),
        };
        if self.common_dir().join("reftable").exists() {
            let list = self.git_line(["stash", "list", "--format=%H %gs"])?;
            let entries = list.lines().filter_map(|line| line.split_once(' '));
            return Ok(entries.map(|(commit, message)| stash(commit, message)).collect());
        }
        let log = fs::read(self.stash_log()).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let entries = log.lines().rev().filter_map(|line| {
            let (fields, message) = line.split_once('\t').unwrap_or((line, ""));
            Some(stash(fields.split(' ').nth(1)?, message))
        });
        Ok(entries.collect())
    }

    /// The checked-out branch; `None` when detached.
    pub fn branch(&self) -> Option<String> {
        if let Some(past) = &self.past {
            return past.branch.clone();
        }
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
        run(self.command()?.args(args), input)
    }

    /// As `git`, for an answer that is a list of paths from the top, each ended by NUL.
    pub fn git_paths(
        &self,
        args: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Result<Vec<PathBuf>, GitError> {
        Ok(self.paths_in(&self.git(args)?))
    }

    pub fn paths_in(&self, output: &[u8]) -> Vec<PathBuf> {
        let names = output.split(|byte| *byte == 0).filter(|name| !name.is_empty());
        names.map(|name| self.root.join(OsStr::from_bytes(name))).collect()
    }

    /// Git at the top of the work tree, set up to take no lock and to start no program that the
    /// repository names. A command that prints a diff must add `--no-ext-diff --no-textconv`.
    pub fn command(&self) -> Result<Command, GitError> {
        if self.past.is_some() {
            return Err(GitError("the repository's state at the time is not known".into()));
        }
        let mut git = Command::new("git");
        for name in STEERING_VARIABLES {
            git.env_remove(name);
        }
        git.env("GIT_NO_LAZY_FETCH", "1").env("LC_ALL", "C").arg("--no-optional-locks");
        git.args(INERT_SETTINGS.iter().flat_map(|setting| ["-c", setting]));
        for filter in self.config().own_filters() {
            // Unlike `-c`, this form is safe for a name that holds `=`.
            git.env("PATROL_GIT_NOTHING", "");
            let keys = ["clean", "smudge", "process", "required"];
            git.args(
                keys.map(|key| format!("--config-env=filter.{filter}.{key}=PATROL_GIT_NOTHING")),
            );
        }
        git.arg("-C").arg(&self.root);
        Ok(git)
    }
}

/// Runs a command made by `Repo::command` and returns what it printed.
pub fn run(git: &mut Command, input: &[u8]) -> Result<Vec<u8>, GitError> {
    let unavailable = |error| GitError(format!("git did not start ({error})"));
    let child = git
        .stdin(if input.is_empty() { Stdio::null() } else { Stdio::piped() })
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(unavailable)?;
    let output = finish(child, input).map_err(unavailable)?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let said = String::from_utf8_lossy(&output.stderr);
    Err(GitError(format!("git failed ({})", said.lines().next().unwrap_or("no message"))))
}

/// Hands a child its input while reading its output, so that neither pipe can fill and stall it.
pub fn finish(mut child: Child, input: &[u8]) -> io::Result<Output> {
    thread::scope(|scope| {
        if let Some(mut stdin) = child.stdin.take() {
            scope.spawn(move || stdin.write_all(input));
        }
        child.wait_with_output()
    })
}
