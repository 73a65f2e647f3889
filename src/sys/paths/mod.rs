//! Gives each file one name, so that no spelling of a path slips past a rule.
//!
//! That name is absolute, has no link in it, and has the case that the disk has stored. As text it
//! has forward slashes on every system, as in `C:/Users/dev/app`.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;
#[cfg(any(windows, test))]
mod windows_spelling;

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

pub use platform::{
    IGNORES_CASE, alias, bytes, from_bytes, from_shell, locate, resolve, resolve_beside,
    root_length, shell_variable, with_stored_name,
};

/// The temp folders that programs use whatever the environment says.
pub const USUAL_TEMP_FOLDERS: [&str; 8] = [
    "/tmp",
    "/var/tmp",
    "/dev/shm",
    "/private/tmp",
    "/private/var/tmp",
    "/var/folders",
    "/private/var/folders",
    "C:/Windows/Temp",
];

/// How a path becomes text, for a message, a glob or a stored file.
pub trait PathText {
    /// With forward slashes. What is not Unicode is replaced.
    fn to_text(&self) -> Cow<'_, str>;
}

impl PathText for Path {
    fn to_text(&self) -> Cow<'_, str> {
        platform::to_text(self)
    }
}

/// An environment variable that names a path. Empty counts as unset.
pub fn from_env(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Only the environment is consulted: a static binary cannot rely on the user database.
pub fn home() -> Option<PathBuf> {
    let mut named = platform::HOME_VARIABLES.iter().filter_map(|name| from_env(name));
    named.find(|home| home.is_absolute())
}

/// The folder that programs put new temporary files in.
pub fn temp_folder() -> PathBuf {
    resolve(&platform::temp_folder())
}

/// The folder that a shell means by `/tmp`.
pub fn shared_temp_folder() -> PathBuf {
    locate(Path::new(""), "/tmp")
}

/// Every program of this name on `PATH`, in the order that a shell would find them.
pub fn find_programs(name: &str) -> Vec<PathBuf> {
    let search_path = env::var_os("PATH").unwrap_or_default();
    let mut programs = Vec::new();
    for folder in env::split_paths(&search_path).filter(|folder| folder.is_absolute()) {
        let files = platform::PROGRAM_ENDINGS.iter().map(|end| folder.join([name, end].concat()));
        programs.extend(files.filter(|file| super::fs::is_executable(file)));
    }
    programs
}

/// Whether a path, as a shell has it, does not depend on the working directory.
pub fn is_rooted(text: &str) -> bool {
    root_length(text) > 0
}

/// As `locate`, where the folder may be unknown. A relative path is then unknown too.
pub fn locate_from(folder: Option<&Path>, written: impl AsRef<Path>) -> Option<PathBuf> {
    let folder = folder.or_else(|| written.as_ref().has_root().then_some(Path::new("")))?;
    Some(locate(folder, written))
}

/// As `resolve`, but a final symlink stays itself: what `rm` and `mv` act on.
pub fn resolve_parent(path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => with_stored_name(resolve(parent).join(name)),
        _ => resolve(path),
    }
}

/// Whether two names are one to the system's usual disk.
pub fn is_same_name(one: impl AsRef<OsStr>, other: impl AsRef<OsStr>) -> bool {
    let (one, other) = (one.as_ref(), other.as_ref());
    if IGNORES_CASE { one.eq_ignore_ascii_case(other) } else { one == other }
}

/// As `Path::starts_with`, by `is_same_name`. A file that does not exist yet has no stored case.
pub fn starts_with(path: &Path, start: &Path) -> bool {
    let mut names = path.components();
    start.components().all(|wanted| names.next().is_some_and(|name| is_same_part(name, wanted)))
}

/// As `Path::ends_with`, by `is_same_name`.
pub fn ends_with(path: &Path, end: &Path) -> bool {
    let mut names = path.components().rev();
    let mut wanted_names = end.components().rev();
    wanted_names.all(|wanted| names.next().is_some_and(|name| is_same_part(name, wanted)))
}

fn is_same_part(one: Component<'_>, other: Component<'_>) -> bool {
    one == other || (IGNORES_CASE && is_same_name(one, other))
}

/// Whether anything has this name, be it only a dangling symlink.
pub fn exists(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok()
}

/// Whether `path` is itself a folder, and not a symlink to one.
pub fn is_folder(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|metadata| metadata.is_dir())
}

/// The last part of a path; empty if there is none, or it is not UTF-8.
pub fn name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// What follows the last `/` of a path that is text, or all of it.
pub fn file_name(path: &str) -> &str {
    // Names are short, so this is much quicker than `rsplit`. A hook asks hundreds of times.
    let start = path.bytes().rposition(|byte| byte == b'/').map_or(0, |slash| slash + 1);
    &path[start..]
}

/// Splits `host:path` or `folder:mount` at its first colon. That of a drive, as in `C:/app`, does not
/// count.
pub fn split_at_colon(text: &str) -> Option<(&str, &str)> {
    let start = root_length(text);
    let colon = start + text.get(start..)?.find(':')?;
    Some((&text[..colon], &text[colon + 1..]))
}

/// Where `path` ends up when `from`, which is or holds it, becomes `to`.
pub fn rebased(path: &Path, from: &Path, to: &Path) -> Option<PathBuf> {
    Some(to.components().chain(path.strip_prefix(from).ok()?.components()).collect())
}

/// The text of a regular file of at most `max_bytes`. Never blocks on a FIFO or a device.
pub fn small_text(path: &Path, max_bytes: usize) -> Option<String> {
    Some(String::from_utf8_lossy(&small_file(path, max_bytes)?).into_owned())
}

/// As `small_text`, for the bytes.
pub fn small_file(path: &Path, max_bytes: usize) -> Option<Vec<u8>> {
    let metadata = fs::metadata(path).ok()?;
    if !metadata.is_file() || metadata.len() > max_bytes as u64 {
        return None;
    }
    fs::read(path).ok()
}
