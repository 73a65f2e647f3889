//! `patrol init`.

use insta::assert_snapshot;
use serde_json::Value;

use crate::support::Sandbox;
use crate::{screen, screens};

const PACKAGE: (&str, &str) = ("package.json", r#"{ "scripts": { "test": "vitest" } }"#);

fn project_with(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, content) in files {
        sandbox.write(name, content);
    }
    sandbox
}

#[test]
fn the_rules_fit_the_stack_and_hold() {
    let stacks: [(&[(&str, &str)], &str); 8] = [
        (&[PACKAGE, ("pnpm-lock.yaml", "")], "test-before-push pnpm-only lock-files"),
        (&[PACKAGE, ("package-lock.json", "")], "test-before-push npm-only lock-files"),
        (&[PACKAGE, ("bun.lock", "")], "test-before-push bun-only lock-files"),
        (&[PACKAGE], "test-before-push"),
        (&[("pyproject.toml", ""), ("uv.lock", "")], "test-before-push uv-only lock-files"),
        (&[("Cargo.toml", ""), ("Cargo.lock", "")], "test-before-push lock-files"),
        (&[("go.mod", "")], "test-before-push"),
        (&[], "no-force-push"),
    ];
    for (files, expected) in stacks {
        let sandbox = project_with(files);
        for command in [&["init"][..], &["rules", "check"], &["rules", "test"]] {
            let run = sandbox.patrol(command);
            assert_eq!(run.status, 0, "{files:?}: {run:?}");
        }
        // Strict JSON, which any linter accepts.
        let file: Value = serde_json::from_str(&sandbox.read(".patrol/rules.json")).unwrap();
        let ids = file["rules"].as_array().unwrap().iter().map(|rule| rule["id"].as_str().unwrap());
        assert_eq!(ids.collect::<Vec<_>>().join(" "), expected);
        let schema = sandbox.read(&format!(".patrol/{}", file["$schema"].as_str().unwrap()));
        assert_eq!(schema.parse::<Value>().unwrap(), sandbox.patrol(&["schema"]).json());
    }
}

#[test]
fn it_writes_at_the_top_and_never_overwrites() {
    let mut sandbox = project_with(&[PACKAGE, ("yarn.lock", ""), ("src/app.js", "")]);
    sandbox.cwd = sandbox.path("src");
    let preview = sandbox.patrol(&["init", "--dry-run"]).stdout;
    assert!(!sandbox.path(".patrol").exists());
    assert_snapshot!(screens(&sandbox, &["init", "init"]));
    assert_eq!(sandbox.read(".patrol/rules.json"), preview);
    sandbox.write(".patrol/rules.json", "mine");
    sandbox.patrol(&["init"]);
    assert_eq!(sandbox.read(".patrol/rules.json"), "mine");
}

#[test]
fn the_home_folder_is_no_project() {
    let mut sandbox = Sandbox::without_git();
    sandbox.cwd = sandbox.home.clone();
    assert!(screen(&sandbox, "init").contains("exit 2"));
    assert!(!sandbox.path("~/.patrol").exists());
}
