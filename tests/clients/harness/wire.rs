//! A script's step in each client's tool names, and in its model provider's wire format.

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};

use super::clients::Client::{self, Claude, Codex, Copilot, Gemini};
use super::script::{Step, patch, tool};

/// `head` is the request's line and headers, in lower case.
pub fn asks_for_completion(head: &str) -> bool {
    let path = head.strip_prefix("post ").and_then(|rest| rest.split([' ', '?']).next());
    let endings = ["/messages", "/responses", "/chat/completions", ":streamgeneratecontent"];
    path.is_some_and(|path| endings.iter().any(|ending| path.ends_with(ending)))
}

/// The HTTP status and body.
pub fn reply(client: Client, step: Step, id: &str, model: &Value, project: &Path) -> (u16, String) {
    let step = in_own_tools(client, step, project);
    if let Step::Fail(status) = step {
        let error = json!({ "type": "error", "error": { "type": "error", "message": "Scripted" } });
        return (status, error.to_string());
    }
    let events = match client {
        Claude => anthropic(&step, id, model),
        Codex => responses(&step, id),
        Gemini => gemini(&step),
        Copilot => chat(&step, id),
    };
    let mut stream = String::new();
    for event in events {
        if let Some(kind) = event["type"].as_str() {
            writeln!(stream, "event: {kind}").unwrap();
        }
        writeln!(stream, "data: {event}\n").unwrap();
    }
    (200, if client == Copilot { stream + "data: [DONE]\n\n" } else { stream })
}

fn in_own_tools(client: Client, step: Step, project: &Path) -> Step {
    let at = |path: &str| project.join(path);
    match (client, step) {
        (Claude, Step::Shell(command)) => tool("Bash", json!({ "command": command })),
        (Claude, Step::Read(path)) => tool("Read", json!({ "file_path": at(&path) })),
        (Claude | Gemini, Step::Write { path, content }) => {
            let name = if client == Claude { "Write" } else { "write_file" };
            tool(name, json!({ "file_path": at(&path), "content": content }))
        }
        (Claude, Step::Edit { path, old, new }) => {
            tool("Edit", json!({ "file_path": at(&path), "old_string": old, "new_string": new }))
        }
        (Codex, Step::Shell(command)) => {
            tool("exec_command", json!({ "cmd": command, "login": false }))
        }
        (Codex, Step::Read(path)) => tool("exec_command", json!({ "cmd": format!("cat {path}") })),
        (Codex, Step::Write { path, content }) => {
            patch(&format!("*** Add File: {path}\n+{}", content.trim_end().replace('\n', "\n+")))
        }
        (Codex, Step::Edit { path, old, new }) => {
            patch(&format!("*** Update File: {path}\n@@\n-{old}\n+{new}"))
        }
        (Gemini, Step::Shell(command)) => tool("run_shell_command", json!({ "command": command })),
        (Gemini, Step::Read(path)) => tool("read_file", json!({ "file_path": path })),
        (Gemini, Step::Edit { path, old, new }) => tool(
            "replace",
            json!({ "file_path": path, "old_string": old, "new_string": new, "instruction": "Edit." }),
        ),
        (Copilot, Step::Shell(command)) => {
            tool("bash", json!({ "command": command, "description": "Scripted step" }))
        }
        (Copilot, Step::Read(path)) => tool("view", json!({ "path": at(&path) })),
        (Copilot, Step::Write { path, content }) => {
            tool("create", json!({ "path": at(&path), "file_text": content }))
        }
        (Copilot, Step::Edit { path, old, new }) => {
            tool("edit", json!({ "path": at(&path), "old_str": old, "new_str": new }))
        }
        (_, step) => step,
    }
}

fn anthropic(step: &Step, id: &str, model: &Value) -> Vec<Value> {
    let (block, delta, ending) = match step {
        Step::Say(text) => (
            json!({ "type": "text", "text": "" }),
            json!({ "type": "text_delta", "text": text }),
            "end_turn",
        ),
        Step::Tool(name, input) => (
            json!({ "type": "tool_use", "id": id, "name": name, "input": {} }),
            json!({ "type": "input_json_delta", "partial_json": input.to_string() }),
            "tool_use",
        ),
        _ => panic!("Claude Code cannot do {step:?}"),
    };
    let usage = json!({ "input_tokens": 100, "output_tokens": 10 });
    let message = json!({
        "id": format!("msg_{id}"), "type": "message", "role": "assistant", "model": model,
        "content": [], "usage": usage,
    });
    vec![
        json!({ "type": "message_start", "message": message }),
        json!({ "type": "content_block_start", "index": 0, "content_block": block }),
        json!({ "type": "content_block_delta", "index": 0, "delta": delta }),
        json!({ "type": "content_block_stop", "index": 0 }),
        json!({ "type": "message_delta", "delta": { "stop_reason": ending }, "usage": usage }),
        json!({ "type": "message_stop" }),
    ]
}

fn responses(step: &Step, id: &str) -> Vec<Value> {
    let item = match step {
        Step::Say(text) => json!({
            "type": "message", "role": "assistant",
            "content": [{ "type": "output_text", "text": text }],
        }),
        Step::Tool(name, input) => json!({
            "type": "function_call", "call_id": id, "name": name, "arguments": input.to_string(),
        }),
        Step::Patch(text) => json!({
            "type": "custom_tool_call", "call_id": id, "name": "apply_patch", "input": text,
        }),
        _ => panic!("Codex cannot do {step:?}"),
    };
    vec![
        json!({ "type": "response.created", "response": { "id": id } }),
        json!({ "type": "response.output_item.done", "item": item }),
        json!({ "type": "response.completed", "response": { "id": id } }),
    ]
}

fn gemini(step: &Step) -> Vec<Value> {
    let part = match step {
        Step::Say(text) => json!({ "text": text }),
        Step::Tool(name, input) => json!({ "functionCall": { "name": name, "args": input } }),
        _ => panic!("Gemini CLI cannot do {step:?}"),
    };
    let content = json!({ "role": "model", "parts": [part] });
    vec![json!({ "candidates": [{ "content": content, "finishReason": "STOP" }] })]
}

fn chat(step: &Step, id: &str) -> Vec<Value> {
    let call = |kind: &str, call: Value| {
        let calls = json!([{ "index": 0, "id": id, "type": kind, kind: call }]);
        (json!({ "role": "assistant", "tool_calls": calls }), "tool_calls")
    };
    let (delta, finish) = match step {
        Step::Say(text) => (json!({ "role": "assistant", "content": text }), "stop"),
        Step::Tool(name, input) => {
            call("function", json!({ "name": name, "arguments": input.to_string() }))
        }
        Step::Patch(text) => call("custom", json!({ "name": "apply_patch", "input": text })),
        _ => panic!("Copilot CLI cannot do {step:?}"),
    };
    let choice = json!({ "index": 0, "delta": delta, "finish_reason": finish });
    vec![json!({ "id": id, "object": "chat.completion.chunk", "choices": [choice] })]
}
