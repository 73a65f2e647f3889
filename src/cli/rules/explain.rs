//! `patrol rules explain`.

use anyhow::Result;
use serde::Serialize;

use super::list::{self, Listed};
use crate::cli::layout;
use crate::cli::output::{BOLD, DIM, Exit, Output, paint};
use crate::model::example::Example;
use crate::model::level::Layer;
use crate::model::rule::Rule;
use crate::policy::{Loader, describe};
use crate::workspace::Workspace;

/// Show what a rule catches, where it comes from and how to change it
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patrol rules explain discard-work")]
pub struct Args {
    /// The rule's id
    id: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Explained<'a> {
    #[serde(flatten)]
    listed: Listed<'a>,
    description: Option<&'a str>,
    triggers: Vec<String>,
    exceptions: Vec<String>,
    requirements: Vec<String>,
    adjusted_by: Vec<String>,
    fires_on: Vec<String>,
    passes_on: Vec<String>,
}

pub fn run(args: &Args, workspace: &Workspace, out: &mut Output) -> Result<Exit> {
    let policy = Loader::documented(workspace).load();
    let rule = super::find(&policy, &args.id)?;
    let described = |examples: &[Example]| examples.iter().map(ToString::to_string).collect();
    let examples = rule.examples.clone().unwrap_or_default();
    let explained = Explained {
        listed: Listed::new(rule, &list::levels(&policy, out)),
        description: rule.description.as_deref(),
        triggers: rule.triggers.iter().map(describe::trigger).collect(),
        exceptions: rule.except.iter().map(|(except, _)| describe::trigger(except)).collect(),
        requirements: rule.require.iter().map(describe::requirement).collect(),
        adjusted_by: rule.adjusted_by.iter().map(|source| workspace.show(&source.path)).collect(),
        fires_on: described(&examples.fires),
        passes_on: described(&examples.passes),
    };
    if args.json {
        out.json(&explained)?;
    } else {
        print(rule, &explained, workspace, out);
    }
    Ok(Exit::Fine)
}

fn print(rule: &Rule, explained: &Explained, workspace: &Workspace, out: &mut Output) {
    out.line(paint(BOLD, &rule.id));
    for text in [&rule.name, &rule.description].into_iter().flatten() {
        layout::paragraph(out, text);
    }
    out.line("");
    let level = match explained.listed.level {
        _ if !rule.enabled => format!("off ({} when enabled)", rule.level.name()),
        level if level == rule.level => level.name().into(),
        level => format!("{} (adapted from {})", level.name(), rule.level.name()),
    };
    let source = match rule.layer() {
        Layer::BuiltIn => "built-in".into(),
        layer => {
            let (file, line) =
                (workspace.show(&rule.source.path), rule.source.line_of(rule.offset));
            format!("{}, {file}:{line}", layer.name())
        }
    };
    let fields: [(&str, &[String]); 12] = [
        ("Level", &[level]),
        ("Source", &[source]),
        ("Adjusted", &explained.adjusted_by),
        ("Trigger", &explained.triggers),
        ("Except", &explained.exceptions),
        ("Unless", &explained.requirements),
        ("Message", std::slice::from_ref(&rule.message)),
        ("Model", rule.set_model.as_slice()),
        ("Suggests", rule.suggest.as_slice()),
        ("Fires on", &explained.fires_on),
        ("Passes", &explained.passes_on),
        ("To change", &[how_to_change(rule, workspace)]),
    ];
    for (label, values) in fields {
        for (row, value) in values.iter().filter(|value| !value.is_empty()).enumerate() {
            let label = format!("{:11}", if row == 0 { label } else { "" });
            layout::hanging(out, &paint(DIM, &label), value);
        }
    }
}

fn how_to_change(rule: &Rule, workspace: &Workspace) -> String {
    let verb = if rule.enabled { "disable" } else { "enable" };
    match rule.team_source() {
        _ if rule.untrusted => "It starts a process, so it waits for `patrol trust`.".into(),
        _ if rule.is_fixed() => "It can be raised, and never lowered or disabled.".into(),
        Some(team) => {
            format!("Edit {}. A personal file can only raise it.", workspace.show(&team.path))
        }
        None => format!(
            "`patrol rules {verb} {}`, or set its \"level\" in a rule file.",
            crate::model::wording::shell_quote(&rule.id)
        ),
    }
}
