//! `chmod`, `chown` and `chgrp`.

use std::path::{Path, PathBuf};

use crate::effects::args::Arg;
use crate::effects::expand::Purpose;
use crate::effects::git;
use crate::effects::line::Line;
use crate::model::effect::{Effect, EffectKind};
use crate::shell::Word;
use crate::workspace::{Workspace, places};

/// The system's own programs and settings, as against what an administrator put beside them.
const SYSTEM_CORE: &str = "/etc /boot /bin /sbin /lib /usr/bin /usr/sbin /usr/lib /System";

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
    let is_drastic = program == "chmod" && is_drastic(setting);
    let mut reached = changed.iter().chain(targets.emptied.iter().filter(|_| is_recursive));
    if let Some(tree) =
        reached.find(|path| is_damaged(line.workspace, path, is_recursive, is_drastic))
    {
        let harm =
            format!("It would change who may use {}, with no way back.", line.workspace.show(tree));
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

fn is_damaged(workspace: &Workspace, path: &Path, is_recursive: bool, is_drastic: bool) -> bool {
    if !is_recursive && !is_drastic {
        return false;
    }
    let home = workspace.home.as_deref();
    let in_home = home.is_some_and(|home| path.starts_with(home));
    let is_kept = in_home || (places::is_system(path) && places::usual_temp_folder(path).is_none());
    let is_own = || {
        path.starts_with(workspace.project())
            || places::is_shared_cache(path, home)
            || places::is_cache(path)
    };
    let is_core = SYSTEM_CORE.split(' ').any(|tree| path.starts_with(tree));
    workspace.is_vital(path) || ((is_core || (is_kept && is_recursive && is_drastic)) && !is_own())
}

/// Whether a mode lets everybody write, or keeps even the owner out.
fn is_drastic(mode: &str) -> bool {
    if let Ok(bits) = u32::from_str_radix(mode, 8) {
        return bits & 0o002 != 0 || bits & 0o400 == 0;
    }
    mode.split(',').any(|clause| match clause.split_once(['+', '=']) {
        Some((who, rights)) => who.contains(['a', 'o']) && rights.contains('w'),
        None => clause
            .split_once('-')
            .is_some_and(|(who, rights)| !who.contains(['g', 'o']) && rights.contains('r')),
    })
}

fn stops_execution(mode: &str) -> bool {
    match u32::from_str_radix(mode, 8) {
        Ok(bits) => bits & 0o100 == 0,
        Err(_) => mode.split_once('-').is_some_and(|(_, removed)| removed.contains('x')),
    }
}
