//! The requirements that the session and the repository can answer, without starting a check.

use std::path::{Path, PathBuf};

use super::Scene;
use super::evidence::{Demand, Selector};
use super::triggers::Hit;
use crate::checks::Status;
use crate::effects;
use crate::model::effect::{Effect, EffectKind};
use crate::model::event::{Dialect, Outcome};
use crate::model::hash;
use crate::model::pattern::{Glob, Regex, names_tool};
use crate::model::requirement::Requirement;
use crate::model::rule::Rule;
use crate::model::wording::list;
use crate::policy::describe::{self, any_of};
use crate::session::records::{Mark, Run};
use crate::shell;
use crate::workspace::{GitError, paths};

/// `None` for a requirement that is a check, or that stands for another rule's.
pub fn status<'a>(
    requirement: &'a Requirement,
    rule: &'a Rule,
    hit: &Hit,
    scene: &Scene<'a>,
) -> Option<Status> {
    if requirement.missing_key().is_some() {
        return Some(Status::Met);
    }
    let unless =
        |met: bool, missing: String| if met { Status::Met } else { Status::Unmet(missing) };
    Some(match requirement {
        Requirement::BashRan { patterns, is, .. } => unless(
            has_run(Selector::new(is, patterns, rule, scene), hit, scene),
            format!(
                "It needs {} to have run in this session, and it never ran.",
                describe::commands(is, patterns)
            ),
        ),
        Requirement::BashPassed { patterns, is, watch, ignore } => {
            let selector = Selector::new(is, patterns, rule, scene);
            Demand { selector, watch, ignore, rule, scene }.status(hit.step)
        }
        Requirement::FileRead { glob } => file_read(glob, rule, hit, scene),
        Requirement::Changed { glob } => changed(glob, rule, hit, scene),
        Requirement::UserSaid { words } => {
            let scheduled =
                |text: &str| scene.session.state().scheduled.contains(hash::key(text.trim()));
            let prompt = scene.prompt().filter(|_| !scene.new_prompt().is_some_and(scheduled));
            unless(
                prompt.is_some_and(|prompt| words.iter().any(|word| prompt.affirms(word))),
                format!(
                    "The user did not say {} in this turn's prompt. Ask them.",
                    any_of(words.iter().map(|word| format!("\"{word}\"")))
                ),
            )
        }
        Requirement::ToolUsed { tool } => {
            let used = scene.session.tools_used();
            unless(
                tool.iter().any(|tool| used.iter().any(|name| names_tool(tool, name))),
                format!("{} has not been used in this session. Use it first.", any_of(tool)),
            )
        }
        Requirement::BranchNameMatch { patterns } => branch_matches(patterns, hit, scene),
        Requirement::Cooldown { seconds } => {
            let span =
                i64::try_from(seconds.unwrap_or(0).saturating_mul(1_000)).unwrap_or(i64::MAX);
            let fired = scene.session.state().fired.get(&rule.id);
            unless(fired.is_some_and(|fired| scene.millis() - fired < span), String::new())
        }
        Requirement::Untyped {} => Status::Met,
        _ => return None,
    })
}

fn has_run(selector: Selector, hit: &Hit, scene: &Scene) -> bool {
    let script = scene.script();
    let step = hit.step.or(script.commands.len().checked_sub(1)).unwrap_or(0);
    let comes_first =
        |id: usize| id < step && (script.always_runs(id) || script.proven_before(id, step).is_ok());
    if selector.find(script, scene).into_iter().any(comes_first) {
        return true;
    }
    scene.session.any_run(|Run { line, cwd, outcome }| {
        if !selector.may_be_in(&line) {
            return false;
        }
        let var = |name: &str| std::env::var(name).ok();
        let script = shell::resolve(
            &line,
            shell::Context { cwd: Path::new(&cwd), dialect: Dialect::Posix, var: &var },
        );
        let started = |id: usize| {
            script.always_runs(id)
                || (outcome == Outcome::Succeeded && script.proven_by_exit(id).is_ok())
        };
        selector.find(&script, scene).into_iter().any(started)
    })
}

fn file_read(globs: &[Glob], rule: &Rule, hit: &Hit, scene: &Scene) -> Status {
    let earlier = scene
        .all_effects()
        .filter(|(step, effect)| Some(*step) < hit.step && effect.kind == EffectKind::FileRead);
    let in_line: Vec<&PathBuf> = earlier.flat_map(|(_, effect)| &effect.paths).collect();
    if !globs.is_empty() {
        let selected = |path: &PathBuf| scene.selects(globs, &rule.source, path);
        if in_line.into_iter().any(selected) || scene.session.files_read().iter().any(selected) {
            return Status::Met;
        }
        return Status::Unmet(format!(
            "Read {} first; it has not been read in this session.",
            describe::globs(globs)
        ));
    }
    let mut unread = if hit.paths.is_empty() { scene.tool_paths() } else { hit.paths.clone() };
    unread.retain(|path| {
        let seen =
            [Mark::Read(path), Mark::Created(path)].into_iter().any(|mark| scene.session.has(mark));
        !seen
            && !in_line.contains(&path)
            && paths::exists(path)
            && !scene.activity().created.contains(path)
    });
    if unread.is_empty() {
        return Status::Met;
    }
    Status::Unmet(format!(
        "Read {} first; it has not been read in this session.",
        list(&scene.show_all(&unread), 5)
    ))
}

fn changed(globs: &[Glob], rule: &Rule, hit: &Hit, scene: &Scene) -> Status {
    let files = match changed_files(hit, scene) {
        Ok(files) => files,
        Err(error) => return Status::CouldNotRun(error.to_string()),
    };
    if files.iter().any(|file| scene.selects(globs, &rule.source, file)) {
        return Status::Met;
    }
    let span = match recording(hit, scene).map(|effect| effect.kind) {
        Some(EffectKind::GitCommit) => "in this commit",
        Some(_) => "changed on this branch",
        None => "changed in this turn",
    };
    Status::Unmet(format!("No file matching {} is {span}.", describe::globs(globs)))
}

/// The commit or push that the hit's command makes.
pub fn recording<'s>(hit: &Hit, scene: &'s Scene) -> Option<&'s Effect> {
    let records =
        |effect: &&Effect| matches!(effect.kind, EffectKind::GitCommit | EffectKind::GitPush);
    match hit.step {
        Some(_) => scene.effects(hit.step).iter().find(records),
        None => scene.all_effects().map(|(_, effect)| effect).find(records),
    }
    .filter(|_| scene.is_before_tool())
}

/// The files of the hit's commit or pushed branch, or else those of this turn and this action.
pub fn changed_files(hit: &Hit, scene: &Scene) -> Result<Vec<PathBuf>, GitError> {
    if let Some(effect) = recording(hit, scene) {
        return effects::paths_of(effect, &scene.workspace);
    }
    let mut files = [scene.turn_files()?, &scene.activity().edited].concat();
    files.sort_unstable();
    files.dedup();
    Ok(files)
}

/// The branch that the hit's command commits or pushes to, or else the one that is checked out.
pub fn branch(hit: &Hit, scene: &Scene) -> Option<String> {
    let named = scene.effects(hit.step).iter().find_map(|effect| effect.branch.clone());
    named.or_else(|| scene.workspace.repo(&scene.directory(hit.step))?.branch())
}

fn branch_matches(patterns: &[Regex], hit: &Hit, scene: &Scene) -> Status {
    let wanted = describe::regexes(patterns);
    match branch(hit, scene) {
        Some(name) if patterns.iter().any(|pattern| pattern.is_match(&name)) => Status::Met,
        Some(name) => Status::Unmet(format!(
            "The branch `{name}` does not match {wanted}. Switch to one that does."
        )),
        None => {
            Status::Unmet(format!("No branch is checked out. Switch to one that matches {wanted}."))
        }
    }
}
