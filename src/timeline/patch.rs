//! Writes one file's change in git's patch format, so that `git apply` takes it.

use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp, DiffTag};

use crate::model::change::{FileKind, FileVersion};
use crate::sys::paths;

const DIFF_TIME: Duration = Duration::from_secs(2);
const CONTEXT_LINES: usize = 3;
const LINK_MODE: u32 = 0o120_000;

/// A file before or after a change.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    git_mode: u32,
    content: &'a [u8],
}

impl<'a> Side<'a> {
    pub fn new(version: &FileVersion, content: &'a [u8]) -> Self {
        let is_link = version.kind == FileKind::Link;
        Self { git_mode: if is_link { LINK_MODE } else { 0o100_000 | version.mode }, content }
    }
}

pub struct PatchText<'a> {
    pub name: &'a Path,
    /// `None` stands for no such file.
    pub old: Option<Side<'a>>,
    pub new: Option<Side<'a>>,
}

impl PatchText<'_> {
    pub fn write(&self, out: &mut Vec<u8>) {
        let [old_mode, new_mode] = [self.old, self.new].map(|side| side.map(|side| side.git_mode));
        let [old, new] = [self.old, self.new].map(|side| side.map_or(&[][..], |side| side.content));
        let modes = match (old_mode, new_mode) {
            (Some(old), Some(new)) if (old == LINK_MODE) != (new == LINK_MODE) => {
                // Git has no way to turn a file into a symlink but to delete one and make the other.
                Self { new: None, ..*self }.write(out);
                Self { old: None, ..*self }.write(out);
                return;
            }
            (Some(old), Some(new)) if old != new => format!("old mode {old:o}\nnew mode {new:o}\n"),
            (None, Some(mode)) => format!("new file mode {mode:o}\n"),
            (Some(mode), None) => format!("deleted file mode {mode:o}\n"),
            _ if old == new => return,
            _ => String::new(),
        };
        let (old_name, new_name) = (quoted("a/", self.name), quoted("b/", self.name));
        out.extend(format!("diff --git {old_name} {new_name}\n{modes}").bytes());
        if old != new {
            let old_name = if self.old.is_some() { &old_name } else { "/dev/null" };
            let new_name = if self.new.is_some() { &new_name } else { "/dev/null" };
            for (marker, name) in [("---", old_name), ("+++", new_name)] {
                // A tab shows where a name with spaces ends.
                let end = if name.contains(' ') { "\t" } else { "" };
                out.extend(format!("{marker} {name}{end}\n").bytes());
            }
            write_hunks(old, new, out);
        }
    }
}

/// Mentions a change whose contents are not shown. `git apply` passes over such a line, whereas a
/// header without hunks would make it refuse the whole patch, or create an empty file.
pub fn write_omission(verb: &str, name: &Path, reason: &str, out: &mut Vec<u8>) {
    out.extend(format!("# Not shown: {verb} {} ({reason})\n", quoted("", name)).bytes());
}

/// Two texts as lines, and how to get from one to the other.
pub struct LineDiff<'a> {
    pub old: Vec<&'a [u8]>,
    pub new: Vec<&'a [u8]>,
    operations: Vec<DiffOp>,
}

impl<'a> LineDiff<'a> {
    /// After `time`, it settles for a longer answer than the shortest.
    pub fn of(old: &'a [u8], new: &'a [u8], time: Duration) -> Self {
        let (old, new) = (lines_of(old), lines_of(new));
        let deadline = Some(Instant::now() + time);
        let operations =
            similar::capture_diff_slices_deadline(Algorithm::Myers, &old, &new, deadline);
        Self { old, new, operations }
    }

    /// How many lines were added, and how many removed.
    pub fn counts(&self) -> (usize, usize) {
        let same = self.operations.iter().filter(|operation| operation.tag() == DiffTag::Equal);
        let same: usize = same.map(|operation| operation.old_range().len()).sum();
        (self.new.len() - same, self.old.len() - same)
    }

    pub fn hunks(&self) -> Vec<Vec<DiffOp>> {
        similar::group_diff_ops(self.operations.clone(), CONTEXT_LINES)
    }
}

/// The lines with their ends. Only a line feed ends a line for git, whereas `similar` would also
/// split at a lone `\r`.
fn lines_of(text: &[u8]) -> Vec<&[u8]> {
    let mut lines = Vec::new();
    let mut start = 0;
    for line_feed in memchr::memchr_iter(b'\n', text) {
        lines.push(&text[start..=line_feed]);
        start = line_feed + 1;
    }
    if start < text.len() {
        lines.push(&text[start..]);
    }
    lines
}

fn write_hunks(old: &[u8], new: &[u8], out: &mut Vec<u8>) {
    let diff = LineDiff::of(old, new, DIFF_TIME);
    let LineDiff { old, new, .. } = &diff;
    for hunk in diff.hunks() {
        let (old_lines, new_lines) =
            (span(&hunk, DiffOp::old_range), span(&hunk, DiffOp::new_range));
        out.extend(format!("@@ -{old_lines} +{new_lines} @@\n").bytes());
        for (tag, in_old, in_new) in hunk.iter().map(DiffOp::as_tag_tuple) {
            if tag == DiffTag::Equal {
                write_lines(b' ', &old[in_old], out);
            } else {
                write_lines(b'-', &old[in_old], out);
                write_lines(b'+', &new[in_new], out);
            }
        }
    }
}

/// A hunk's lines on one side, as `FIRST,COUNT`. Without any, `FIRST` is the line before the hunk.
fn span(hunk: &[DiffOp], side: fn(&DiffOp) -> Range<usize>) -> String {
    let start = hunk.iter().map(|operation| side(operation).start).min().unwrap_or(0);
    match hunk.iter().map(|operation| side(operation).len()).sum() {
        0_usize => format!("{start},0"),
        1 => format!("{}", start + 1),
        count => format!("{},{count}", start + 1),
    }
}

fn write_lines(sign: u8, lines: &[&[u8]], out: &mut Vec<u8>) {
    for line in lines {
        out.push(sign);
        out.extend(*line);
        if !line.ends_with(b"\n") {
            out.extend(b"\n\\ No newline at end of file\n");
        }
    }
}

/// A name as git writes it: in quotes and with escapes, if it is not plain text.
fn quoted(prefix: &str, path: &Path) -> String {
    if let Ok(name) = str::from_utf8(&paths::bytes(path))
        && !name.contains(|c: char| c.is_control() || c == '"' || c == '\\')
    {
        return format!("{prefix}{name}");
    }
    format!("\"{prefix}{}\"", paths::bytes(path).iter().copied().map(escaped).collect::<String>())
}

fn escaped(byte: u8) -> String {
    match byte {
        b'"' | b'\\' | ..b' ' | 0x7f.. => format!("\\{byte:03o}"),
        _ => char::from(byte).to_string(),
    }
}
