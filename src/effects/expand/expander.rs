//! The state of expansion for one line: what it has changed so far, the budgets and the caches.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::listing::Listing;
use crate::model::limits::COMMAND_DEPTH;
use crate::shell::{Command, CommandId, Script};
use crate::sys::paths;
use crate::workspace::walk::Budget;
use crate::workspace::{Workspace, places};

/// How many directory entries may be looked at for all the changes of one line.
const CHANGE_BUDGET: usize = 400_000;
/// How many directory entries may be looked at for all the reads of one line.
const READ_BUDGET: usize = 4_000;
/// How many of a line's moves and copies are remembered.
const MAX_PENDING_TRANSFERS: usize = 256;

/// What a command does with the paths, which decides how they are resolved and how hard to look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A final symlink is followed. Reads are common, so no process or search is started for one.
    Read,
    /// A final symlink is followed.
    Write,
    /// The command acts on the name, as `mv` does, so a final symlink is not followed.
    Name,
    /// As `Name`, and a word that is partly unknown yields every path that it could match.
    Delete,
}

pub struct Expander<'a> {
    pub(super) script: &'a Script,
    pub(super) workspace: &'a Workspace,
    /// The working directories of those commands for which the shell resolver's answer is wrong.
    pub dirs: HashMap<CommandId, PathBuf>,
    /// The files that the line has written so far, each with the last command that wrote it.
    pub writers: HashMap<PathBuf, CommandId>,
    pub(super) pending_transfers: Vec<PendingTransfer>,
    /// Limits the searches for what the line changes.
    pub budget: Budget,
    /// Limits the searches for what the line reads.
    pub(super) read_budget: Budget,
    /// `None` records that a command's output cannot be predicted.
    pub(super) listing_cache: RefCell<HashMap<ListingKey, Option<Rc<Listing>>>>,
    recursion_depth: Cell<usize>,
    /// A cache of one entry, which is enough because the names of a listing mostly share a parent.
    last_parent: RefCell<ResolvedDir>,
}

/// A move or copy earlier on the line, which the disk does not show yet.
pub(super) struct PendingTransfer {
    /// Where the content is on the disk now.
    pub from: PathBuf,
    pub to: PathBuf,
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct ListingKey {
    /// The command that produces the names.
    pub source: CommandId,
    /// For `find -exec`, the program that gets the names. Each `-exec` may get different ones.
    pub exec_program: Option<String>,
}

#[derive(Default)]
struct ResolvedDir {
    written: PathBuf,
    resolved: PathBuf,
}

impl<'a> Expander<'a> {
    pub fn new(script: &'a Script, workspace: &'a Workspace) -> Self {
        Self {
            script,
            workspace,
            dirs: HashMap::new(),
            writers: HashMap::new(),
            pending_transfers: Vec::new(),
            budget: Budget::of(CHANGE_BUDGET),
            read_budget: Budget::of(READ_BUDGET),
            listing_cache: RefCell::default(),
            recursion_depth: Cell::new(0),
            last_parent: RefCell::default(),
        }
    }

    pub fn command(&self, id: CommandId) -> Option<&'a Command> {
        self.script.commands.get(id)
    }

    /// The directory that a command runs in, if it is known.
    pub fn dir(&self, id: CommandId) -> Option<&Path> {
        self.dirs.get(&id).or(self.command(id)?.dir.as_ref()).map(PathBuf::as_path)
    }

    /// Remembers a move or copy, so that the wildcard in `mv a b && rm b/*` finds what `a` holds.
    pub fn note_transfer(&mut self, from: &Path, to: &Path) {
        if self.pending_transfers.len() < MAX_PENDING_TRANSFERS {
            let from = self.location_on_disk(from);
            self.pending_transfers.push(PendingTransfer { from, to: to.to_owned() });
        }
    }

    /// Where the disk now has what will be at `path`. That is `path` itself, unless the line has
    /// yet to move or copy something there.
    pub(super) fn location_on_disk(&self, path: &Path) -> PathBuf {
        let mut latest_first = self.pending_transfers.iter().rev();
        match latest_first.find_map(|transfer| paths::rebased(path, &transfer.to, &transfer.from)) {
            Some(origin) if !paths::exists(path) => origin,
            _ => path.to_owned(),
        }
    }

    /// Resolves `..` and symlinks in an absolute path. `purpose` decides about a final symlink.
    pub(super) fn resolve(&self, path: &Path, purpose: Purpose) -> PathBuf {
        // Resolving `/dev/stdout` would lead to Patrol's own output.
        if places::is_special(path) && !path.iter().any(|name| name == "..") {
            return path.components().collect();
        }
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return self.workspace.resolve(path);
        };
        let mut cached = self.last_parent.borrow_mut();
        if cached.written != parent {
            let resolved = self.workspace.resolve(parent);
            *cached = ResolvedDir { written: parent.to_owned(), resolved };
        }
        let resolved = cached.resolved.join(name);

        // `rm -r link/` goes through the link, where `rm -r link` removes the link itself.
        let bytes = path.as_os_str().as_encoded_bytes();
        let follows_symlink = bytes.ends_with(b"/")
            || bytes.ends_with(b"/.")
            || matches!(purpose, Purpose::Read | Purpose::Write);
        if follows_symlink && resolved.is_symlink() {
            self.workspace.resolve(&resolved)
        } else {
            resolved
        }
    }

    /// Runs one level of a recursion through pipes and substitutions, of which a line can hold
    /// thousands. Past the depth limit the result is unknown.
    pub(super) fn with_depth_limit<T>(&self, work: impl FnOnce() -> Option<T>) -> Option<T> {
        let depth = self.recursion_depth.get();
        if depth >= COMMAND_DEPTH {
            return None;
        }
        self.recursion_depth.set(depth + 1);
        let result = work();
        self.recursion_depth.set(depth);
        result
    }
}
