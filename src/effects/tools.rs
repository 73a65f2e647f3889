//! The effects of an agent's file tools.

use std::path::{Path, PathBuf};

use super::patch::{self, FilePatch, PatchAction};
use crate::model::effect::{Detail, Effect, EffectKind, TextEdit};
use crate::model::event::{Action, Replacement};
use crate::model::wording;
use crate::sys::paths;
use crate::workspace::{Workspace, secrets};

/// The effects of a tool call other than a shell line.
pub fn effects(action: &Action, workspace: &Workspace) -> Vec<Effect> {
    match action {
        Action::Read { path } => {
            vec![Effect::on(EffectKind::FileRead, vec![workspace.resolve(path)])]
        }
        Action::Write { path, content } => {
            let write = write_effect(workspace.resolve(path));
            vec![Effect { text: Some(content.clone()), detail: Detail::WholeFile, ..write }]
        }
        Action::Edit { path, replacements } => {
            vec![edit_effect(workspace.resolve(path), replacements)]
        }
        Action::Delete { path } => vec![delete_effect(path)],
        Action::Patch { text } => patch_effects(patch::parse(text), &workspace.cwd),
        Action::Shell { .. }
        | Action::Subagent { .. }
        | Action::Skill { .. }
        | Action::Schedule { .. }
        | Action::Other { .. } => Vec::new(),
    }
}

/// A write to `path`: a modification if there is such a file, else a creation.
pub fn write_effect(path: PathBuf) -> Effect {
    let kind = if paths::exists(&path) { EffectKind::FileModify } else { EffectKind::FileCreate };
    Effect::on(kind, vec![path])
}

fn edit_effect(path: PathBuf, replacements: &[Replacement]) -> Effect {
    let added: Vec<&str> = replacements.iter().map(|edit| edit.new.as_str()).collect();
    let removed: Vec<&str> = replacements.iter().map(|edit| edit.old.as_str()).collect();
    let edits = replacements.iter().cloned().map(|edit| {
        if edit.old.is_empty() { TextEdit::Append(edit.new) } else { TextEdit::ReplaceAll(edit) }
    });
    Effect {
        edits: edits.collect(),
        text: Some(added.join("\n")),
        removed: Some(removed.join("\n")),
        ..write_effect(path)
    }
}

fn delete_effect(path: &Path) -> Effect {
    Effect::on(EffectKind::FileDelete, vec![paths::resolve_parent(path)])
}

/// The effect of copying `files`, if any is a private key or credential store.
pub fn credential_exposure(files: &[PathBuf], workspace: &Workspace) -> Option<Effect> {
    let home = workspace.home.as_deref();
    let stores: Vec<PathBuf> =
        files.iter().filter(|path| secrets::is_credential_store(path, home)).cloned().collect();
    if stores.is_empty() {
        return None;
    }
    let names: Vec<String> = stores.iter().map(|path| workspace.show(path)).collect();
    let harm = format!("It would expose the credentials in {}.", wording::list(&names, 4));
    let instead = "Let the program that needs them read them itself; \
        `ls -l` shows whether the file is there.";
    Some(Effect::on(EffectKind::SecretExpose, stores).harm(harm).instead(instead))
}

/// The effects of a patch whose paths are relative to `dir`. Each effect has exactly one path.
pub fn patch_effects(files: Vec<FilePatch<'_>>, dir: &Path) -> Vec<Effect> {
    let mut effects = Vec::new();
    for file in files {
        let path = paths::locate(dir, file.path);
        let text = Some(file.added);
        let removed = Some(file.removed);
        let edits = file.hunks.into_iter().map(TextEdit::Hunk).collect();
        match file.action {
            PatchAction::Delete => effects.push(delete_effect(&path)),
            PatchAction::Add => {
                let write = write_effect(paths::resolve(&path));
                effects.push(Effect { text, detail: Detail::WholeFile, ..write });
            }
            PatchAction::Update => {
                let write = write_effect(paths::resolve(&path));
                effects.push(Effect { text, removed, edits, ..write });
            }
            PatchAction::MoveTo(new_path) => {
                // The content lives on under the new name, so the deletion removes no lines.
                effects.push(Effect { removed: Some(String::new()), ..delete_effect(&path) });
                let write = write_effect(paths::resolve(&paths::locate(dir, new_path)));
                let detail = Detail::MovedFrom(paths::resolve_parent(&path));
                effects.push(Effect { text, removed, edits, detail, ..write });
            }
        }
    }
    effects
}
