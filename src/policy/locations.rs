//! Finds each layer's rule and settings files: in `~/.patrol/`, in a project's `.patrol/` folders,
//! or wherever a `PATROL_*_RULES` variable points.

use std::fs;
use std::path::{Path, PathBuf};

use crate::store::FOLDER;
use crate::sys::paths;
use crate::workspace::Workspace;

pub const COMPANY_RULES: &str = "company.json";
pub const REPO_RULES: &str = "rules.json";
pub const PERSONAL_RULES: &str = "my-rules.json";
pub const SETTINGS: &str = "config.json";

pub const COMPANY_VARIABLE: &str = "PATROL_COMPANY_RULES";
pub const REPO_VARIABLE: &str = "PATROL_REPO_RULES";
pub const PERSONAL_VARIABLE: &str = "PATROL_PERSONAL_RULES";
pub const VARIABLES: [&str; 3] = [COMPANY_VARIABLE, REPO_VARIABLE, PERSONAL_VARIABLE];

/// A folder whose files belong to the repo layer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Root {
    /// The folder that holds `.patrol/`.
    pub folder: PathBuf,
    /// Where the rules' globs start. It differs from `folder` only for a linked worktree that has
    /// no `.patrol/` of its own, and borrows that of the main worktree.
    pub base: PathBuf,
    /// `folder` holds a `.patrol/`. If not, it is the top of the project, where other tools' files
    /// may still be.
    pub has_patrol: bool,
}

impl Root {
    /// A file in the root's `.patrol/`.
    pub fn file(&self, name: &str) -> PathBuf {
        existing_spelling(self.folder.join(FOLDER).join(name))
    }
}

/// A file in `~/.patrol/`.
pub fn in_home(workspace: &Workspace, name: &str) -> Option<PathBuf> {
    Some(existing_spelling(workspace.home.as_ref()?.join(FOLDER).join(name)))
}

/// `rules.jsonc` for `rules.json`, if only that exists. Editors allow comments under that name.
fn existing_spelling(path: PathBuf) -> PathBuf {
    let with_comments = path.with_extension("jsonc");
    let is_json = path.extension().is_some_and(|extension| extension == "json");
    if is_json && paths::exists(&with_comments) && !paths::exists(&path) {
        with_comments
    } else {
        path
    }
}

/// The path that a `PATROL_*_RULES` variable names.
pub fn named_by(variable: &str, workspace: &Workspace) -> Option<PathBuf> {
    paths::from_env(variable).map(|path| paths::resolve(&workspace.cwd.join(path)))
}

pub fn personal_rules(workspace: &Workspace) -> Option<PathBuf> {
    named_by(PERSONAL_VARIABLE, workspace).or_else(|| in_home(workspace, PERSONAL_RULES))
}

/// The team's rule file that a command should write to.
pub fn repo_rules(workspace: &Workspace) -> PathBuf {
    named_by(REPO_VARIABLE, workspace).unwrap_or_else(|| repo_file(workspace, REPO_RULES))
}

/// A file in the project's nearest `.patrol/`, or else in one that would be made at its top.
pub fn repo_file(workspace: &Workspace, name: &str) -> PathBuf {
    let project = workspace.project();
    let roots = roots_above(&workspace.cwd, workspace);
    match roots.iter().rfind(|root| root.has_patrol && root.folder.starts_with(&project)) {
        Some(nearest) => nearest.file(name),
        None => project.join(FOLDER).join(name),
    }
}

/// The roots at and above `start`, outermost first: each folder that holds a `.patrol/`, and the
/// top of the project even if it holds none.
pub fn roots_above(start: &Path, workspace: &Workspace) -> Vec<Root> {
    roots_among(start.ancestors(), start, workspace)
}

/// As `roots_above`, but roots that the working directory has too may be left out.
pub fn further_roots_above(start: &Path, workspace: &Workspace) -> Vec<Root> {
    let top_of = |folder| workspace.repo(folder).map(|repo| repo.root.clone());
    if top_of(start) != top_of(&workspace.cwd) {
        return roots_above(start, workspace);
    }
    let own_folders = start.ancestors().take_while(|folder| !workspace.cwd.starts_with(folder));
    roots_among(own_folders, start, workspace)
}

/// `folders` are ancestors of `start`, innermost first.
fn roots_among<'a>(
    folders: impl Iterator<Item = &'a Path>,
    start: &Path,
    workspace: &Workspace,
) -> Vec<Root> {
    let repo = workspace.repo(start);
    let project_top = repo.as_ref().map_or(workspace.cwd.as_path(), |repo| &repo.root);
    let main = repo.as_ref().and_then(|repo| main_worktree(&repo.root, &repo.git_dir));
    let mut roots = Vec::new();
    for folder in folders {
        // A linked worktree inside the main one has its own version of the main one's files.
        if main.as_deref() == Some(folder) {
            continue;
        }
        if has_project_patrol(folder, workspace) {
            roots.push(Root { folder: folder.into(), base: folder.into(), has_patrol: true });
        } else if folder == project_top {
            roots.push(match &main {
                Some(main) if has_project_patrol(main, workspace) => {
                    Root { folder: main.clone(), base: folder.into(), has_patrol: true }
                }
                _ => Root { folder: folder.into(), base: folder.into(), has_patrol: false },
            });
        }
    }
    roots.reverse();
    roots
}

/// Whether `folder` holds a project's `.patrol/`. The one in the home folder is the user's own.
fn has_project_patrol(folder: &Path, workspace: &Workspace) -> bool {
    workspace.home.as_deref() != Some(folder) && folder.join(FOLDER).is_dir()
}

/// The top of the main worktree, if `root` is the top of a linked one (from `git worktree add`).
pub(super) fn main_worktree(root: &Path, git_dir: &Path) -> Option<PathBuf> {
    if git_dir.parent() == Some(root) {
        return None;
    }
    let relative = fs::read_to_string(git_dir.join("commondir")).ok()?;
    let common_dir = paths::resolve(&git_dir.join(relative.trim()));
    // Under any other name it is a bare repository, which has no main worktree.
    if !common_dir.ends_with(".git") {
        return None;
    }
    common_dir.parent().map(Path::to_owned)
}
