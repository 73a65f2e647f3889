//! The investigation gate: its tiers, what it counts, and the settings that steer it.

use serde_json::json;

use crate::support::{Reply, Sandbox};
use crate::{on_command, rule};

fn project(settings: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("app.py", "");
    sandbox.write("pyproject.toml", "");
    sandbox.write("~/.patrol/config.json", settings);
    sandbox
}

fn edit(sandbox: &Sandbox) -> Reply {
    let input = json!({ "file_path": sandbox.path("app.py"), "old_string": "", "new_string": "a" });
    sandbox.call("Edit", &input, || true).0
}

fn pretend_to_run(sandbox: &Sandbox, command: &str) {
    sandbox.call("Bash", &json!({ "command": command }), || true).0.assert_silent();
}

/// The rules that advise on each of some edits in a row.
fn advice_on_edits(sandbox: &Sandbox, edits: usize) -> Vec<String> {
    let ids = |reply: Reply| {
        let named = reply.context().split("Patrol [").skip(1);
        named.map(|rest| rest.split(']').next().unwrap()).collect::<Vec<_>>().join(" ")
    };
    (0..edits).map(|_| ids(edit(sandbox))).collect()
}

#[test]
fn a_careful_agent_hears_one_line() {
    let sandbox = project("{}");
    let opening = sandbox.prompt("Fix the crash");
    assert!(opening.context().contains("investigate first") && opening.notice().is_empty());
    assert_eq!(opening.context().lines().count(), 1);
    for _ in 0..4 {
        sandbox.agent_runs("sed -n 1,9p app.py").0.assert_silent();
        assert_eq!(advice_on_edits(&sandbox, 2), ["", ""]);
        sandbox.agent_writes("NOTES.md", "").0.assert_silent();
        pretend_to_run(&sandbox, "uv run pytest -x");
    }
    sandbox.stop().assert_silent();
    sandbox.prompt("Another bug").assert_silent();
}

#[test]
fn blind_patching_goes_from_nudge_to_warning_to_stop() {
    let sandbox = project("{}");
    sandbox.prompt("Das ist kaputt");
    assert_eq!(
        advice_on_edits(&sandbox, 5),
        ["read-before-edit", "", "band-aid-warning test-after-changes", "band-aid-stop", ""]
    );
}

#[test]
fn a_read_ends_a_run_of_blind_edits() {
    let sandbox = project("{}");
    sandbox.prompt("Ça ne marche pas");
    for _ in 0..3 {
        sandbox.agent_reads("app.py");
        assert!(!advice_on_edits(&sandbox, 2).concat().contains("band-aid"));
    }
}

#[test]
fn trying_the_code_ends_one_too() {
    let sandbox = project("{}");
    sandbox.prompt("Fix the lint errors");
    for probe in ["ruff check .", "python3 repro.py", "curl localhost:8000", "true"] {
        assert!(!advice_on_edits(&sandbox, 2).concat().contains("band-aid"));
        pretend_to_run(&sandbox, probe);
    }
    edit(&sandbox).assert("pass", "band-aid-warning");
}

#[test]
fn what_the_agent_renamed_or_backed_up_stays_its_own() {
    let sandbox = project("{}");
    sandbox.agent_runs("sed -i.bak s/App/Shop/ README.md");
    sandbox.guard("rm README.md.bak").assert_silent();
    sandbox.agent_reads("README.md");
    sandbox.agent_runs("git mv README.md GUIDE.md");
    sandbox.agent_writes("GUIDE.md", "").0.assert_silent();
}

#[test]
fn the_test_reminder_names_the_command_and_comes_back() {
    let sandbox = project("{}");
    sandbox.agent_reads("app.py");
    for _ in 0..2 {
        sandbox.prompt("Add a prefix");
        assert_eq!(advice_on_edits(&sandbox, 2), ["", ""]);
        edit(&sandbox).assert("pass", "3 code edits since the last build or test. Run pytest");
        pretend_to_run(&sandbox, "pytest");
    }
}

#[test]
fn settings_choose_the_tier() {
    let heard = |settings: &str, prompt: &str| {
        let sandbox = project(settings);
        let opening = !sandbox.prompt(prompt).is_silent();
        let advice = advice_on_edits(&sandbox, 3).concat();
        (opening, advice.contains("read-before-edit"), advice.contains("band-aid"))
    };
    assert_eq!(heard("{}", "Rename it"), (false, true, false));
    assert_eq!(heard(r#"{ "always_on": false }"#, "Rename it"), (false, false, false));
    assert_eq!(heard(r#"{ "always_on": false }"#, "Fix it"), (true, true, true));
    assert_eq!(heard(r#"{ "auto_detect_bugfix": false }"#, "Fix it"), (false, true, false));
    assert_eq!(heard(r#"{ "custom_keywords": ["flaky"] }"#, "It is flaky"), (true, true, true));
    assert_eq!(heard(r#"{ "keywords": ["oops"] }"#, "Fix it"), (false, true, false));
    assert_eq!(heard(r#"{ "band_aid_threshold": 4 }"#, "Fix it"), (true, true, false));
    assert_eq!(heard(r#"{ "enabled": false }"#, "Fix it"), (false, false, false));
    assert_eq!(heard(r#"{ "disabled_hooks": ["tool-tracker"] }"#, "Fix it"), (true, false, false));
}

#[test]
fn verify_commands_replace_the_detected_ones() {
    let sandbox = project(r#"{ "verify_commands": ["./ci quick"] }"#);
    sandbox.agent_reads("app.py");
    advice_on_edits(&sandbox, 2);
    pretend_to_run(&sandbox, "./ci quick");
    advice_on_edits(&sandbox, 2);
    pretend_to_run(&sandbox, "pytest");
    edit(&sandbox).assert("pass", "Run ./ci quick");
}

#[test]
fn easter_eggs_reword_and_debug_logs() {
    let sandbox = project(r#"{ "easter_eggs": true, "debug": true }"#);
    edit(&sandbox).assert("pass", "read it you must");
    sandbox.guard("curl -H 'Authorization: Bearer abcdef0123456789' localhost");
    let log = sandbox.read("~/.patrol/debug.log");
    assert!(
        log.contains("effects=[file.modify]") && log.contains("curl") && !log.contains("abcdef"),
        "{log}"
    );
}

#[test]
fn off_quiets_nudges_and_personal_rules_and_lasts_across_clear() {
    let mut sandbox = project("{}");
    let own = json!({ "rules": [rule("own", json!({ "trigger": on_command("date") }))] });
    sandbox.write("~/.patrol/my-rules.json", own.to_string());
    sandbox.rules(&json!([rule("team", json!({ "trigger": on_command("uptime") }))]));
    sandbox.start("startup");
    assert_eq!(sandbox.patrol(&["off"]).status, 0);
    sandbox.hook("track", &sandbox.payload("SessionEnd", json!({ "reason": "clear" })));
    sandbox.session = "s2".into();
    sandbox.start("clear").assert("pass", "nudges and personal rules are off");
    sandbox.start("compact");
    edit(&sandbox).assert_silent();
    sandbox.guard("date").assert_silent();
    sandbox.guard("uptime").assert("deny", "[team]");
    sandbox.guard("terraform destroy").assert("ask", "destroy-infrastructure");

    sandbox.slash("patrol:patrol-on", "");
    sandbox.guard("date").assert("deny", "[own]");
    assert!(advice_on_edits(&sandbox, 2).concat().contains("band-aid-warning"));
    sandbox.session = "s3".into();
    sandbox.start("startup");
    assert_eq!(sandbox.patrol(&["status", "--json"]).json()["mode"], "auto");
}
