//! Facts about the disk and git, fetched on first use and then cached for this event.

pub mod agent_notes;
pub mod claude_plugins;
pub mod data;
pub mod glob;
pub mod ignore;
pub mod linters;
pub mod places;
pub mod secrets;
pub mod tasks;
pub mod text;
pub mod walk;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::git::Repo;
use crate::sys::paths::{self, PathText};

/// The place where an event happens, and the repositories that have been found from it.
#[derive(Clone)]
pub struct Workspace {
    /// The event's directory, with symlinks resolved.
    pub cwd: PathBuf,
    /// The user's home, with symlinks resolved.
    pub home: Option<PathBuf>,
    /// For each directory looked up so far, the work tree that holds it, if there is one.
    repo_cache: RefCell<BTreeMap<OsString, Option<Rc<Repo>>>>,
    /// When a past session is replayed, the only repository that is known.
    replayed_repo: Option<Rc<Repo>>,
}

impl Workspace {
    pub fn new(cwd: &Path) -> Self {
        let cwd = paths::resolve(cwd);
        let home = paths::home().map(|home| paths::resolve_beside(&cwd, &home));
        Self { cwd, home, repo_cache: RefCell::default(), replayed_repo: None }
    }

    /// As `paths::resolve`, and quicker for a path near the event's directory.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        paths::resolve_beside(&self.cwd, path)
    }

    /// This workspace for replaying a past session. Of git, only the work tree's top and its branch
    /// are known, and every other query fails.
    pub fn for_replay(&self, top: &Path, branch: Option<String>) -> Self {
        Self {
            cwd: self.cwd.clone(),
            home: self.home.clone(),
            repo_cache: RefCell::default(),
            replayed_repo: Some(Rc::new(Repo::for_replay(top, branch))),
        }
    }

    /// Whether a past session is being replayed, so that the disk may have changed since.
    pub fn is_replay(&self) -> bool {
        self.replayed_repo.is_some()
    }

    /// The git work tree that holds `path`, which need not exist. It starts no process.
    pub fn repo(&self, path: &Path) -> Option<Rc<Repo>> {
        if let Some(repo) = &self.replayed_repo {
            return if path.starts_with(&repo.root) { Some(Rc::clone(repo)) } else { None };
        }
        let mut cache = self.repo_cache.borrow_mut();
        let mut uncached_dirs = Vec::new();
        let mut repo = None;
        for dir in path.ancestors() {
            if let Some(cached) = cache.get(dir.as_os_str()) {
                repo.clone_from(cached);
                break;
            }
            uncached_dirs.push(dir.as_os_str().to_owned());
            repo = Repo::at(dir).map(Rc::new);
            if repo.is_some() {
                break;
            }
        }
        for dir in uncached_dirs {
            cache.insert(dir, repo.clone());
        }
        repo
    }

    /// The work tree around the event's directory, or outside git that directory itself.
    pub fn project(&self) -> PathBuf {
        self.repo(&self.cwd).map_or_else(|| self.cwd.clone(), |repo| repo.root.clone())
    }

    /// Those of `files` that are no part of the work tree at `tree`: git ignores them, or they belong
    /// to another repository that is not a submodule. If git does not answer, none counts as ignored.
    pub fn foreign_or_ignored(&self, files: &[PathBuf], tree: &Path) -> HashSet<PathBuf> {
        let mut by_repo: BTreeMap<PathBuf, Vec<PathBuf>> = BTreeMap::new();
        for file in files {
            if let Some(repo) = file.parent().and_then(|folder| self.repo(folder)) {
                by_repo.entry(repo.root.clone()).or_default().push(file.clone());
            }
        }
        let is_in_git = self.repo(tree).is_some();
        let mut found = HashSet::new();
        for (root, files) in by_repo {
            let Some(repo) = self.repo(&root) else { continue };
            if is_in_git && root != tree && self.superproject(&repo).is_none() {
                found.extend(files);
            } else {
                found.extend(repo.ignored(&files).unwrap_or_default());
            }
        }
        found
    }

    /// The repository that has `repo` as a submodule.
    pub fn superproject(&self, repo: &Repo) -> Option<Rc<Repo>> {
        let outer = self.repo(repo.root.parent()?)?;
        let is_submodule = !self.is_vital(&outer.root) && outer.submodules().contains(&repo.root);
        is_submodule.then_some(outer)
    }

    /// Whether `path` is the root, a system tree or a home directory, or holds the user's home.
    pub fn is_vital(&self, path: &Path) -> bool {
        places::is_vital(path) || self.home.as_ref().is_some_and(|home| home.starts_with(path))
    }

    /// Whether `path` is or holds a home folder. A repository there keeps dotfiles: it is no project,
    /// and what it ignores is the user's data, not a build's output.
    pub fn holds_a_home(&self, path: &Path) -> bool {
        places::is_home(path) || self.home.as_ref().is_some_and(|home| home.starts_with(path))
    }

    /// `path` as a message shows it: relative to the project, else to `~`, else whole.
    pub fn show(&self, path: &Path) -> String {
        if let Ok(relative) = path.strip_prefix(self.project())
            && !relative.as_os_str().is_empty()
        {
            return relative.to_text().into_owned();
        }
        let shown = match self.home.as_ref().and_then(|home| path.strip_prefix(home).ok()) {
            Some(relative) => Path::new("~").join(relative),
            None => path.to_owned(),
        };
        // Going through the components drops a trailing slash, so the home itself is `~`.
        shown.components().as_path().to_text().into_owned()
    }
}
