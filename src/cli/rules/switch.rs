//! `patrol rules enable` and `patrol rules disable`.

use std::fs;
use std::path::Path;

use anyhow::Result;
use serde_json::Value;

use super::editing::{RuleFile, Target};
use super::selection::Selection;
use crate::cli::layout;
use crate::cli::output::{Exit, Output};
use crate::model::level::Layer;
use crate::model::rule::Rule;
use crate::model::wording::shell_quote;
use crate::policy::Loader;
use crate::store::files::{self, Access};
use crate::workspace::Workspace;

#[derive(clap::Args)]
pub struct Args {
    /// The rule's id
    id: String,
    #[command(flatten)]
    target: Target,
}

pub fn run(args: &Args, enable: bool, workspace: &Workspace, out: &mut Output) -> Result<Exit> {
    let policy = Selection::load(None, workspace)?.policy;
    let rule = super::find(&policy, &args.id)?;
    let (id, layer) = (&rule.id, args.target.layer());
    let (verb, state) = if enable { ("enable", "on") } else { ("disable", "off") };
    if enable && rule.enabled && awaits_trust(id, workspace) {
        layout::paragraph(out, &format!("{id} starts a process, so it waits for `patrol trust`."));
        return Ok(Exit::Found);
    }
    // What one person has switched in their own file says nothing about the team's.
    let personally = rule.adjusted_by.iter().any(|source| source.layer == Layer::Personal);
    if rule.enabled == enable && !(layer == Layer::Repo && personally && !rule.is_fixed()) {
        layout::paragraph(out, &format!("{id} is already {state}."));
        return Ok(Exit::Fine);
    }
    if let Some(reason) = refusal(rule, layer, verb, workspace) {
        layout::paragraph(out, &format!("Cannot {verb} {id}: {reason}"));
        return Ok(Exit::Found);
    }
    let path = args.target.path(workspace)?;
    let attempt = |in_place| try_change(&path, rule, enable, in_place, workspace);
    if !attempt(true)? && !attempt(false)? {
        let decider = rule.adjusted_by.last().unwrap_or(&rule.source);
        let place = match decider.layer {
            Layer::BuiltIn => "the outermost .patrol/rules.json".into(),
            _ => workspace.show(&decider.path),
        };
        let file = workspace.show(&path);
        let reason = format!("{file} has no say over it. Change it in {place}.");
        layout::paragraph(out, &format!("Cannot {verb} {id}: {reason}"));
        return Ok(Exit::Found);
    }
    let reach = if layer == Layer::Repo { "Commit it for the team." } else { "" };
    layout::paragraph(out, &format!("{id} is now {state}, in {}. {reach}", workspace.show(&path)));
    Ok(Exit::Fine)
}

/// Changes the file, and changes it back if that had no effect. The merge has the last word: a
/// definition that is switched off uncovers the rule it replaced, and an inner file only tightens.
fn try_change(
    path: &Path,
    rule: &Rule,
    enable: bool,
    in_place: bool,
    workspace: &Workspace,
) -> Result<bool> {
    let before = fs::read(path).ok();
    let mut file = RuleFile::open(path)?;
    write(&mut file, rule, enable, in_place)?;
    file.save()?;
    let after = Selection::load(None, workspace)?.policy;
    let worked = after.rule(&rule.id).is_none_or(|rule| rule.enabled == enable);
    match before.filter(|_| !worked) {
        Some(content) => files::replace(path, &content, Access::Ordinary)?,
        None if !worked => fs::remove_file(path)?,
        None => {}
    }
    Ok(worked)
}

fn awaits_trust(id: &str, workspace: &Workspace) -> bool {
    Loader::documented(workspace).load().rule(id).is_some_and(|rule| rule.untrusted)
}

/// Why a file of this layer may not switch the rule, and whom to ask.
fn refusal(rule: &Rule, layer: Layer, verb: &str, workspace: &Workspace) -> Option<String> {
    if rule.is_fixed() {
        return Some(
            "it is a built-in safety rule, which no file, setting or command turns off. \
             Where the action is really needed, do it yourself in a terminal."
                .into(),
        );
    }
    let sources = || rule.adjusted_by.iter().chain([&rule.source]);
    if let Some(company) = sources().find(|source| source.layer == Layer::Company && rule.locked) {
        let file = workspace.show(&company.path);
        return Some(format!("your company has locked it. Ask whoever maintains {file}."));
    }
    if layer == Layer::Repo {
        return (rule.layer() == Layer::Personal)
            .then(|| "it is your own rule, not the team's. Leave out --repo.".into());
    }
    let team = rule.team_source()?;
    Some(format!(
        "it is a {} rule. Ask whoever maintains {}. If the team agrees, run \
         `patrol rules {verb} {} --repo` and commit the change.",
        team.layer.name(),
        workspace.show(&team.path),
        shell_quote(&rule.id),
    ))
}

/// `in_place` switches the file's own definition, if it has one, rather than adding an entry.
fn write(file: &mut RuleFile, rule: &Rule, enable: bool, in_place: bool) -> Result<()> {
    let entries = file.entries(rule.written_id());
    let defines = |entry: &Value| !entry["trigger"].is_null();
    let adjustment = entries.last().filter(|(_, entry)| !defines(entry));
    let runs_beside = rule.id != rule.written_id();
    let definition = entries.iter().rfind(|(_, entry)| defines(entry));
    let is_off = |entry: &Value| entry["enabled"] == false || entry["enabled"] == "false";
    match (adjustment.filter(|_| !runs_beside), definition) {
        (Some((place, entry)), _) if enable && is_off(entry) => {
            if entry.as_object().is_some_and(|keys| keys.len() == 2) {
                file.remove(place);
            } else {
                file.unset(place, "enabled");
            }
        }
        (Some((place, _)), _) => file.set(place, "enabled", &enable.into())?,
        (None, Some((place, entry))) if enable && is_off(entry) => file.unset(place, "enabled"),
        (None, Some((place, _))) if in_place || runs_beside => {
            file.set(place, "enabled", &enable.into())?;
        }
        (None, _) => {
            let id = Value::from(rule.id.as_str());
            file.append(&format!(r#"{{ "id": {id}, "enabled": {enable} }}"#))?;
        }
    }
    Ok(())
}
