//! The diff that a commit would record, made by playing the line on a copy of the index.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use super::recorded::repo_of;
use crate::model::effect::{Detail, Effect, IndexChange, Pathspecs, Sweep, Written};
use crate::workspace::pathspec::Selection;
use crate::workspace::{GitError, Repo, Workspace, paths, run_git};

/// The diff that a `git.commit` effect would record. It leaves the index as it is.
pub fn commit_diff(effect: &Effect, workspace: &Workspace) -> Result<String, GitError> {
    let Detail::Commit(recording) = &effect.detail else { return Ok(String::new()) };
    let repo = repo_of(recording, workspace)?;
    let mut rehearsal = Rehearsal::new(&repo)?;
    for change in recording.changes() {
        rehearsal.apply(change)?;
    }
    let Rehearsal { parent, head, .. } = &rehearsal;
    let diff = rehearsal.git(
        ["diff", "--no-ext-diff", "--no-textconv", "--no-color", "-M", parent, head, "--"],
        &[],
    )?;
    Ok(String::from_utf8_lossy(&diff).into_owned())
}

/// An index and an object store of its own, beside a repository that is only read.
struct Rehearsal<'a> {
    repo: &'a Repo,
    folder: tempfile::TempDir,
    /// The trees of the last commit and of the one before it.
    head: String,
    parent: String,
    /// What files will hold that the disk does not show yet; `None` once deleted.
    pending: Vec<(PathBuf, Option<Vec<u8>>)>,
}

impl<'a> Rehearsal<'a> {
    fn new(repo: &'a Repo) -> Result<Self, GitError> {
        let unusable = |error| GitError(format!("the index could not be copied ({error})"));
        let folder = tempfile::tempdir().map_err(unusable)?;
        let info = folder.path().join("objects/info");
        fs::create_dir_all(&info).map_err(unusable)?;
        let objects = repo.common_dir().join("objects");
        fs::write(info.join("alternates"), objects.as_os_str().as_encoded_bytes())
            .map_err(unusable)?;
        let (index, copy) = (repo.git_dir.join("index"), folder.path().join("index"));
        if let Ok(modified) = fs::metadata(&index).and_then(|it| it.modified()) {
            fs::copy(&index, &copy).map_err(unusable)?;
            // Git rereads the files that changed as late as the index did, so its time matters.
            fs::File::open(&copy).and_then(|it| it.set_modified(modified)).map_err(unusable)?;
        }
        let mut rehearsal =
            Self { repo, folder, head: String::new(), parent: String::new(), pending: Vec::new() };
        rehearsal.move_head("HEAD")?;
        Ok(rehearsal)
    }

    fn git(
        &self,
        args: impl IntoIterator<Item: AsRef<OsStr>>,
        input: &[u8],
    ) -> Result<Vec<u8>, GitError> {
        let mut git = self.repo.command()?;
        git.env("GIT_INDEX_FILE", self.folder.path().join("index"));
        git.env("GIT_OBJECT_DIRECTORY", self.folder.path().join("objects"));
        run_git(git.args(["-c", "core.splitIndex=false", "--literal-pathspecs"]).args(args), input)
    }

    fn name(&self, args: &[&str], input: &[u8]) -> Result<String, GitError> {
        Ok(String::from_utf8_lossy(&self.git(args, input)?).trim().to_owned())
    }

    fn move_head(&mut self, revision: &str) -> Result<(), GitError> {
        let tree = |revision: String| {
            let found = self.name(
                &["rev-parse", "--verify", "--end-of-options", &format!("{revision}^{{tree}}")],
                &[],
            );
            found.or_else(|_| self.name(&["mktree"], &[]))
        };
        (self.head, self.parent) = (tree(revision.to_owned())?, tree(format!("{revision}^"))?);
        Ok(())
    }

    fn apply(&mut self, change: &IndexChange) -> Result<(), GitError> {
        match change {
            IndexChange::Written(path, written) => self.write(path, written),
            IndexChange::Stage(pathspecs, sweep) => self.stage(pathspecs, *sweep)?,
            IndexChange::Unstage(pathspecs) => {
                let staged = self.listed(
                    &["diff-index", "--cached", "--name-only", "-z", &self.head],
                    pathspecs,
                )?;
                self.on_each(
                    &["reset", "-q", &self.head, "--pathspec-from-file=-", "--pathspec-file-nul"],
                    &staged,
                )?;
            }
            IndexChange::Untrack(pathspecs) => {
                self.untrack(&self.listed(&["ls-files", "-z"], pathspecs)?)?;
            }
            IndexChange::Rename { from, to } => self.rename(from, to)?,
            IndexChange::MoveHead(revision) => self.move_head(revision)?,
            IndexChange::Commit { only, amend } => self.commit(only.as_ref(), *amend)?,
        }
        Ok(())
    }

    fn write(&mut self, path: &Path, written: &Written) {
        let content = match written {
            Written::Replaced(text) => Some(text.clone().into_bytes()),
            Written::Appended(text) => {
                let pending = self
                    .pending
                    .iter()
                    .rfind(|(it, _)| it == path)
                    .map(|(_, content)| content.clone());
                let before = pending.unwrap_or_else(|| fs::read(path).ok()).unwrap_or_default();
                Some([&before, text.as_bytes()].concat())
            }
            Written::Deleted => None,
            Written::Changed => return,
        };
        self.pending.push((path.to_owned(), content));
    }

    /// The paths that git lists, as far as `pathspecs` select them.
    fn listed(&self, args: &[&str], pathspecs: &Pathspecs) -> Result<Vec<PathBuf>, GitError> {
        let selection = Selection::new(pathspecs, &self.repo.root);
        let mut found = self.repo.paths_in(&self.git(args, &[])?);
        found.retain(|path| selection.selects(path));
        Ok(found)
    }

    fn on_each(&self, args: &[&str], files: &[PathBuf]) -> Result<(), GitError> {
        let inside = files.iter().filter_map(|path| path.strip_prefix(&self.repo.root).ok());
        let input: Vec<u8> =
            inside.flat_map(|path| [path.as_os_str().as_encoded_bytes(), b"\0"].concat()).collect();
        if input.is_empty() { Ok(()) } else { self.git(args, &input).map(drop) }
    }

    fn untrack(&self, files: &[PathBuf]) -> Result<(), GitError> {
        self.on_each(&["update-index", "--force-remove", "-z", "--stdin"], files)
    }

    fn stage(&self, pathspecs: &Pathspecs, sweep: Sweep) -> Result<(), GitError> {
        let tracked = self.listed(&["ls-files", "-z"], pathspecs)?;
        let mut changed = self.listed(
            match sweep {
                Sweep::Tracked => &["ls-files", "-z", "-m"],
                Sweep::Untracked => &["ls-files", "-z", "-m", "-o", "--exclude-standard"],
                Sweep::Ignored => &["ls-files", "-z", "-m", "-o"],
            },
            pathspecs,
        )?;
        changed.retain(|path| !path.is_dir());
        self.on_each(&["update-index", "--add", "--remove", "-z", "--stdin"], &changed)?;
        let selection = Selection::new(pathspecs, &self.repo.root);
        for (path, content) in &self.pending {
            let is_taken = || {
                tracked.contains(path)
                    || sweep == Sweep::Ignored
                    || (sweep == Sweep::Untracked && !self.repo.ignores(path))
            };
            match content {
                Some(content) if selection.selects(path) && is_taken() => {
                    self.enter(
                        "100644",
                        &self.name(&["hash-object", "-w", "--stdin"], content)?,
                        path,
                    )?;
                }
                Some(_) => {}
                None => {
                    let gone = tracked.iter().chain(&changed).filter(|it| it.starts_with(path));
                    self.untrack(&gone.cloned().collect::<Vec<_>>())?;
                }
            }
        }
        Ok(())
    }

    fn enter(&self, mode: &str, object: &str, path: &Path) -> Result<(), GitError> {
        let args = ["update-index", "--add", "--cacheinfo", mode, object].map(OsStr::new);
        let inside = path.strip_prefix(&self.repo.root).unwrap_or(path);
        self.git(args.into_iter().chain([inside.as_os_str()]), &[]).map(drop)
    }

    fn rename(&mut self, from: &Path, to: &Path) -> Result<(), GitError> {
        let args = ["ls-files", "-z", "--stage", "--"].map(OsStr::new);
        let listing = self.git(args.into_iter().chain([from.as_os_str()]), &[])?;
        for entry in String::from_utf8_lossy(&listing).split_terminator('\0') {
            let Some((fields, name)) = entry.split_once('\t') else { continue };
            let (old, mut fields) = (self.repo.root.join(name), fields.split(' '));
            if let (Some(mode), Some(object), Some(new)) =
                (fields.next(), fields.next(), paths::rebased(&old, from, to))
            {
                self.enter(mode, object, &new)?;
                self.pending.push((new, fs::read(&old).ok()));
                self.pending.push((old.clone(), None));
                self.untrack(&[old])?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, only: Option<&Pathspecs>, amend: bool) -> Result<(), GitError> {
        let mut whole_index = None;
        if let Some(only) = only {
            self.stage(only, Sweep::Tracked)?;
            whole_index = Some(self.name(&["write-tree"], &[])?);
            let selection = Selection::new(only, &self.repo.root);
            let mut others = self.listed(
                &["diff-index", "--cached", "--name-only", "-z", &self.head],
                &Pathspecs::default(),
            )?;
            others.retain(|path| !selection.selects(path));
            self.on_each(
                &["reset", "-q", &self.head, "--pathspec-from-file=-", "--pathspec-file-nul"],
                &others,
            )?;
        }
        let tree = self.name(&["write-tree"], &[])?;
        let before = std::mem::replace(&mut self.head, tree);
        if !amend {
            self.parent = before;
        }
        whole_index.map_or(Ok(()), |tree| self.git(["read-tree", &tree], &[]).map(drop))
    }
}
