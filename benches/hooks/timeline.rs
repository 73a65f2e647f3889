//! What the timeline costs as a project grows, beside `git status` and two other ways to keep copies.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value, json};

use crate::measure::{self, Programs};
use crate::scenery::{Scenery, call};
use crate::support::Sandbox;

const SIZES: [usize; 3] = [300, 10_000, 100_000];
const OPAQUE: &str = "./generate.sh";
const EDITED: &str = "src/app.ts";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Work {
    Empty,
    GitStatus,
    BeforeEdit,
    AfterEdit,
    /// Both hooks of a command whose effects are unknown.
    Opaque,
    OpaqueWithChange,
    FirstSnapshot,
    /// A second repository, outside the project, that takes `add -A` and `write-tree`.
    ShadowFirst,
    ShadowOpaque,
    DooverOpaque,
}

struct Row {
    name: &'static str,
    work: Work,
    /// The work that this is a ratio to.
    unit: Work,
    budget: Option<f64>,
}

#[rustfmt::skip]
const ROWS: [Row; 10] = [
    Row { name: "empty program", work: Work::Empty, unit: Work::Empty, budget: None },
    Row { name: "`git status`", work: Work::GitStatus, unit: Work::GitStatus, budget: None },
    Row { name: "before an edit", work: Work::BeforeEdit, unit: Work::Empty, budget: Some(4.0) },
    Row { name: "after an edit", work: Work::AfterEdit, unit: Work::Empty, budget: Some(4.0) },
    Row { name: "opaque command, both hooks", work: Work::Opaque, unit: Work::GitStatus, budget: Some(2.5) },
    Row { name: "the same, rewriting your uncommitted file", work: Work::OpaqueWithChange, unit: Work::GitStatus, budget: None },
    Row { name: "first snapshot", work: Work::FirstSnapshot, unit: Work::GitStatus, budget: Some(3.0) },
    Row { name: "shadow git, first snapshot", work: Work::ShadowFirst, unit: Work::GitStatus, budget: None },
    Row { name: "shadow git, opaque command", work: Work::ShadowOpaque, unit: Work::GitStatus, budget: None },
    Row { name: "doover, opaque command", work: Work::DooverOpaque, unit: Work::GitStatus, budget: None },
];

/// Prints the table, and returns the rows that are over their budget.
pub fn report(programs: &Programs, word: &str) -> Vec<String> {
    let sizes: Vec<usize> =
        SIZES.into_iter().filter(|files| format!("timeline {files} ").contains(word)).collect();
    if sizes.is_empty() {
        return Vec::new();
    }
    let doover = measure::doover();
    println!(
        "\n| Files | Work | ms | Ratio | Budget | MiB | Disk MiB |\n|--:|---|--:|---|--:|--:|--:|"
    );
    let mut over = Vec::new();
    for files in sizes {
        let sandbox = Scenery::Files(files).build(programs);
        let bench = Bench { sandbox, programs, doover: doover.clone() };
        let mut rows: Vec<&Row> = ROWS.iter().collect();
        rows.retain(|row| row.work != Work::DooverOpaque || doover.is_some());
        let medians = bench.medians(&rows, files);
        for (row, seconds) in rows.iter().zip(&medians) {
            let unit = rows.iter().position(|other| other.work == row.unit).unwrap();
            let ratio = seconds / medians[unit];
            let comparison = match row.unit {
                _ if row.unit == row.work => String::new(),
                Work::Empty => format!("{ratio:.2}× empty"),
                _ => format!("{ratio:.2}× status"),
            };
            println!(
                "| {files} | {} | {:.2} | {comparison} | {} | {:.1} | {} |",
                row.name,
                seconds * 1e3,
                row.budget.map_or_else(String::new, |budget| format!("{budget}×")),
                bench.measure(row.work, Reading::PeakMib),
                bench.disk_mib(row.work),
            );
            if row.budget.is_some_and(|budget| ratio > budget) {
                over.push(format!("{}, {files} files", row.name));
            }
        }
    }
    over
}

#[derive(Clone, Copy)]
enum Reading {
    /// Of all of a work's processes together.
    Seconds,
    /// Of the largest.
    PeakMib,
}

/// Runs the processes of one piece of work, and takes one reading of them.
struct Meter<'a> {
    sandbox: &'a Sandbox,
    reading: Reading,
    value: f64,
}

impl Meter<'_> {
    /// Returns what the process printed, which is known only when it is timed.
    fn run(&mut self, program: impl AsRef<OsStr>, args: &[&str], input: &Value) -> String {
        let input = input.to_string().into_bytes();
        match self.reading {
            Reading::Seconds => {
                let mut command = self.sandbox.command(program);
                let (seconds, output) = measure::time(command.args(args), &input);
                self.value += seconds;
                output
            }
            Reading::PeakMib => {
                let peak = measure::peak_mib(self.sandbox, program.as_ref(), args, &input);
                self.value = self.value.max(peak);
                String::new()
            }
        }
    }
}

struct Bench<'a> {
    sandbox: Sandbox,
    programs: &'a Programs,
    doover: Option<PathBuf>,
}

impl Bench<'_> {
    /// The rows take turns, so that they all meet the same noise.
    fn medians(&self, rows: &[&Row], files: usize) -> Vec<f64> {
        self.programs.copy_afresh();
        let rounds = (1_000_000 / files).clamp(15, 200);
        let mut times = vec![Vec::new(); rows.len()];
        for round in 0..rounds {
            for (row, times) in rows.iter().zip(&mut times) {
                if !row.work.is_peer() {
                    times.push(self.measure(row.work, Reading::Seconds));
                }
            }
            if round == 0 {
                self.check_what_is_recorded();
            }
        }
        // The peers write so much that whatever followed them would wait for the disk.
        for (row, times) in rows.iter().zip(&mut times).filter(|(row, _)| row.work.is_peer()) {
            let rounds = if row.work == Work::ShadowOpaque || files < 1_000 { 9 } else { 1 };
            times.extend((0..rounds).map(|_| self.measure(row.work, Reading::Seconds)));
        }
        times.into_iter().map(measure::median).collect()
    }

    /// No row may be fast for recording nothing.
    fn check_what_is_recorded(&self) {
        for work in [Work::AfterEdit, Work::OpaqueWithChange] {
            self.measure(work, Reading::Seconds);
            let steps = self.sandbox.patrol(&["changes", "--json"]).json();
            let step = steps.as_array().unwrap().last().unwrap();
            let file = &step["files"][0];
            assert!(
                step["by"] == "agent" && file["path"] == EDITED && file["kept"] == true,
                "{step}"
            );
        }
    }

    fn measure(&self, work: Work, reading: Reading) -> f64 {
        let mut meter = Meter { sandbox: &self.sandbox, reading, value: 0.0 };
        match work {
            Work::Empty => {
                // The first start after heavy work is slow, which would flatter the ratios to it.
                measure::time(&mut self.sandbox.command(&self.programs.empty), b"");
                meter.run(&self.programs.empty, &[], &Value::Null);
            }
            Work::GitStatus => {
                meter.run("git", &["status"], &Value::Null);
            }
            Work::BeforeEdit | Work::AfterEdit => self.edit(work, &mut meter),
            Work::Opaque | Work::OpaqueWithChange => {
                let [before, after] = self.events("Bash", &json!({ "command": OPAQUE }));
                self.hook("guard", &before, &mut meter);
                if work == Work::OpaqueWithChange {
                    self.change_a_file();
                }
                self.hook("track", &after, &mut meter);
            }
            Work::FirstSnapshot => {
                remove(&self.store(work).unwrap());
                let start = self.sandbox.payload("SessionStart", json!({ "source": "startup" }));
                meter.run(&self.programs.patrol, &["session-start"], &start);
                self.sandbox.prompt("Add a prefix to the cache keys");
                self.sandbox.agent_reads(EDITED);
            }
            Work::ShadowFirst => {
                remove(&self.store(work).unwrap());
                self.sandbox.sh("git init -q --bare ~/shadow");
                self.shadow_snapshot(&mut meter);
            }
            Work::ShadowOpaque => {
                self.shadow_snapshot(&mut meter);
                self.change_a_file();
                self.shadow_snapshot(&mut meter);
            }
            Work::DooverOpaque => {
                let doover = self.doover.as_ref().unwrap();
                let [before, after] = self.events("Bash", &json!({ "command": OPAQUE }));
                meter.run(doover, &["hook", "pre"], &before);
                self.change_a_file();
                meter.run(doover, &["hook", "post"], &after);
            }
        }
        meter.value
    }

    /// Makes a whole edit, and measures one of its hooks.
    fn edit<'a>(&'a self, work: Work, meter: &mut Meter<'a>) {
        let old = self.sandbox.read(EDITED);
        let new = self.new_content();
        let file = self.sandbox.path(EDITED);
        let input = json!({ "file_path": file, "old_string": old, "new_string": new });
        let [before, after] = self.events("Edit", &input);
        let mut unread = Meter { sandbox: &self.sandbox, reading: Reading::Seconds, value: 0.0 };
        self.hook("guard", &before, if work == Work::BeforeEdit { meter } else { &mut unread });
        self.sandbox.write(EDITED, new);
        self.hook("track", &after, if work == Work::AfterEdit { meter } else { &mut unread });
        let_the_clock_tick();
        // A few untested edits in a row would bring a nudge, and the hook would no longer be quiet.
        self.sandbox.call("Bash", &json!({ "command": "npm test" }), || true);
    }

    fn hook(&self, name: &str, event: &Value, meter: &mut Meter) {
        let reply = meter.run(&self.programs.patrol, &[name], event);
        assert_eq!(reply, "", "{event}");
    }

    /// The events before and after one call.
    fn events(&self, tool: &str, input: &Value) -> [Value; 2] {
        let mut events =
            ["PreToolUse", "PostToolUse"].map(|event| call(&self.sandbox, event, tool, input));
        events[1]["tool_use_id"] = events[0]["tool_use_id"].clone();
        events[1]["duration_ms"] = json!(20);
        for event in &mut events {
            event["transcript_path"] = json!(self.sandbox.path("~/transcript.jsonl"));
        }
        events
    }

    fn new_content(&self) -> String {
        format!("export const a = \"{}\";\n// draft\n", self.sandbox.fresh_id())
    }

    fn change_a_file(&self) {
        self.sandbox.write(EDITED, self.new_content());
    }

    fn shadow_snapshot(&self, meter: &mut Meter) {
        let shadow = format!("--git-dir={}", self.sandbox.path("~/shadow").display());
        meter.run("git", &[&shadow, "--work-tree=.", "add", "-A"], &Value::Null);
        meter.run("git", &[&shadow, "write-tree"], &Value::Null);
    }

    /// The folder that holds the copies, for the rows that report its size.
    fn store(&self, work: Work) -> Option<PathBuf> {
        match work {
            Work::FirstSnapshot => Some(self.sandbox.path("~/.patrol/timeline")),
            Work::ShadowFirst => Some(self.sandbox.path("~/shadow")),
            Work::DooverOpaque => Some(self.sandbox.path("~/.doover")),
            _ => None,
        }
    }

    fn disk_mib(&self, work: Work) -> String {
        let Some(store) = self.store(work) else { return String::new() };
        let usage = self.sandbox.sh(&format!("du -sk '{}' | cut -f1", store.display()));
        format!("{:.1}", usage.trim().parse::<f64>().unwrap() / 1024.0)
    }
}

impl Work {
    fn is_peer(self) -> bool {
        matches!(self, Self::ShadowFirst | Self::ShadowOpaque | Self::DooverOpaque)
    }
}

/// An agent's calls are seconds apart. Within one tick of the file system's clock, git and Patrol
/// would both have to read a changed file once more.
fn let_the_clock_tick() {
    std::thread::sleep(Duration::from_millis(15));
}

fn remove(folder: &Path) {
    if folder.exists() {
        fs::remove_dir_all(folder).unwrap();
    }
}
