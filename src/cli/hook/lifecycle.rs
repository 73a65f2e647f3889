//! What happens once in a session: the banner, adaptive levels, and sweeping up after old ones.

use super::tell;
use crate::engine::Scene;
use crate::model::event::{EventKind, Start};
use crate::model::verdict::Verdict;
use crate::model::wording::count;
use crate::policy::adaptive;
use crate::session::state::Mode;
use crate::session::{self, directory};
use crate::store::{checkpoints, history};

pub fn begin(scene: &Scene, verdict: &mut Verdict) {
    let session = scene.session;
    match scene.event.kind {
        EventKind::SessionStart(Start::Compact) => {}
        EventKind::SessionStart(start) => {
            // `/clear` brings a new id, with no link to the session that has just ended.
            let earlier = || session::latest_in(&scene.workspace.project(), Some(&session.id));
            if let Some(earlier) = (start == Start::Clear).then(earlier).flatten() {
                drop(session.set_mode(earlier.mode()));
            }
            if scene.event.abilities.notice {
                let problems = std::mem::replace(&mut verdict.notice, banner(scene));
                verdict.notice.extend(problems.lines().flat_map(|line| ["\n", line]));
            }
            fix_levels(scene, verdict);
            directory::sweep(&session.id);
            checkpoints::expire();
        }
        // Not every host announces a session.
        EventKind::Prompt { .. } if session.state().levels.is_none() => fix_levels(scene, verdict),
        _ => {}
    }
}

fn banner(scene: &Scene) -> String {
    let rules = count(scene.policy.enabled().count(), "rule");
    let quiet = match scene.session.mode() {
        Mode::Off => "; nudges and personal rules are off until /patrol-on",
        Mode::Auto if !scene.policy.settings.enabled => {
            "; nudges and personal rules are off (`enabled` is false)"
        }
        _ => "",
    };
    format!("Patrol is on with {rules}{quiet}.")
}

fn fix_levels(scene: &Scene, verdict: &mut Verdict) {
    let mut notices = Vec::new();
    let begun = scene.policy.settings.adaptive.then(|| {
        history::update(&mut notices, |history| {
            adaptive::begin_session(scene.policy, history, scene.now)
        })
    });
    // A history that cannot be written can still be read.
    let unannounced = || {
        let history = history::read().unwrap_or_default();
        (adaptive::levels(scene.policy, &history, scene.now), Vec::new())
    };
    let (levels, news) = begun.and_then(Result::ok).unwrap_or_else(unannounced);
    let _ = scene.session.update(|state| (state.levels = Some(levels), Vec::new()));
    notices.extend(news.iter().map(|line| format!("Patrol: {line}")));
    for line in notices {
        tell(verdict, scene.event.abilities, &line);
    }
}
