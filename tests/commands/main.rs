//! How shell lines are read, and what the programs on them would do.

mod effects;
mod limits;
mod properties;
mod reading;
mod status;
#[path = "../support/mod.rs"]
mod support;
mod verdicts;

use std::path::Path;

use patrol::model::event::Dialect;
use patrol::shell::{self, Context, Script};

/// Resolves a line in `/home/u/app`, where only `HOME` is set.
fn resolve_as(dialect: Dialect, line: &str) -> Script {
    let var = |name: &str| (name == "HOME").then(|| "/home/u".to_owned());
    shell::resolve(line, Context { cwd: Path::new("/home/u/app"), dialect, var: &var })
}

fn resolve(line: &str) -> Script {
    resolve_as(Dialect::Posix, line)
}

fn shown(script: &Script) -> Vec<String> {
    script.commands.iter().map(ToString::to_string).collect()
}
