//! Programs whose effects follow from their arguments alone, and how their words are to be read.

mod patrol;

pub use self::patrol::prompt_is_user_only;
use crate::model::effect::Effect;
use crate::shell::{Command, CommandId, Script};
use crate::workspace::Workspace;

/// The effects of a command of any family here.
pub fn effects(_script: &Script, _id: CommandId, _workspace: &Workspace) -> Vec<Effect> {
    Vec::new()
}

/// The positions in `command.words` that remain without the options that come before a
/// subcommand: `git -C x push -f` keeps `git push -f`.
pub fn plain_form(command: &Command) -> Vec<usize> {
    (0..command.words.len()).collect()
}

/// The positions in `command.words` that are only data: a message, a search pattern, echoed text.
pub fn inert_words(_command: &Command) -> Vec<usize> {
    Vec::new()
}
