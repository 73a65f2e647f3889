//! Finds what a line threatens and fills the ledger with it, asking each repository once.

mod holdings;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Judge;
use super::ground::{self, Place};
use super::ledger::Kind;
use crate::effects::operation::{Act, GitAct, Manner, Operation, Reach, Target};
use crate::model::effect::{IndexChange, Pathspecs, Sweep, Written};
use crate::shell::CommandId;
use crate::workspace::pathspec::Selection;
use crate::workspace::walk::Budget;
use crate::workspace::{Repo, secrets};

/// Folder entries looked at where git cannot be asked.
const WALK_BUDGET: usize = 100_000;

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
    /// Something reaches into ignored folders.
    takes_ignored: bool,
    budget: Budget,
}

impl Judge<'_> {
    pub(super) fn survey(&mut self) {
        let operations = self.operations;
        let mut survey = Survey {
            judge: self,
            questions: BTreeMap::new(),
            takes_trees: false,
            takes_ignored: false,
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
        self.takes_ignored |= match act {
            Act::Git(_, GitAct::Clean(cleaning)) => cleaning.ignored,
            Act::Git(_, GitAct::Index(IndexChange::Stage(_, sweep))) => *sweep == Sweep::Ignored,
            Act::IgnoreRules(_, written) => {
                matches!(written, Written::Replaced(_) | Written::Deleted)
            }
            _ => matches!(act, Act::Destroy(_, Manner::DeleteTrees)),
        };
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
}
