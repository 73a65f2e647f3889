//! Tells from the names on a command line whether it is aimed at production.

use super::call::{ProgramCall, has_part};
use crate::effects::args::Syntax;
use crate::shell::Command;
use crate::sys::paths::file_name;

const PRODUCTION: &str = "prod production prd";
const REHEARSAL: &str = "staging stage stg dev develop development preview test testing testpypi qa \
    uat sandbox demo local localhost preprod nonprod e2e pr";
/// Variables that select how an application is built, and not where it goes.
const BUILD_MODES: [&str; 2] = ["NODE_ENV", "BABEL_ENV"];

/// The kind of environment that a name suggests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Unnamed,
    /// Staging, a preview, a developer's own environment and the like.
    Rehearsal,
    Production,
}

impl Stage {
    pub fn of_name(name: &str) -> Self {
        // `shop-live` is a stage, where `live-reload` is not.
        let is_live = name
            .rsplit(|c: char| !c.is_alphabetic())
            .next()
            .is_some_and(|part| part.eq_ignore_ascii_case("live"));
        if is_live || has_part(name, PRODUCTION) {
            if has_part(name, "pre non") { Self::Rehearsal } else { Self::Production }
        } else if has_part(name, REHEARSAL) {
            Self::Rehearsal
        } else {
            Self::Unnamed
        }
    }

    /// The stage that the command's words name, or else its variables or the wrappers around it.
    pub fn of_call(call: ProgramCall<'_>) -> Self {
        let args = Syntax::FLAGS.parse(call.args);
        let operands = args.operands.iter().map(|operand| operand.text);
        let options = args.options.iter().map(|option| match option.value {
            Some(value) => value.text,
            // In `--stage prod`, only the value says which stage it is.
            None if option.name == "stage" => "",
            // `--staging` names a stage, where `--local-only` does not.
            None if option.name.contains('-') => "",
            None => option.name,
        });
        let own = Self::of_names(operands.chain(options).chain([call.program]));
        if own != Self::Unnamed {
            return own;
        }
        let variables = call.command.env.iter().filter(|(name, _)| !is_build_mode(name));
        let values = variables.map(|(_, value)| value.text.as_str());
        let wrappers = call.script.wrappers(call.id).flat_map(Command::args);
        // A wrapper's arguments end in the command itself, whose words named no stage.
        let wrappers = wrappers.filter(|word| call.args.iter().all(|own| own.text != word.text));
        Self::of_names(values.chain(wrappers.map(|word| word.text.as_str())))
    }

    /// Production wins over a rehearsal. A word with a blank is a message, and names nothing.
    fn of_names<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let names = names.filter(|name| !name.contains(' ') && !is_build_mode(name));
        names.map(Self::of_word).max().unwrap_or(Self::Unnamed)
    }

    /// In `/usr/local/bin/x` and `us-docker.pkg.dev/x`, only the last part can name a rehearsal.
    fn of_word(word: &str) -> Self {
        let is_address = word.split_once('/').is_some_and(|(start, _)| {
            matches!(start, "" | "~") || start.trim_start_matches('.').contains(['.', ':'])
        });
        match Self::of_name(word) {
            Self::Rehearsal if is_address => Self::of_name(file_name(word)),
            stage => stage,
        }
    }
}

fn is_build_mode(word: &str) -> bool {
    BUILD_MODES.iter().any(|variable| word.starts_with(variable))
}
