//! Leaving rules unbuilt never changes a finding.

use chrono::Utc;
use patrol::cli::dry_run;
use patrol::engine::{Reading, Scene};
use patrol::model::event::{Action, Dialect, EventKind};
use patrol::model::level::Layer;
use patrol::model::rule::Source;
use patrol::policy::entry::Item;
use patrol::policy::rule_file::{self, Care};
use patrol::policy::{Depth, Loader};
use patrol::session::Session;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::support::Sandbox;
use crate::{on_command, rule};

fn triggers() -> Vec<Value> {
    vec![
        on_command("git push"),
        on_command("CI=1 ./bin/make -s 'all'"),
        on_command("np* run ./test/"),
        json!({ "is": [], "via": "sudo", "type": "command" }),
        json!({ "type": "Command", "is": "ls" }),
        json!({ "type": "bash_command", "match": ["^git push", r"(?i)MAKE\s"] }),
        json!({ "type": "bash_command", "match": "# why", "raw": true }),
        json!({ "type": "effect", "effect": ["git.push", "file.read"] }),
        json!({ "type": "effect", "effect": "Patrol.Change-Policy" }),
        json!({ "type": "file_changed", "match": "*.{rs,md}" }),
        json!({ "type": "file_changed", "glob": "!src" }),
        json!({ "type": "file_changed", "glob": "src/a.rs", "change": "delete" }),
        json!({ "type": "file_changed", "content": "x" }),
        json!({ "type": "tool_use", "tool": "b*" }),
        json!({ "type": "tool_use", "tool": ["write", "Re*"] }),
        json!({ "type": "tool_use", "tool": null, "glob": "*.md" }),
        json!({ "type": "sequence", "pattern": "1-edits-without-test" }),
        json!({ "type": "keyword", "match": "push" }),
    ]
}

const LINES: &[&str] = &[
    "/usr/bin/git -C . 'push'",
    "make -s all",
    "sudo ls # why",
    "npm run test",
    "cat README.md",
    "echo x > src/b.rs",
    "rm -r src",
    "echo x > .patrol/rules.json",
    "p=pu; git ${p}sh",
    "true",
];

#[test]
fn a_rule_that_fires_is_never_left_dormant() {
    let sandbox = Sandbox::new();
    sandbox.write("src/a.rs", "");
    let numbered = triggers().into_iter().enumerate();
    sandbox.rules(
        &numbered.map(|(n, trigger)| rule(&n.to_string(), json!({ "trigger": trigger }))).collect(),
    );
    let (path, text) =
        (sandbox.path(".patrol/rules.json"), sandbox.read(".patrol/rules.json").into());
    let source = Source { layer: Layer::Repo, path, base: None, text }.into();
    let shell = |line: &&str| Action::Shell {
        command: (*line).into(),
        dialect: Dialect::Posix,
        background: false,
    };
    let tools = [
        Action::Read { path: sandbox.path("README.md") },
        Action::Write { path: sandbox.path("src/c.rs"), content: "x".into() },
    ];
    let (mut fired, mut dormant) = (0, 0);
    for action in LINES.iter().map(shell).chain(tools) {
        let event = dry_run::event(EventKind::BeforeTool(dry_run::call(action)), &sandbox.project);
        let session = Session::in_memory();
        let reading = Reading::of(&event, &session);
        let care = Care { validate: false, documentation: false };
        let skimmed =
            rule_file::parse_for(&source, care, reading.interest(&event, &session).as_ref())
                .unwrap();
        let is_built = |id: &str| {
            skimmed.items.iter().any(|it| matches!(it, Item::Define(rule) if rule.id == id))
        };
        let policy =
            Loader { workspace: &reading.workspace, depth: Depth::Quick, places: &[], draft: None }
                .load();
        let findings =
            dry_run::preview(&Scene::new(&event, reading, &policy, &session, Utc::now()));
        for finding in findings.iter().filter(|finding| finding.source == Layer::Repo) {
            assert!(is_built(&finding.rule), "rule {} on {:?}", finding.rule, event.kind);
            fired += 1;
        }
        dormant += (0..triggers().len()).filter(|n| !is_built(&n.to_string())).count();
    }
    assert!(fired > 25 && dormant > 100, "{fired} fired, {dormant} dormant");
}

fn entry() -> impl Strategy<Value = Value> {
    let shapes = vec![
        json!({ "trigger": on_command("date") }),
        json!({ "trigger": on_command("never") }),
        json!({ "trigger": on_command("never"), "locked": true }),
        json!({ "trigger": on_command("never"), "enabled": false }),
        json!({ "trigger": on_command("never"), "require": { "type": "bash_ran", "is": "ls" } }),
        json!({ "trigger": on_command("date"), "require": { "type": "rule_passed", "rule": "a" } }),
        json!({ "enabled": false }),
        json!({}),
    ];
    (select(vec!["a", "b", "skip-git-hooks"]), select(vec!["warn", "block"]), select(shapes))
        .prop_map(|(id, level, mut keys)| {
            keys["level"] = json!(level);
            rule(id, keys)
        })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    /// A file is built in full at first sight, and skimmed from then on.
    #[test]
    fn layers_merge_the_same_when_skimmed(layers in prop::array::uniform3(prop::collection::vec(entry(), 0..4))) {
        let mut sandbox = Sandbox::without_git();
        for (file, rules) in ["~/.patrol/company.json", ".patrol/rules.json", "~/.patrol/my-rules.json"].iter().zip(layers) {
            sandbox.write(file, json!({ "rules": rules }).to_string());
        }
        let mut replies = ["first", "second"].map(|session| {
            sandbox.session = session.into();
            let reply = sandbox.guard("date; git commit --no-verify");
            let said = [reply.decision(), reply.reason(), reply.context(), reply.notice()].join("\n");
            said.lines().map(str::to_owned).collect::<Vec<_>>()
        });
        for lines in &mut replies {
            lines.sort();
        }
        prop_assert_eq!(&replies[0], &replies[1]);
    }
}

#[test]
fn a_problem_in_a_rule_about_something_else_is_told_in_every_session() {
    let mut sandbox = Sandbox::new();
    sandbox.rules(&json!([rule("r", json!({ "levle": "ask", "trigger": on_command("date") }))]));
    for session in ["first", "second"] {
        sandbox.session = session.into();
        sandbox.guard("ls").assert("pass", "did you mean `level`?");
    }
}
