use serde_json::json;

use crate::support::Sandbox;
use crate::{Quality, project};

fn reviewing() -> Sandbox {
    let sandbox = project();
    sandbox.succeeds(&["rules", "add", "stop-review", "--repo"]);
    sandbox.prompt("Go");
    sandbox
}

fn run_reviewers(sandbox: &Sandbox) {
    for kind in ["patrol:patrol-code-reviewer", "patrol-security-reviewer"] {
        sandbox.call("Agent", &json!({ "subagent_type": kind, "description": "Review" }), || true);
    }
}

#[test]
fn changed_code_is_reviewed_and_so_are_the_fixes() {
    let sandbox = reviewing();
    for file in ["notes.md", "legacy/old.ts"] {
        sandbox.agent_writes(file, "x");
    }
    sandbox.stop().assert_silent();
    sandbox.agent_writes("a.ts", "1");
    sandbox.agent_runs("echo 1 > b.py");
    sandbox
        .stop()
        .assert("block", "before you finish: a.ts, b.py. Start the subagents patrol-code-reviewer");
    run_reviewers(&sandbox);
    sandbox.agent_writes("a.ts", "2");
    sandbox.stop().assert("block", "since the last review: a.ts.");
    run_reviewers(&sandbox);
    sandbox.stop().assert_silent();
}

#[test]
fn the_list_says_what_it_left_out_and_the_user_learns_of_a_skipped_review() {
    let sandbox = reviewing();
    sandbox.agent_runs("touch f{10..54}.js");
    sandbox.stop().assert("block", "f49.js and 5 more");
    sandbox.stop().assert("pass", "did not run patrol-code-reviewer, patrol-security-reviewer");
}

#[test]
fn endless_fixes_end_with_the_stop_budget() {
    let sandbox = reviewing();
    let round = |number: u8| {
        sandbox.agent_writes("a.ts", &number.to_string());
        sandbox.stop().decision().to_owned()
    };
    assert_eq!([1, 2, 3, 4].map(round), ["block", "block", "block", "pass"]);
}
