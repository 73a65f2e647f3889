//! Classifies commands for the rules that ask for evidence: which are tests, builds or linters, and
//! which may change files in ways that Patrol cannot predict.
//!
//! What is known about each runner comes from `model::task_runner`.

use super::commands::plain_words;
use crate::model::task_runner::{
    self, DIRECTORY_OPTIONS, LINT_TASKS, NO_RUN_FLAGS, Role, TEST_TASKS,
};
use crate::model::test_run::TestRun;
use crate::model::word_list::listed;
use crate::shell::{Cmdlet, Command, FileUse, Interpreter};
use crate::sys::paths;

/// Programs whose changes to files, if they make any, are all among their effects.
const PREDICTABLE_PROGRAMS: &[&str] = &[
    "", ":", "true", "false", "echo", "printf", "cd", "pushd", "popd", "pwd", "set", "export",
    "unset", "source", ".", "test", "[", "[[", "exit", "sleep", "date", "ls", "cat", "head",
    "tail", "grep", "rg", "wc", "sort", "uniq", "cut", "tr", "diff", "jq", "tee", "sed", "awk",
    "which", "mkdir", "touch", "rm", "cp", "mv", "basename", "dirname", "find", "read", "local",
    "stat",
];

/// Subcommands of git that leave the work tree as it is.
const GIT_KEEPS_WORK_TREE: &str = "add commit push fetch status diff log show tag branch remote \
    config rev-parse rev-list describe ls-files symbolic-ref merge-base";

/// Flags with which a linter or test runner rewrites files, such as `eslint --fix` and `jest -u`.
const FIX_FLAGS: &str = "--fix --write -u --update -a -A";

/// Tasks that often run the tests together with linters.
const MIXED_TASKS: &str = "check ci verify validate e2e spec coverage qa precommit";

/// Whether the command only shows help, or lists what it would do.
pub fn does_no_work(command: &Command) -> bool {
    let own_flags = task_runner::own_no_run_flags(command.program());
    arg_texts(command).any(is_no_run_flag)
        || own_flags.iter().any(|flags| flags.split(' ').all(|flag| has_arg(command, flag)))
}

/// `-DskipTests` and `-DskipTests=true` are such flags, and `-DskipTests=false` is not.
fn is_no_run_flag(arg: &str) -> bool {
    let name = arg.split_once('=').map_or(arg, |(name, _)| name);
    name.starts_with('-') && listed(NO_RUN_FLAGS, name) && !arg.ends_with("=false")
}

/// The tests that the command starts, if it is a known way to start some.
pub fn test_run(command: &Command) -> Option<TestRun<'_>> {
    let args: Vec<&str> = arg_texts(command).collect();
    match (command.program(), args.split_first()) {
        (python, Some((script, args)))
            if python.starts_with("python") && script.ends_with("manage.py") =>
        {
            TestRun::of("manage.py", args)
        }
        (program, _) => TestRun::of(program, &args).or_else(|| installed_runner(program, &args)),
    }
}

/// For `pnpm turbo run test` and `node node_modules/jest/bin/jest.js`.
fn installed_runner<'a>(program: &str, args: &[&'a str]) -> Option<TestRun<'a>> {
    let position = args.iter().position(|arg| !arg.starts_with('-') && *arg != "run")?;
    let name = match program {
        "pnpm" | "yarn" | "bun" => args[position],
        "node" if args[position].contains("node_modules/") => {
            paths::file_name(args[position]).split('.').next()?
        }
        _ => return None,
    };
    TestRun::of(name, &args[position + 1..])
}

/// Whether the command is a script or task that may run tests among other things, as `make check`.
pub fn may_run_tests(command: &Command) -> bool {
    let names_a_check =
        || plain_words(command).iter().skip(1).any(|word| listed(MIXED_TASKS, word));
    (role(command) == Role::RunsTasks && command.program() != "cargo" && names_a_check())
        || is_test_script(command.program())
        || interprets_tests(command)
}

/// Whether the command looks like a test or build, whatever the project's own commands are.
pub fn is_test_or_build(command: &Command) -> bool {
    let tests_or_builds = test_run(command).is_some()
        || role(command) == Role::Tests
        || runs_task(command, TEST_TASKS)
        || is_test_script(command.program())
        || interprets_tests(command);
    tests_or_builds && !does_no_work(command)
}

/// Recognises `bash run_tests.sh` and `node --test`.
fn interprets_tests(command: &Command) -> bool {
    let program = command.program();
    if !matches!(program, "sh" | "bash" | "node" | "ruby") && !program.starts_with("python") {
        return false;
    }
    arg_texts(command).next().is_some_and(|first| first == "--test" || is_test_script(first))
}

/// Whether the file's name has an extension and the word `test` or `tests`.
fn is_test_script(path: &str) -> bool {
    let name = paths::file_name(path);
    name.contains('.') && name.split(['_', '-', '.']).any(|part| matches!(part, "test" | "tests"))
}

/// Whether the command tries the code without being a test: a linter, a script, or a request to a
/// server.
pub fn is_probe(command: &Command) -> bool {
    let program = command.program();
    is_linter(command)
        || Interpreter::of(program).is_some()
        || program == "curl"
        || (task_runner::lookup(program).runs_project && has_subcommand(command, "run"))
}

fn is_linter(command: &Command) -> bool {
    role(command) == Role::Lints
        || runs_task(command, LINT_TASKS)
        || has_subcommand(command, "check")
}

/// The directory that a task runner is told to work in, as written.
pub fn named_folder(command: &Command) -> Option<&str> {
    if !is_task_runner(command) {
        return None;
    }
    let own_args = arg_texts(command).take_while(|arg| *arg != "--");
    // `--prefix=web` is read as `--prefix web`.
    let words = own_args.flat_map(|arg| arg.splitn(2, '='));
    words.skip_while(|word| !listed(DIRECTORY_OPTIONS, word)).nth(1)
}

/// Whether the program is one that can test or build, whether or not this command does.
pub fn is_task_runner(command: &Command) -> bool {
    matches!(role(command), Role::RunsTasks | Role::Tests)
}

/// Whether a task runner is given one of `tasks`, alone or as a part of a name like `test:unit`.
fn runs_task(command: &Command, tasks: &str) -> bool {
    if role(command) != Role::RunsTasks {
        return false;
    }
    let task = plain_words(command).into_iter().skip(1).find(|word| !precedes_task(word));
    task.is_some_and(|task| task.split(':').any(|part| listed(tasks, part)))
}

/// The words that may come before the task: `cargo +nightly test`, `mvn -q clean test`.
fn precedes_task(word: &str) -> bool {
    word.starts_with(['-', '+']) || matches!(word, "run" | "clean")
}

/// Whether the command may change files in ways that its effects do not show.
pub fn may_change_unseen(command: &Command) -> bool {
    let program = command.program();
    let is_predictable_cmdlet =
        Cmdlet::of(command).is_some_and(|cmdlet| cmdlet.file_use != FileUse::Unknown);
    if command.wraps || PREDICTABLE_PROGRAMS.contains(&program) || is_predictable_cmdlet {
        return false;
    }
    let words = plain_words(command);
    match (program, words.get(1..).unwrap_or_default()) {
        // A new branch at the current commit has the same files.
        ("git", ["checkout", "-b" | "-B", _] | ["switch", "-c" | "-C", _]) => false,
        ("git", [subcommand, ..]) => !listed(GIT_KEEPS_WORK_TREE, subcommand),
        ("gh", args) => args.contains(&"checkout") || args.contains(&"sync"),
        (_, args) => {
            let is_check =
                is_test_or_build(command) || is_linter(command) || has_arg(command, "--check");
            let applies_fixes = arg_texts(command).any(|arg| listed(FIX_FLAGS, arg))
                || args.iter().any(|arg| arg.ends_with(":fix"));
            applies_fixes || !is_check
        }
    }
}

fn role(command: &Command) -> Role {
    task_runner::lookup(command.program()).role
}

pub fn arg_texts(command: &Command) -> impl Iterator<Item = &str> {
    command.args().iter().map(|word| word.text.as_str())
}

fn has_arg(command: &Command, wanted: &str) -> bool {
    arg_texts(command).any(|arg| arg == wanted)
}

fn has_subcommand(command: &Command, subcommand: &str) -> bool {
    plain_words(command).get(1) == Some(&subcommand)
}
