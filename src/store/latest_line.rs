//! A small value that is stored by appending a line, and read back from the end of its file.
//!
//! An append is as safe against a kill as a rename, and much cheaper, since ext4 flushes a file
//! that replaces another.

use std::io;
use std::path::Path;

use super::files::{self, Access};
use crate::sys;

/// A file of superseded lines is started afresh at this size.
const COMPACT_AT: u64 = 512 * 1024;

/// The last line that `parse` accepts, so that a torn one is passed over.
pub fn read<T>(path: &Path, parse: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
    const MAX_WINDOW: usize = 64 << 20;
    let file = sys::fs::private_options().read(true).open(path).ok()?;
    let length = usize::try_from(file.metadata().ok()?.len()).ok()?;
    let mut window = 4_096;
    loop {
        let start = length.saturating_sub(window);
        let mut tail = vec![0; length - start];
        sys::fs::read_exact_at(&file, &mut tail, start as u64).ok()?;
        let found = last_accepted(&tail, start == 0, &parse);
        if found.is_some() || start == 0 || window > MAX_WINDOW {
            return found;
        }
        window *= 8;
    }
}

/// Unless `tail` is the whole file, it may begin in the middle of a line, which is left out.
fn last_accepted<T>(tail: &[u8], is_whole: bool, parse: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
    let line_starts = memchr::memrchr_iter(b'\n', tail).map(|line_feed| line_feed + 1);
    let mut end = tail.len();
    for start in line_starts.chain(is_whole.then_some(0)) {
        if start < end
            && let Some(value) = parse(&tail[start..end])
        {
            return Some(value);
        }
        end = start.saturating_sub(1);
    }
    None
}

/// Makes `line` the one that `read` finds.
pub fn write(path: &Path, line: &str) -> io::Result<()> {
    if files::append_line(path, line)? > COMPACT_AT {
        files::replace(path, format!("{line}\n").as_bytes(), Access::Private)?;
    }
    Ok(())
}
