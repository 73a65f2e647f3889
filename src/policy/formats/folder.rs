//! A tool's folder, and the Markdown files in its subfolders.
//!
//! Listing a folder costs as much as twenty failed lookups. So a tool's folder is never listed:
//! the known names are looked up in it, and only its Markdown subfolders are listed.

use std::cell::OnceCell;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::layout::is_markdown;
use crate::model::rule::Source;
use crate::policy::json::ConfigError;
use crate::policy::problem::Problem;
use crate::policy::sources::{FileOwner, SourceReader};
use crate::sys::paths;
use crate::workspace::text;

/// The folders of one project or user. Where two hold a file of the same name, Patrol's own wins.
#[derive(Default)]
pub(super) struct ToolFolders {
    pub patrol: Folder,
    pub ketchup: Folder,
    pub claude: Folder,
}

/// A folder that may be absent, as the default one is. Lookups in an absent folder cost nothing.
#[derive(Default)]
pub(super) struct Folder(Option<PathBuf>);

impl Folder {
    /// The first of `names` that is a folder in `parent`.
    pub fn first_existing(parent: &Path, names: &[&str]) -> Self {
        Self(names.iter().map(|name| parent.join(name)).find(|path| path.is_dir()))
    }

    /// A folder that is known, or very likely, to exist.
    pub fn unchecked(path: PathBuf) -> Self {
        Self(Some(path))
    }

    /// The path of the file `name`, if it exists.
    pub fn file(&self, name: &str) -> Option<PathBuf> {
        let path = self.0.as_ref()?.join(name);
        paths::exists(&path).then_some(path)
    }

    /// Lists the subfolder `name`. The listing is empty if there is no such folder.
    pub fn list_subfolder(&self, name: &str) -> FolderListing {
        match &self.0 {
            Some(path) => FolderListing::read(path.join(name)),
            None => FolderListing::default(),
        }
    }
}

/// The entries of a folder, sorted by name.
#[derive(Default)]
pub(super) struct FolderListing {
    path: PathBuf,
    entries: Vec<ListedName>,
}

struct ListedName {
    name: String,
    is_symlink: bool,
}

impl FolderListing {
    fn read(path: PathBuf) -> Self {
        let Ok(directory) = path.read_dir() else { return Self::default() };
        let mut entries = Vec::new();
        for entry in directory.flatten() {
            if let Ok(name) = entry.file_name().into_string()
                && !is_sidecar(&name)
            {
                let is_symlink = entry.file_type().is_ok_and(|kind| kind.is_symlink());
                entries.push(ListedName { name, is_symlink });
            }
        }
        entries.sort_unstable_by(|left, right| left.name.cmp(&right.name));
        Self { path, entries }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// Lists the subfolder `name`. The disk is touched only if this listing has such an entry.
    pub fn list_subfolder(&self, name: &str) -> Self {
        if self.names().any(|listed| listed == name) {
            Self::read(self.path.join(name))
        } else {
            Self::default()
        }
    }

    pub fn markdown_files(&self) -> impl Iterator<Item = MarkdownFile> {
        let is_folder_confined = Rc::new(OnceCell::new());
        self.entries.iter().filter_map(move |entry| {
            let name = entry.name.strip_suffix(".md")?.to_owned();
            let path = self.path.join(&entry.name);
            let is_folder_confined = Rc::clone(&is_folder_confined);
            Some(MarkdownFile { name, path, is_symlink: entry.is_symlink, is_folder_confined })
        })
    }
}

/// Whether macOS (`._notes.md`) or Emacs (`.#notes.md`) left this beside a real file.
fn is_sidecar(name: &str) -> bool {
    name.starts_with("._") || name.starts_with(".#")
}

/// A Markdown file that has not been read yet.
pub(super) struct MarkdownFile {
    /// The file's name without `.md`.
    pub name: String,
    pub path: PathBuf,
    is_symlink: bool,
    /// Whether its folder may be read without trust. The files of one listing share the answer.
    is_folder_confined: Rc<OnceCell<bool>>,
}

impl MarkdownFile {
    /// Reads the file, or reports why it cannot be read.
    pub fn read(&self, owner: FileOwner, sources: &mut SourceReader) -> Option<Rc<Source>> {
        // The text goes to a model, so a link must not lead to a key or a `.env`, trusted or not.
        let is_unsafe_link = self.is_symlink
            && !fs::canonicalize(&self.path).is_ok_and(|target| is_markdown(&target));
        if !is_unsafe_link && !self.is_admitted(owner, sources) {
            return None;
        }
        sources.files.push(self.path.clone());
        let cause = if is_unsafe_link {
            "it is a link that does not lead to a Markdown file".into()
        } else {
            match text::read(&self.path) {
                Ok(text) => return text.map(|text| owner.source(&self.path, text)),
                Err(error) => error.to_string(),
            }
        };
        let error = ConfigError::new(format!("cannot be read: {cause}"));
        let problem = Problem::error(&owner.source(&self.path, ""), error);
        sources.problems.push(problem.with_consequence("the file is skipped"));
        None
    }

    /// A file that is no link lies where its folder does, which spares a look at each part of its path.
    fn is_admitted(&self, owner: FileOwner, sources: &mut SourceReader) -> bool {
        let is_folder_confined = *self.is_folder_confined.get_or_init(|| {
            self.path.parent().is_some_and(|folder| sources.is_confined(folder, owner))
        });
        (is_folder_confined && !self.is_symlink) || sources.admit(&self.path, owner)
    }
}
