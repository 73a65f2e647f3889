//! Tells from two versions of a file whether the first one's content is gone: deleted, emptied or
//! mostly replaced. An edit, an append, a formatter's run and a log's rotation destroy nothing.

use std::collections::HashMap;
use std::path::Path;

use super::content::ContentStore;
use super::database;
use crate::model::change::{FileChange, FileKind, FileVersion};
use crate::sys::paths;
use crate::workspace::{places, secrets};

/// A larger file is not compared word by word. It counts as replaced if it has shrunk by half.
const MAX_COMPARED_BYTES: u64 = 8 << 20;
/// In a text with fewer words than this, one changed value would count as most of it.
const MIN_WORDS: usize = 4;
/// A shorter value, such as a port, is no secret.
const MIN_SECRET_BYTES: usize = 8;

/// Extensions of what programs write about their own runs.
const RECORD_EXTENSIONS: [&str; 12] = [
    "log", "pid", "lock", "tmp", "swp", "cache", "lcov", "prof", "profraw", "gcda", "trace", "map",
];
const RECORD_NAMES: [&str; 9] = [
    "nohup.out",
    "coverage.out",
    "coverage.xml",
    "coverage.json",
    "cover.out",
    "lcov.info",
    "junit.xml",
    "package-lock.json",
    "pnpm-lock.yaml",
];
const RECORD_FOLDERS: [&str; 5] =
    ["log", "logs", "test-results", "test-reports", "playwright-report"];

/// How compiled programs and libraries begin: ELF, Mach-O, a Windows program, an archive, Wasm.
const COMPILED: [&[u8]; 6] =
    [b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"MZ\x90", b"!<arch>", b"\0asm"];
const SQLITE: &[u8] = b"SQLite format 3\0";

/// Whether a path, relative to its project, is a kind of file that nobody writes by hand.
pub fn is_disposable(inside: &Path) -> bool {
    if secrets::is_secrets_file(inside) {
        return false;
    }
    let name = paths::name(inside);
    // A rotated log is `app.log.1`.
    let unrotated = name
        .trim_end_matches(".gz")
        .trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '-');
    let extension = unrotated.rsplit_once('.').map_or("", |(_, extension)| extension);
    let top_folder = inside.parent().and_then(|folder| folder.iter().next());
    places::is_cache(inside)
        || database::is_journal(inside)
        || RECORD_EXTENSIONS.contains(&extension)
        || RECORD_NAMES.contains(&name)
        || top_folder.is_some_and(|folder| RECORD_FOLDERS.iter().any(|known| folder == *known))
}

/// What a change did to a file's content.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Damage {
    None,
    /// Most of it is still there. It is lost only if the change took it back to git's version.
    Edited,
    Gone,
}

pub fn of(change: &FileChange, store: &ContentStore) -> Damage {
    let Some(before) =
        change.file_before().filter(|before| before.kind == FileKind::File && before.size > 0)
    else {
        return Damage::None;
    };
    if !change.changes_content() {
        return Damage::None;
    }
    let old =
        if before.size <= MAX_COMPARED_BYTES { store.read(before.id, None).ok() } else { None };
    if old.as_ref().is_some_and(|old| COMPILED.iter().any(|magic| old.starts_with(magic))) {
        return Damage::None;
    }
    let Some(after) =
        change.file_after().filter(|after| after.kind == FileKind::File && after.size > 0)
    else {
        return Damage::Gone;
    };
    if database::main_file(&change.path).is_some() {
        return Damage::None;
    }
    let new = if after.size <= MAX_COMPARED_BYTES { store.read(after.id, None).ok() } else { None };
    match old.zip(new) {
        Some((old, new)) if new.starts_with(&old) || new.starts_with(SQLITE) => Damage::None,
        Some((old, new)) if is_mostly_replaced(&old, &new) => Damage::Gone,
        None if after.size < before.size / 2 => Damage::Gone,
        Some(_) | None => Damage::Edited,
    }
}

fn contents(change: &FileChange, store: &ContentStore) -> Option<(Vec<u8>, Vec<u8>)> {
    let read = |version: &FileVersion| {
        if version.size <= MAX_COMPARED_BYTES { store.read(version.id, None).ok() } else { None }
    };
    read(change.file_before()?).zip(read(change.file_after()?))
}

/// In a secrets file one value may be all that matters, as when `.env` is made anew from its example.
pub fn drops_a_secret(change: &FileChange, store: &ContentStore) -> bool {
    secrets::is_secrets_file(&change.path)
        && contents(change, store).is_some_and(|(old, new)| {
            let remaining = word_counts(&new);
            words(&old).any(|word| word.len() >= MIN_SECRET_BYTES && !remaining.contains_key(word))
        })
}

/// Whether an edit took out nearly all that the file had beyond its `committed` content.
pub fn drops_uncommitted_part(change: &FileChange, committed: &[u8], store: &ContentStore) -> bool {
    let Some((old, new)) = contents(change, store) else { return false };
    let (committed, new) = (word_counts(committed), word_counts(&new));
    let (mut added, mut kept) = (0, 0);
    for (word, count) in word_counts(&old) {
        let beyond_commit =
            |count: usize| count.saturating_sub(committed.get(word).copied().unwrap_or(0));
        added += beyond_commit(count);
        kept += beyond_commit(count.min(new.get(word).copied().unwrap_or(0)));
    }
    added >= MIN_WORDS && kept * 4 < added
}

fn word_counts(text: &[u8]) -> HashMap<&[u8], usize> {
    let mut counts = HashMap::new();
    for word in words(text) {
        *counts.entry(word).or_default() += 1;
    }
    counts
}

/// Words are compared, since a formatter changes every line and no word.
fn is_mostly_replaced(old: &[u8], new: &[u8]) -> bool {
    if is_binary(old) {
        return true;
    }
    let mut remaining = word_counts(new);
    let (mut total, mut kept) = (0, 0);
    for word in words(old) {
        total += 1;
        if let Some(count @ 1..) = remaining.get_mut(word) {
            *count -= 1;
            kept += 1;
        }
    }
    if total < MIN_WORDS { total > 0 && kept == 0 } else { kept * 2 < total }
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
}

/// As git decides it: by a NUL near the start.
pub fn is_binary(content: &[u8]) -> bool {
    memchr::memchr(0, &content[..content.len().min(8_000)]).is_some()
}
