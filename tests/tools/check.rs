//! `rules check`.

use insta::assert_snapshot;
use serde_json::json;

use crate::support::Sandbox;
use crate::{screen, screens};

const MISTAKES: &str = include_str!("fixtures/mistakes.json");

#[test]
fn each_mistake_is_shown_in_its_place_with_a_remedy() {
    let sandbox = Sandbox::new();
    sandbox.write(".patrol/rules.json", MISTAKES);
    sandbox.write(".patrol/config.json", r#"{ "stop_limt": 2, "adaptive_decay": 7 }"#);
    sandbox.write("~/.patrol/my-rules.json", "{ \"rules\": [\n  { \"id\": \"a\" \"level\": 1 }");
    assert_snapshot!(screen(&sandbox, "rules check"));
}

#[test]
fn a_bad_example_does_not_take_its_rule_out_of_the_list() {
    let sandbox = Sandbox::new();
    sandbox.write(".patrol/rules.json", MISTAKES);
    let rule = sandbox.patrol(&["rules", "explain", "twice", "--json"]).json();
    assert_eq!(rule["triggers"], json!(["a prompt with b"]));
}

#[test]
fn a_named_file_is_checked_by_itself() {
    let sandbox = Sandbox::new();
    let shown = screen(&sandbox, "rules check");
    sandbox.write(".patrol/rules.json", MISTAKES);
    sandbox.write(".patrol/config.json", "{}");
    sandbox.write("draft.json", r#"{ "rules": [{ "id": "discard-work", "level": "block" }] }"#);
    let commands = ["rules check draft.json .patrol/config.json", "rules check nowhere.json"];
    assert_snapshot!([shown, screens(&sandbox, &commands)].join("\n"));
}

#[test]
fn a_folder_names_the_files_in_it() {
    let sandbox = Sandbox::new();
    sandbox.write("~/.patrol/my-rules.json", "broken");
    sandbox.patrol(&["rules", "add", "no-force-push", "--repo"]);
    let report = sandbox.patrol(&["rules", "check", ".patrol", "--json"]).json();
    assert_eq!(json!([report["ok"], report["files"]]), json!([true, [".patrol/rules.json"]]));
    assert_eq!(sandbox.patrol(&["rules", "test", ".patrol", "--json"]).json()["passed"], 3);
}

#[test]
fn a_minified_file_is_pointed_into() {
    let sandbox = Sandbox::new();
    let text = format!(r#"{{"name":"{}","rules":{{"id":"a","level":"blok"}}}}"#, "é".repeat(5_000));
    sandbox.write(".patrol/rules.json", text);
    let shown = screen(&sandbox, "rules check");
    assert!(shown.contains("--> .patrol/rules.json:1:5038\n  help:"), "{shown}");
}

#[test]
fn an_ignored_entry_fails_the_check_only_in_a_team_file() {
    let sandbox = Sandbox::new();
    let weakening = json!([{ "id": "_safety-env-commit", "enabled": false }]);
    sandbox.write("~/.patrol/my-rules.json", json!({ "rules": weakening }).to_string());
    let run = sandbox.patrol(&["rules", "check"]);
    assert!(run.status == 0 && run.stdout.contains("cannot disable"), "{run:?}");
    sandbox.rules(&weakening);
    assert_eq!(sandbox.patrol(&["rules", "check"]).status, 1);
}

#[test]
fn ci_gets_json_and_annotations() {
    let mut sandbox = Sandbox::new();
    sandbox.write(
        ".patrol/rules.json",
        "{ \"rules\": [\n  { \"id\": \"é\", \"level\": \"5%\\n\" }] }",
    );
    sandbox.set_env("GITHUB_ACTIONS", "true");
    let report = sandbox.patrol(&["rules", "check", "--json"]).json();
    let place = ["file", "line", "column", "rule"].map(|key| &report["problems"][0][key]);
    assert_eq!(json!([report["ok"], place]), json!([false, [".patrol/rules.json", 2, 25, "é"]]));
    let shown = sandbox.patrol(&["rules", "check"]).stdout;
    let annotation =
        "\n::error file=.patrol/rules.json,line=2,title=Patrol::rule é: unknown value `5%25";
    assert!(shown.contains(annotation), "{shown}");
}
