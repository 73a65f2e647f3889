//! Takes an event through the engine without running a check or storing anything.

use std::path::Path;

use serde_json::json;

use crate::checks;
use crate::engine::{self, Finding, Ruling, Scene};
use crate::model::event::{Abilities, Action, Dialect, Event, EventKind, ToolCall};

pub struct Trial {
    /// Every finding, also advice that would not be repeated and checks that were not run.
    pub findings: Vec<Finding>,
    /// What a hook would have made of them.
    pub ruling: Ruling,
}

/// Judges an event, and lets the scene's session go on from it. That session must be one in
/// memory, and be refreshed before its next event.
pub fn feed(scene: &Scene) -> Trial {
    let judgement = engine::judge(scene, engine::triggered(scene), &checks::Dry);
    let findings = judgement.all_findings();
    let (ruling, _) = scene.session.update(|state| engine::settle(scene, judgement, 0, state));
    Trial { findings, ruling }
}

/// The findings for an event, leaving its session as it is.
pub fn preview(scene: &Scene) -> Vec<Finding> {
    engine::judge(scene, engine::triggered(scene), &checks::Dry).all_findings()
}

/// An event of the main agent, on a host that can do everything.
pub fn event(kind: EventKind, cwd: &Path) -> Event {
    Event {
        kind,
        session: String::new(),
        cwd: cwd.to_owned(),
        agent: None,
        mode: None,
        delivery: None,
        abilities: Abilities::ALL,
    }
}

/// The call with which Claude Code would carry out a shell or file action.
pub fn call(action: Action) -> ToolCall {
    let (name, input) = match &action {
        Action::Shell { command, dialect: Dialect::PowerShell, .. } => {
            ("PowerShell", json!({ "command": command }))
        }
        Action::Shell { command, .. } => ("Bash", json!({ "command": command })),
        Action::Read { path } => ("Read", json!({ "file_path": path.to_string_lossy() })),
        Action::Write { path, content } => {
            ("Write", json!({ "file_path": path.to_string_lossy(), "content": content }))
        }
        Action::Edit { path, replacements } => {
            let (old, new) = replacements.first().map(|it| (&it.old, &it.new)).unzip();
            (
                "Edit",
                json!({ "file_path": path.to_string_lossy(), "old_string": old, "new_string": new }),
            )
        }
        Action::Delete { path } => ("Delete", json!({ "file_path": path.to_string_lossy() })),
        _ => ("", json!({})),
    };
    ToolCall { id: None, name: name.into(), host_name: name.into(), input, action }
}
