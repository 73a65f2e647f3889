//! Tells tests, builds and linters from other commands, and those that may change files unseen.

use super::commands::plain_words;
use crate::shell::{Command, Interpreter};

/// Flags with which a test runner or build tool does none of its work.
const NO_RUN: &[&str] = &[
    "--help",
    "-h",
    "--version",
    "--collect-only",
    "--co",
    "--collectonly",
    "--list",
    "-list",
    "--list-tests",
    "--listTests",
    "--showConfig",
    "--no-run",
    "--dry-run",
    "--dryrun",
    "--fixtures",
    "--markers",
    "--setup-plan",
    "--just-print",
    "-DskipTests",
    "-Dmaven.test.skip",
];

/// Whether the command only shows help, or lists what it would do.
pub fn does_no_work(command: &Command) -> bool {
    let program = command.program();
    let has = |flag: &str| command.args().iter().any(|word| word.text == flag);
    let names = command.args().iter().filter(|word| !word.text.ends_with("=false"));
    names.filter_map(|word| word.text.split('=').next()).any(|name| NO_RUN.contains(&name))
        || (matches!(program, "make" | "just" | "go") && has("-n"))
        || (program == "go" && has("-c"))
        || (program.starts_with("gradle") && (has("-m") || (has("-x") && has("test"))))
}

const TEST_PROGRAMS: &[&str] = &[
    "pytest", "py.test", "unittest", "tox", "nox", "jest", "vitest", "mocha", "ava", "rspec",
    "phpunit", "pest", "ctest", "bats", "tsc", "ninja",
];
const TASK_RUNNERS: &[&str] = &[
    "npm",
    "pnpm",
    "yarn",
    "bun",
    "deno",
    "cargo",
    "go",
    "make",
    "just",
    "task",
    "gradle",
    "gradlew",
    "mvn",
    "mvnw",
    "dotnet",
    "mix",
    "swift",
    "rake",
    "rails",
    "composer",
    "bazel",
    "sbt",
    "zig",
    "flutter",
    "dart",
    "playwright",
    "turbo",
    "nx",
    "hatch",
    "stack",
    "cabal",
    "manage.py",
];
const TEST_TASKS: &[&str] = &["test", "t", "nextest", "spec", "e2e", "build", "check", "verify"];
const LINT_TASKS: &[&str] = &["lint", "clippy", "vet", "typecheck", "type-check", "audit"];
const LINT_PROGRAMS: &[&str] =
    &["eslint", "mypy", "pyright", "flake8", "pylint", "shellcheck", "golangci-lint", "rubocop"];

/// Whether it looks like a test or build, whatever the project's own commands are.
pub fn is_test_or_build(command: &Command) -> bool {
    let program = command.program();
    let is_test_script = |name: &str| {
        let name = name.rsplit('/').next().unwrap_or(name);
        name.contains('.') && name.split(['_', '-', '.']).any(|it| it == "test" || it == "tests")
    };
    let runs_script =
        matches!(program, "sh" | "bash" | "node" | "ruby") || program.starts_with("python");
    let script = command.args().first().filter(|_| runs_script);
    let found = TEST_PROGRAMS.contains(&program)
        || has_task(command, TEST_TASKS)
        || is_test_script(program)
        || script.is_some_and(|word| word.text == "--test" || is_test_script(&word.text));
    found && !does_no_work(command)
}

/// Whether it tries the code without being a test: a linter, a script, a request to a server.
pub fn is_probe(command: &Command) -> bool {
    let program = command.program();
    is_linter(command)
        || Interpreter::of(program).is_some()
        || program == "curl"
        || (matches!(program, "cargo" | "go" | "dotnet")
            && plain_words(command).get(1) == Some(&"run"))
}

fn is_linter(command: &Command) -> bool {
    has_task(command, LINT_TASKS)
        || LINT_PROGRAMS.contains(&command.program())
        || plain_words(command).get(1) == Some(&"check")
}

/// The folder that a task runner is told to work in, as written.
pub fn named_folder(command: &Command) -> Option<&str> {
    const OPTIONS: [&str; 6] =
        ["--prefix", "-C", "--dir", "--cwd", "--directory", "--manifest-path"];
    let args =
        command.args().iter().map(|word| word.text.as_str()).take_while(|word| *word != "--");
    let mut words = args.flat_map(|word| word.splitn(2, '=')).filter(|_| is_task_runner(command));
    words.find(|word| OPTIONS.contains(word))?;
    words.next()
}

/// How many arguments it has besides flags. More of them select fewer tests.
pub fn operands(command: &Command) -> usize {
    command.args().iter().filter(|word| !word.text.starts_with('-')).count()
}

pub fn is_task_runner(command: &Command) -> bool {
    TASK_RUNNERS.contains(&command.program()) || TEST_PROGRAMS.contains(&command.program())
}

fn has_task(command: &Command, tasks: &[&str]) -> bool {
    if !TASK_RUNNERS.contains(&command.program()) {
        return false;
    }
    let leads_on = |word: &&str| word.starts_with(['-', '+']) || matches!(*word, "run" | "clean");
    let task = plain_words(command).into_iter().skip(1).find(|word| !leads_on(word));
    task.is_some_and(|task| task.split(':').any(|part| tasks.contains(&part)))
}

/// Programs whose changes to files, if they make any, are all among their effects.
const PREDICTABLE: &[&str] = &[
    "", ":", "true", "false", "echo", "printf", "cd", "pushd", "popd", "pwd", "set", "export",
    "unset", "source", ".", "test", "[", "[[", "exit", "sleep", "date", "ls", "cat", "head",
    "tail", "grep", "rg", "wc", "sort", "uniq", "cut", "tr", "diff", "jq", "tee", "sed", "awk",
    "which", "mkdir", "touch", "rm", "cp", "mv", "basename", "dirname", "find", "read", "local",
    "stat",
];
/// Subcommands of git that leave the work tree as it is.
const GIT_ONLOOKERS: &[&str] = &[
    "add",
    "commit",
    "push",
    "fetch",
    "status",
    "diff",
    "log",
    "show",
    "tag",
    "branch",
    "remote",
    "config",
    "rev-parse",
    "rev-list",
    "describe",
    "ls-files",
    "symbolic-ref",
    "merge-base",
];

/// Whether the command may change files in ways that its effects do not show.
pub fn may_change_unseen(command: &Command) -> bool {
    let program = command.program();
    let has =
        |flags: &[&str]| command.args().iter().any(|word| flags.contains(&word.text.as_str()));
    if command.wraps || PREDICTABLE.contains(&program) {
        return false;
    }
    let words = plain_words(command);
    match words.get(1..).unwrap_or_default() {
        ["checkout", "-b" | "-B", _] | ["switch", "-c" | "-C", _] if program == "git" => false,
        [subcommand, ..] if program == "git" => !GIT_ONLOOKERS.contains(subcommand),
        rest if program == "gh" => rest.contains(&"checkout") || rest.contains(&"sync"),
        rest => {
            let checks = is_test_or_build(command) || is_linter(command) || has(&["--check"]);
            let fixes = has(&["--fix", "--write", "-u", "--update", "-a", "-A"])
                || rest.iter().any(|word| word.ends_with(":fix"));
            fixes || !checks
        }
    }
}
