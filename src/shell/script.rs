//! A shell line after resolution: its commands, their words, and how exit status travels.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::flow::{CommandId, Flow, HiddenStatus};
use crate::model::task_runner::recipes::TaskPurpose;
use crate::model::wording::shell_quote;
use crate::sys::paths;

#[derive(Debug, Clone, Default)]
pub struct Script {
    /// In the order they would start: a substitution before the command that holds it, a wrapper
    /// (`sudo`, `xargs`, `find`, `sh`) before the commands that it starts.
    pub commands: Vec<Command>,
    /// Each pipeline as written, without comments and heredoc bodies. A lone command is one too.
    pub pipelines: Vec<String>,
    /// Why some or all of the text could not be read. `commands` holds what could.
    pub unreadable: Option<String>,
    /// The text is unreadable because of its syntax, and not because of one of Patrol's limits.
    pub has_syntax_error: bool,
    /// Some command looks as though it runs a script or a task, so `resolve_inside` may find more.
    pub may_run_files: bool,
    pub(super) flow: Flow,
    /// Indexed by `CommandId`.
    pub(super) known_texts: Vec<KnownTexts>,
}

/// What a command reads, prints and interprets, where that follows from the line alone.
#[derive(Debug, Clone, Default)]
pub(super) struct KnownTexts {
    pub input: Option<Arc<str>>,
    pub output: Option<String>,
    pub inline_code: Option<InlineCode>,
}

/// A program in another language whose text is on the line: in an option such as `python -c` or
/// `node -p`, on standard input, or in a file that the line itself wrote.
#[derive(Debug, Clone)]
pub struct InlineCode {
    pub interpreter: Interpreter,
    /// As in a word's text, unknown parts stay as written.
    pub text: String,
}

#[derive(Debug, Clone, Default)]
pub struct Command {
    /// The program and its arguments. Empty for a bare redirect.
    pub words: Vec<Word>,
    /// Variables that the line sets for it: prefixes, `env`, and earlier exports.
    pub env: Vec<(String, Word)>,
    /// The wrapper that starts this command.
    pub parent: Option<CommandId>,
    /// This command is a wrapper, and the commands that it starts are listed after it.
    pub wraps: bool,
    /// The working directory; `None` after a `cd` to somewhere unknown.
    pub dir: Option<PathBuf>,
    pub place: Place,
    /// The shell that the command was written for.
    pub language: Language,
    pub redirects: Vec<Redirect>,
    pub stdin: Stdin,
    /// The output goes to a pipe, a substitution or a file, not straight to the agent.
    pub captured: bool,
    /// An index into `Script::pipelines`.
    pub pipeline: usize,
    /// Where the command is written, if that is in a script or task and not on the line.
    pub origin: Option<Origin>,
}

/// The place of a command in a script or task file, and how the line gets there.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Origin {
    pub file: Arc<Path>,
    /// From 1. `None` stands for the file as a whole.
    pub line: Option<usize>,
    /// The command of the line itself that leads here.
    pub caller: CommandId,
    pub purpose: TaskPurpose,
    /// Whether the command runs depends on something that could not be worked out.
    pub is_conditional: bool,
    /// The file is Python or JavaScript, and the command is a translation of what that does.
    pub is_code: bool,
    /// The line itself writes the file, so the disk does not show it yet.
    pub is_written_by_line: bool,
}

/// A shell language. In PowerShell and `cmd`, the backslashes of what may be a path are read as
/// `/`, and a program has its usual name: `git` for `GIT.EXE`.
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
        // From a POSIX shell, a Windows shell may still have its folder and any case.
        let backslash = program.bytes().rposition(|byte| byte == b'\\');
        let name = backslash.map_or(program, |index| &program[index + 1..]);
        let stem = name.strip_suffix(".exe").or_else(|| name.strip_suffix(".EXE")).unwrap_or(name);
        let is = |known: &str| stem.eq_ignore_ascii_case(known);
        match stem {
            "sh" | "bash" | "zsh" | "dash" | "ksh" | "ash" | "mksh" | "fish" | "csh" | "tcsh" => {
                Some(Self::Posix)
            }
            _ if is("pwsh") || is("powershell") => Some(Self::PowerShell),
            _ if is("cmd") => Some(Self::Cmd),
            _ => None,
        }
    }

    /// The language of a file named `*.ps1`, `*.bat` or `*.cmd`.
    pub fn of_windows_script(path: &str) -> Option<Self> {
        match path.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "ps1" => Some(Self::PowerShell),
            "bat" | "cmd" => Some(Self::Cmd),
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
    /// The language that `program` interprets. A version may follow the name, as in `python3.12`.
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
    /// The word piece by piece, if it has globs or unknown parts. Empty if `text` is exact.
    pub pieces: Vec<Piece>,
    /// Where the word stands in the text of its command's pipeline, if it was written there.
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

impl Script {
    /// `Ok` if the line exiting 0 proves that `command` ran and exited 0.
    pub fn proven_by_exit(&self, command: CommandId) -> Result<(), HiddenStatus> {
        self.flow.proves(self.flow.end, command)
    }

    /// `Ok` if `later` can start only after `earlier` ran and exited 0.
    pub fn proven_before(&self, earlier: CommandId, later: CommandId) -> Result<(), HiddenStatus> {
        self.flow.proves(self.flow.start_of(later), earlier)
    }

    /// Whether `command` is started whatever the others return. Set-up such as `cd`, `export` and
    /// `source` is taken to succeed.
    pub fn always_runs(&self, command: CommandId) -> bool {
        self.flow.always_runs(command)
    }

    /// The wrappers that `command` runs through, innermost first.
    pub fn wrappers(&self, command: CommandId) -> impl Iterator<Item = &Command> {
        let innermost = self.commands.get(command).and_then(|command| self.parent_of(command));
        std::iter::successors(innermost, |wrapper| self.parent_of(wrapper))
    }

    fn parent_of(&self, command: &Command) -> Option<&Command> {
        self.commands.get(command.parent?)
    }

    /// What `command` prints, where that follows from the line alone (`echo`, `printf`, `cat` of a
    /// heredoc). As in a word's text, unknown parts stay as written.
    pub fn printed_by(&self, command: CommandId) -> Option<String> {
        self.known_texts.get(command)?.output.clone()
    }

    /// What `command` gets on standard input, where that follows from the line alone.
    pub fn input_of(&self, command: CommandId) -> Option<String> {
        self.known_texts.get(command)?.input.as_deref().map(str::to_owned)
    }

    /// The code that `command` runs, if it is an interpreter and the code is on the line.
    pub fn inline_code(&self, command: CommandId) -> Option<&InlineCode> {
        self.known_texts.get(command)?.inline_code.as_ref()
    }
}

impl Command {
    /// The program's name without its directory; empty for a bare redirect.
    pub fn program(&self) -> &str {
        self.words.first().map_or("", |word| paths::file_name(&word.text))
    }

    pub fn args(&self) -> &[Word] {
        self.words.get(1..).unwrap_or_default()
    }
}

impl Word {
    /// The text, if the word has neither globs nor unknown parts.
    pub fn known(&self) -> Option<&str> {
        self.pieces.is_empty().then_some(&self.text)
    }
}

/// Known text is quoted where it needs it; globs and unknown parts stay as written.
impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.known() {
            Some(text) => f.write_str(&shell_quote(text)),
            None => f.write_str(&self.text),
        }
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
