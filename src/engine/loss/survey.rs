//! Finds what a line threatens and fills the ledger with it, asking each repository once.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Judge;
use super::ground::{self, Place};
use super::ledger::{Entry, Kind, content};
use crate::effects::operation::{Act, GitAct, Manner, Operation, Reach, Target};
use crate::model::effect::{IndexChange, Pathspecs, Sweep};
use crate::shell::CommandId;
use crate::workspace::pathspec::Selection;
use crate::workspace::status::{State, Status};
use crate::workspace::walk::{self, Budget};
use crate::workspace::{Repo, paths, places, secrets};

/// Folder entries looked at where git cannot be asked.
const WALK_BUDGET: usize = 100_000;
/// Repositories within the threatened folders that are asked too. Any more count as lost whole.
const MOST_REPOSITORIES: usize = 16;

/// Whether it takes a closer look to know that an act loses nothing.
pub fn may_threaten(act: &Act) -> bool {
    match act {
        Act::Git(_, GitAct::Index(IndexChange::Stage(_, sweep))) => *sweep > Sweep::Tracked,
        Act::Destroy(..)
        | Act::Git(
            _,
            GitAct::Discard { .. }
            | GitAct::Clean(_)
            | GitAct::DropStash(_)
            | GitAct::DeleteBranches(_),
        ) => true,
        _ => false,
    }
}

/// What one repository has to be asked.
struct Question {
    repo: Rc<Repo>,
    scope: BTreeSet<PathBuf>,
    /// Untracked and ignored files matter too.
    thorough: bool,
    /// The first command that depends on the answer.
    step: CommandId,
}

struct Survey<'j, 'a> {
    judge: &'j mut Judge<'a>,
    questions: BTreeMap<PathBuf, Question>,
    /// Whole folders go, with any repositories within them.
    takes_trees: bool,
    budget: Budget,
}

impl Judge<'_> {
    pub(super) fn survey(&mut self) {
        let operations = self.operations;
        let mut survey = Survey {
            judge: self,
            questions: BTreeMap::new(),
            takes_trees: false,
            budget: Budget::of(WALK_BUDGET),
        };
        let mut moves: Vec<(&Path, &Path)> = Vec::new();
        for Operation { step, act } in operations {
            survey.judge.step = *step;
            if let Act::Transfer { from, to, moves: true }
            | Act::Git(_, GitAct::Index(IndexChange::Rename { from, to })) = act
            {
                moves.push((from, to));
            }
            if survey.consider(act, &mut moves) {
                survey.judge.threats.push(*step);
            }
        }
        let reshuffles = operations
            .iter()
            .any(|it| matches!(it.act, Act::Write(_) | Act::Git(_, GitAct::Index(_))));
        while let Some((_, question)) = survey.questions.pop_first() {
            survey.ask(&Question { thorough: question.thorough || reshuffles, ..question });
        }
    }
}

impl Survey<'_, '_> {
    /// Notes what has to be known to judge `act`. Returns whether it is a threat.
    fn consider(&mut self, act: &Act, moves: &mut Vec<(&Path, &Path)>) -> bool {
        match act {
            Act::Destroy(targets, manner) => {
                self.takes_trees |= *manner == Manner::DeleteTrees;
                let mut threatens = targets.anywhere
                    || targets.emptied.iter().any(|it| self.judge.workspace.is_vital(it));
                for target in &targets.found {
                    threatens |= self.trace(&target.path, moves);
                    threatens |= self.consider_target(target, *manner);
                }
                threatens
            }
            Act::Git(root, GitAct::Index(IndexChange::Stage(paths, sweep)))
                if *sweep > Sweep::Tracked =>
            {
                let selection = Selection::new(paths, root);
                let is_harmless =
                    |path: &PathBuf| !secrets::is_secrets_file(path) && !path.is_dir();
                if selection.scope().all(is_harmless) {
                    return false;
                }
                if !self.ask_about(root, paths, true) {
                    self.judge.ignores.read(root);
                    selection.scope().for_each(|path| self.look_without_git(path));
                }
                true
            }
            Act::Git(root, _)
                if !may_threaten(act) || self.judge.ground.place(root) == Place::Scratch =>
            {
                false
            }
            Act::Git(root, GitAct::Discard { paths, source, .. }) => {
                let has_arrivals = self.trace(root, moves);
                self.ask_about(root, paths, has_arrivals || source.is_some())
            }
            Act::Git(root, GitAct::Clean(cleaning)) => {
                self.takes_trees |= cleaning.repositories;
                self.trace(root, moves);
                self.ask_about(root, &cleaning.paths, true)
            }
            Act::Git(root, GitAct::DropStash(_)) => {
                let stashes = |it: &Operation| matches!(it.act, Act::Git(_, GitAct::Stash { .. }));
                if self.judge.operations.iter().any(stashes) {
                    self.ask_about(root, &Pathspecs::default(), true);
                }
                true
            }
            _ => may_threaten(act),
        }
    }

    /// Looks at what the line has moved into or around `path`. Returns whether there is any.
    fn trace(&mut self, path: &Path, moves: &mut Vec<(&Path, &Path)>) -> bool {
        let mut pending = vec![path];
        let before = moves.len();
        while let Some(path) = pending.pop() {
            let overlaps =
                |(_, to): &mut (&Path, &Path)| to.starts_with(path) || path.starts_with(*to);
            for (from, _) in moves.extract_if(.., overlaps).collect::<Vec<_>>() {
                self.consider_target(
                    &Target { path: from.to_owned(), reach: Reach::Swept },
                    Manner::DeleteTrees,
                );
                pending.push(from);
            }
        }
        moves.len() < before
    }

    fn consider_target(&mut self, target: &Target, manner: Manner) -> bool {
        let (path, judge) = (&target.path, &*self.judge);
        if judge.workspace.is_vital(path) || ground::is_in_git_folder(path) {
            return true;
        }
        let place = judge.ground.place(path);
        if place == Place::Scratch {
            return false;
        }
        let Ok(metadata) = path.symlink_metadata() else {
            return place == Place::Outside && manner != Manner::Overwrite;
        };
        let is_own = target.reach == Reach::Named && !metadata.is_dir() && (judge.created)(path);
        if is_own || (metadata.is_dir() && manner != Manner::DeleteTrees) {
            return false;
        }
        let folder = if metadata.is_dir() { path } else { path.parent().unwrap_or(path) };
        if let Some(project) =
            judge.ground.project.clone().filter(|it| it.starts_with(path) && it != path)
        {
            self.hold(path, Kind::Foreign);
            return self.consider_target(&Target { path: project, ..*target }, manner);
        }
        match judge.workspace.repo(folder) {
            Some(repo) if path.ends_with(".git") => self.hold_history(&repo),
            Some(repo) => self.question(&repo, [path.clone()], true),
            None if place == Place::Project => self.look_without_git(path),
            None => self.hold(path, Kind::Foreign),
        }
        true
    }

    /// Returns whether `root` is the top of a work tree that exists already.
    fn ask_about(&mut self, root: &Path, paths: &Pathspecs, thorough: bool) -> bool {
        let Some(repo) = self.judge.repo_at(root) else { return false };
        let selection = Selection::new(paths, root);
        let inside = selection.scope().filter(|path| path.starts_with(root)).cloned();
        self.question(&repo, inside, thorough);
        true
    }

    fn question(
        &mut self,
        repo: &Rc<Repo>,
        scope: impl IntoIterator<Item = PathBuf>,
        thorough: bool,
    ) {
        let step = self.judge.step;
        let new = || Question { repo: repo.clone(), scope: BTreeSet::new(), thorough, step };
        let question = self.questions.entry(repo.root.clone()).or_insert_with(new);
        question.scope.extend(scope);
        question.thorough |= thorough;
    }

    fn ask(&mut self, question: &Question) {
        let Question { repo, scope, thorough, step } = question;
        self.judge.step = *step;
        let is_in_scope = |path: &Path| path.ancestors().any(|it| scope.contains(it));
        if self.takes_trees {
            repo.submodules()
                .iter()
                .filter(|top| is_in_scope(top))
                .for_each(|top| self.look_into(top));
            if scope.contains(&repo.root) {
                self.hold_history(repo);
            }
        }
        let sweep = if *thorough { Sweep::Ignored } else { Sweep::Tracked };
        let status = match Status::of(repo, &scope.iter().cloned().collect::<Vec<_>>(), sweep) {
            Ok(status) => status,
            Err(error) => return self.judge.git_failed(repo, &error, scope),
        };
        for (path, state) in status.0.iter().filter(|(path, _)| is_in_scope(path)) {
            self.enter(repo, path, *state);
        }
        // Git names only the top of an ignored folder.
        for path in
            scope.iter().filter(|path| status.ignores(path) && !status.0.contains_key(*path))
        {
            self.enter(repo, path, State { ignored: true, ..State::default() });
        }
        self.judge.ledger.statuses.push((repo.clone(), status));
    }

    fn enter(&mut self, repo: &Rc<Repo>, path: &Path, state: State) {
        let inside = path.strip_prefix(&repo.root).unwrap_or(path);
        let entry = match state {
            State { staged: false, untracked: true, .. } if state.folder => {
                return self.look_into(path);
            }
            State { staged: false, untracked: true, .. } => {
                let held = (!places::is_cache(inside)).then(|| content(path, Kind::Untracked));
                Entry::untracked(Some(repo.clone()), held, false)
            }
            State { staged: false, ignored: true, .. } => {
                let is_output = places::is_build_output(inside);
                let is_foreign = self.judge.ground.place(path) == Place::Outside && !is_output;
                let is_folder = paths::is_folder(path);
                if is_folder && !is_output && !is_foreign {
                    return self.look_for_secrets(repo, path);
                }
                let is_secret = !is_folder && secrets::is_secrets_file(path);
                let kind = if is_foreign { Kind::Foreign } else { Kind::Secret };
                let held = (is_foreign || is_secret).then(|| content(path, kind));
                Entry::untracked(Some(repo.clone()), held.filter(|_| paths::exists(path)), true)
            }
            // A submodule that has moved to another commit holds nothing by that alone.
            _ if paths::is_folder(path) => return,
            _ => Entry::tracked(repo.clone(), path, state),
        };
        self.judge.ledger.entries.insert(path.to_owned(), entry);
    }

    fn hold(&mut self, path: &Path, kind: Kind) {
        let entry = Entry::untracked(None, Some(content(path, kind)), false);
        self.judge.ledger.entries.insert(path.to_owned(), entry);
    }

    /// The history of a linked work tree lies elsewhere, and a plain clone can be cloned again.
    fn hold_history(&mut self, repo: &Rc<Repo>) {
        let dot_git = repo.root.join(".git");
        let is_nested = self
            .judge
            .ground
            .project
            .as_ref()
            .is_some_and(|it| repo.root.starts_with(it) && repo.root != *it);
        let unpushed =
            || repo.git_line(["rev-list", "-1", "--all", "--not", "--remotes", "--tags"]);
        if dot_git.is_dir() && !(is_nested && unpushed().is_ok_and(|commit| commit.is_empty())) {
            let entry =
                Entry::untracked(Some(repo.clone()), Some(content(&dot_git, Kind::History)), false);
            self.judge.ledger.entries.insert(dot_git, Entry { in_index: true, ..entry });
        }
    }

    /// A repository within a threatened folder answers for itself.
    fn look_into(&mut self, top: &Path) {
        let asked = self.judge.ledger.statuses.len() + self.questions.len();
        match self.judge.repo_at(top) {
            _ if !self.takes_trees => {}
            Some(repo) if asked < MOST_REPOSITORIES => self.question(&repo, [top.to_owned()], true),
            _ => self.hold(top, Kind::Untracked),
        }
    }

    fn look_for_secrets(&mut self, repo: &Rc<Repo>, folder: &Path) {
        let ignored = |held| Entry::untracked(Some(repo.clone()), held, true);
        self.judge.ledger.entries.insert(folder.to_owned(), ignored(None));
        // A folder too large to search is generated, not kept by hand.
        let (files, _) = self.files_under(folder);
        for file in files.into_iter().filter(|file| secrets::is_secrets_file(file)) {
            self.judge
                .ledger
                .entries
                .insert(file.clone(), ignored(Some(content(&file, Kind::Secret))));
        }
    }

    fn look_without_git(&mut self, path: &Path) {
        let inside =
            self.judge.ground.project.as_ref().and_then(|project| path.strip_prefix(project).ok());
        if inside.is_some_and(places::is_build_output) && !secrets::is_secrets_file(path) {
            return;
        }
        let (mut files, is_complete) = self.files_under(path);
        if !is_complete || path.is_file() {
            files.push(path.to_owned());
        }
        for file in files {
            self.hold(&file, Kind::Unversioned);
        }
    }

    /// The files in a folder, apart from build output and other repositories' files, and whether
    /// those are all.
    fn files_under(&mut self, folder: &Path) -> (Vec<PathBuf>, bool) {
        let (mut files, mut repositories) = (Vec::new(), Vec::new());
        let is_repository = |folder: &Path| paths::exists(&folder.join(".git"));
        repositories.extend(is_repository(folder).then(|| folder.to_owned()));
        let walked = (repositories.is_empty() && paths::is_folder(folder)).then(|| {
            walk::walk(folder, &self.budget, |entry, _| {
                let name = Path::new(paths::name(&entry.path));
                if !entry.kind.is_dir() {
                    files.extend((!places::is_cache(name)).then(|| entry.path.clone()));
                } else if is_repository(&entry.path) {
                    repositories.push(entry.path.clone());
                    return false;
                }
                !places::is_build_output(name)
            })
        });
        for top in repositories {
            self.look_into(&top);
        }
        (files, walked.is_none_or(|walked| walked.is_ok()))
    }
}
