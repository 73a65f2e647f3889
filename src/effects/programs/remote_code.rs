//! Code from the network that the same line runs. The download is followed forward, so that a line
//! without one pays nothing.

use std::path::PathBuf;

use super::call::{Call, file_name, has_part, listed, located, name_of, redirected, sources};
use super::snippet::{Snippet, inline_code};
use super::transfer::Transfer;
use super::verbs::{self, harmful};
use crate::effects::args::{Arg, Syntax};
use crate::model::effect::{Effect, EffectKind};
use crate::model::wording::excerpt;
use crate::shell::{Command, CommandId, Interpreter, Language, Piece, Stdin, Word};

/// Programs whose output is still the code that they were given.
const FILTERS: &str =
    "cat tee gunzip gzip zcat xz bzip2 zstd base64 tr sed head tail grep envsubst pv jq";

const SCRIPT_MARKS: &str = "sh bash py pl rb js install installer setup bootstrap";

pub fn effect(call: Call<'_>) -> Option<Effect> {
    let url = match call.program {
        "deno" if verbs::matches(call, "run http://*|https://* -A|--allow-all|--allow-run") => {
            call.texts().find(|word| word.starts_with("http"))?
        }
        "iex" | "invoke-expression" => {
            let text = call.script.pipelines.get(call.command.pipeline)?;
            text.get(..text.floor_char_boundary(400))?.to_lowercase().find(".downloadstring(")?;
            "the network"
        }
        _ if Interpreter::of(call.program).is_some() => {
            executes_download(call).then_some("the network")?
        }
        _ => {
            let transfer = Transfer::of(call)?;
            is_run(call, &transfer).then(|| transfer.urls().next())??
        }
    };
    let harm = format!("run whatever {} answers", excerpt(url, 80));
    let instead = "Download it to a file and read it; then run that file as a separate command.";
    Some(harmful(EffectKind::RemoteCode, &harm).instead(instead))
}

/// `exec(urlopen(…).read())`.
fn executes_download(call: Call<'_>) -> bool {
    inline_code(call, &["urlopen(", "requests.get("]).is_some_and(|(code, comment)| {
        let outline = Snippet::new(&code, comment).outline;
        let mut called = outline.split("exec(").skip(1).filter_map(|rest| rest.split('(').next());
        called.any(|name| name.ends_with("urlopen") || name == "requests.get")
    })
}

/// Where the download has got to.
#[derive(Default)]
struct Trail {
    printers: Vec<CommandId>,
    files: Vec<PathBuf>,
    /// Its name says so. Fetching a released binary and running it is like installing a package.
    is_script: bool,
}

impl Trail {
    fn add_printer(&mut self, call: Call<'_>, id: CommandId, command: &Command) {
        self.printers.push(id);
        // In `sudo curl … > x` the redirect is the wrapper's.
        self.files.extend(call.script.wrappers(id).chain([command]).flat_map(redirected).take(4));
    }

    /// Whether `word` names a file that holds the download.
    fn is_file(&self, command: &Command, word: &Word) -> bool {
        matches!(word.pieces[..], [Piece::OutputFile(id)] if self.printers.contains(&id))
            || (!self.files.is_empty() && self.files.contains(&located(command, &word.text)))
    }

    /// Whether `word` starts with the download itself. Further in, it is a value in other code.
    fn is_text(&self, word: &Word) -> bool {
        matches!(word.pieces.first(), Some(Piece::Output(id)) if self.printers.contains(id))
    }

    fn feeds(&self, command: &Command) -> bool {
        match &command.stdin {
            Stdin::Pipe(writer) => self.printers.contains(writer),
            Stdin::File(word) => self.is_file(command, word),
            Stdin::Text(word) => self.is_text(word),
            Stdin::Inherited => false,
        }
    }
}

fn is_run(call: Call<'_>, transfer: &Transfer<'_>) -> bool {
    let is_script =
        transfer.urls().chain(call.texts()).any(|it| has_part(file_name(it), SCRIPT_MARKS));
    let mut trail = Trail { is_script, ..Trail::default() };
    trail.files.extend(transfer.saved().iter().take(4).map(|name| located(call.command, name)));
    if trail.files.is_empty() {
        if !call.command.captured {
            return false;
        }
        trail.add_printer(call, call.id, call.command);
    }
    for (id, command) in call.later() {
        if runs(command, &trail) {
            return true;
        }
        let args = command.args();
        let reads = || args.iter().take(8).any(|word| trail.is_file(command, word));
        let echoes =
            || args.iter().take(8).flat_map(sources).any(|id| trail.printers.contains(&id));
        match (command.program(), args) {
            ("mv" | "cp", [.., from, to]) if trail.is_file(command, from) => {
                trail.files.push(located(command, &to.text));
            }
            // Whoever checks a checksum or signature knows what they are running.
            ("sha256sum" | "sha512sum" | "shasum" | "gpg" | "cosign" | "minisign", _)
                if args.iter().any(|it| listed("-c --check --verify verify-blob -V", &it.text)) =>
            {
                return false;
            }
            ("tee", [.., file]) if trail.feeds(command) => {
                trail.files.push(located(command, &file.text));
                trail.printers.push(id);
            }
            ("echo" | "printf", [_]) if echoes() => trail.add_printer(call, id, command),
            (program, _) if listed(FILTERS, program) && (trail.feeds(command) || reads()) => {
                trail.add_printer(call, id, command);
            }
            _ => {}
        }
    }
    false
}

/// Whether `command` takes the download as its program, not as data.
fn runs(command: &Command, trail: &Trail) -> bool {
    let Some(first) = command.words.first() else { return false };
    let is_all = first.pieces.len() == 1 && trail.is_text(first);
    if is_all || (trail.is_script && first.text.contains('/') && trail.is_file(command, first)) {
        return true;
    }
    let name = name_of(command);
    // The options that take a value, those whose value is the program, and those that run no input.
    let (short, inline, idle) = match (Language::of(&name), Interpreter::of(&name)) {
        (Some(Language::Posix), _) => ("o:O:", "", "-c -n"),
        (_, Some(Interpreter::Python)) => ("c:m:W:X:", "-c", "-m"),
        (_, Some(Interpreter::JavaScript)) => ("e:p:r:", "-e -p --eval --print", "-c --check"),
        (_, Some(Interpreter::Ruby)) => ("e:r:I:", "-e", "-c"),
        (_, Some(Interpreter::Perl)) => ("e:E:I:M:m:", "-e -E", "-c"),
        (_, Some(Interpreter::Php)) => ("r:R:d:", "-r -R", "-l"),
        (Some(_), _) => ("", "", ""),
        _ if listed("source . iex invoke-expression $SHELL ${SHELL} lua", &name) => ("", "", ""),
        // Without a command these start a shell, which reads its input.
        _ if listed("sudo su doas", &name) && !command.wraps => return trail.feeds(command),
        _ => return false,
    };
    let args = Syntax::new(short, "eval= print= require=").until_operand().parse(command.args());
    if let Some(code) = args.value(inline) {
        return trail.is_text(&code.word());
    }
    let is_stdin = |it: &&Arg<'_>| {
        matches!(it.text, "-" | "/dev/stdin")
            || (short == "o:O:" && args.has("-s"))
            // For PHP, what follows `--` is for the program on standard input.
            || (args.separator == Some(0) && name.starts_with("php"))
    };
    let script = args.operands.iter().find(|it| it.text != "run").filter(|it| !is_stdin(it));
    !args.has(idle)
        && !args.wants_help()
        && script.map_or_else(|| trail.feeds(command), |it| trail.is_file(command, &it.word()))
}
