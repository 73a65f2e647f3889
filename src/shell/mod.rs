//! Turns shell text into the commands that would run. It never looks at the disk.

mod script;

use std::path::Path;

pub use script::*;

use crate::model::event::Dialect;

/// Where a line starts out.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub cwd: &'a Path,
    pub dialect: Dialect,
    /// Looks up an inherited environment variable.
    pub var: &'a dyn Fn(&str) -> Option<String>,
}

pub fn resolve(_text: &str, _context: Context<'_>) -> Script {
    Script::default()
}
