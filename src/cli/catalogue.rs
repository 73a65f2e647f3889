//! What `patrol reminders` and `patrol validators` share: listing, and overriding by name.
//!
//! Overrides go to Patrol's own `state.json`, so that another tool's files stay as they are.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use serde::Serialize;
use serde_json::Value;

use super::layout::{self, Cell};
use super::output::{CAUTION, DIM, Exit, GOOD, Output};
use crate::model::level::Layer;
use crate::model::rule::Rule;
use crate::model::wording::{excerpt, nearest, printable};
use crate::policy::formats::{id_of, shipped, state};
use crate::policy::{Loader, Policy, describe, locations};
use crate::store::json_edit::JsonFile;
use crate::workspace::Workspace;

pub struct Catalogue {
    /// How its rules' ids begin.
    pub prefix: &'static str,
    /// Its subcommand, its folder, and its key under `overrides`.
    pub name: &'static str,
}

#[derive(clap::Args)]
pub struct ListArgs {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Named {
    /// Its name, as `list` shows it
    name: String,
    /// For one that comes with Patrol: in all your projects, not for this one's team
    #[arg(long)]
    personal: bool,
}

#[derive(Serialize)]
struct Listed<'a> {
    name: &'a str,
    id: &'a str,
    enabled: bool,
    untrusted: bool,
    priority: i32,
    source: Layer,
    description: String,
    /// `None` for one that comes with Patrol and is not in use.
    file: Option<&'a PathBuf>,
}

impl Catalogue {
    /// Those of the policy, then those that come with Patrol and are not in use.
    pub fn rules(&self, policy: &Policy) -> Vec<Rule> {
        let own = policy.rules.iter().filter(|rule| rule.id.starts_with(self.prefix));
        let mut rules: Vec<Rule> = own.cloned().collect();
        rules.sort_by_key(|rule| std::cmp::Reverse(rule.priority));
        let mut unused = shipped::catalogue(self.prefix);
        unused.retain(|rule| policy.rule(&rule.id).is_none());
        rules.extend(unused.into_iter().map(|rule| Rule { enabled: false, ..rule }));
        rules
    }

    pub fn name_of<'a>(&self, rule: &'a Rule) -> &'a str {
        rule.id.strip_prefix(self.prefix).unwrap_or(&rule.id)
    }

    pub fn find<'a>(&self, name: &str, rules: &'a [Rule]) -> Result<&'a Rule> {
        let id = id_of(self.prefix, name.trim_end_matches(".md"));
        rules.iter().find(|rule| rule.id == id || self.name_of(rule) == name).with_context(|| {
            let near = nearest(name, rules.iter().map(|rule| self.name_of(rule)));
            let hint = near.map_or_else(
                || format!("`patrol {} list` shows them all", self.name),
                |near| format!("did you mean `{near}`?"),
            );
            printable(&format!("none of the {} is named `{name}`; {hint}", self.name)).into_owned()
        })
    }

    pub fn list(&self, args: &ListArgs, workspace: &Workspace, out: &mut Output) -> Result<Exit> {
        let mut policy = Loader::documented(workspace).load();
        let rules = self.rules(&policy);
        let listed = rules.iter().map(|rule| Listed {
            name: self.name_of(rule),
            id: &rule.id,
            enabled: rule.enabled,
            untrusted: rule.untrusted,
            priority: rule.priority,
            source: rule.layer(),
            description: describe::catches(rule),
            file: (rule.layer() != Layer::BuiltIn).then_some(&rule.source.path),
        });
        if args.json {
            out.json(&listed.collect::<Vec<_>>())?;
        } else {
            layout::table(
                out,
                ["NAME", "STATE", "ABOUT"],
                listed.map(|it| row(&it, workspace)).collect(),
            );
            out.line(format!("\n`patrol {} enable NAME` switches one on.", self.name));
        }
        if !args.json && rules.iter().any(|rule| rule.untrusted) {
            out.line("`patrol trust` shows the untrusted ones, and allows them.");
        }
        policy.assume_trust();
        for problem in &policy.problems {
            out.remark(problem.summary(workspace));
        }
        Ok(Exit::Fine)
    }

    /// Sets one key of a rule's override, or with `None` takes the whole override away.
    pub fn change(
        &self,
        named: &Named,
        setting: Option<&(&str, Value)>,
        workspace: &Workspace,
        out: &mut Output,
    ) -> Result<Exit> {
        let load = || self.rules(&Loader::documented(workspace).load());
        let rules = load();
        let rule = self.find(&named.name, &rules)?;
        let mut file = JsonFile::open(&state_file(rule, named.personal, workspace)?)?;
        let known = file.get(&["overrides", self.name]).unwrap_or_default();
        let mut keys = known.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
        let key = keys.find(|key| id_of(self.prefix, key) == rule.written_id());
        let key = key.unwrap_or(&rule.written_id()[self.prefix.len()..]);
        match setting {
            Some((field, value)) => file.set(&["overrides", self.name, key, field], value)?,
            // Null also cancels an override in Ketchup's file.
            None => file.set(&["overrides", self.name, key], &Value::Null)?,
        }
        file.save()?;
        let rules = load();
        let now = self.find(&named.name, &rules).unwrap_or(rule);
        let (name, place) = (self.name_of(now), workspace.show(file.path()));
        let priority = setting.filter(|(field, _)| *field == "priority");
        let priority = priority.map(|_| format!(", with priority {}", now.priority));
        let state = if now.enabled || now.untrusted { "on" } else { "off" };
        layout::paragraph(
            out,
            &format!("{name} is {state}{} ({place}).", priority.unwrap_or_default()),
        );
        if now.untrusted {
            out.line("It spends tokens, so it waits for `patrol trust`.");
        } else if !now.enabled && setting == Some(&("enabled", true.into())) {
            layout::paragraph(
                out,
                "Its `when`, a mode in the state file or a rule file keeps it off.",
            );
        }
        Ok(Exit::Fine)
    }
}

/// The state file whose overrides reach this rule.
fn state_file(rule: &Rule, personal: bool, workspace: &Workspace) -> Result<PathBuf> {
    let (source, id) = (&rule.source, printable(&rule.id));
    let is_page = source.path.extension().is_some_and(|ending| ending == "md");
    let defined_in = workspace.show(&source.path);
    // What a state file brings in has no place of its own there.
    if !is_page && source.layer != Layer::BuiltIn && rule.offset > 0 {
        bail!("{id} is a rule in {defined_in}; use `patrol rules enable` or `disable`, or edit it");
    }
    if personal && source.layer.is_team() {
        bail!("{id} is the team's, from {defined_in}; leave out --personal to change it for all");
    }
    if personal || source.layer == Layer::Personal {
        return locations::in_home(workspace, state::FILE).context("HOME is not set");
    }
    let roots = locations::roots_above(&workspace.cwd, workspace);
    let own = roots.iter().find(|root| Some(&root.base) == source.base.as_ref());
    Ok(own.map_or_else(
        || locations::repo_file(workspace, state::FILE),
        |root| root.file(state::FILE),
    ))
}

fn row(listed: &Listed, workspace: &Workspace) -> [Cell; 3] {
    let state = match (listed.enabled, listed.untrusted) {
        (true, _) => Cell::styled(GOOD, "on"),
        (_, true) => Cell::styled(CAUTION, "untrusted"),
        _ => Cell::styled(DIM, "off"),
    };
    let mut about = vec![excerpt(&listed.description, 160)];
    about.extend((listed.priority != 0).then(|| format!("(priority {})", listed.priority)));
    about.extend(listed.file.map(|file| format!("(from {})", workspace.show(file))));
    [listed.name.into(), state, about.join("\n").into()]
}
