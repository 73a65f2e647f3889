//! Paths on Windows.
#![expect(unsafe_code, reason = "the standard library does not tell the stored name of a file")]

use std::borrow::Cow;
use std::ffi::OsString;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_ATTRIBUTE_REPARSE_POINT, FindClose, FindFirstFileW, WIN32_FIND_DATAW,
};

use super::windows_spelling;
pub use super::windows_spelling::root_length;

pub const IGNORES_CASE: bool = true;
/// The hosts keep their settings under the first, also where Git Bash has set the second.
pub(super) const HOME_VARIABLES: &[&str] = &["USERPROFILE", "HOME"];
pub(super) const PROGRAM_ENDINGS: &[&str] = &["", ".com", ".exe", ".bat", ".cmd"];

/// The system's own limit on the links followed for one path.
const MAX_LINKS: u32 = 63;

pub(super) fn temp_folder() -> PathBuf {
    env::temp_dir()
}

pub(super) fn to_text(path: &Path) -> Cow<'_, str> {
    let text = path.as_os_str().to_string_lossy();
    if text.contains('\\') { text.replace('\\', "/").into() } else { text }
}

/// A path from its bytes, as git prints them. No file has a name that is not UTF-8.
pub fn from_bytes(bytes: &[u8]) -> &Path {
    Path::new(str::from_utf8(bytes).unwrap_or("\u{FFFD}"))
}

/// The inverse of `from_bytes`.
pub fn bytes(path: &Path) -> Cow<'_, [u8]> {
    match to_text(path) {
        Cow::Borrowed(text) => text.as_bytes().into(),
        Cow::Owned(text) => text.into_bytes().into(),
    }
}

/// The value that a variable has in the agent's shell, with forward slashes if it is a path. Git Bash
/// and PowerShell both set `HOME` themselves.
pub fn shell_variable(name: &str) -> Option<String> {
    let value = match name {
        "HOME" => HOME_VARIABLES.iter().find_map(|name| env::var(name).ok())?,
        _ => env::var(name).ok()?,
    };
    Some(if root_length(&value) > 1 { value.replace('\\', "/") } else { value })
}

/// A path as a shell has it, in the system's own spelling: `/c/app` is `C:/app`.
pub fn from_shell(text: &str) -> Cow<'_, str> {
    let temp = || to_text(&temp_folder()).trim_end_matches('/').to_owned();
    windows_spelling::usual(text, temp).into()
}

/// The other name that people know a resolved path by: Git Bash's `/tmp/a` or `/c/a`.
pub fn alias(resolved: &str) -> Option<String> {
    let temp = resolve(&temp_folder());
    if let Some(rest) = resolved.strip_prefix(&*to_text(&temp)).filter(|rest| rest.starts_with('/'))
    {
        return Some(format!("/tmp{rest}"));
    }
    let (drive, rest) = resolved.split_once(":/")?;
    Some(format!("/{}/{rest}", drive.to_lowercase()))
}

/// The path that a command or a tool in `folder` means by `written`.
pub fn locate(folder: &Path, written: impl AsRef<Path>) -> PathBuf {
    let written = from_shell(&to_text(written.as_ref())).into_owned();
    if windows_spelling::is_in_git_bash(&written) {
        return written.into();
    }
    to_text(&folder.join(written)).into_owned().into()
}

/// An absolute path with `.`, `..`, symlinks, junctions and short names such as `PROGRA~1` resolved.
/// It need not exist.
pub fn resolve(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    push_resolved(&mut resolved, path, &mut 0);
    to_text(&resolved).into_owned().into()
}

/// The same as `resolve`: a path has too many spellings here to be compared with `_known` first.
pub fn resolve_beside(_known: &Path, path: &Path) -> PathBuf {
    resolve(path)
}

fn push_resolved(resolved: &mut PathBuf, path: &Path, links: &mut u32) {
    for component in Path::new(&*from_shell(&to_text(path))).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(resolved.pop()),
            Component::RootDir | Component::Prefix(_) => resolved.push(component),
            Component::Normal(name) => {
                resolved.push(windows_spelling::opened_name(&name.to_string_lossy()));
                let Some(entry) = FolderEntry::at(resolved) else { continue };
                resolved.set_file_name(entry.name);
                if entry.may_be_link
                    && *links < MAX_LINKS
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

/// `path` with its last name as the disk has it. A link is not followed.
pub fn with_stored_name(mut path: PathBuf) -> PathBuf {
    let Some(name) = path.file_name().map(|name| name.to_string_lossy().into_owned()) else {
        return path;
    };
    path.set_file_name(windows_spelling::opened_name(&name));
    if let Some(entry) = FolderEntry::at(&path) {
        path.set_file_name(entry.name);
    }
    to_text(&path).into_owned().into()
}

/// What a folder's listing says of one name.
struct FolderEntry {
    name: OsString,
    may_be_link: bool,
}

impl FolderEntry {
    fn at(path: &Path) -> Option<Self> {
        let text = to_text(path).replace('/', "\\");
        // The search would take these for wildcards. No file's name has them.
        if !path.is_absolute() || text.contains(['*', '?', '<', '>', '"']) {
            return None;
        }
        // The long form lifts the limit of 260 characters.
        let long_form = match text.strip_prefix(r"\\") {
            Some(share) => format!(r"\\?\UNC\{share}"),
            None => format!(r"\\?\{text}"),
        };
        let wide: Vec<u16> = OsString::from(long_form).encode_wide().chain([0]).collect();
        let mut found = WIN32_FIND_DATAW::default();
        // SAFETY: the name ends in NUL, the result is live, and the search is closed only if open.
        unsafe {
            let search = FindFirstFileW(wide.as_ptr(), &raw mut found);
            if search == INVALID_HANDLE_VALUE {
                return None;
            }
            FindClose(search);
        }
        Some(Self {
            name: OsString::from_wide(found.cFileName.split(|unit| *unit == 0).next()?),
            may_be_link: found.dwFileAttributes & FILE_ATTRIBUTE_REPARSE_POINT != 0,
        })
    }
}
