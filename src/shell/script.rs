//! A shell line after resolution: its commands, their words, and how exit status travels.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::flow::Flow;
use crate::model::wording::shell_quote;

/// A position in `Script::commands`.
pub type CommandId = usize;

#[derive(Debug, Clone, Default)]
pub struct Script {
    /// In the order they would start: a substitution before the command that holds it, a wrapper
    /// (`sudo`, `xargs`, `find`, `sh`) before the commands that it starts.
    pub commands: Vec<Command>,
    /// Each pipeline as written, without comments and heredoc bodies. A lone command is one too.
    pub pipelines: Vec<String>,
    /// Why some or all of the text could not be read. `commands` holds what could.
    pub unreadable: Option<String>,
    pub(super) flow: Flow,
    /// One for each command.
    pub(super) streams: Vec<Streams>,
}

/// A command's input and output, where the text tells.
#[derive(Debug, Clone, Default)]
pub(super) struct Streams {
    pub input: Option<Arc<str>>,
    pub output: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Command {
    /// The program and its arguments. Empty for a bare redirect.
    pub words: Vec<Word>,
    /// Variables that the line sets for it: prefixes, `env`, and earlier exports.
    pub env: Vec<(String, Word)>,
    /// The wrapper that starts it.
    pub parent: Option<CommandId>,
    /// It is a wrapper, and what it starts is listed after it.
    pub wraps: bool,
    /// `None` after a `cd` to somewhere unknown.
    pub dir: Option<PathBuf>,
    pub place: Place,
    /// The shell that it was written for.
    pub language: Language,
    pub redirects: Vec<Redirect>,
    pub stdin: Stdin,
    /// Its output goes to a pipe, a substitution or a file, not straight to the agent.
    pub captured: bool,
    /// A position in `Script::pipelines`.
    pub pipeline: usize,
}

/// In the languages of Windows, backslashes are read as `/` and `a,b` as two words.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    Posix,
    PowerShell,
    Cmd,
}

impl Language {
    /// The language that `program` runs, if it is a shell.
    pub fn of(program: &str) -> Option<Self> {
        match program.strip_suffix(".exe").unwrap_or(program) {
            "sh" | "bash" | "zsh" | "dash" | "ksh" | "ash" | "mksh" | "fish" | "csh" | "tcsh" => {
                Some(Self::Posix)
            }
            "pwsh" | "powershell" => Some(Self::PowerShell),
            "cmd" => Some(Self::Cmd),
            _ => None,
        }
    }
}

/// A language whose inline code is searched for what it plainly does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interpreter {
    Python,
    JavaScript,
    Ruby,
    Perl,
    Php,
}

impl Interpreter {
    pub fn of(program: &str) -> Option<Self> {
        match program.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.') {
            "python" | "pypy" | "py" => Some(Self::Python),
            "node" | "nodejs" | "bun" | "deno" | "tsx" | "ts-node" => Some(Self::JavaScript),
            "ruby" => Some(Self::Ruby),
            "perl" => Some(Self::Perl),
            "php" => Some(Self::Php),
            _ => None,
        }
    }
}

/// The machine whose files a command sees.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Place {
    #[default]
    Local,
    Container,
    Remote,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Word {
    /// Unquoted and expanded. What is not known stays as written: `$DIR/*.log`.
    pub text: String,
    /// Empty when `text` is the whole truth; else the word, piece by piece.
    pub pieces: Vec<Piece>,
    /// Where it stands in its command's pipeline text, when it was written there.
    pub span: Option<Range<usize>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Piece {
    Text(String),
    /// Unquoted text with `*`, `?` or `[`.
    Glob(String),
    /// A variable that neither the line nor the environment sets. It may well be empty.
    Unset(String),
    /// What that command prints: `$(…)`, an item of `xargs` or `while read`, the `{}` of `find`.
    Output(CommandId),
    /// A `<(…)` file that holds what that command prints.
    OutputFile(CommandId),
    Unknown,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Redirect {
    pub kind: RedirectKind,
    pub target: Word,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RedirectKind {
    Read,
    Truncate,
    Append,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Stdin {
    #[default]
    Inherited,
    /// A heredoc or here-string.
    Text(Word),
    Pipe(CommandId),
    File(Word),
}

/// Why a command's success does not follow from what came after it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hidden {
    /// `T | tail` without pipefail.
    Pipe,
    /// `T || true`, `! T`.
    Ignored,
    /// `T; other` without `set -e`.
    Sequence,
    /// `T &`.
    Background,
    /// In a branch, loop, substitution or trap that need not run or report.
    Conditional,
}

impl Script {
    /// `Ok` if the line exiting 0 proves that `command` ran and exited 0.
    pub fn proven_by_exit(&self, command: CommandId) -> Result<(), Hidden> {
        self.flow.proves(self.flow.end, command)
    }

    /// `Ok` if `later` can start only after `earlier` ran and exited 0.
    pub fn proven_before(&self, earlier: CommandId, later: CommandId) -> Result<(), Hidden> {
        self.flow.proves(self.flow.start_of(later), earlier)
    }

    /// Whether `command` is started whatever the others return. Set-up such as `cd`, `export` and
    /// `source` is taken to succeed.
    pub fn always_runs(&self, command: CommandId) -> bool {
        self.flow.always_runs(command)
    }

    /// The wrappers that `command` runs through, innermost first.
    pub fn wrappers(&self, command: CommandId) -> impl Iterator<Item = &Command> {
        let parent = |command: &Command| self.commands.get(command.parent?);
        std::iter::successors(self.commands.get(command).and_then(parent), move |c| parent(c))
    }

    /// What `command` prints, where the text alone tells (`echo`, `printf`, `cat` of a heredoc).
    /// As in a word's text, unknown parts stay as written.
    pub fn printed_by(&self, command: CommandId) -> Option<String> {
        self.streams.get(command)?.output.clone()
    }

    /// What `command` gets on standard input, where the text alone tells.
    pub fn input_of(&self, command: CommandId) -> Option<String> {
        self.streams.get(command)?.input.as_deref().map(str::to_owned)
    }
}

impl Command {
    /// The program's name without its folder; empty for a bare redirect.
    pub fn program(&self) -> &str {
        self.words.first().and_then(|word| word.text.rsplit('/').next()).unwrap_or_default()
    }

    pub fn args(&self) -> &[Word] {
        self.words.get(1..).unwrap_or_default()
    }
}

impl Word {
    pub fn known(&self) -> Option<&str> {
        self.pieces.is_empty().then_some(&self.text)
    }
}

/// Known text is quoted where it needs it; globs and unknown parts stay as written.
impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.known().map_or(self.text.as_str().into(), shell_quote))
    }
}

/// The words and redirects, as a person would type them.
impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let redirects = self.redirects.iter().map(|Redirect { kind, target }| match kind {
            RedirectKind::Read => format!("< {target}"),
            RedirectKind::Truncate => format!("> {target}"),
            RedirectKind::Append => format!(">> {target}"),
        });
        let items: Vec<String> = self.words.iter().map(Word::to_string).chain(redirects).collect();
        f.write_str(&items.join(" "))
    }
}
