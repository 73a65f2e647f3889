//! Expands a shell's wildcards against the disk.

use std::path::{Path, PathBuf};

use super::walk::{self, Budget, BudgetExceeded};
use crate::model::pattern::shell_glob;
use crate::sys::paths;
use crate::sys::{SYSTEM, System};

/// Whether a wildcard matches a name that starts with a dot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dotfiles {
    /// Only a pattern that itself starts with a dot matches one, as in a shell by default.
    Skip,
    Match,
}

/// The existing paths that `pattern` matches from `dir`, sorted, and spelled as a shell would.
/// `**/` goes to any depth, as in zsh.
pub fn expand(
    dir: &Path,
    pattern: &str,
    dotfiles: Dotfiles,
    budget: &Budget,
) -> Result<Vec<PathBuf>, BudgetExceeded> {
    let expansion = GlobExpansion { dir, dotfiles, budget };
    let (root, below_root) = pattern.split_at(paths::root_length(pattern));
    // The paths that match the components so far. Each component extends them by one step.
    let mut matches = vec![PathBuf::from(root)];
    let mut components = below_root.split('/').filter(|component| !component.is_empty()).peekable();
    while let Some(component) = components.next() {
        let literal = shell_glob::literal(component);
        let is_recursive = component == "**" && components.peek().is_some();
        for prefix in std::mem::take(&mut matches) {
            if let Some(name) = &literal {
                budget.spend(1)?;
                matches.push(prefix.join(name));
            } else if is_recursive {
                expansion.push_subdirectories(&prefix, &mut matches)?;
                matches.push(prefix);
            } else {
                expansion.push_matching_entries(&prefix, component, &mut matches)?;
            }
        }
    }

    if pattern.ends_with('/') {
        matches.retain(|path| paths::locate(dir, path).is_dir());
    } else if shell_glob::literal(paths::file_name(pattern)).is_some() {
        // Literal components were appended without looking at the disk.
        matches.retain(|path| paths::exists(&paths::locate(dir, path)));
    }
    matches.sort_unstable();
    matches.dedup();
    Ok(matches)
}

struct GlobExpansion<'a> {
    dir: &'a Path,
    dotfiles: Dotfiles,
    budget: &'a Budget,
}

impl GlobExpansion<'_> {
    /// Adds the directories at every depth under `prefix`.
    fn push_subdirectories(
        &self,
        prefix: &Path,
        matches: &mut Vec<PathBuf>,
    ) -> Result<(), BudgetExceeded> {
        let root = paths::locate(self.dir, prefix);
        walk::walk(&root, self.budget, |entry, _| {
            if !entry.kind.is_dir() || self.is_hidden(paths::name(&entry.path)) {
                return false;
            }
            matches.extend(paths::rebased(&entry.path, &root, prefix));
            true
        })
    }

    /// Adds the entries of the directory `prefix` whose names match `component`.
    fn push_matching_entries(
        &self,
        prefix: &Path,
        component: &str,
        matches: &mut Vec<PathBuf>,
    ) -> Result<(), BudgetExceeded> {
        for entry in walk::entries(&paths::locate(self.dir, prefix), self.budget)? {
            let Some(name) = entry.path.file_name() else { continue };
            let text = name.to_string_lossy();
            let is_visible = component.starts_with('.') || !self.is_hidden(&text);
            let is_match = shell_glob::matches(component, &text)
                // PowerShell and `cmd` ignore case, where no shell on macOS does.
                || (SYSTEM == System::Windows
                    && shell_glob::matches(&component.to_lowercase(), &text.to_lowercase()));
            if is_visible && is_match {
                matches.push(prefix.join(name));
            }
        }
        Ok(())
    }

    fn is_hidden(&self, name: &str) -> bool {
        self.dotfiles == Dotfiles::Skip && name.starts_with('.')
    }
}
