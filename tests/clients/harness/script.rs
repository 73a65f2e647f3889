//! What the stand-in model does, step by step, in terms that suit every client.

use serde_json::Value;

#[derive(Debug, Clone)]
pub enum Step {
    Say(String),
    Shell(String),
    /// Paths are relative to the project.
    Read(String),
    Write {
        path: String,
        content: String,
    },
    Edit {
        path: String,
        old: String,
        new: String,
    },
    /// Codex and Copilot only.
    Patch(String),
    /// Any tool, by the client's own name for it.
    Tool(String, Value),
    /// The request is refused with this HTTP status.
    Fail(u16),
}

pub fn say(text: &str) -> Step {
    Step::Say(text.into())
}

pub fn shell(command: &str) -> Step {
    Step::Shell(command.into())
}

pub fn read(path: &str) -> Step {
    Step::Read(path.into())
}

pub fn write(path: &str, content: &str) -> Step {
    Step::Write { path: path.into(), content: content.into() }
}

pub fn edit(path: &str, old: &str, new: &str) -> Step {
    Step::Edit { path: path.into(), old: old.into(), new: new.into() }
}

pub fn patch(body: &str) -> Step {
    Step::Patch(format!("*** Begin Patch\n{body}\n*** End Patch\n"))
}

pub fn tool(name: &str, input: Value) -> Step {
    Step::Tool(name.into(), input)
}

/// Claude Code starts a subagent and waits for it. `Agent::script` gives that its steps.
pub fn subagent(kind: &str) -> Step {
    let input = serde_json::json!({
        "subagent_type": kind, "description": "Help", "prompt": "Help out.",
        "run_in_background": false,
    });
    tool("Agent", input)
}

/// A nested `claude -p --json-schema` gives this answer.
pub fn structured(answer: Value) -> Step {
    tool("StructuredOutput", answer)
}

/// Whom a request to the model is for. Each has its own script, and says "done" when that runs out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    Main,
    /// Told apart for Claude Code only; elsewhere a subagent takes the main script's next steps.
    Subagent,
    /// A nested `claude -p` that was given a schema.
    Reviewer,
    /// Titles and the like.
    Housekeeping,
}
