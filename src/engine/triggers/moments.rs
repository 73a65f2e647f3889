//! The `session_event` trigger: the session reaches a point.

use super::{Hit, admits};
use crate::engine::Scene;
use crate::model::event::{Action, Event, EventKind, Start};
use crate::model::pattern::Glob;
use crate::model::rule::Source;
use crate::model::trigger::Moment;

pub fn hit(
    moments: &[Moment],
    names: &[String],
    globs: &[Glob],
    source: &Source,
    scene: &Scene,
) -> Option<Hit> {
    let (reached, name) = moment_of(scene.event)?;
    let is_reached = |moment: &Moment| match (*moment, reached) {
        // Compaction forgets what was said at the start.
        (Moment::Start, Moment::Compact) => true,
        // A person starts a skill as a command, and an agent a command as a skill.
        (Moment::Command, Moment::Skill) | (Moment::Skill, Moment::Command) => !names.is_empty(),
        (moment, reached) => moment == reached,
    };
    if !moments.iter().any(is_reached) || !(names.is_empty() || admits(names, name)) {
        return None;
    }
    if globs.is_empty() {
        return Some(Hit::default());
    }
    match scene.turn_files() {
        Ok(files) => {
            let selected = files.iter().filter(|file| scene.selects(globs, source, file));
            Some(Hit { paths: selected.cloned().collect(), ..Hit::default() })
                .filter(|hit| !hit.paths.is_empty())
        }
        Err(error) => {
            let doubt = Some(format!("this turn's changes are not known: {error}"));
            Some(Hit { doubt, ..Hit::default() })
        }
    }
}

/// The moment that an event marks, and the name that goes with it.
fn moment_of(event: &Event) -> Option<(Moment, &str)> {
    let agent = event.agent.as_ref().map_or("", |agent| &agent.kind);
    Some(match &event.kind {
        EventKind::SessionStart(Start::Compact) => (Moment::Compact, ""),
        EventKind::SessionStart(_) => (Moment::Start, ""),
        EventKind::SubagentStart => (Moment::SubagentStart, agent),
        EventKind::Prompt { from_user: true, .. } => (Moment::Prompt, ""),
        EventKind::SlashCommand { name, .. } => (Moment::Command, name),
        EventKind::BeforeTool(call) | EventKind::AfterTool(call, _) => match &call.action {
            Action::Skill { name } => (Moment::Skill, name),
            _ => return None,
        },
        EventKind::Notification { kind } => (Moment::Notification, kind),
        EventKind::Stop(_) if event.agent.is_some() => (Moment::SubagentStop, agent),
        EventKind::Stop(_) => (Moment::Stop, ""),
        EventKind::SessionEnd { .. } => (Moment::End, ""),
        EventKind::Prompt { .. } | EventKind::HooksRemoved { .. } => return None,
    })
}
