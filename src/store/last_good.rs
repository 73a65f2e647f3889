//! The last text of each policy file that parsed, so that a typo does not switch its rules off.
//!
//! A copy is the file's plain text. Its modification time and mode hold the text's `Grade`, so one
//! `stat` tells a hook how much of its checking it can skip.

use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use super::files::{self, Access};
use crate::model::hash;
use crate::model::rule::Source;

/// The best that is known of a text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Grade {
    Parses,
    /// Every pattern compiles. The copy has the original's modification time.
    Usable,
    /// And there is nothing to report. The copy is read-only too.
    Flawless,
}

pub struct Copy {
    pub source: Rc<Source>,
    /// The original's modification time.
    pub modified: Option<SystemTime>,
    pub grade: Grade,
}

fn place(original: &Path) -> io::Result<PathBuf> {
    let name = format!("last-good/{:016x}", hash::of_bytes(original.as_os_str().as_bytes()));
    Ok(super::folder()?.join(name))
}

/// For a text that has no copy yet, the lowest.
pub fn grade(original: &Path, length: usize, modified: Option<SystemTime>) -> Grade {
    let is_current = |copy: &fs::Metadata| {
        copy.len() == length as u64 && modified.is_some() && copy.modified().ok() == modified
    };
    match place(original).and_then(fs::metadata).ok().filter(is_current) {
        Some(copy) if copy.permissions().readonly() => Grade::Flawless,
        Some(_) => Grade::Usable,
        None => Grade::Parses,
    }
}

pub fn read(original: &Path) -> Option<String> {
    super::text::read(&place(original).ok()?).ok()?
}

impl Copy {
    pub fn save(&self) -> io::Result<()> {
        let Source { path, text, .. } = self.source.as_ref();
        if read(path).as_deref() != Some(text) {
            files::replace(&place(path)?, text.as_bytes(), Access::Private)?;
        }
        let copy = File::open(place(path)?)?;
        let mode = if self.grade == Grade::Flawless { 0o400 } else { 0o600 };
        copy.set_permissions(fs::Permissions::from_mode(mode))?;
        // A copy written in the same tick as its original must not pass for checked.
        let checked = self.modified.filter(|_| self.grade != Grade::Parses);
        copy.set_modified(checked.unwrap_or_else(|| SystemTime::now() + Duration::from_secs(2)))
    }
}
