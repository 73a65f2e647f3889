//! Tools whose work Patrol also does. While one is still active, that work happens twice.

use serde_json::Value;

use super::finding::Finding;
use crate::host::inventory;
use crate::host::{CLAUDE, HOSTS, claude_settings};
use crate::workspace::Workspace;

/// Each tool, and the names that its plugin or its hook commands go by.
const TOOLS: [(&str, &[&str]); 5] = [
    ("Patrol 3", &["tool-tracker.sh", "prompt-monitor.sh", "patrol-state"]),
    ("Ketchup", &["ketchup", "claude-auto"]),
    ("Turboshovel", &["turboshovel"]),
    ("oh-my-claudecode", &["oh-my-claudecode"]),
    ("The Cursor quality gate", &["quality-gate"]),
];

pub fn examine(workspace: &Workspace) -> Vec<Finding> {
    let project = workspace.project();
    let mut active = claude_settings::enabled_plugins(&CLAUDE, &project);
    for (_, path) in HOSTS.iter().flat_map(|host| inventory::hook_files(host, &project)) {
        let settings = claude_settings::load(&path);
        let mut found = Vec::new();
        commands(&settings["hooks"], &mut found);
        commands(&settings["statusLine"], &mut found);
        active.extend(found.into_iter().map(|command| (command.to_owned(), path.clone())));
    }
    let finding = |(tool, names): (&str, &[&str])| {
        let (_, file) =
            active.iter().find(|(text, _)| names.iter().any(|it| mentions(text, it)))?;
        let message = format!(
            "{tool} is still active in {}, so what both do happens twice.",
            workspace.show(file)
        );
        Some(
            Finding::note("still-active", message)
                .remedy("Remove it once Patrol does what you need."),
        )
    };
    TOOLS.into_iter().filter_map(finding).collect()
}

fn commands<'a>(value: &'a Value, found: &mut Vec<&'a str>) {
    found.extend(value["command"].as_str());
    let fields = value.as_object().into_iter().flat_map(|object| object.values());
    for inner in fields.chain(value.as_array().into_iter().flatten()) {
        commands(inner, found);
    }
}

/// `claude-auto` is not mentioned by `claude-automation`.
fn mentions(text: &str, name: &str) -> bool {
    text.split(name).skip(1).any(|rest| !rest.starts_with(char::is_alphanumeric))
}
