//! Paths on Linux and macOS.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

/// Whether the system's usual disk takes `.ENV` for `.env`.
pub const IGNORES_CASE: bool = cfg!(target_os = "macos");
pub(super) const HOME_VARIABLES: &[&str] = &["HOME"];
pub(super) const PROGRAM_ENDINGS: &[&str] = &[""];

/// The kernel's own limit on the links followed for one path.
const MAX_LINKS: u32 = 40;

pub(super) fn temp_folder() -> PathBuf {
    let named = env::var_os("TMPDIR").map(PathBuf::from).filter(|folder| folder.is_absolute());
    named.unwrap_or_else(|| "/tmp".into())
}

pub(super) fn to_text(path: &Path) -> Cow<'_, str> {
    String::from_utf8_lossy(path.as_os_str().as_bytes())
}

/// A path from its bytes, as git prints them. They need not be UTF-8.
pub fn from_bytes(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// The inverse of `from_bytes`.
pub fn bytes(path: &Path) -> Cow<'_, [u8]> {
    path.as_os_str().as_bytes().into()
}

/// The value that a variable has in the agent's shell.
pub fn shell_variable(name: &str) -> Option<String> {
    env::var(name).ok()
}

/// A path as a shell has it, in the system's own spelling.
pub fn from_shell(text: &str) -> Cow<'_, str> {
    text.into()
}

/// The other name that people know a resolved path by: macOS keeps `/etc` and `/tmp` in `/private`.
pub fn alias(resolved: &str) -> Option<String> {
    resolved.strip_prefix("/private").filter(|rest| rest.starts_with('/')).map(str::to_owned)
}

/// How many bytes of `text` name the root. Zero for a relative path.
pub fn root_length(text: &str) -> usize {
    text.starts_with('/').into()
}

/// The path that a command or a tool in `folder` means by `written`.
pub fn locate(folder: &Path, written: impl AsRef<Path>) -> PathBuf {
    folder.join(written)
}

/// An absolute path with `.`, `..` and symlinks resolved. It need not exist.
pub fn resolve(path: &Path) -> PathBuf {
    resolve_beside(Path::new(""), path)
}

/// As `resolve`. The disk is not asked about the folders that `path` shares with `known`, which
/// must be a resolved path.
pub fn resolve_beside(known: &Path, path: &Path) -> PathBuf {
    let mut resolved = PathBuf::with_capacity(path.as_os_str().len());
    let mut rest = path.components();
    for component in known.components() {
        if rest.clone().next() != Some(component) {
            break;
        }
        resolved.push(component);
        rest.next();
    }
    push_resolved(&mut resolved, rest.as_path(), &mut 0);
    if may_ignore_case(&resolved) { in_stored_case(&resolved) } else { resolved }
}

fn push_resolved(resolved: &mut PathBuf, path: &Path, links: &mut u32) {
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(resolved.pop()),
            Component::RootDir | Component::Prefix(_) => resolved.push(component),
            Component::Normal(name) => {
                resolved.push(name);
                if *links < MAX_LINKS
                    && let Ok(target) = fs::read_link(&*resolved)
                {
                    *links += 1;
                    resolved.pop();
                    push_resolved(resolved, &target, links);
                }
            }
        }
    }
}

/// Linux ignores case only on other systems' disks, such as a Windows drive in WSL, and those are
/// mounted in the usual places. Asking the disk everywhere would slow every hook.
fn may_ignore_case(path: &Path) -> bool {
    let starts_with = |folder: &&str| path.as_os_str().as_bytes().starts_with(folder.as_bytes());
    IGNORES_CASE || ["/mnt/", "/media/", "/run/media/"].iter().any(starts_with)
}

/// A path without links, with each name that exists in the case that the disk has.
fn in_stored_case(path: &Path) -> PathBuf {
    // macOS tells the stored case in one call.
    if cfg!(target_os = "macos") {
        for existing in path.ancestors() {
            if let (Ok(stored), Ok(rest)) = (existing.canonicalize(), path.strip_prefix(existing)) {
                return stored.components().chain(rest.components()).collect();
            }
        }
    }
    path.iter().fold(PathBuf::new(), |folder, name| with_stored_name(folder.join(name)))
}

/// `path` with its last name in the case that the disk has. A link is not followed.
pub fn with_stored_name(path: PathBuf) -> PathBuf {
    if !may_ignore_case(&path) {
        return path;
    }
    match stored_name(&path) {
        Some(name) => path.with_file_name(name),
        None => path,
    }
}

fn stored_name(path: &Path) -> Option<OsString> {
    let (folder, name) = (path.parent()?, path.file_name()?);
    let flip = |byte: &u8| if byte.is_ascii_alphabetic() { byte ^ b' ' } else { *byte };
    let other_case = OsString::from_vec(name.as_bytes().iter().map(flip).collect());
    // Where only one of the two spellings opens, case counts, and the folder need not be listed.
    let metadata = fs::symlink_metadata(path).ok()?;
    fs::symlink_metadata(folder.join(other_case)).ok()?;
    if cfg!(target_os = "macos") && !metadata.is_symlink() {
        return path.canonicalize().ok()?.file_name().map(OsStr::to_owned);
    }
    let lower_case = name.to_str()?.to_lowercase();
    let mut found = None;
    for stored in fs::read_dir(folder).ok()?.flatten().map(|entry| entry.file_name()) {
        if stored == name {
            return None;
        }
        if stored.to_string_lossy().to_lowercase() == lower_case {
            found = Some(stored);
        }
    }
    found
}
