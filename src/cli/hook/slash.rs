//! Answers Patrol's slash commands from the hook, so that they cost no model request.

use anyhow::{Context, Result};
use clap::Parser;

use crate::cli::output::{Exit, Output};
use crate::cli::{allow, config, keywords, mode, rules, status};
use crate::model::event::{Event, EventKind};
use crate::session::state::Mode;

const NAMES: [&str; 8] = ["on", "off", "status", "help", "config", "keywords", "rules", "allow"];

const HELP: &str = "\
Patrol checks each action of the agent against your company's, team's and own rules.

/patrol-status               What Patrol has seen in this session
/patrol-rules                List the rules; also explain ID, add [ID], disable ID
/patrol-allow CODE           Let one refused action through
/patrol-off                  Quiet the nudges and your personal rules
/patrol-on                   Bring them back, and watch for band-aids
/patrol-config               Show the settings; also get KEY, set KEY VALUE
/patrol-keywords             Bug-fix words; also add WORD..., remove WORD, reset

Skills, which the model carries out:
/diagnose                    Find a bug's cause before any edit
/trace-fix                   From a failing test to the fix
/build-guard                 Build in small, checked steps
/review-gate                 Check a change before it is called done
/patrol-learn                Turn a mistake into a tested rule

In a terminal: patrol undo, patrol log, patrol doctor, patrol --help";

#[derive(Parser)]
#[command(multicall = true, color = clap::ColorChoice::Never)]
enum Slash {
    #[command(name = "patrol-on")]
    On(mode::Args),
    #[command(name = "patrol-off")]
    Off(mode::Args),
    #[command(name = "patrol-status")]
    Status(status::Args),
    #[command(name = "patrol-config")]
    Config(config::Args),
    #[command(name = "patrol-keywords")]
    Keywords(keywords::Args),
    #[command(name = "patrol-rules")]
    Rules(rules::Args),
    #[command(name = "patrol-allow")]
    Allow(allow::Args),
}

pub struct Command<'a> {
    name: &'a str,
    args: &'a str,
}

/// `patrol-status` for that name with or without the plugin's namespace.
fn own_name(name: &str) -> Option<&str> {
    let name = name.strip_prefix("patrol:").unwrap_or(name);
    NAMES.contains(&name.strip_prefix("patrol-")?).then_some(name)
}

pub fn is_typed_in(prompt: &str) -> bool {
    let first = prompt.split_whitespace().next().and_then(|word| word.strip_prefix('/'));
    first.and_then(own_name).is_some()
}

pub fn of(event: &Event) -> Option<Command<'_>> {
    let EventKind::SlashCommand { name, args } = &event.kind else { return None };
    Some(Command { name: own_name(name)?, args })
}

impl Command<'_> {
    pub fn answer(&self, event: &Event) -> String {
        if self.name == "patrol-help" {
            return HELP.into();
        }
        let mut out = Output::capturing();
        match Slash::try_parse_from([self.name.to_owned()].into_iter().chain(split(self.args))) {
            Ok(slash) => {
                if let Err(error) = run(slash, event, &mut out) {
                    out.line(format!("error: {error:#}"));
                }
            }
            Err(usage) => out.line(usage.render()),
        }
        out.into_captured().trim_end().to_owned()
    }
}

fn run(slash: Slash, event: &Event, out: &mut Output) -> Result<Exit> {
    std::env::set_current_dir(&event.cwd)
        .with_context(|| format!("cannot enter {}", event.cwd.display()))?;
    let session = &event.session;
    match slash {
        Slash::On(args) => mode::run(&args.session.or(session), Mode::On, out),
        Slash::Off(args) => mode::run(&args.session.or(session), Mode::Off, out),
        Slash::Status(args) => {
            status::run(&status::Args { session: args.session.or(session), ..args }, out)
        }
        Slash::Config(args) => config::run(&args, out),
        Slash::Keywords(args) => keywords::run(&args, out),
        Slash::Rules(args) => rules::run(&args, out),
        Slash::Allow(args) => allow::run(&args, out),
    }
}

/// Splits at blanks. A quote groups only at the start of a word, so `doesn't` and JSON stay whole.
fn split(mut text: &str) -> Vec<String> {
    let mut words = Vec::new();
    loop {
        text = text.trim_start();
        let Some(first) = text.chars().next() else { return words };
        let quoted = matches!(first, '"' | '\'').then(|| text[1..].split_once(first)).flatten();
        let (word, rest) =
            quoted.or_else(|| text.split_once(char::is_whitespace)).unwrap_or((text, ""));
        words.push(word.to_owned());
        text = rest;
    }
}
