use serde_json::json;

use crate::support::Sandbox;
use crate::{Quality, project};

/// Each file holds its own name.
fn with_files(names: &[&str]) -> Sandbox {
    let sandbox = project();
    for name in names {
        sandbox.write(&format!(".claude/context/{name}.md"), format!("<{name}>\n"));
    }
    sandbox
}

#[test]
fn session_prompt_and_tool_files_come_every_time() {
    let files = [
        "session-start",
        "prompt-submit",
        "Edit-pre",
        "bash-post",
        "notification-receive",
        "notes",
    ];
    let sandbox = with_files(&files);
    assert_eq!(sandbox.start("startup").context(), "<session-start>");
    for _ in 0..2 {
        assert_eq!(sandbox.prompt("Go").context(), "<prompt-submit>");
        let edit = json!({ "file_path": sandbox.path("README.md"), "old_string": "App", "new_string": "A" });
        assert_eq!(sandbox.before("Edit", &edit).context(), "<Edit-pre>");
        let (before, after) = sandbox.agent_runs("ls");
        assert_eq!((before.context(), after.context()), ("", "<bash-post>"));
    }
    // A notification's hook cannot speak to the model, so its text waits for the next event.
    sandbox.event("track", "Notification", json!({ "notification_type": "idle_prompt" }));
    sandbox.prompt("Go").assert("pass", "<notification-receive>");
}

#[test]
fn commands_and_skills_start_when_invoked_and_end_with_the_turn() {
    let files = [
        "slash-command/ship/start",
        "slash-command/ship-end",
        "skill/tdd/start",
        "skill/tdd-start",
        "skill/tdd/end",
    ];
    let sandbox = with_files(&files);
    sandbox.prompt("/tools:ship now");
    assert_eq!(sandbox.slash("tools:ship", "now").context(), "<slash-command/ship/start>");
    assert_eq!(sandbox.stop().reason(), "<slash-command/ship-end>");
    sandbox.stop().assert_silent();
    sandbox.prompt("Next");
    let (before, _) = sandbox.call("Skill", &json!({ "skill": "kit:tdd" }), || true);
    assert_eq!(before.context(), "<skill/tdd-start>");
    assert_eq!(sandbox.stop().reason(), "<skill/tdd/end>");
    sandbox.prompt("Plain");
    sandbox.stop().assert_silent();
}

#[test]
fn a_stopping_agent_gets_the_most_specific_file_once() {
    let sandbox = with_files(&["agent-stop", "builder-end", "builder-ship-end"]);
    sandbox.prompt("Go");
    assert_eq!(sandbox.subagent("SubagentStop", "a1", "kit:builder").reason(), "<builder-end>");
    sandbox.subagent("SubagentStop", "a2", "other").assert_silent();
    sandbox.slash("ship", "");
    assert_eq!(sandbox.subagent("SubagentStop", "a3", "builder").reason(), "<builder-ship-end>");
    assert_eq!(sandbox.stop().reason(), "<agent-stop>");
    sandbox.stop().assert_silent();
}
