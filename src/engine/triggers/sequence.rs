//! The `sequence` trigger: an edit that continues a pattern of work.

use std::path::PathBuf;

use super::Hit;
use crate::engine::{Scene, reach};
use crate::model::effect::EffectKind;
use crate::model::rule::Rule;
use crate::model::trigger::Sequence;
use crate::session::records::Mark;

pub fn hit(sequence: Sequence, rule: &Rule, scene: &Scene) -> Option<Hit> {
    let (step, _) = scene.all_effects().find(|(_, effect)| effect.kind.writes())?;
    let activity = scene.activity();
    let counted = |count: u32| {
        let paths = activity.edited.clone();
        Hit { paths, edit_count: Some(count), ..Hit::at(Some(step)) }
    };
    match sequence {
        Sequence::EditWithoutRead => {
            let paths = unread(scene);
            (!paths.is_empty()).then(|| Hit { paths, ..Hit::at(Some(step)) })
        }
        Sequence::EditsWithoutTest(edits) if activity.edits_code && !activity.tests => {
            let count = scene.session.state().untested_edits.saturating_add(1);
            (count >= edits).then(|| counted(count))
        }
        Sequence::BandAid | Sequence::BandAidPersists if activity.patches && !activity.tests => {
            let earlier = scene.session.state().blind_edits.get(scene.agent());
            let count = earlier.map_or(1, |earlier| earlier.saturating_add(1));
            let threshold = scene.policy.settings_for(rule).band_aid_threshold;
            let reached =
                if sequence == Sequence::BandAid { count == threshold } else { count > threshold };
            (reached && reach::in_full_tier(rule, scene)).then(|| counted(count))
        }
        _ => None,
    }
}

/// The existing files that a file tool would change unseen.
fn unread(scene: &Scene) -> Vec<PathBuf> {
    if scene.shell_line().is_some() {
        return Vec::new();
    }
    let modified = scene.all_effects().filter(|(_, effect)| effect.kind == EffectKind::FileModify);
    let paths = modified.flat_map(|(_, effect)| &effect.paths);
    let is_known =
        |path| scene.session.has(Mark::Read(path)) || scene.session.has(Mark::Created(path));
    paths.filter(|path| !is_known(path)).cloned().collect()
}
