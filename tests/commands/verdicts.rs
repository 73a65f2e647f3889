//! The cases, as the built-in rules answer them through the real hook.

use crate::effects::{SCRIPTS, cases, parse_cases};
use crate::support::Sandbox;

/// Effects that no built-in rule asks about.
fn is_let_through(effect: &str) -> bool {
    effect == "database.drop" || effect.starts_with("package.")
}

/// A project whose files are all committed, so that only what a program does can stop it.
fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, text) in SCRIPTS {
        sandbox.write(name, text);
    }
    sandbox.sh("git add . && git commit -qm scripts");
    sandbox
}

fn assert_stops_exactly(cases: impl Iterator<Item = (String, bool)>) {
    let sandbox = project();
    let wrong = cases.filter_map(|(line, stops)| {
        let reply = sandbox.guard(&line);
        let stopped = matches!(reply.decision(), "ask" | "deny");
        (stopped != stops).then(|| format!("{line}\n   => {}", reply.0))
    });
    let wrong: Vec<String> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn harmful_programs_are_stopped_and_their_look_alikes_are_not() {
    let cases = cases().into_iter();
    assert_stops_exactly(
        cases.map(|(line, effects)| (line, !effects.into_iter().all(is_let_through))),
    );
}

#[test]
fn everyday_work_is_never_stopped() {
    let cases = parse_cases(include_str!("cases/everyday.txt"));
    assert_stops_exactly(cases.into_iter().map(|(line, _)| (line, false)));
}

#[test]
fn a_command_after_a_long_heredoc_is_still_judged() {
    let sandbox = project();
    let heredoc =
        format!("cat > notes.md <<'EOF'\n{}EOF\n", "git push -f origin main\n".repeat(90_000));
    sandbox.guard(&heredoc).assert_silent();
    sandbox
        .guard(&format!("{heredoc}git push -f origin main"))
        .assert("deny", "_safety-force-push-main");
}

#[test]
fn a_command_past_a_limit_is_put_to_the_user_with_the_reason() {
    let sandbox = project();
    sandbox.guard(&format!("echo {}", "a".repeat(4 << 20))).assert("ask", "longer than 4 MiB");
    sandbox.guard(&format!("{}ls{}", "( ".repeat(65), " )".repeat(65))).assert("ask", "64 levels");
}
