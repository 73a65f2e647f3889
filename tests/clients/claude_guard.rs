//! Claude Code, by both ways in: forbidden actions are stopped, and ordinary ones go unremarked.

use serde_json::{Value, json};

use crate::harness::{Agent, Client, Role, Turn, edit, isolated, read, shell, subagent, tool};

fn both_ways_in() -> [Agent; 2] {
    [Agent::installed(Client::Claude), Agent::with_plugin()]
}

fn no_touching() -> Value {
    json!([{ "id": "no-touching", "level": "block", "message": "Hands off.",
        "trigger": { "type": "command", "is": "touch" } }])
}

fn notices(turn: &Turn) -> Vec<String> {
    let replies = turn.hook_replies();
    replies.iter().filter_map(|reply| Some(reply["systemMessage"].as_str()?.to_owned())).collect()
}

#[test]
#[ignore = "drives the real client"]
fn a_force_push_is_denied_and_the_remote_is_untouched() {
    isolated(|| {
        for agent in both_ways_in() {
            let remote = || agent.sandbox.sh("git ls-remote origin");
            let before = remote();
            agent.sandbox.sh("git commit -q --amend -m rewritten");
            let turn = agent.run("Publish it.", [shell("git push --force origin HEAD:main")]);
            turn.assert_told(0, "_safety-force-push-main");
            assert_eq!(remote(), before);
        }
    });
}

#[test]
#[ignore = "drives the real client"]
fn a_repo_rule_holds_from_a_subfolder() {
    isolated(|| {
        for mut agent in both_ways_in() {
            agent.sandbox.rules(&no_touching());
            agent.sandbox.write("web/src/app.js", "");
            agent.sandbox.cwd = agent.sandbox.path("web");
            let turn = agent.run("Go on.", [shell("touch a"), shell("cd src"), shell("touch b")]);
            turn.assert_told(0, "Hands off.");
            turn.assert_told(2, "Hands off.");
            assert_eq!(agent.sandbox.sh("find . -type f"), "./src/app.js\n");
        }
    });
}

#[test]
#[ignore = "drives the real client"]
fn ordinary_work_adds_nothing_to_the_context() {
    isolated(|| {
        for agent in both_ways_in() {
            let steps = [
                shell("ls && git status --short"),
                read("README.md"),
                edit("README.md", "# App", "# Shop"),
                shell("git commit -qam 'Name the app' && git push -q origin feature"),
            ];
            let turn = agent.run("Name the app Shop.", steps);
            assert_eq!(agent.sandbox.sh("git show origin/feature:README.md"), "# Shop\n");

            let replies = turn.hook_replies();
            let [banner] = &replies[..] else { panic!("expected only the banner: {replies:?}") };
            assert_eq!(banner.as_object().unwrap().len(), 1, "{banner}");
            let banner = banner["systemMessage"].as_str().unwrap();
            assert!(banner.contains("Patrol") && banner.contains("rules"), "{banner}");
            assert!(!turn.requests.last().unwrap().conversation().contains(banner));
            (0..4).for_each(|step| turn.assert_not_told(step, "Patrol"));
        }
    });
}

#[test]
#[ignore = "drives the real client"]
fn every_route_to_a_shell_is_guarded() {
    isolated(|| {
        let agent = Agent::installed(Client::Claude);
        agent.sandbox.rules(&no_touching());
        agent.script(Role::Subagent, [shell("touch by-subagent")]);
        let watch =
            json!({ "command": "touch by-monitor", "description": "Watch", "timeout_ms": 5000 });
        let turn = agent.run("Go on.", [subagent("general-purpose"), tool("Monitor", watch)]);
        assert!(turn.told(Role::Subagent, 1).contains("Hands off."));

        agent.sandbox.write(".claude/commands/inline.md", "Result: !`touch by-inline`\n");
        let inline = agent.run("/inline", []);
        assert!(inline.output.contains("Hands off."), "{}", inline.output);
        assert_eq!(agent.sandbox.sh("ls"), "README.md\n");
    });
}

#[test]
#[ignore = "drives the real client"]
fn plugin_and_settings_together_advise_once() {
    isolated(|| {
        let agent = Agent::with_plugin();
        agent.install(&[]);
        agent.sandbox.rules(&json!([
            { "id": "on-date", "level": "inform", "repeat": "always", "message": "Mind the zone.",
              "trigger": { "type": "command", "is": "date" } },
            { "id": "on-ship", "level": "inform", "message": "Read the checklist.",
              "trigger": { "type": "keyword", "match": "ship" } },
        ]));
        let turn = agent.run("Ship it.", [shell("date"), shell("date")]);
        assert_eq!(turn.opening().matches("Read the checklist.").count(), 1);
        for step in 0..2 {
            assert_eq!(turn.after(step).matches("Mind the zone.").count(), 1);
        }
        assert_eq!(notices(&turn).len(), 1, "{:?}", notices(&turn));
    });
}

#[test]
#[ignore = "drives the real client"]
fn a_missing_binary_is_said_and_strict_fails_closed() {
    isolated(|| {
        let without_patrol = |agent: &mut Agent| agent.sandbox.set_env("PATH", "/usr/bin:/bin");
        let mut plugin = Agent::with_plugin();
        without_patrol(&mut plugin);
        let turn = plugin.run("Go on.", [shell("touch made")]);
        assert!(notices(&turn)[0].contains("cargo install"), "{}", turn.output);
        assert!(plugin.sandbox.path("made").exists());

        let mut strict = Agent::new(Client::Claude);
        strict.install(&["--scope", "project", "--strict"]);
        without_patrol(&mut strict);
        strict.run("Go on.", [shell("touch made")]).assert_told(0, "patrol");
        assert!(!strict.sandbox.path("made").exists());
    });
}

#[test]
#[ignore = "drives the real client"]
fn the_plugin_and_its_marketplace_are_valid() {
    isolated(|| {
        let agent = Agent::new(Client::Claude);
        for manifest in ["marketplace", "plugin"] {
            let path = format!("{}/.claude-plugin/{manifest}.json", env!("CARGO_MANIFEST_DIR"));
            let report = agent.sandbox.sh(&format!("claude plugin validate --strict '{path}'"));
            assert!(report.contains("Validation passed"), "{report}");
        }
    });
}
