//! The adapter for Cursor, written from its documentation.
//!
//! On an event that a hook can deny, Cursor may take an empty reply for a refusal. So Patrol
//! answers those events even when it has nothing to say.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};

use super::events::{HostEvent, HostEventKind};
use super::payload::Payload;
use super::profile::{FailClosedOption, Host, Layout, ReplyContext, Setup, WindowsCommand};
use super::registration::InstallScope;
use super::reply::{JsonReply, SimpleVerdict};
use super::tools::{self, RawToolCall};
use super::{obstacles, parse};
use crate::model::event::{Action, Event, EventKind, Stop, ToolOutcome};
use crate::model::verdict::Verdict;
use crate::sys::BySystem;
use crate::sys::paths::{self, PathText};

pub static CURSOR: Host = Host {
    name: "cursor",
    title: "Cursor",
    events: &[
        HostEvent::new("sessionStart", HostEventKind::SessionStart).with_context(),
        HostEvent::new("subagentStart", HostEventKind::SubagentStart),
        HostEvent::new("beforeSubmitPrompt", HostEventKind::Prompt),
        HostEvent::new("preToolUse", HostEventKind::BeforeTool),
        HostEvent::new("beforeShellExecution", HostEventKind::BeforeTool).with_ask(),
        HostEvent::new("beforeReadFile", HostEventKind::BeforeTool),
        HostEvent::new("beforeMCPExecution", HostEventKind::BeforeTool).with_ask().unregistered(),
        HostEvent::new("beforeTabFileRead", HostEventKind::BeforeTool).unregistered(),
        HostEvent::new("postToolUse", HostEventKind::AfterTool).with_context(),
        HostEvent::new("afterFileEdit", HostEventKind::AfterTool),
        HostEvent::new("postToolUseFailure", HostEventKind::ToolFailure),
        HostEvent::new("sessionEnd", HostEventKind::SessionEnd),
        HostEvent::new("stop", HostEventKind::Stop),
        HostEvent::new("subagentStop", HostEventKind::SubagentStop),
    ],
    shows_notices: false,
    can_set_model: false,
    stop_cap: Some(5),
    // Users report that, on Linux, Cursor sometimes loses the reply of a hook that exits at once.
    linger: Duration::from_millis(50),
    setup: Setup {
        user_folder: ".cursor",
        user_folder_variable: None,
        user_file: "hooks.json",
        project_file: ".cursor/hooks.json",
        system_folder: BySystem {
            linux: "/etc/cursor",
            macos: "/Library/Application Support/Cursor",
            windows: "C:/ProgramData/Cursor",
        },
        managed_file: None,
        other_files: &[],
        file_variables: &[],
        approves_by_position: false,
        layout: Layout::Flat,
        // Cursor documents neither of these, so Patrol assumes that such a file loads.
        allows_comments: true,
        allows_any_encoding: true,
        rejects_version_key: false,
        command_key: "command",
        on_windows: WindowsCommand::CmdOrPowerShellUnder("command"),
        timeout_key: "timeout",
        timeout_units_per_second: 1,
        fail_closed: Some(FailClosedOption { key: "failClosed", json: "true" }),
        user_next_step: None,
        project_next_step: Some("Trust this workspace in Cursor; until then it skips these hooks."),
        runs_claude_scopes: &[InstallScope::User, InstallScope::Project],
        shell_call_fields: r#"{"tool_name":"Shell","cursor_version":"1"}"#,
        find_obstacle: obstacles::none,
    },
    parse_event,
    format_reply,
};

fn parse_event(host_event: &HostEvent, payload: &Payload<'_>) -> Result<Option<Event>, String> {
    let mut cwd = working_directory(payload);
    let kind = match host_event.kind {
        kind @ (HostEventKind::BeforeTool
        | HostEventKind::AfterTool
        | HostEventKind::ToolFailure) => {
            let call = translate(parse_call(host_event, payload)?, host_event, payload);
            if call.name == "Bash"
                && let Some(directory) = call.text("working_directory").or_else(|| call.text("cwd"))
            {
                cwd = tools::absolute(&cwd, directory);
            }
            let mut call = call.finish(&cwd)?;
            // Cursor reports an edit as a write. Renaming a write to an existing file lets rules
            // match it as either `Edit` or `Write`, which remains its `host_name`.
            if kind == HostEventKind::BeforeTool
                && matches!(&call.action, Action::Write { path, .. } if path.exists())
            {
                call.name = "Edit".into();
            }
            Some(parse::tool_event(kind, call, |action| outcome(kind, action, payload)))
        }
        HostEventKind::Stop | HostEventKind::SubagentStop => Some(EventKind::Stop(Stop {
            continued: payload.integer("loop_count").is_some_and(|count| count > 0),
            aborted: payload.text("status").is_some_and(|status| status != "completed"),
            ..Stop::default()
        })),
        other => parse::lifecycle_event(other, payload),
    };
    let Some(kind) = kind else { return Ok(None) };
    let nonce = (payload.raw("generation_id"), payload.raw("loop_count"));
    let mut event = parse::event(kind, cwd, payload, nonce);
    if let Some(session) = payload.first_text(&["parent_conversation_id", "conversation_id"]) {
        event.session = session.into();
    }
    Ok(Some(event))
}

/// The payload's `cwd` is often empty, and the hook's own directory is a poor fallback because
/// Cursor does not start a user's hooks in the project. So the project's root is tried in between.
fn working_directory(payload: &Payload<'_>) -> PathBuf {
    if let Some(cwd) = payload.text("cwd") {
        return parse::working_directory(Some(&cwd));
    }
    if let Some(root) = payload.value("workspace_roots")[0].as_str() {
        return parse::working_directory(Some(root));
    }
    let project = paths::from_env("CURSOR_PROJECT_DIR").map(|path| path.to_text().into_owned());
    parse::working_directory(project.as_deref())
}

/// One action fires both a general event, such as `preToolUse`, and a dedicated one, such as
/// `beforeShellExecution`. The two must give the same call for Patrol to see them as duplicates, so
/// the id, which only the general event has, is dropped.
fn parse_call(event: &HostEvent, payload: &Payload<'_>) -> Result<RawToolCall, String> {
    let call = match event.name {
        "beforeShellExecution" => {
            RawToolCall::new("Shell", json!({ "command": payload.value("command") }))
        }
        "beforeReadFile" | "beforeTabFileRead" => {
            RawToolCall::new("Read", json!({ "file_path": payload.value("file_path") }))
        }
        "afterFileEdit" => RawToolCall::new(
            "Write",
            json!({ "file_path": payload.value("file_path"), "edits": payload.value("edits") }),
        ),
        _ => RawToolCall { id: None, ..RawToolCall::from_payload(payload)? },
    };
    Ok(call)
}

fn translate(mut call: RawToolCall, event: &HostEvent, payload: &Payload<'_>) -> RawToolCall {
    let file_keys = &[("path", "file_path"), ("target_file", "file_path"), ("contents", "content")];
    let has_edits = call.input.get("edits").is_some() || call.input.get("old_string").is_some();
    match call.host_name.as_str() {
        "Shell" => call.translate("Bash", &[("is_background", "run_in_background")]),
        "Task" => call.translate("Agent", &[]),
        "ApplyPatch" => call.translate("Edit", &[("input", "patch"), ("command", "patch")]),
        "Write" | "StrReplace" if has_edits => call.translate("Edit", file_keys),
        "Write" => call.translate("Write", file_keys),
        "Read" => call.translate("Read", file_keys),
        "Delete" => call.translate("Delete", file_keys),
        name if name.starts_with("MCP:") || event.name == "beforeMCPExecution" => {
            let server = payload.text("mcp_server_name").unwrap_or("unknown".into());
            let tool = name.trim_start_matches("MCP:");
            call.translate(&format!("mcp__{server}__{tool}"), &[]);
        }
        _ => {}
    }
    call
}

fn outcome(kind: HostEventKind, action: &Action, payload: &Payload<'_>) -> ToolOutcome {
    if kind == HostEventKind::ToolFailure {
        let was_denied = payload.text_equals("failure_type", "permission_denied");
        return if was_denied { ToolOutcome::NotRun } else { ToolOutcome::Failed };
    }
    if !matches!(action, Action::Shell { .. }) {
        return ToolOutcome::Succeeded;
    }
    // `tool_output` is either a string that holds a JSON object, or the object itself.
    let text = payload.text_or_empty(&["tool_output"]);
    parse::outcome_of_exit_code(match Payload::parse(&text) {
        Ok(output) => output.integer("exitCode"),
        Err(_) => payload.object("tool_output").integer("exitCode"),
    })
}

fn format_reply(context: &ReplyContext<'_>, verdict: &Verdict) -> Value {
    match SimpleVerdict::new(context.event, verdict) {
        SimpleVerdict::Ask(reason) => permission_reply("ask", &reason),
        SimpleVerdict::Deny(reason) => permission_reply("deny", &reason),
        SimpleVerdict::RefusePrompt(reason) => json!({ "continue": false, "user_message": reason }),
        SimpleVerdict::RefuseStop(reason) => json!({ "followup_message": reason }),
        SimpleVerdict::Advise(text) => match context.event.kind {
            HostEventKind::BeforeTool | HostEventKind::SubagentStart => {
                json!({ "permission": "allow" })
            }
            HostEventKind::Prompt => json!({ "continue": true }),
            HostEventKind::Stop | HostEventKind::SubagentStop => json!({}),
            _ => JsonReply::default().with("additional_context", text).build(),
        },
    }
}

/// The reason goes in both messages, because some versions show the model only the user's.
fn permission_reply(decision: &str, reason: &str) -> Value {
    json!({ "permission": decision, "user_message": reason, "agent_message": reason })
}
