//! Loads the policy: first the settings, then the rules of each layer in the order built-in,
//! company, repo, personal.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::effective::Policy;
use super::entry::PolicyItem;
use super::formats::{FormatsNeeded, Importer, shipped};
use super::json::ConfigError;
use super::locations::{self, Root};
use super::merge::{Authority, Merger};
use super::problem::Problem;
use super::settings::{Settings, SettingsFile};
use super::sources::{FileOwner, LoadDepth, SourceReader};
use super::trust::lowered::{LoweredProtection, ProtectionBaseline};
use super::trust::permission::{Permission, PermissionSubject};
use super::{builtin, stray_files, trust};
use crate::model::level::Layer;
use crate::model::rule::Source;
use crate::store::FOLDER;
use crate::workspace::Workspace;

const COMPANY: FileOwner = FileOwner { layer: Layer::Company, base: None };
const PERSONAL: FileOwner = FileOwner { layer: Layer::Personal, base: None };

/// The settings that a repository cannot make, each with the reason.
const PERSONAL_KEYS: [(&str, &str); 2] =
    [("reviewer", "starts a program"), ("questions", "decides what goes ahead unasked")];

/// What to load, and how thoroughly.
pub struct Loader<'a> {
    pub workspace: &'a Workspace,
    pub depth: LoadDepth,
    /// Folders that the action touches besides the working directory. Their rules apply too.
    pub places: &'a [PathBuf],
    /// A file to use as the repo layer, in place of the project's.
    pub draft: Option<&'a Path>,
}

impl<'a> Loader<'a> {
    /// A loader that reads and validates everything, for a command that reports to a person.
    pub fn documented(workspace: &'a Workspace) -> Self {
        Self { workspace, depth: LoadDepth::Documented, places: &[], draft: None }
    }

    pub fn load(&self) -> Policy {
        self.load_for(FormatsNeeded::ALL)
    }

    /// Loads the policy for one event. Of other tools' files, only the `needed` kinds are read.
    pub fn load_for(&self, needed: FormatsNeeded) -> Policy {
        let workspace = self.workspace;
        let mut builder = PolicyBuilder::new(workspace, self.depth, needed);

        let mut roots = locations::roots_above(&workspace.cwd, workspace);
        builder.read_settings(&roots);
        let team_root_count = count_team_roots(&roots);
        self.add_roots_of_places(&mut roots);

        builder.add_builtin_layer();
        builder.add_company_layer();
        builder.add_repo_layer(&roots, team_root_count, self.draft);
        builder.add_personal_layer();
        if needed == FormatsNeeded::ALL && self.draft.is_none() {
            stray_files::report(&roots, &mut builder.sources);
        }
        builder.finish()
    }

    fn add_roots_of_places(&self, roots: &mut Vec<Root>) {
        for place in self.places {
            for root in locations::further_roots_above(place, self.workspace) {
                if !roots.contains(&root) {
                    roots.push(root);
                }
            }
        }
    }
}

/// How many of the working directory's roots speak for the team: those up to and including the
/// outermost `.patrol/`. Any other root can only tighten the policy.
fn count_team_roots(roots: &[Root]) -> usize {
    let outermost_patrol = roots.iter().position(|root| root.has_patrol).unwrap_or(0);
    (outermost_patrol + 1).min(roots.len())
}

/// A policy that is partly loaded.
struct PolicyBuilder<'a> {
    workspace: &'a Workspace,
    sources: SourceReader<'a>,
    importer: Importer,
    merger: Merger,
    settings: Settings,
    team_settings: Settings,
    baseline: ProtectionBaseline,
    /// A repository's `disabled_hooks`, which would silence the user's own rules.
    silenced_hooks: Option<LoweredProtection>,
}

impl<'a> PolicyBuilder<'a> {
    fn new(workspace: &'a Workspace, depth: LoadDepth, needed: FormatsNeeded) -> Self {
        Self {
            workspace,
            sources: SourceReader::new(workspace, depth),
            importer: Importer::new(needed),
            merger: Merger::new(),
            settings: Settings::default(),
            team_settings: Settings::default(),
            baseline: ProtectionBaseline::default(),
            silenced_hooks: None,
        }
    }

    /// Reads the user's `config.json`, then each root's. For each key the innermost file wins. The
    /// team's settings come from the outermost `.patrol/` alone.
    fn read_settings(&mut self, roots: &[Root]) {
        if let Some(path) = locations::in_home(self.workspace, locations::SETTINGS)
            && let Some(file) = self.sources.read_settings(&path, PERSONAL)
        {
            self.settings.overlay(&file);
        }
        for (index, root) in roots.iter().filter(|root| root.has_patrol).enumerate() {
            let path = root.file(locations::SETTINGS);
            let owner = FileOwner { layer: Layer::Repo, base: Some(&root.base) };
            let Some(mut file) = self.sources.read_settings(&path, owner) else { continue };
            let source = owner.source(&path, "");
            self.reject_personal_keys(&mut file, &source);
            self.reject_untrusted(&mut file, &source, &root.base);
            if file.keys.contains(&"disabled_hooks") {
                self.silenced_hooks =
                    LoweredProtection::by_disabled_hooks(&file.values, &path, &root.base);
            }
            self.settings.overlay(&file);
            if index == 0 {
                self.team_settings.overlay(&file);
            }
        }
    }

    /// Removes from a repository's settings those that only a user may make.
    fn reject_personal_keys(&mut self, file: &mut SettingsFile, source: &Rc<Source>) {
        for (key, reason) in PERSONAL_KEYS {
            if !file.keys.contains(&key) {
                continue;
            }
            file.keys.retain(|other| *other != key);
            let error = ConfigError::new(format!("`{key}` {reason}, so it is each user's own"))
                .help("move it to ~/.patrol/config.json");
            let problem = Problem::warning(source, error);
            self.sources.problems.push(problem.with_consequence("the setting is ignored"));
        }
    }

    /// Removes the settings that need trust and lack it.
    fn reject_untrusted(&mut self, file: &mut SettingsFile, source: &Rc<Source>, folder: &Path) {
        for subject in trust::permissions_for_settings(file, &self.settings) {
            let permission = Permission::new(subject, &source.path, folder, self.workspace);
            if !permission.is_trusted
                && let PermissionSubject::Setting { key, value, effect } = &permission.subject
            {
                file.keys.retain(|other| other != key);
                let error = ConfigError::new(format!("`\"{key}\": {value}` {effect}"))
                    .help("run `patrol trust` to allow it");
                let problem = Problem::warning(source, error);
                self.sources.problems.push(problem.with_consequence("the setting is ignored"));
            }
            self.sources.permissions.push(permission);
        }
    }

    fn add_builtin_layer(&mut self) {
        let add = |items| self.merger.add(items, Authority::Full);
        builtin::for_each_file(&self.settings, &mut self.sources, add);
    }

    fn add_company_layer(&mut self) {
        let default_path = locations::in_home(self.workspace, locations::COMPANY_RULES);
        let mut items = self.read_optional_rules(default_path.as_deref(), COMPANY);
        match locations::named_by(locations::COMPANY_VARIABLE, self.workspace) {
            Some(named_path) if Some(&named_path) != default_path.as_ref() => {
                // The variable replaces the company's file, except for that file's locked rules.
                items.retain(PolicyItem::is_locked);
                self.merger.add(items, Authority::Full);
                let named_items = self.read_named_rules(&named_path, COMPANY);
                self.merger.add(named_items, Authority::Full);
            }
            _ => self.merger.add(items, Authority::Full),
        }
        self.merger.lock_referenced_rules();
        self.baseline = ProtectionBaseline::of(&self.merger.rules);
    }

    /// A `draft`, or else a file named by `PATROL_REPO_RULES`, takes the place of every root's
    /// `rules.json`. Other tools' files are read either way.
    fn add_repo_layer(&mut self, roots: &[Root], team_root_count: usize, draft: Option<&Path>) {
        let named_path = match draft {
            Some(draft) => Some(draft.to_owned()),
            None => locations::named_by(locations::REPO_VARIABLE, self.workspace),
        };
        for (index, root) in roots.iter().enumerate() {
            let owner = FileOwner { layer: Layer::Repo, base: Some(&root.base) };
            let mut items = self.importer.import_project(root, owner, &mut self.sources);
            if root.has_patrol && named_path.is_none() {
                let own = self.sources.read_rules(&root.file(locations::REPO_RULES), owner);
                items = combine(items, own.unwrap_or_default());
            }
            let authority =
                if index < team_root_count { Authority::Full } else { Authority::Inner };
            self.merger.add(items, authority);
        }
        if let Some(path) = named_path {
            let base = glob_base_of(&path, self.workspace);
            let owner = FileOwner { layer: Layer::Repo, base: Some(&base) };
            let items = self.read_named_rules(&path, owner);
            self.merger.add(items, Authority::Full);
        }
    }

    fn add_personal_layer(&mut self) {
        let imported = self.importer.import_user(PERSONAL, &mut self.sources);
        let named_path = locations::named_by(locations::PERSONAL_VARIABLE, self.workspace);
        let own = if let Some(path) = named_path {
            self.read_named_rules(&path, PERSONAL)
        } else {
            let path = locations::in_home(self.workspace, locations::PERSONAL_RULES);
            self.read_optional_rules(path.as_deref(), PERSONAL)
        };
        self.merger.add(combine(imported, own), Authority::Personal);
    }

    /// Reads a rule file in `~/.patrol/`, which need not exist. Without a home there is no `path`.
    fn read_optional_rules(&mut self, path: Option<&Path>, owner: FileOwner) -> Vec<PolicyItem> {
        path.and_then(|path| self.sources.read_rules(path, owner)).unwrap_or_default()
    }

    /// Reads a rule file that a variable or an argument names, and warns if it does not exist.
    fn read_named_rules(&mut self, path: &Path, owner: FileOwner) -> Vec<PolicyItem> {
        self.sources.allow(path);
        if let Some(items) = self.sources.read_rules(path, owner) {
            return items;
        }
        let layer = owner.layer.name();
        let error =
            ConfigError::new(format!("is named as the {layer} rule file, but does not exist"))
                .help(
                    "create it, or correct the PATROL_*_RULES variable or argument that names it",
                );
        self.sources.problems.push(Problem::warning(&owner.source(path, ""), error));
        Vec::new()
    }

    fn finish(mut self) -> Policy {
        let rules = self.merger.rules;
        trust::confine_plans(&rules, &mut self.sources);
        let mut lowered = self.baseline.lowered_in(&rules);
        if let Some(silenced_hooks) = self.silenced_hooks
            && rules.iter().any(|rule| rule.enabled && rule.layer() == Layer::Personal)
        {
            lowered.push(silenced_hooks);
        }
        let SourceReader { mut problems, files, rule_folders, new_copies, permissions, .. } =
            self.sources;
        problems.extend(self.merger.problems);
        let mut policy = Policy {
            rules,
            settings: self.settings,
            team_settings: self.team_settings,
            permissions,
            lowered,
            pinned_scripts: Vec::new(),
            problems,
            files,
            rule_folders,
            new_copies,
        };
        self.importer.finish(&mut policy);
        trust::suspend_untrusted(&mut policy, self.workspace);
        policy
    }
}

/// Where the globs of a named repo rule file start: beside the `.patrol/` that holds the file, or
/// else at the top of the project.
fn glob_base_of(rule_file: &Path, workspace: &Workspace) -> PathBuf {
    let patrol_folder = rule_file.parent().filter(|folder| folder.ends_with(FOLDER));
    patrol_folder.and_then(Path::parent).map_or(workspace.project(), Path::to_owned)
}

/// Puts the rules imported from other tools' files before those of Patrol's own rule file, so that
/// the rule file can adjust them.
fn combine(mut imported: Vec<PolicyItem>, mut own: Vec<PolicyItem>) -> Vec<PolicyItem> {
    if imported.is_empty() {
        return own;
    }
    own.retain(|item| !shipped::is_superseded(item, &imported));
    imported.append(&mut own);
    imported
}
