//! Says in a few words what a rule catches and asks for, for listings and reference pages.

use crate::model::pattern::{Glob, Regex};
use crate::model::requirement::Requirement;
use crate::model::rule::Rule;
use crate::model::trigger::{Change, CommandShape, Trigger, TriggerKind, When};

/// The rule's own title if it has one, or else its triggers and requirements.
pub fn catches(rule: &Rule) -> String {
    rule.name.clone().unwrap_or_else(|| {
        let fires = any_of(rule.triggers.iter().map(trigger));
        let needs: Vec<String> = rule.require.iter().map(requirement).collect();
        fires + &part(", unless ", &needs.join(" and "))
    })
}

pub fn trigger(trigger: &Trigger) -> String {
    let what = match &trigger.kind {
        TriggerKind::BashCommand { patterns, raw } => {
            format!(
                "{} matching {}",
                if *raw { "shell text" } else { "a command" },
                regexes(patterns)
            )
        }
        TriggerKind::Command(shape) => command(shape),
        TriggerKind::Effect { effect, glob, branch, text } => {
            any_of(effect.iter().map(|kind| kind.name()))
                + &part(" of ", &globs(glob))
                + &part(" on branch ", &any_of(branch))
                + &part(" with a message matching ", &regexes(text))
        }
        TriggerKind::ToolUse { tool, glob, input } => {
            let fields = input.iter().map(|(field, regex)| format!("{field} /{}/", regex.source()));
            or_else(any_of(tool), "any tool")
                + &part(" on ", &globs(glob))
                + &part(" with ", &fields.collect::<Vec<_>>().join(" and "))
        }
        TriggerKind::FileChanged { glob, change, content, removed } => {
            let verbs = change.iter().map(|change| match change {
                Change::Create => "creating",
                Change::Modify => "modifying",
                Change::Delete => "deleting",
            });
            format!("{} {}", or_else(any_of(verbs), "changing"), or_else(globs(glob), "any file"))
                + &part(" to add ", &regexes(content))
                + &part(" to remove ", &regexes(removed))
        }
        TriggerKind::Sequence { pattern } => any_of(pattern.iter().map(ToString::to_string)),
        TriggerKind::Keyword { words } => format!("a prompt with {}", words.join(", ")),
        TriggerKind::SessionEvent { event, name, glob } => {
            format!("at {}", any_of(event.iter().map(|moment| moment.name())))
                + &part(" of ", &any_of(name))
                + &part(" after a change to ", &globs(glob))
        }
    };
    let after = if trigger.when == When::After { "after " } else { "" };
    format!("{after}{what}")
        + &part(" in agent ", &any_of(&trigger.agent))
        + &part(" in mode ", &any_of(&trigger.mode))
}

fn command(shape: &CommandShape) -> String {
    let variables = shape.env.0.iter().map(|(name, value)| match value {
        Some(value) => format!("{name}={value}"),
        None => name.clone(),
    });
    or_else(any_of(&shape.is), "any command")
        + &part(" with ", &any_of(&shape.with))
        + &part(" without ", &any_of(&shape.without))
        + &part(" on ", &regexes(&shape.args).replace("/ or /", "/ and /"))
        + &part(" under ", &variables.collect::<Vec<_>>().join(" "))
        + &part(" in ", &globs(&shape.directory))
        + &part(" via ", &any_of(&shape.via))
}

pub fn requirement(requirement: &Requirement) -> String {
    match requirement {
        Requirement::BashRan { patterns, is, .. } => format!("{} ran", commands(is, patterns)),
        Requirement::BashPassed { patterns, is, .. } => {
            format!("{} passed", or_else(commands(is, patterns), "the tests"))
        }
        Requirement::FileRead { glob } => format!("{} was read", or_else(globs(glob), "the file")),
        Requirement::Changed { glob } => format!("{} changed too", globs(glob)),
        Requirement::UserSaid { words } => format!("the user said {}", any_of(words)),
        Requirement::ToolUsed { tool } => format!("{} was used", any_of(tool)),
        Requirement::BranchNameMatch { patterns } => {
            format!("the branch matches {}", regexes(patterns))
        }
        Requirement::RulePassed { rule } => format!("rule {} is met", rule.join(" and ")),
        Requirement::Cooldown { seconds } => format!("it fired within {} s", seconds.unwrap_or(0)),
        Requirement::CommandPasses(command) => format!("`{}` passes", command.run),
        Requirement::Review(_) => "a review approves".into(),
        Requirement::Reviewed { .. } => "the change has been reviewed".into(),
        Requirement::PlanComplete(_) => "the plan is complete".into(),
        Requirement::Gates(gates) => format!("these gates pass: {}", gates.listed.join(", ")),
        Requirement::OtherEnding { name, .. } => format!("what ends is not {name}"),
        Requirement::Untyped {} => String::new(),
    }
}

/// The commands that a requirement names.
pub fn commands(is: &[String], patterns: &[Regex]) -> String {
    let matching = patterns.iter().map(|regex| format!("a command matching /{}/", regex.source()));
    any_of(is.iter().map(|command| format!("`{command}`")).chain(matching))
}

pub fn globs(globs: &[Glob]) -> String {
    globs.iter().map(Glob::source).collect::<Vec<_>>().join(", ")
}

pub fn regexes(regexes: &[Regex]) -> String {
    any_of(regexes.iter().map(|regex| format!("/{}/", regex.source())))
}

pub fn any_of(items: impl IntoIterator<Item: AsRef<str>>) -> String {
    items.into_iter().map(|item| item.as_ref().to_owned()).collect::<Vec<_>>().join(" or ")
}

fn part(lead: &str, text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("{lead}{text}") }
}

fn or_else(text: String, fallback: &str) -> String {
    if text.is_empty() { fallback.into() } else { text }
}
