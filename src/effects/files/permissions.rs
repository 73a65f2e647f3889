//! `chmod`, `chown` and `chgrp`.

use std::path::{Path, PathBuf};

use crate::effects::args::Arg;
use crate::effects::expand::Purpose;
use crate::effects::git;
use crate::effects::line::Line;
use crate::model::effect::{Effect, EffectKind};
use crate::shell::Word;
use crate::workspace::places;

pub fn effects(line: &mut Line<'_>, program: &str, words: &[Word]) {
    // `-x` and `-w` are modes, so getopt cannot tell the options.
    let is_option = |arg: &Arg<'_>| {
        let letters = arg.text.strip_prefix('-');
        letters.is_some_and(|it| it.starts_with('-') || it.chars().all(|c| "RcfvhHLP".contains(c)))
    };
    let all = words.iter().enumerate().map(|(index, word)| Arg::whole(word, index));
    let (options, mut operands): (Vec<_>, Vec<_>) = all.partition(is_option);
    let has_reference = options.iter().any(|it| it.text.starts_with("--reference"));
    if operands.is_empty() || options.iter().any(|it| it.text == "--help") {
        return;
    }
    let setting = if has_reference { "" } else { operands.remove(0).text };
    let targets = line.targets(operands, Purpose::Write);
    let changed: Vec<PathBuf> = targets.paths().cloned().collect();
    let is_recursive = options.iter().any(|it| match it.text.strip_prefix("--") {
        Some(name) => name.starts_with("rec"),
        None => it.text.contains('R'),
    });
    let mut trees = changed
        .iter()
        .filter(|_| is_recursive)
        .chain(targets.emptied.iter().filter(|_| is_recursive));
    let root = changed.iter().find(|path| *path == Path::new("/"));
    if let Some(tree) =
        trees.find(|path| line.workspace.is_vital(path) || is_system_part(path)).or(root)
    {
        let harm = format!(
            "It would change who may use everything in {}, with no way back.",
            line.workspace.show(tree)
        );
        let instead = "Change only the files that need it, by name.";
        line.emit(
            Effect::on(EffectKind::DiskDestroy, vec![tree.clone()]).harm(harm).instead(instead),
        );
    }
    if program == "chmod" && stops_execution(setting) {
        git::hooks_disabled(line, &changed);
    }
    if !changed.is_empty() {
        line.emit(Effect::on(EffectKind::FilePermissions, changed));
    }
}

/// The system's own programs and settings, as against what an administrator put beside them.
fn is_system_part(path: &Path) -> bool {
    places::is_system(path)
        && ["/etc/ssh", "/etc/ssl", "/etc/sudoers.d", "/var/log"]
            .iter()
            .any(|it| path == Path::new(it))
}

fn stops_execution(mode: &str) -> bool {
    match u32::from_str_radix(mode, 8) {
        Ok(bits) => bits & 0o100 == 0,
        Err(_) => mode.split_once('-').is_some_and(|(_, removed)| removed.contains('x')),
    }
}
