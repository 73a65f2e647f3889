//! Times whole `patrol` processes, interleaved with an empty static program, and prints each
//! median as a ratio to that program's. It fails if a ratio is over its budget.
//!
//! `cargo bench` runs all cases; `cargo bench -- WORD` those whose name has the word, and
//! `cargo bench -- timeline` the timeline's table. The budgets are for the binary that is released:
//! `BENCH_BINARY=$(packaging/build.py) cargo bench` times that one.

#![allow(clippy::unwrap_used, clippy::print_stdout)]

#[path = "../../tests/support/mod.rs"]
mod support;

mod cases;
mod measure;
mod scenery;
mod timeline;

use std::env;
use std::process::ExitCode;

use cases::{Budget, Case};
use measure::Programs;

/// The budget of a hook that finds nothing.
const QUIET_RATIO: f64 = 2.5;
const QUIET_MIB: f64 = 10.0;

fn main() -> ExitCode {
    let args: Vec<String> = env::args().skip(1).collect();
    if args.first().is_some_and(|first| first == measure::PEAK_FLAG) {
        return measure::report_peak(&args[1..]);
    }
    // `cargo test --benches` starts this too, on an unoptimised build.
    if !args.iter().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let word = args.iter().find(|arg| !arg.starts_with('-')).map_or("", String::as_str);
    let programs = Programs::prepare();
    let mut over = report_hooks(&programs, word);
    over.extend(timeline::report(&programs, word));
    if over.is_empty() {
        return ExitCode::SUCCESS;
    }
    println!("\nOver budget: {}", over.join("; "));
    if env::var_os(measure::BINARY_VARIABLE).is_none() {
        println!(
            "This was Cargo's plain build. To time the one that is released, run \
             `BENCH_BINARY=$(packaging/build.py) cargo bench`."
        );
    }
    ExitCode::FAILURE
}

/// Prints the table, and returns the rows that are over their budget.
fn report_hooks(programs: &Programs, word: &str) -> Vec<String> {
    let cases = cases::named(programs, word);
    if cases.is_empty() {
        return Vec::new();
    }
    let (empty, medians) = measure::medians(programs, &cases);

    println!("An empty static program takes {:.2} ms.\n", empty * 1e3);
    println!("| Work | ms | Ratio | Budget | MiB |\n|---|--:|--:|---|--:|");
    let mut over = Vec::new();
    for (case, time) in cases.iter().zip(&medians) {
        let of = |name: &str| Some(medians[cases.iter().position(|case| case.name == name)?]);
        let memory =
            measure::peak_mib(&case.sandbox, case.program.as_ref(), case.args, &case.input());
        let (budget, within) = match case.budget {
            Budget::Quiet => (
                format!("{QUIET_RATIO}×, {QUIET_MIB} MiB"),
                time / empty <= QUIET_RATIO && memory <= QUIET_MIB,
            ),
            Budget::Ratio(most) => (format!("{most}×"), time / empty <= most),
            Budget::Millis(most) => (format!("{most} ms"), time * 1e3 <= most),
            Budget::Against(name, most) => {
                let ratio = of(name).map_or(0.0, |other| time / other);
                (format!("{most}× \"{name}\" (is {ratio:.2}×)"), ratio <= most)
            }
            Budget::None => (String::new(), true),
        };
        let Case { name, .. } = case;
        println!("| {name} | {:.2} | {:.2}× | {budget} | {memory:.1} |", time * 1e3, time / empty);
        if !within {
            over.push((*name).to_owned());
        }
    }
    over
}
