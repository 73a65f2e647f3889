//! Turns the records of a Codex transcript into the tool calls that its hooks would have got, and
//! reads their results.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::host::tools::RawToolCall;
use crate::host::{codex, parse};
use crate::model::event::{Action, ToolOutcome};
use crate::shell::Language;
use crate::sys::paths;

/// The names that Codex has had for its shell tool. Hooks see each of them as `Bash`.
const SHELL_TOOLS: [&str; 5] =
    ["exec_command", "shell_command", "shell", "local_shell", "container.exec"];
/// These fire no hook. The calls that `exec` makes from JavaScript are recorded as items.
const UNHOOKED_TOOLS: [&str; 3] = ["exec", "wait", "write_stdin"];

pub struct RecordedCall {
    pub call: RawToolCall,
    pub cwd: PathBuf,
}

pub enum CallResult {
    Running { process: String },
    Ended(ToolOutcome),
}

/// The call in a `response_item`. `None` if no hook would have seen it.
pub fn from_model(payload: &Value, cwd: &Path) -> Option<RecordedCall> {
    let name = payload["name"].as_str().unwrap_or("local_shell");
    if UNHOOKED_TOOLS.contains(&name) {
        return None;
    }
    let input = ["arguments", "input", "action"].iter().find_map(|key| payload.get(key));
    let mut call = RawToolCall::new(name, input.cloned().unwrap_or_default());
    let mut cwd = cwd.to_owned();
    if SHELL_TOOLS.contains(&name) {
        cwd = directory(
            call.text("workdir").or(call.text("working_directory")).unwrap_or_default(),
            &cwd,
        );
        call = shell_call(call.input.get("cmd").unwrap_or(&call.input["command"]));
    }
    call.id = payload["call_id"].as_str().map(Into::into);
    Some(RecordedCall { call: codex::translate(call), cwd })
}

/// The call that a completed item stands for.
pub fn from_item(item: &Value, cwd: &Path) -> Option<RecordedCall> {
    let mut call = match item["type"].as_str()? {
        // The user's own `!command` fires no hook.
        "CommandExecution" if item["source"] == "user_shell" => return None,
        "CommandExecution" => shell_call(&item["command"]),
        "FileChange" => {
            RawToolCall::new("apply_patch", json!({ "patch": patch_of(&item["changes"])? }))
        }
        "McpToolCall" => {
            let name = format!("mcp__{}__{}", item["server"].as_str()?, item["tool"].as_str()?);
            RawToolCall::new(&name, item["arguments"].clone())
        }
        _ => return None,
    };
    call.id = item["id"].as_str().map(Into::into);
    let cwd = directory(item["cwd"].as_str().unwrap_or_default(), cwd);
    Some(RecordedCall { call: codex::translate(call), cwd })
}

/// `command` is a line, or a list of words such as `["bash", "-lc", LINE]`.
fn shell_call(command: &Value) -> RawToolCall {
    let line = match command.as_array().map(Vec::as_slice) {
        Some([shell, option, line])
            if is_posix_shell(shell) && (option == "-lc" || option == "-c") =>
        {
            line
        }
        _ => command,
    };
    RawToolCall::new("Bash", json!({ "command": line }))
}

fn is_posix_shell(program: &Value) -> bool {
    let name = program.as_str().map(paths::file_name);
    name.and_then(Language::of) == Some(Language::Posix)
}

/// Writes an item's changes, which are by path, in the `*** Begin Patch` format.
fn patch_of(changes: &Value) -> Option<String> {
    let mut patch = String::from("*** Begin Patch\n");
    for (path, change) in changes.as_object()? {
        match change["type"].as_str() {
            Some("add") => {
                patch.extend(["*** Add File: ", path, "\n"]);
                for line in change["content"].as_str().unwrap_or_default().lines() {
                    patch.extend(["+", line, "\n"]);
                }
            }
            Some("delete") => patch.extend(["*** Delete File: ", path, "\n"]),
            _ => {
                patch.extend(["*** Update File: ", path, "\n"]);
                if let Some(new_path) = change["move_path"].as_str() {
                    patch.extend(["*** Move to: ", new_path, "\n"]);
                }
                patch
                    .extend([change["unified_diff"].as_str().unwrap_or_default().trim_end(), "\n"]);
            }
        }
    }
    Some(patch + "*** End Patch\n")
}

/// A recorded directory, which is a path or a `file://` URL. An empty one stands for `cwd`.
pub fn directory(recorded: &str, cwd: &Path) -> PathBuf {
    match recorded.strip_prefix("file://") {
        Some(encoded) => cwd.join(paths::from_bytes(&percent_decode(encoded))),
        None if recorded.is_empty() => cwd.to_owned(),
        None => cwd.join(recorded),
    }
}

fn percent_decode(encoded: &str) -> Vec<u8> {
    let mut parts = encoded.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let escape = part.split_at_checked(2);
        let decoded =
            escape.and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest)));
        let (byte, rest) = decoded.unwrap_or((b'%', part));
        bytes.push(byte);
        bytes.extend(rest.as_bytes());
    }
    bytes
}

/// The running command that a `write_stdin` call polls.
pub fn polled_process(payload: &Value) -> Option<String> {
    if payload["name"] != "write_stdin" {
        return None;
    }
    let arguments: Value = payload["arguments"].as_str()?.parse().ok()?;
    Some(arguments["session_id"].as_i64()?.to_string())
}

/// `None` for an item that is no tool call.
pub fn outcome_of_item(item: &Value) -> Option<ToolOutcome> {
    let outcome = match (item["type"].as_str()?, item["status"].as_str()) {
        ("CommandExecution" | "FileChange" | "McpToolCall", Some("declined")) => {
            ToolOutcome::NotRun
        }
        ("CommandExecution" | "FileChange" | "McpToolCall", Some("failed")) => ToolOutcome::Failed,
        ("CommandExecution", _) => parse::outcome_of_exit_code(item["exit_code"].as_i64()),
        ("FileChange" | "McpToolCall", _) => ToolOutcome::Succeeded,
        _ => return None,
    };
    Some(outcome)
}

/// Reads the result from what the model was told. Only the client's own header counts, since a
/// command can print anything below it.
pub fn result_of_output(output: &Value, action: &Action) -> CallResult {
    let output = joined_text(output);
    // Early versions wrote JSON in place of a header.
    if let Ok(json) = output.parse::<Value>()
        && let Some(code) = json["metadata"]["exit_code"].as_i64()
    {
        return CallResult::Ended(parse::outcome_of_exit_code(Some(code)));
    }
    let header = output.split_once("\nOutput:").map_or("", |(header, _)| header);
    for line in header.lines() {
        if let Some(process) = line.strip_prefix("Process running with session ID ") {
            return CallResult::Running { process: process.trim().into() };
        }
        let code =
            line.strip_prefix("Process exited with code ").or(line.strip_prefix("Exit code: "));
        if let Some(code) = code {
            return CallResult::Ended(parse::outcome_of_exit_code(code.trim().parse().ok()));
        }
    }
    CallResult::Ended(match action {
        Action::Shell { .. } => ToolOutcome::Unproven,
        Action::Patch { .. } if !output.contains("Success") => ToolOutcome::Failed,
        _ => ToolOutcome::Succeeded,
    })
}

/// The text of a content field, which is a string or a list of blocks.
pub fn joined_text(content: &Value) -> String {
    let Some(blocks) = content.as_array() else {
        return content.as_str().unwrap_or_default().into();
    };
    let texts: Vec<&str> = blocks.iter().filter_map(|block| block["text"].as_str()).collect();
    texts.join("\n")
}
