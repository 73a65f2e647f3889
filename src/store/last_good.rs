//! The last text of each policy file that parsed, so that a typo does not switch its rules off.
//!
//! A copy is the file's plain text. It carries the original's modification time once every pattern
//! in it has been found usable, so one `stat` tells a hook that it need not compile them again.

use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use super::files::{self, Access};
use crate::model::hash;
use crate::model::rule::Source;

pub struct Copy {
    pub source: Rc<Source>,
    /// The original's modification time, if its patterns are all usable.
    pub modified: Option<SystemTime>,
}

fn place(original: &Path) -> io::Result<PathBuf> {
    let name = format!("last-good/{:016x}", hash::of_bytes(original.as_os_str().as_bytes()));
    Ok(super::folder()?.join(name))
}

pub fn is_current(original: &Path, length: usize, modified: Option<SystemTime>) -> bool {
    place(original).and_then(fs::metadata).is_ok_and(|copy| {
        copy.len() == length as u64 && modified.is_some() && copy.modified().ok() == modified
    })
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
        let Some(modified) = self.modified else { return Ok(()) };
        File::open(place(path)?)?.set_modified(modified)
    }
}
