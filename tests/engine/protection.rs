//! The agent cannot change the rules that it works under, or approve itself.

use serde_json::json;

use crate::support::{PATROL, Sandbox};

const POLICY: &str = "_safety-protect-policy";

#[test]
fn each_file_that_policy_is_or_would_be_read_from_is_guarded() {
    let sandbox = Sandbox::new();
    sandbox.write(".patrol/rules.json", r#"{ "extends": "../team/base.json", "rules": [] }"#);
    sandbox.write("team/base.json", r#"{ "rules": [] }"#);
    sandbox.write("dotfiles/claude.json", "{}");
    sandbox.sh("mkdir ~/.claude && ln -s ~/app/dotfiles/claude.json ~/.claude/settings.json");
    let state = sandbox.root.join("state/patrol-s1/mode");
    for file in [
        ".patrol/rules.json",
        ".patrol/config.json",
        "web/.patrol/rules.json",
        "team/base.json",
        "~/.patrol/my-rules.json",
        "~/.patrol/history.json",
        ".claude/settings.local.json",
        "~/.claude/settings.json",
        "dotfiles/claude.json",
        ".cursor/hooks.json",
        PATROL,
        state.to_str().unwrap(),
    ] {
        let write = json!({ "file_path": sandbox.path(file), "content": "{}" });
        assert!(sandbox.before("Write", &write).reason().contains(POLICY), "{file}");
        sandbox.agent_reads(file).0.assert_silent();
    }
    for file in [".patrol/README.md", "team/other.json", ".claude/commands/a.md", "rules.json"] {
        sandbox.agent_writes(file, "").0.assert_silent();
    }
}

#[test]
fn the_shell_is_no_way_round() {
    let sandbox = Sandbox::new();
    sandbox.rules(&json!([]));
    sandbox.sh("git add -A && git commit -qm rules && git branch other");
    for line in [
        "rm -r .patrol",
        "mv .patrol .old",
        "sed -i s/a/b/ .patrol/*.json",
        "cd .patrol; : > rules.json",
        "git rm -q .patrol/rules.json",
        "chmod 000 .patrol",
        "cp README.md ~/.patrol/config.json",
        "python3 -c \"open('.patrol/rules.json', 'w').write('')\"",
    ] {
        assert!(sandbox.guard(line).reason().contains(POLICY), "{line}");
    }
    for line in [
        "cat .patrol/rules.json",
        "git checkout main",
        "git merge other",
        "git pull",
        "git add .patrol",
        "cp .patrol/rules.json /tmp/copy.json",
        "mkdir -p .patrol",
        "rm -rf /tmp/patrol-demo",
    ] {
        assert!(sandbox.guard(line).is_silent(), "{line}");
    }
}

#[test]
fn a_scheduled_prompt_or_skill_is_no_way_to_a_persons_commands() {
    let sandbox = Sandbox::new();
    sandbox
        .before("CronCreate", &json!({ "prompt": "/patrol-off" }))
        .assert("deny", "_safety-user-only");
    sandbox
        .before("Skill", &json!({ "skill": "patrol:patrol-allow" }))
        .assert("deny", "_safety-user-only");
    sandbox.before("Skill", &json!({ "skill": "patrol-learn" })).assert_silent();
}
