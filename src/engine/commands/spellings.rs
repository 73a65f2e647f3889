//! The ways to spell one command: `npm i` and `npm install`, `./gradlew` and `gradle`, `yarn jest`
//! and `jest`. A spec and a command are both brought to the usual one.

use crate::effects::programs;
use crate::model::pattern::command_spec::SpecWord;
use crate::model::task_runner::{self, Binaries};
use crate::model::word_list::listed;
use crate::shell::{Cmdlet, Command, Interpreter, Language};
use crate::sys::paths::file_name;

/// Other names of programs, each with the words that rules usually have for it.
const OTHER_NAMES: &[(&str, &str)] = &[
    ("gradlew", "gradle"),
    ("mvnw", "mvn"),
    ("gmake", "make"),
    ("py.test", "pytest"),
    ("nodejs", "node"),
    ("docker-compose", "docker compose"),
    ("podman-compose", "podman compose"),
];

/// Docker's longer forms of its subcommands. Those of task runners are in `model::task_runner`.
#[rustfmt::skip]
const DOCKER_ALIASES: &[(&str, &str)] = &[
    ("container run", "run"), ("container exec", "exec"), ("container rm", "rm"),
    ("container stop", "stop"), ("container kill", "kill"), ("container ls", "ps"),
    ("image push", "push"), ("image pull", "pull"), ("image build", "build"),
    ("image rm", "rmi"), ("image ls", "images"), ("buildx build", "build"),
];

/// The program as written and its arguments, without the options that come before a subcommand.
pub fn plain_words(command: &Command) -> Vec<&str> {
    let indices = programs::plain_form(command).into_iter();
    indices.filter_map(|index| command.words.get(index)).map(|word| word.text.as_str()).collect()
}

/// The command as written, in the usual spelling, and as the script or installed program that it starts.
pub fn of_command(command: &Command) -> Vec<Vec<&str>> {
    let mut written = plain_words(command);
    let Some(program) = written.first_mut() else { return Vec::new() };
    *program = command.program();
    let usual = usual_spelling(&written);
    let started = started_program(&usual).map(|started| usual_spelling(&started));
    let as_cmdlet = cmdlet_names(command).map(|name| [&[name], &written[1..]].concat());
    let as_cmdlet: Vec<_> = as_cmdlet.collect();
    [written, usual].into_iter().chain(started).chain(as_cmdlet).collect()
}

/// If the command is a cmdlet, all of its names: `Remove-Item`, `rm`, `del` and so on.
pub fn cmdlet_names(command: &Command) -> impl Iterator<Item = &'static str> {
    let names = Cmdlet::of(command).into_iter().flat_map(|cmdlet| [cmdlet.name, cmdlet.aliases]);
    // A value that stands alone is printed, but a rule about `echo` does not mean that.
    let is_written = command
        .words
        .first()
        .is_some_and(|word| word.span.as_ref().is_none_or(|span| !span.is_empty()));
    names.flat_map(str::split_ascii_whitespace).filter(move |name| is_written || *name != "echo")
}

/// The spec as written and in the usual spelling.
///
/// A spec that is only a program stays as it is, so that a rule can tell `python3` from `python`.
pub fn of_spec(mut written: Vec<SpecWord>, command: &Command) -> Vec<Vec<SpecWord>> {
    let Some(program) = written.first_mut() else { return Vec::new() };
    *program = program.with_text(file_name(&program.text));
    if written.len() == 1 {
        return vec![written];
    }
    let texts: Vec<&str> = written.iter().map(|word| word.text.as_str()).collect();
    let usual = usual_spelling(&texts);
    // `bash deploy.sh` describes `./deploy.sh` too.
    let script = started_script(&usual).filter(|script| script[0] == command.program());
    let as_word = |text: &&str| {
        let original = written.iter().find(|word| word.text == *text);
        original.cloned().unwrap_or_else(|| SpecWord::from(*text))
    };
    let mut spellings: Vec<Vec<SpecWord>> =
        [usual].iter().chain(&script).map(|words| words.iter().map(as_word).collect()).collect();
    spellings.push(written);
    spellings
}

/// A part of a program's name that all of its spellings have.
pub fn stem(path: &str) -> &str {
    let name = file_name(path);
    let other = OTHER_NAMES.iter().find(|(other, _)| name.starts_with(other));
    match other.map_or(name, |(_, usual)| usual) {
        // It is a part of `py.test` too.
        "pytest" => "py",
        usual => first_part(usual),
    }
}

/// The first run of bytes without a mark or a version's digit, or else all of `name`.
fn first_part(name: &str) -> &str {
    let ends_part = |byte: u8| matches!(byte, b'-' | b'.' | b' ' | b'@' | b'2' | b'3');
    let Some(start) = name.bytes().position(|byte| !ends_part(byte)) else { return name };
    let rest = &name[start..];
    &rest[..rest.bytes().position(ends_part).unwrap_or(rest.len())]
}

/// Whether an argument of the program may be another program or a script.
pub fn starts_programs(program: &str) -> bool {
    matches!(program, "pnpm" | "yarn" | "npm" | "npx" | "pnpx" | "bunx") || runs_scripts(program)
}

fn runs_scripts(program: &str) -> bool {
    matches!(program, "source" | ".")
        || Language::of(program).is_some()
        || Interpreter::of(program).is_some()
}

/// The words that rules usually have for a program: `python` for `python3.12`.
pub fn usual_name(program: &str) -> &str {
    let name = [".exe", ".cmd", ".bat"]
        .iter()
        .find_map(|end| program.strip_suffix(end))
        .unwrap_or(program);
    let unversioned = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    if matches!(unversioned, "python" | "pip") {
        return unversioned;
    }
    OTHER_NAMES.iter().find(|(other, _)| *other == name).map_or(name, |(_, usual)| usual)
}

fn usual_spelling<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let Some((program, args)) = words.split_first() else { return Vec::new() };
    let mut usual: Vec<&str> = usual_name(program).split(' ').collect();
    usual.extend(args);
    let program = usual[0];
    if let ["yarn", "workspace", _, _, ..] = usual[..] {
        usual.drain(1..3);
    } else if let ["yarn", "workspaces", "foreach", rest @ ..] = usual.as_slice()
        && let Some(start) = first_operand(rest, "-j --jobs --from --include --exclude")
    {
        usual.drain(1..3 + start);
    } else if let ["yarn", "workspaces", "run", ..] = usual[..] {
        usual.remove(1);
    }
    let runner = task_runner::lookup(program);
    let aliases =
        if matches!(program, "docker" | "podman") { DOCKER_ALIASES } else { runner.aliases };
    for (alias, subcommand) in aliases {
        let length = alias.split(' ').count();
        if usual.get(1..=length).is_some_and(|leading| alias.split(' ').eq(leading.iter().copied()))
        {
            usual.splice(1..=length, subcommand.split(' '));
            break;
        }
    }
    match (usual.get(1), runner.own_subcommands) {
        _ if program == "yarn" && args.iter().all(is_install_option) => usual.insert(1, "install"),
        (Some(task), Some(own))
            if !task.starts_with('-') && !task.contains('*') && !listed(own, task) =>
        {
            usual.insert(1, "run");
        }
        _ => {}
    }
    usual
}

/// The index of the first word that is neither an option nor the value of one of `valued_options`.
fn first_operand(words: &[&str], valued_options: &str) -> Option<usize> {
    (0..words.len()).find(|&index| {
        let is_value = index > 0 && listed(valued_options, words[index - 1]);
        !is_value && !words[index].starts_with('-')
    })
}

/// The program of an installed package, as a package manager or `npx` starts it.
pub struct PackageBinary<'a> {
    /// Without the version in `prisma@5`.
    pub name: &'a str,
    /// Which of the words names it.
    pub index: usize,
    /// After `run`, the name may also be that of one of the project's scripts.
    pub is_certain: bool,
}

impl<'a> PackageBinary<'a> {
    /// `words` are in the usual spelling.
    pub fn in_words(words: &[&'a str]) -> Option<Self> {
        let (launcher_length, is_certain) = match words {
            ["npx" | "pnpx" | "bunx", ..] => (1, true),
            ["npm" | "pnpm" | "yarn" | "bun", "exec" | "dlx" | "x", ..] => (2, true),
            [manager, "run", ..] if task_runner::lookup(manager).binaries == Binaries::Directly => {
                (2, false)
            }
            _ => return None,
        };
        let index = launcher_length + first_operand(&words[launcher_length..], "-p --package")?;
        let name = match words[index].rsplit_once('@') {
            Some((name, _)) if !name.is_empty() => name,
            _ => words[index],
        };
        Some(Self { name, index, is_certain })
    }
}

/// `yarn` with only such options installs.
fn is_install_option(word: &&str) -> bool {
    word.starts_with("--") && !matches!(*word, "--version" | "--help")
}

/// `jest --ci` for `yarn run jest --ci`, and `deploy.sh` for `bash scripts/deploy.sh`.
fn started_program<'a>(usual: &[&'a str]) -> Option<Vec<&'a str>> {
    if let [manager, "run", rest @ ..] = usual
        && task_runner::lookup(manager).binaries == Binaries::Directly
    {
        let start = rest.iter().position(|word| !word.starts_with('-'))?;
        // `test` is the project's script, and not the shell's command.
        if rest[start] == "test" {
            return None;
        }
        return Some([&[file_name(rest[start])], &rest[start + 1..]].concat());
    }
    started_script(usual)
}

fn started_script<'a>(usual: &[&'a str]) -> Option<Vec<&'a str>> {
    let (program, args) = usual.split_first()?;
    let start = args.iter().position(|word| !word.starts_with('-'))?;
    // With these, it only checks the script, or the word is code or a module.
    let runs_no_file = |option: &&str| match Language::of(program) {
        Some(_) => !option.starts_with("--") && option.contains(['n', 'c']),
        None => listed("-c -m -e -p -r --check --eval", option),
    };
    if !runs_scripts(program) || args[..start].iter().any(runs_no_file) {
        return None;
    }
    let mut script = file_name(args[start]);
    if args[start].contains("node_modules/") {
        script = script.split('.').next()?;
    } else if Language::of(program).is_none() && !args[start].contains(['.', '/']) {
        // A subcommand, as in `bun install`.
        return None;
    }
    Some([&[script], &args[start + 1..]].concat())
}
