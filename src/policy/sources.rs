//! Reads policy files from disk, and follows `extends`. When a file no longer parses, its last good
//! copy is used instead, so that a typo does not switch its rules off.
//!
//! Every file of a repository's policy must pass `SourceReader::admit` before it is read, which keeps
//! an untrusted repository from reaching outside itself. `SourceReader::read` sees to that.

use std::borrow::Cow;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::entry::PolicyItem;
use super::formats::ast_grep::{self, AstGrepDocument};
use super::json::ConfigError;
use super::problem::Problem;
use super::rule_file::{self, ExtendsEntry, ParseOptions};
use super::settings::{self, SettingsFile};
use super::trust::confinement;
use super::trust::permission::{Permission, PermissionSubject, trust_advice};
use crate::model::level::Layer;
use crate::model::rule::Source;
use crate::store::last_good::{self, NewCopy};
use crate::sys::paths;
use crate::workspace::{Workspace, text};

/// How much work loading does beyond what evaluating an event needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LoadDepth {
    /// Patterns are validated only in a file that changed.
    Quick,
    /// Every pattern is validated.
    Validated,
    /// Every pattern is validated, and each rule's `examples` and `description` are read.
    Documented,
}

/// The layer that a file belongs to, and the folder that its globs start from.
#[derive(Debug, Clone, Copy)]
pub struct FileOwner<'a> {
    pub layer: Layer,
    pub base: Option<&'a Path>,
}

impl FileOwner<'_> {
    pub const BUILT_IN: Self = Self { layer: Layer::BuiltIn, base: None };

    pub fn source(self, path: &Path, text: impl Into<Cow<'static, str>>) -> Rc<Source> {
        let base = self.base.map(Path::to_owned);
        Rc::new(Source { layer: self.layer, path: path.to_owned(), base, text: text.into() })
    }
}

/// What a parser passed to `SourceReader::read` made of a file.
pub struct ParsedSource<T> {
    pub value: T,
    /// Validation found nothing wrong, so it can be skipped until the file changes.
    pub is_valid: bool,
}

/// Reads policy files, and collects everything that this turns up besides their content. The public
/// lists become those of the `Policy`.
pub struct SourceReader<'a> {
    pub workspace: &'a Workspace,
    pub depth: LoadDepth,
    pub problems: Vec<Problem>,
    pub files: Vec<PathBuf>,
    pub rule_folders: Vec<PathBuf>,
    pub new_copies: Vec<NewCopy>,
    pub permissions: Vec<Permission>,
    /// Files and folders that are read wherever they are, since the user named or trusted them.
    allowed: Vec<PathBuf>,
    /// The utility rules of the ast-grep projects that have been read so far.
    ast_grep_utils: Rc<[AstGrepDocument]>,
}

/// A rule file whose `extends` have been, or are being, followed.
struct VisitedFile {
    path: PathBuf,
    /// Its `extends` are still being followed, so reaching it again means a cycle.
    is_in_progress: bool,
}

impl<'a> SourceReader<'a> {
    pub fn new(workspace: &'a Workspace, depth: LoadDepth) -> Self {
        Self {
            workspace,
            depth,
            problems: Vec::new(),
            files: Vec::new(),
            rule_folders: Vec::new(),
            new_copies: Vec::new(),
            permissions: Vec::new(),
            allowed: Vec::new(),
            ast_grep_utils: Rc::default(),
        }
    }

    /// Lets a file or folder that the user has named or trusted be read wherever it is.
    pub fn allow(&mut self, path: &Path) {
        self.allowed.push(paths::resolve(path));
    }

    /// Whether `path` may be read. If it leads outside `owner`'s repository without the user's trust,
    /// this reports that.
    pub fn admit(&mut self, path: &Path, owner: FileOwner) -> bool {
        match self.permission_for(path, owner) {
            Some(permission) => self.request(permission, owner, "it leads to"),
            None => true,
        }
    }

    /// Whether `path` may be read without the user's trust.
    pub fn is_confined(&self, path: &Path, owner: FileOwner) -> bool {
        self.permission_for(path, owner).is_none()
    }

    /// Like `admit`, for a path that is written in the file `named_in`.
    pub fn admit_named(&mut self, path: &Path, owner: FileOwner, named_in: &Source) -> bool {
        let Some(permission) = self.permission_for(path, owner) else { return true };
        if permission.file.is_symlink() {
            return self.request(permission, owner, "it leads to");
        }
        // A file that is itself outside the repository is the user's, and so is what it names.
        let is_named_by_user = owner.base.is_some_and(|folder| {
            confinement::permission_for(&named_in.path, folder, self.workspace).is_some()
        });
        let permission = Permission { file: named_in.path.clone(), ..permission };
        let is_admitted = is_named_by_user || self.request(permission, owner, "it names");
        if is_admitted {
            self.allow(path);
        }
        is_admitted
    }

    fn permission_for(&self, path: &Path, owner: FileOwner) -> Option<Permission> {
        if owner.layer != Layer::Repo {
            return None;
        }
        let permission = confinement::permission_for(path, owner.base?, self.workspace)?;
        let resolved = paths::resolve(path);
        if self.allowed.iter().any(|allowed| resolved.starts_with(allowed)) {
            return None;
        }
        Some(permission)
    }

    /// Records the need for a permission, and returns whether the user has given it.
    fn request(&mut self, permission: Permission, owner: FileOwner, verb: &str) -> bool {
        let is_trusted = permission.is_trusted;
        let is_new = !self.permissions.iter().any(|earlier| {
            earlier.subject == permission.subject && earlier.folder == permission.folder
        });
        if !is_new {
            return is_trusted;
        }
        if !is_trusted && let PermissionSubject::OutsidePath(target) = &permission.subject {
            let target = self.workspace.show(target);
            let error =
                ConfigError::new(format!("{verb} {target}, which is outside the repository"))
                    .help(trust_advice(&permission.folder, self.workspace));
            let problem = Problem::warning(&owner.source(&permission.file, ""), error);
            self.problems.push(problem.with_consequence("left out until then"));
        }
        self.permissions.push(permission);
        is_trusted
    }

    /// The entries of a rule file, after those of the files that it extends. `None` if the file
    /// does not exist.
    pub fn read_rules(&mut self, path: &Path, owner: FileOwner) -> Option<Vec<PolicyItem>> {
        self.read_rules_recursively(path, owner, &mut Vec::new())
    }

    fn read_rules_recursively(
        &mut self,
        path: &Path,
        owner: FileOwner,
        visited: &mut Vec<VisitedFile>,
    ) -> Option<Vec<PolicyItem>> {
        let documentation = self.depth == LoadDepth::Documented;
        let utils = Rc::clone(&self.ast_grep_utils);
        let parsed = self.read(path, owner, |source, validate| {
            let file = if ast_grep::is_yaml(path) {
                ast_grep::parse(source, &utils, validate)?
            } else {
                rule_file::parse(source, ParseOptions { validate, documentation })?
            };
            let is_valid = !file.has_bad_pattern;
            Ok(ParsedSource { value: (Rc::clone(source), file), is_valid })
        });
        let Some((source, mut file)) = parsed else {
            // `read` records every file that exists, and has already reported a broken one.
            let exists = self.files.last().is_some_and(|last| last == path);
            return exists.then(Vec::new);
        };
        self.problems.append(&mut file.problems);
        if file.extends.is_empty() {
            return Some(file.items);
        }

        for folder in &file.util_folders {
            self.read_ast_grep_utils(&folder.path, &source, owner);
        }
        let own_index = visited.len();
        visited.push(VisitedFile { path: paths::resolve(path), is_in_progress: true });
        let mut items = Vec::new();
        for ExtendsEntry { path: written, offset } in file.extends {
            match self.read_extended(&written, &source, owner, visited) {
                Ok(mut inherited) => items.append(&mut inherited),
                Err(error) => {
                    let problem = Problem::error(&source, error.at(offset));
                    self.problems.push(problem.with_consequence("its rules are not loaded"));
                }
            }
        }
        visited[own_index].is_in_progress = false;
        items.append(&mut file.items);
        Some(items)
    }

    /// The entries of the file that `from` names as `written` in its `extends`. A file that has
    /// been visited already has none to add.
    fn read_extended(
        &mut self,
        written: &str,
        from: &Source,
        owner: FileOwner,
        visited: &mut Vec<VisitedFile>,
    ) -> Result<Vec<PolicyItem>, ConfigError> {
        let path = self.resolve_extends(written, &from.path);
        if !self.admit_named(&path, owner, from) {
            return Ok(Vec::new());
        }
        if let Some(file) = visited.iter().find(|file| file.path == path) {
            if file.is_in_progress {
                return Err(ConfigError::new(format!("`{written}` leads back to this file"))
                    .help("remove one `extends` to break the cycle"));
            }
            return Ok(Vec::new());
        }
        if path.is_dir() {
            let files = ast_grep::files_in(&path);
            self.rule_folders.push(path.clone());
            if files.is_empty() {
                return Err(ConfigError::new(format!(
                    "`{written}` is a folder without ast-grep rules"
                ))
                .help("name each of Patrol's rule files by itself"));
            }
            let items =
                files.iter().filter_map(|file| self.read_rules_recursively(file, owner, visited));
            return Ok(items.flatten().collect());
        }
        if let Some(items) = self.read_rules_recursively(&path, owner, visited) {
            return Ok(items);
        }
        // The missing file becomes policy as soon as someone creates it, so it is protected already.
        self.files.push(path);
        Err(ConfigError::new(format!("`{written}` does not exist"))
            .help("name a local file, relative to this one"))
    }

    fn read_ast_grep_utils(&mut self, written: &str, from: &Source, owner: FileOwner) {
        let folder = self.resolve_extends(written, &from.path);
        if !self.admit_named(&folder, owner, from) {
            return;
        }
        self.rule_folders.push(folder.clone());
        let mut utils = self.ast_grep_utils.to_vec();
        for file in ast_grep::files_in(&folder) {
            let documents = self.read(&file, owner, |source, _validate| {
                Ok(ParsedSource { value: ast_grep::documents(source)?, is_valid: true })
            });
            utils.extend(documents.into_iter().flatten());
        }
        self.ast_grep_utils = utils.into();
        if !folder.exists() {
            self.files.push(folder);
        }
    }

    /// A path in `extends` starts at the home folder if it begins with `~/`, or else beside `from`.
    fn resolve_extends(&self, written: &str, from: &Path) -> PathBuf {
        let path = match (written.strip_prefix("~/"), &self.workspace.home) {
            (Some(relative), Some(home)) => home.join(relative),
            _ => from.with_file_name(written),
        };
        paths::resolve(&path)
    }

    pub fn read_settings(&mut self, path: &Path, owner: FileOwner) -> Option<SettingsFile> {
        let mut file = self.read(path, owner, |source, _validate| {
            Ok(ParsedSource { value: settings::parse(source)?, is_valid: true })
        })?;
        self.problems.append(&mut file.problems);
        Some(file)
    }

    /// Reads a file with `parse`, whose second argument says whether to validate patterns.
    ///
    /// If the file cannot be read or parsed, this reports it and parses its last good copy. Returns
    /// `None` if the file does not exist, is not admitted, or is broken and has no such copy.
    pub fn read<T>(
        &mut self,
        path: &Path,
        owner: FileOwner,
        parse: impl Fn(&Rc<Source>, bool) -> Result<ParsedSource<T>, ConfigError>,
    ) -> Option<T> {
        if !self.admit(path, owner) {
            return None;
        }
        let contents = text::read_with_details(path).transpose()?;
        self.files.push(path.to_owned());
        let problem = match contents {
            Ok((text, _, metadata)) => {
                let source = owner.source(path, text);
                match self.parse_current(&source, &metadata, &parse) {
                    Ok(value) => return Some(value),
                    Err(error) => Problem::error(&source, error),
                }
            }
            Err(cause) => {
                let error = ConfigError::new(format!("cannot be read: {cause}"));
                Problem::error(&owner.source(path, ""), error)
            }
        };

        let validate = true;
        let copy = last_good::read(path).map(|text| parse(&owner.source(path, text), validate));
        if let Some(Ok(parsed)) = copy {
            self.problems.push(problem.with_consequence("its last good copy stays in force"));
            Some(parsed.value)
        } else {
            self.problems.push(problem.with_consequence("nothing in this file is in force"));
            None
        }
    }

    /// Parses a file as it is on disk, and notes whether its last good copy needs saving.
    fn parse_current<T>(
        &mut self,
        source: &Rc<Source>,
        metadata: &Metadata,
        parse: impl Fn(&Rc<Source>, bool) -> Result<ParsedSource<T>, ConfigError>,
    ) -> Result<T, ConfigError> {
        let modified = metadata.modified().ok();
        let was_validated = last_good::is_validated(&source.path, source.text.len(), modified);
        let validate = self.depth != LoadDepth::Quick || !was_validated;
        let ParsedSource { value, is_valid } = parse(source, validate)?;
        if !was_validated || !is_valid {
            let source = Rc::clone(source);
            self.new_copies.push(NewCopy { source, modified, is_validated: is_valid });
        }
        Ok(value)
    }

    /// Whether the patterns in a file that has already been read are due for validation.
    pub fn needs_validation(&self, source: &Rc<Source>) -> bool {
        self.depth != LoadDepth::Quick
            || self.new_copies.iter().any(|copy| Rc::ptr_eq(&copy.source, source))
    }
}
