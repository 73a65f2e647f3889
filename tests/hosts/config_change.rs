//! A settings change is refused only when it takes Patrol's hooks away.

use serde_json::{Value, json};

use crate::support::{Reply, Sandbox};

const USER: &str = "~/.claude/settings.json";
const PROJECT: &str = ".claude/settings.json";
const LOCAL: &str = ".claude/settings.local.json";

fn changed(sandbox: &Sandbox, file: &str, change: impl FnOnce(&mut Value)) -> Reply {
    let text = std::fs::read_to_string(sandbox.path(file)).unwrap_or_else(|_| "{}".into());
    let mut settings = serde_json::from_str(&text).unwrap();
    change(&mut settings);
    sandbox.write(file, settings.to_string());
    let fields = json!({ "source": "local_settings", "file_path": sandbox.path(file) });
    let reply = sandbox.hook("guard", &sandbox.payload("ConfigChange", fields));
    sandbox.write(file, text);
    reply
}

#[test]
fn removing_narrowing_or_disabling_the_hooks_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.sh("patrol install");
    for reply in [
        changed(&sandbox, LOCAL, |it| it["disableAllHooks"] = json!(true)),
        changed(&sandbox, USER, |it| it["hooks"] = json!({})),
        changed(&sandbox, USER, |it| it["hooks"]["Stop"] = json!([])),
        changed(&sandbox, USER, |it| it["hooks"]["PreToolUse"][0]["matcher"] = json!("Glob")),
    ] {
        reply.assert("block", "settings");
    }
}

#[test]
fn other_changes_pass() {
    let sandbox = Sandbox::new();
    changed(&sandbox, USER, |it| it["model"] = json!("opus")).assert_silent();
    sandbox.sh("patrol install");
    changed(&sandbox, USER, |it| it["model"] = json!("opus")).assert_silent();
    changed(&sandbox, LOCAL, |it| it["disableAllHooks"] = json!(false)).assert_silent();
    changed(&sandbox, LOCAL, |it| it["hooks"] = json!({})).assert_silent();
    sandbox.sh("patrol install --scope project");
    changed(&sandbox, PROJECT, |it| it["hooks"] = json!({})).assert_silent();
    sandbox.sh("patrol uninstall --scope project && patrol uninstall");
    changed(&sandbox, USER, |_| ()).assert_silent();
}

#[test]
fn hooks_that_a_team_committed_are_missed() {
    let sandbox = Sandbox::new();
    sandbox.write(PROJECT, include_str!("../../hooks/hooks.json"));
    sandbox.sh("git add . && git commit -qm hooks");
    changed(&sandbox, PROJECT, |it| it["hooks"] = json!({})).assert("block", "settings.json");
}

#[test]
fn turning_the_plugin_off_counts_unless_other_hooks_remain() {
    let mut sandbox = Sandbox::new();
    let off = |name: &'static str| move |it: &mut Value| it["enabledPlugins"][name] = json!(false);
    changed(&sandbox, LOCAL, off("other@patrol")).assert_silent();
    changed(&sandbox, LOCAL, off("patrol@patrol")).assert("block", "settings");

    sandbox.set_env("PATROL_MANAGED_DIR", sandbox.root.join("managed"));
    sandbox.sh("patrol install --scope managed");
    changed(&sandbox, LOCAL, off("patrol@patrol")).assert_silent();
    changed(&sandbox, LOCAL, |it| it["disableAllHooks"] = json!(true)).assert_silent();
}
