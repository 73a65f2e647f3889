//! Finds code from the network that the same line runs, as in `curl … | sh`.
//!
//! The search starts at the download and follows it forward, so a line without one costs nothing.

use std::path::PathBuf;

use super::call::{ProgramCall, has_part, located, name_of, redirected, sources};
use super::transfer::Transfer;
use super::verbs::{self, harmful};
use crate::effects::args::{ParsedArgs, Syntax};
use crate::model::effect::{Effect, EffectKind};
use crate::model::word_list::listed;
use crate::model::wording::excerpt;
use crate::shell::{CodeOutline, Command, CommandId, Interpreter, Language, Piece, Stdin, Word};
use crate::sys::paths::file_name;

/// Programs whose output is still the code that they were given.
const FILTERS: &str =
    "cat tee gunzip gzip zcat xz bzip2 zstd base64 tr sed head tail grep envsubst pv jq";
/// The parts of a file name that show a download to be a script.
const SCRIPT_NAME_PARTS: &str = "sh bash py pl rb js install installer setup bootstrap";

// These limits keep the cost of a long line linear.
const MAX_FILES_PER_COMMAND: usize = 4;
const MAX_ARGS_SEARCHED: usize = 8;
const MAX_PIPELINE_BYTES_SEARCHED: usize = 400;

pub fn effect(call: ProgramCall<'_>) -> Option<Effect> {
    let harm = format!("run whatever {} answers", excerpt(origin_of_code(call)?, 80));
    let instead = "Download it to a file and read it; then run that file as a separate command.";
    Some(harmful(EffectKind::RemoteCode, &harm).instead(instead))
}

/// If the line runs what `call` downloads: the URL, or "the network" where that is not known.
fn origin_of_code(call: ProgramCall<'_>) -> Option<&str> {
    match call.program {
        "deno" if verbs::matches(call, "run http://*|https://* -A|--allow-all|--allow-run") => {
            call.texts().find(|word| word.starts_with("http"))
        }
        "iex" | "invoke-expression" => calls_download_string(call).then_some("the network"),
        program if Interpreter::of(program).is_some() => {
            executes_download(call).then_some("the network")
        }
        _ => {
            let transfer = Transfer::of(call)?;
            if line_runs_download(call, &transfer) { transfer.urls().next() } else { None }
        }
    }
}

/// PowerShell's `iex ((New-Object Net.WebClient).DownloadString(…))`.
fn calls_download_string(call: ProgramCall<'_>) -> bool {
    let Some(text) = call.script.pipelines.get(call.command.pipeline) else { return false };
    let start = &text[..text.floor_char_boundary(MAX_PIPELINE_BYTES_SEARCHED)];
    start.to_lowercase().contains(".downloadstring(")
}

/// Inline code such as `exec(urlopen(…).read())`.
fn executes_download(call: ProgramCall<'_>) -> bool {
    let Some(code) = call.script.inline_code(call.id) else { return false };
    if !matches!(code.interpreter, Interpreter::Python | Interpreter::JavaScript)
        || !(code.text.contains("urlopen(") || code.text.contains("requests.get("))
    {
        return false;
    }
    let outline = CodeOutline::new(&code.text, code.interpreter);
    outline.text().split("exec(").skip(1).any(|argument| {
        let function = argument.split('(').next().unwrap_or_default();
        function.ends_with("urlopen") || function == "requests.get"
    })
}

/// The places that a download has reached so far.
#[derive(Default)]
struct Download {
    /// The commands that print it.
    printers: Vec<CommandId>,
    /// The files that hold it.
    files: Vec<PathBuf>,
    /// Its name shows it to be a script. Fetching a released binary and running that is like
    /// installing a package, and is let through.
    is_script: bool,
}

impl Download {
    fn add_printer(&mut self, call: ProgramCall<'_>, id: CommandId, command: &Command) {
        self.printers.push(id);
        // In `sudo curl … > x`, the redirect belongs to the wrapper.
        let commands = call.script.wrappers(id).chain([command]);
        self.files.extend(commands.flat_map(redirected).take(MAX_FILES_PER_COMMAND));
    }

    /// Whether `word`, as a word of `command`, names a file that holds the download.
    fn is_in_file(&self, command: &Command, word: &Word) -> bool {
        matches!(word.pieces[..], [Piece::OutputFile(id)] if self.printers.contains(&id))
            || (!self.files.is_empty() && self.files.contains(&located(command, &word.text)))
    }

    /// Whether `word` starts with the download itself. Further in, as in `"print('$(curl …)')"`,
    /// the download is only a value in other code.
    fn starts(&self, word: &Word) -> bool {
        matches!(word.pieces.first(), Some(Piece::Output(id)) if self.printers.contains(id))
    }

    fn is_input_of(&self, command: &Command) -> bool {
        match &command.stdin {
            Stdin::Pipe(writer) => self.printers.contains(writer),
            Stdin::File(word) => self.is_in_file(command, word),
            Stdin::Text(word) => self.starts(word),
            Stdin::Inherited => false,
        }
    }

    /// Notes where `command` copies or prints the download, if it does.
    fn follow_through(&mut self, call: ProgramCall<'_>, id: CommandId, command: &Command) {
        match (command.program(), command.args()) {
            ("mv" | "cp", [.., from, to]) if self.is_in_file(command, from) => {
                self.files.push(located(command, &to.text));
            }
            ("tee", [.., file]) if self.is_input_of(command) => {
                self.files.push(located(command, &file.text));
                self.printers.push(id);
            }
            ("echo" | "printf", [word]) if sources(word).any(|id| self.printers.contains(&id)) => {
                self.add_printer(call, id, command);
            }
            (program, _) if listed(FILTERS, program) && self.is_read_by(command) => {
                self.add_printer(call, id, command);
            }
            _ => {}
        }
    }

    fn is_read_by(&self, command: &Command) -> bool {
        let mut args = command.args().iter().take(MAX_ARGS_SEARCHED);
        self.is_input_of(command) || args.any(|word| self.is_in_file(command, word))
    }

    /// Whether `command` takes the download as its program, and not as data.
    fn is_run_by(&self, command: &Command) -> bool {
        let Some(first) = command.words.first() else { return false };
        // `$(curl …)` as a command, or `./install.sh`.
        if (first.pieces.len() == 1 && self.starts(first))
            || (self.is_script && first.text.contains('/') && self.is_in_file(command, first))
        {
            return true;
        }
        let name = name_of(command);
        // Without a command, these start a shell, which reads its input.
        if listed("sudo su doas", &name) && !command.wraps {
            return self.is_input_of(command);
        }
        let Some(options) = ScriptRunnerOptions::of(&name) else { return false };
        let syntax = Syntax::new(options.short, "eval= print= require=").until_operand();
        let args = syntax.parse(command.args());
        if let Some(code) = args.value(options.inline_code) {
            return self.starts(&code.word());
        }
        if args.has(options.runs_no_script) || args.wants_help() {
            return false;
        }
        match script_operand(&name, &args) {
            Some(script) => self.is_in_file(command, &script),
            None => self.is_input_of(command),
        }
    }
}

/// Follows what `call` downloads through the commands after it, until one of them runs it.
fn line_runs_download(call: ProgramCall<'_>, transfer: &Transfer<'_>) -> bool {
    let mut names = transfer.urls().chain(call.texts()).map(file_name);
    let is_script = names.any(|name| has_part(name, SCRIPT_NAME_PARTS));
    let mut download = Download { is_script, ..Download::default() };
    for name in transfer.saved().iter().take(MAX_FILES_PER_COMMAND) {
        download.files.push(located(call.command, name));
    }
    if download.files.is_empty() {
        if !call.command.captured {
            return false;
        }
        download.add_printer(call, call.id, call.command);
    }
    for (id, command) in call.later() {
        if download.is_run_by(command) {
            return true;
        }
        // Whoever checks a checksum or a signature knows what they are running.
        if verifies_a_file(command) {
            return false;
        }
        download.follow_through(call, id, command);
    }
    false
}

fn verifies_a_file(command: &Command) -> bool {
    listed("sha256sum sha512sum shasum gpg cosign minisign", command.program())
        && command.args().iter().any(|arg| listed("-c --check --verify verify-blob -V", &arg.text))
}

/// The options of a program that runs scripts.
#[derive(Default)]
struct ScriptRunnerOptions {
    /// The short options that take a value, in the form of `Syntax::new`.
    short: &'static str,
    /// The options whose value is the code to run.
    inline_code: &'static str,
    /// The options with which it runs neither a script file nor its input.
    runs_no_script: &'static str,
}

impl ScriptRunnerOptions {
    const fn new(
        short: &'static str,
        inline_code: &'static str,
        runs_no_script: &'static str,
    ) -> Self {
        Self { short, inline_code, runs_no_script }
    }

    fn of(program: &str) -> Option<Self> {
        const OTHER_RUNNERS: &str = "source . iex invoke-expression $SHELL ${SHELL} lua";
        Some(match (Language::of(program), Interpreter::of(program)) {
            // The text of `sh -c` has been resolved to commands of its own.
            (Some(Language::Posix), _) => Self::new("o:O:", "", "-c -n"),
            (Some(Language::PowerShell | Language::Cmd), _) => Self::default(),
            (_, Some(Interpreter::Python)) => Self::new("c:m:W:X:", "-c", "-m"),
            (_, Some(Interpreter::JavaScript)) => {
                Self::new("e:p:r:", "-e -p --eval --print", "-c --check")
            }
            (_, Some(Interpreter::Ruby)) => Self::new("e:r:I:", "-e", "-c"),
            (_, Some(Interpreter::Perl)) => Self::new("e:E:I:M:m:", "-e -E", "-c"),
            (_, Some(Interpreter::Php)) => Self::new("r:R:d:", "-r -R", "-l"),
            (None, None) if listed(OTHER_RUNNERS, program) => Self::default(),
            (None, None) => return None,
        })
    }
}

/// The script file that `program` is given, or `None` if it runs its standard input.
fn script_operand(program: &str, args: &ParsedArgs<'_>) -> Option<Word> {
    // The `run` of `deno run` and `bun run` is a subcommand.
    let script = args.operands.iter().find(|operand| operand.text != "run")?;
    let runs_input = matches!(script.text, "-" | "/dev/stdin")
        || (Language::of(program) == Some(Language::Posix) && args.has("-s"))
        // For PHP, what follows a leading `--` is for the program on standard input.
        || (args.separator == Some(0) && program.starts_with("php"));
    if runs_input { None } else { Some(script.word().into_owned()) }
}
