//! Lists the hosts, and works out which of them started the hook and for which event.
//!
//! The payload counts for more than the arguments, because Copilot and Cursor also run the entries
//! that were written for Claude Code.

use std::env;

use super::claude::CLAUDE;
use super::codex::CODEX;
use super::copilot::COPILOT;
use super::cursor::CURSOR;
use super::events::{Hook, HostEvent, HostEventKind};
use super::gemini::GEMINI;
use super::payload::Payload;
use super::profile::Host;
use crate::sys::paths;

pub static HOSTS: [&Host; 5] = [&CLAUDE, &CODEX, &GEMINI, &COPILOT, &CURSOR];

pub fn host_named(name: &str) -> Option<&'static Host> {
    HOSTS.into_iter().find(|host| host.name == name)
}

/// The host that started this hook. `payload` is `None` when it could not be read.
pub fn host(args: &[String], payload: Option<&Payload<'_>>) -> &'static Host {
    // `--host claude` proves nothing, since other hosts run Claude Code's entries.
    let from_args =
        option_value(args, "--host").and_then(host_named).filter(|host| !host.is_claude());
    let Some(payload) = payload else {
        return from_args.unwrap_or_else(host_from_environment);
    };
    if payload.has_any(&["cursor_version", "conversation_id"]) {
        return &CURSOR;
    }
    if payload.has("sessionId") && !payload.has("session_id") {
        return &COPILOT;
    }
    from_args.unwrap_or_else(|| host_from_snake_case_payload(payload))
}

/// Tells apart the four hosts that send payloads in Claude Code's style.
fn host_from_snake_case_payload(payload: &Payload<'_>) -> &'static Host {
    let event_name = payload.text("hook_event_name").unwrap_or_default();
    if matches!(&*event_name, "BeforeAgent" | "BeforeTool" | "AfterTool" | "AfterAgent") {
        return &GEMINI;
    }
    let transcript = payload.text("transcript_path");
    let transcript_name = transcript.as_deref().map(paths::file_name);
    if payload.has("turn_id") || transcript_name.is_some_and(|name| name.starts_with("rollout-")) {
        return &CODEX;
    }
    // Only Gemini and Copilot are known to send a timestamp.
    if !payload.has("timestamp")
        || payload.has_any(&["prompt_id", "permission_mode", "tool_use_id"])
    {
        return &CLAUDE;
    }
    if transcript.is_some()
        && matches!(&*event_name, "SessionStart" | "SessionEnd" | "Notification")
    {
        return &GEMINI;
    }
    &COPILOT
}

/// The last resort, because an agent that was started from another agent's shell inherits that
/// agent's variables.
fn host_from_environment() -> &'static Host {
    let variables = [
        ("CLAUDECODE", &CLAUDE),
        ("CURSOR_VERSION", &CURSOR),
        ("GEMINI_SESSION_ID", &GEMINI),
        ("COPILOT_CLI", &COPILOT),
    ];
    for (variable, host) in variables {
        if env::var_os(variable).is_some() {
            return host;
        }
    }
    &CLAUDE
}

/// The event that started this hook, or `None` for one that Patrol has no use for.
pub fn event(
    host: &Host,
    hook: Option<Hook>,
    args: &[String],
    payload: &Payload<'_>,
) -> Option<&'static HostEvent> {
    let name_in_payload = payload.first_text(&["hook_event_name", "hookName"]);
    if let Some(name) = name_in_payload.as_deref().or_else(|| option_value(args, "--event")) {
        return host.events.iter().find(|event| event.name.eq_ignore_ascii_case(name));
    }
    let hook = hook.unwrap_or_else(|| infer_hook(payload));
    host.default_event(infer_event_kind(hook, payload))
}

/// Infers the hook from a payload's fields, when there is neither an event name nor a subcommand.
fn infer_hook(payload: &Payload<'_>) -> Hook {
    if payload.has_any(&["toolResult", "tool_result", "tool_response", "error", "reason"]) {
        Hook::Track
    } else if payload.has_any(&["stop_hook_active", "stopReason"]) {
        Hook::Stop
    } else if payload.has_any(&["source", "agentName"]) {
        Hook::SessionStart
    } else if payload.has("prompt") {
        Hook::Prompt
    } else {
        Hook::Guard
    }
}

/// Infers which of a hook's events a payload is for, when there is no event name.
fn infer_event_kind(hook: Hook, payload: &Payload<'_>) -> HostEventKind {
    let names_tool = payload.has_any(&["tool_name", "toolName"]);
    match hook {
        Hook::SessionStart if payload.has_any(&["agentId", "agent_id"]) => {
            HostEventKind::SubagentStart
        }
        Hook::SessionStart => HostEventKind::SessionStart,
        Hook::Prompt if payload.has("command_name") => HostEventKind::SlashCommand,
        Hook::Prompt => HostEventKind::Prompt,
        Hook::Guard => HostEventKind::BeforeTool,
        Hook::Track if names_tool && payload.has("error") => HostEventKind::ToolFailure,
        Hook::Track if !names_tool && payload.has("reason") => HostEventKind::SessionEnd,
        Hook::Track if payload.has("notification_type") => HostEventKind::Notification,
        Hook::Track => HostEventKind::AfterTool,
        Hook::Stop if payload.has_any(&["agentName", "agent_transcript_path"]) => {
            HostEventKind::SubagentStop
        }
        Hook::Stop => HostEventKind::Stop,
    }
}

/// The value of `--name VALUE` or `--name=VALUE`.
fn option_value<'a>(args: &'a [String], name: &str) -> Option<&'a str> {
    args.iter().enumerate().find_map(|(index, arg)| match arg.strip_prefix(name)? {
        "" => args.get(index + 1).map(String::as_str),
        rest => rest.strip_prefix('='),
    })
}
