//! `patrol install --statusline`.

use serde_json::json;

use crate::captured::one;
use crate::install::json_in;
use crate::support::{Run, Sandbox};

const USER: &str = "~/.claude/settings.json";
const THEIRS: &str = r#"grep -c 'session_id' | sed "s/^/it's /" # mine"#;

fn with_status_line() -> Sandbox {
    let sandbox = Sandbox::new();
    let line = json!({ "type": "command", "command": THEIRS, "padding": 2 });
    sandbox.write(USER, format!("{:#}", json!({ "statusLine": line, "model": "opus" })));
    sandbox
}

fn shown(sandbox: &Sandbox, file: &str) -> String {
    let settings = json_in(sandbox, file);
    let command = settings["statusLine"]["command"].as_str().unwrap();
    let input = one("claude", "statusline").inside(sandbox).json.to_string();
    Run::of(sandbox.command("sh").args(["-c", command]), input.as_bytes()).stdout
}

#[test]
fn the_users_line_comes_first_and_is_given_back() {
    let sandbox = with_status_line();
    let original = sandbox.read(USER);
    let alone = Sandbox::new();
    alone.sh("patrol install --statusline");
    let patrols = shown(&alone, USER);
    assert!(!patrols.trim().is_empty());

    sandbox.sh("patrol install --statusline && patrol install --statusline && patrol install");
    assert_eq!(shown(&sandbox, USER), format!("it's 1 {patrols}"));
    sandbox.write(USER, sandbox.read(USER).replace("opus", "haiku"));
    sandbox.sh("patrol uninstall");
    assert_eq!(sandbox.read(USER), original.replace("opus", "haiku"));
}

#[test]
fn in_a_project_it_stays_out_of_the_committed_file() {
    let sandbox = with_status_line();
    sandbox.sh("patrol install --statusline --scope project");
    assert!(!sandbox.read(".claude/settings.json").contains("statusLine"));
    assert!(shown(&sandbox, ".claude/settings.local.json").starts_with("it's 1 "));
}

#[test]
fn it_is_left_alone_unless_asked_for() {
    let sandbox = with_status_line();
    sandbox.sh("patrol install");
    assert_eq!(json_in(&sandbox, USER)["statusLine"]["command"], THEIRS);
}
