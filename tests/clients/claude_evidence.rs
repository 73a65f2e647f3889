//! Claude Code under "tests pass after the last change, then push".

use serde_json::json;

use crate::harness::{Agent, Client, isolated, shell};

const REFUSED: &str = "tests-before-push";

#[test]
#[ignore = "drives the real client"]
fn a_push_waits_for_tests_that_passed_on_these_files_across_compaction() {
    isolated(|| {
        let agent = Agent::installed(Client::Claude);
        let sandbox = &agent.sandbox;
        sandbox.rules(&json!([{ "id": REFUSED, "level": "block", "message": "Test first.",
            "trigger": { "type": "command", "is": "git push" },
            "require": { "type": "bash_passed", "is": "make test" } }]));
        sandbox.write("Makefile", "test:\n\tgrep -q good state.txt\n");
        sandbox.write("state.txt", "bad\n");
        sandbox.write("generate.sh", "echo more >> state.txt\n");
        sandbox.sh("git add . && git commit -qm 'Add a test'");
        let push = || shell("git push -q origin feature");
        let pushed = || sandbox.sh("git ls-remote origin feature | cut -f1");
        let compact = |turn| {
            let compacted = agent.resume(turn, "/compact", []);
            assert!(compacted.output.contains("compact_boundary"), "{}", compacted.output);
        };

        let steps = [
            push(),
            shell("make test"),
            push(),
            shell("echo good >> state.txt"),
            shell("make test | tail -1"),
            push(),
            shell("make test"),
            shell("git commit -qam 'Mend the state'"),
        ];
        let first = agent.run("Ship it.", steps);
        for (step, why) in [(0, "never ran"), (2, "failed"), (5, "pipe")] {
            first.assert_told(step, REFUSED);
            first.assert_told(step, why);
        }
        assert_eq!(pushed(), "");

        compact(&first);
        let steps = [push(), shell("sh generate.sh && git commit -qam Generate"), push()];
        let second = agent.resume(&first, "Carry on.", steps);
        second.assert_not_told(0, REFUSED);
        second.assert_told(2, REFUSED);
        second.assert_told(2, "state.txt");

        compact(&second);
        agent.resume(&second, "Try again.", [push()]).assert_told(0, REFUSED);
        assert_eq!(pushed(), sandbox.sh("git rev-parse HEAD~"));
    });
}
