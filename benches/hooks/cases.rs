//! What is timed, and how long it may take.

use std::cell::LazyCell;
use std::path::PathBuf;
use std::process::Command;
use std::rc::Rc;

use serde_json::{Value, json};

use crate::measure::Programs;
use crate::scenery::{self, call};
use crate::support::Sandbox;

#[derive(Clone, Copy)]
pub enum Budget {
    Quiet,
    /// Times the empty program.
    Ratio(f64),
    Millis(f64),
    /// Times the case of this name.
    Against(&'static str, f64),
    None,
}

#[derive(Clone)]
enum Work {
    Guard(String),
    Edit,
    Track,
    Prompt,
}

pub struct Case {
    pub name: &'static str,
    pub budget: Budget,
    pub sandbox: Rc<Sandbox>,
    pub program: PathBuf,
    pub args: &'static [&'static str],
    /// What the reply must hold; empty for silence.
    pub says: &'static str,
    pub slow: bool,
    work: Work,
}

impl Case {
    pub fn command(&self) -> Command {
        let mut command = self.sandbox.command(&self.program);
        command.args(self.args);
        command
    }

    /// A new event each time, so that none is taken for a second delivery.
    pub fn input(&self) -> Vec<u8> {
        let sandbox = &self.sandbox;
        let payload: Value = match &self.work {
            Work::Guard(line) => call(sandbox, "PreToolUse", "Bash", &json!({ "command": line })),
            Work::Edit => {
                let file = sandbox.path("src/app.ts");
                let edit =
                    json!({ "file_path": file, "old_string": "a = 1", "new_string": "a = 2" });
                call(sandbox, "PreToolUse", "Edit", &edit)
            }
            Work::Track => call(sandbox, "PostToolUse", "Bash", &json!({ "command": ORDINARY })),
            Work::Prompt => {
                sandbox.payload("UserPromptSubmit", json!({ "prompt": "Rename the cache keys" }))
            }
        };
        payload.to_string().into_bytes()
    }
}

const ORDINARY: &str = "cargo test --workspace";
const COMPOUND: &str =
    "cd src && git status --short && npm run build 2>&1 | tail -n 20; echo \"done: $?\"";
/// Two medians of the same work differ by about this much.
const SAME: f64 = 1.1;

/// The cases whose name holds `word`.
pub fn all(programs: &Programs, word: &str) -> Vec<Case> {
    use Budget::{Against, Millis, Quiet, Ratio};
    let lazily = |make: Box<dyn FnOnce() -> Sandbox>| LazyCell::new(move || Rc::new(make()));
    let small = lazily(Box::new(|| scenery::project(50)));
    let long = LazyCell::new(|| Rc::new(scenery::long_session(programs, 10_000)));
    let large = lazily(Box::new(scenery::large_project));
    let thousand = lazily(Box::new(|| scenery::project(1_000)));
    let ten_thousand = lazily(Box::new(|| scenery::project(10_000)));
    let reminders = lazily(Box::new(scenery::with_reminders));
    let (small, long, large) = (&|| Rc::clone(&small), &|| Rc::clone(&long), &|| Rc::clone(&large));
    let guard = |line: &str| Work::Guard(line.into());
    let lines =
        |count: usize| Work::Guard("make -C src all && echo \"built $PWD\"\n".repeat(count));

    type Row<'a> = (&'static str, &'a dyn Fn() -> Rc<Sandbox>, Work, &'static str, Budget);
    let quick: [Row; 13] = [
        ("guard, ordinary command", small, guard(ORDINARY), "", Quiet),
        (
            "the same, at call 10,000",
            long,
            guard(ORDINARY),
            "",
            Against("guard, ordinary command", SAME),
        ),
        (
            "the same, among 100,000 files",
            large,
            guard(ORDINARY),
            "",
            Against("guard, ordinary command", SAME),
        ),
        ("guard, compound command", small, guard(COMPOUND), "", Quiet),
        ("guard, edit", small, Work::Edit, "", Quiet),
        ("track", small, Work::Track, "", Quiet),
        ("track, at call 10,000", long, Work::Track, "", Against("track", SAME)),
        ("prompt", small, Work::Prompt, "", Quiet),
        ("prompt, at call 10,000", long, Work::Prompt, "", Against("prompt", SAME)),
        (
            "guard, with 20 reminders and a deny-list",
            &|| Rc::clone(&reminders),
            guard(ORDINARY),
            "",
            Ratio(3.0),
        ),
        (
            "denial that needs no git",
            small,
            guard("git push --force origin main"),
            "deny",
            Ratio(3.0),
        ),
        ("verdict that needs git", small, guard("git reset --hard"), "discard-work", Ratio(12.0)),
        ("1,000 rules", &|| Rc::clone(&thousand), guard(ORDINARY), "", Ratio(5.0)),
    ];
    let slow: [Row; 4] = [
        (
            "10,000 rules",
            &|| Rc::clone(&ten_thousand),
            guard(ORDINARY),
            "",
            Against("1,000 rules", 11.0),
        ),
        ("script of 1,000 lines", small, lines(1_000), "", Budget::None),
        (
            "script of 10,000 lines",
            small,
            lines(10_000),
            "",
            Against("script of 1,000 lines", 11.0),
        ),
        (
            "verdict that needs git, among 100,000 files",
            large,
            guard("git reset --hard"),
            "discard-work",
            Millis(300.0),
        ),
    ];
    let rows =
        quick.into_iter().map(|row| (row, false)).chain(slow.into_iter().map(|row| (row, true)));
    let wanted = rows.filter(|((name, ..), _)| name.contains(word));
    let mut cases: Vec<Case> = wanted
        .map(|((name, sandbox, work, says, budget), slow)| {
            let args: &[&str] = match work {
                Work::Guard(_) | Work::Edit => &["guard"],
                Work::Track => &["track"],
                Work::Prompt => &["prompt"],
            };
            Case {
                name,
                budget,
                sandbox: sandbox(),
                program: programs.patrol.clone(),
                args,
                says,
                slow,
                work,
            }
        })
        .collect();
    let name = "cc-safety-net, ordinary command";
    cases.extend(name.contains(word).then(|| programs.peer()).flatten().map(|program| Case {
        name,
        budget: Budget::None,
        sandbox: small(),
        program,
        args: &["hook", "--coding-cli"],
        says: "",
        slow: true,
        work: guard(ORDINARY),
    }));
    cases
}
