//! `patrol rules add`.

use anyhow::{Result, anyhow};
use serde_json::json;

use super::editing::{RuleFile, Target};
use crate::cli::layout;
use crate::cli::output::{Exit, Output};
use crate::model::level::Layer;
use crate::model::wording::{excerpt, nearest};
use crate::policy::templates::{self, Template};
use crate::policy::{Loader, Policy};
use crate::workspace::Workspace;

/// There are so many templates whose ids start this way that the list only names them.
const FAMILIES: [&str; 2] = ["reminder-", "validator-"];

/// Copy a template into a rule file, or list the templates
#[derive(clap::Args)]
#[command(after_help = "Examples:
  patrol rules add
  patrol rules add no-force-push
  patrol rules add test-before-push no-commits-on-main --repo")]
pub struct Args {
    /// The templates to add; with none, they are listed
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    target: Target,
    /// Print the templates, and change nothing
    #[arg(long, requires = "ids")]
    dry_run: bool,
    /// List the templates as JSON
    #[arg(long, conflicts_with = "ids")]
    json: bool,
}

pub fn run(args: &Args, workspace: &Workspace, out: &mut Output) -> Result<Exit> {
    if args.ids.is_empty() {
        return list(args.json, out);
    }
    let chosen: Vec<&Template> = args.ids.iter().map(|id| find(id)).collect::<Result<_>>()?;
    if args.dry_run {
        for template in chosen {
            out.line(template.entries());
        }
        return Ok(Exit::Fine);
    }
    let path = args.target.path(workspace)?;
    let shown = workspace.show(&path);
    let mut file = RuleFile::open(&path)?;
    let mut added = Vec::new();
    for template in chosen {
        if template.rule_ids().iter().any(|id| !file.entries(id).is_empty()) {
            layout::paragraph(out, &format!("{} is already in {shown}.", template.id));
        } else {
            file.append(&template.entries())?;
            added.push(template);
        }
    }
    if added.is_empty() {
        return Ok(Exit::Fine);
    }
    file.save()?;
    let policy = Loader::documented(workspace).load();
    for template in &added {
        layout::paragraph(out, &format!("Added {} to {shown}.", template.id));
        for advice in advice(template, &policy) {
            layout::hanging(out, "  ", advice);
        }
    }
    if args.target.layer() == Layer::Personal {
        out.line("That file applies to all your projects. --repo adds to the team's instead.");
    }
    out.line("Next: `patrol rules test`, then `patrol replay` to see how often it would fire.");
    Ok(Exit::Fine)
}

/// What the user has to do before the template works as meant.
fn advice(template: &Template, policy: &Policy) -> impl Iterator<Item = &'static str> {
    let ids = template.rule_ids();
    let needs_trust = ids.iter().filter_map(|id| policy.rule(id)).any(|rule| rule.untrusted);
    let has_blanks = template.text.contains("// Adapt:");
    [
        (
            has_blanks,
            "Edit the lines marked \"Adapt\" to fit the project, and the examples with them.",
        ),
        (needs_trust, "It starts a process, so each person has to run `patrol trust` once."),
    ]
    .into_iter()
    .filter_map(|(applies, advice)| applies.then_some(advice))
}

fn find(id: &str) -> Result<&'static Template> {
    templates::named(id).ok_or_else(|| {
        let help = match nearest(id, templates::ALL.iter().map(|template| template.id)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`patrol rules add` lists them".into(),
        };
        anyhow!("there is no template `{}`; {help}", excerpt(id, 80))
    })
}

fn list(json: bool, out: &mut Output) -> Result<Exit> {
    let all = || templates::ALL.iter();
    if json {
        let listed = |template: &Template| {
            let (description, rules) = (template.summary(), template.rule_ids());
            json!({ "id": template.id, "description": description, "rules": rules })
        };
        out.json(&all().map(listed).collect::<Vec<_>>())?;
        return Ok(Exit::Fine);
    }
    let in_family = |template: &&Template| FAMILIES.iter().any(|it| template.id.starts_with(it));
    let row = |template: &Template| [template.id.into(), template.summary().into()];
    layout::table(
        out,
        ["TEMPLATE", "POLICY"],
        all().filter(|it| !in_family(it)).map(row).collect(),
    );
    for family in FAMILIES {
        let members = all().map(|template| template.id).filter(|id| id.starts_with(family));
        out.line("");
        layout::paragraph(out, &members.collect::<Vec<_>>().join(", "));
    }
    out.line("\n`patrol rules add ID --repo` adds one for the team; --dry-run only shows it.");
    Ok(Exit::Fine)
}
