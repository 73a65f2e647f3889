//! Loss in a replayed session, where the disk and git no longer show what was at stake.

use std::path::{Path, PathBuf};

use super::ground::{self, Ground, Place};
use crate::effects::Analysis;
use crate::effects::operation::{Act, GitAct, Manner, Operation, Reach, Targets};
use crate::model::effect::{Detail, Effect, EffectKind, IndexChange, Sweep};
use crate::workspace::pathspec::Selection;
use crate::workspace::{Workspace, places, secrets};

/// Adds the effects that a line had whatever the state, and as `Detail::Supposed` those that it
/// may have had.
pub fn suppose(analysis: &mut Analysis, workspace: &Workspace, created: &dyn Fn(&Path) -> bool) {
    let Analysis { steps, operations, .. } = analysis;
    if operations.is_empty() {
        return;
    }
    let past = Past { workspace, ground: Ground::new(workspace), created };
    for Operation { step, act } in operations.iter() {
        if let Some(effects) = steps.get_mut(*step) {
            effects.extend(past.effects(act));
        }
    }
}

struct Past<'a> {
    workspace: &'a Workspace,
    ground: Ground<'a>,
    created: &'a dyn Fn(&Path) -> bool,
}

fn supposed(kind: EffectKind, path: &Path) -> Effect {
    Effect { detail: Detail::Supposed, ..Effect::on(kind, vec![path.to_owned()]) }
}

impl Past<'_> {
    fn effects(&self, act: &Act) -> Vec<Effect> {
        match act {
            Act::Destroy(targets, manner) => self.destruction(targets, *manner),
            Act::Git(root, GitAct::Discard { .. } | GitAct::Clean(_) | GitAct::DropStash(_)) => {
                vec![supposed(EffectKind::LossWork, root)]
            }
            Act::Git(root, GitAct::DeleteBranches(_)) => {
                vec![supposed(EffectKind::GitDestroyHistory, root)]
            }
            Act::Git(root, GitAct::Index(IndexChange::Stage(paths, sweep)))
                if *sweep > Sweep::Tracked =>
            {
                let staging = |path: &PathBuf| {
                    if secrets::is_secrets_file(path) {
                        return Some(Effect::on(EffectKind::GitStageSecret, vec![path.clone()]));
                    }
                    path.is_dir().then(|| supposed(EffectKind::GitStageSecret, path))
                };
                Selection::new(paths, root).scope().filter_map(staging).collect()
            }
            _ => Vec::new(),
        }
    }

    fn destruction(&self, targets: &Targets, manner: Manner) -> Vec<Effect> {
        let mut whole = targets.paths().chain(&targets.emptied);
        let vital = whole.find(|path| self.workspace.is_vital(path));
        if let Some(vital) = vital.filter(|_| manner == Manner::DeleteTrees) {
            return vec![Effect::on(EffectKind::LossCritical, vec![vital.clone()])];
        }
        let is_own = |path: &Path| path.ancestors().any(self.created);
        let at_stake = targets.found.iter().filter(|it| it.reach != Reach::Possible);
        let at_stake = at_stake.filter(|it| it.reach != Reach::Named || !is_own(&it.path));
        let paths = at_stake.map(|target| &target.path).chain(&targets.emptied);
        let unknown = targets.anywhere.then(|| Effect::new(EffectKind::LossUnknown));
        paths.filter_map(|path| self.loss_of(path, manner)).chain(unknown).collect()
    }

    fn loss_of(&self, path: &Path, manner: Manner) -> Option<Effect> {
        let certain = |kind| Some(Effect::on(kind, vec![path.to_owned()]));
        let inside = self.ground.project.as_ref().and_then(|it| path.strip_prefix(it).ok());
        match self.ground.place(path) {
            Place::Scratch => None,
            Place::Outside if manner == Manner::Overwrite => {
                Some(supposed(EffectKind::LossOutside, path))
            }
            Place::Outside => certain(EffectKind::LossOutside),
            Place::Project if path.ends_with(".git") || ground::in_history(path).is_some() => {
                certain(EffectKind::GitDestroyHistory)
            }
            Place::Project if inside.is_some_and(places::is_build_output) => None,
            Place::Project => Some(supposed(EffectKind::LossWork, path)),
        }
    }
}
