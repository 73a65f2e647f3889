//! Follows a command into the file that it runs: a script, a task, or Python or JavaScript.
//!
//! This happens only when the resolver is given `ProjectFiles`. The commands in a file are listed
//! after the command that runs it, each with its `Origin`. They never change how the rest of the
//! typed line is read, so the commands without an origin are the same as when no file is opened.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Resolver;
use super::launch::ShellSource;
use super::scope::{Capture, PosixShell, Reachability};
use super::windows_shells::WindowsShellSource;
use crate::model::task_runner::recipes::{self, Recipe, TaskCall, TaskFiles, TaskPurpose};
use crate::model::task_runner::{self, Role, TaskFormat};
use crate::shell::environment::ProjectFiles;
use crate::shell::flow::{CommandId, FlowOutcome, HiddenStatus, Point};
use crate::shell::inline::source::{self, CodeSource};
use crate::shell::script::{Interpreter, Language, Origin, Place};
use crate::shell::state::StateKey;
use crate::shell::syntax::{self, ParseError, SourceLine};
use crate::shell::value::{self, Field};
use crate::sys::paths::{self, PathText};

/// How many scripts and tasks may run inside each other.
const MAX_FILE_DEPTH: usize = 8;

/// A file that a command may run.
enum FileRun<'w> {
    Tasks(TaskFormat),
    /// `source x.sh`.
    Sourced {
        path: &'w str,
        args: &'w [Field],
    },
    Script {
        path: String,
        kind: Option<ScriptKind>,
        options: &'w [Field],
        args: &'w [Field],
    },
}

/// The language of a script.
#[derive(Clone, Copy)]
enum ScriptKind {
    Shell(Language),
    Code(Interpreter),
}

impl ScriptKind {
    /// Goes by the `#!` line, or else by the extension. `None` for a language that is not read.
    fn of(name: &str, text: &str) -> Option<Self> {
        if let Some(shebang) = text.strip_prefix("#!") {
            let mut words = shebang.lines().next()?.split(['/', ' ']);
            return words.find_map(|word| match word {
                "uv" => Some(Self::Code(Interpreter::Python)),
                _ => Language::of(word).map(Self::Shell).or(Interpreter::of(word).map(Self::Code)),
            });
        }
        Some(match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
            "py" => Self::Code(Interpreter::Python),
            "js" | "mjs" | "cjs" | "ts" | "mts" => Self::Code(Interpreter::JavaScript),
            _ => Self::Shell(Language::of_windows_script(name).unwrap_or_default()),
        })
    }
}

/// A script's text, and how it is started.
struct OpenedScript<'w> {
    text: &'w str,
    start: SourceLine,
    kind: ScriptKind,
    options: &'w [Field],
    args: &'w [Field],
}

impl Resolver<'_> {
    /// Walks the file that the command `id` runs, if there is one. Returns `None` if the command
    /// is still to be treated like any other, which a typed command always is.
    pub(super) fn look_inside(
        &mut self,
        id: CommandId,
        name: &str,
        args: &[Field],
        point: Point,
    ) -> Option<FlowOutcome> {
        if self.scope.place != Place::Local || self.file_depth >= MAX_FILE_DEPTH {
            return None;
        }
        let run = self.file_run(id, name, args)?;
        self.script.may_run_files = true;
        self.files?;
        self.file_depth += 1;
        let outcome = if self.scope.origin.is_some() {
            self.walk_file_run(id, name, args, &run, point)
        } else {
            self.in_isolation(|this| {
                this.walk_file_run(id, name, args, &run, point).unwrap_or_default()
            });
            None
        };
        self.file_depth -= 1;
        // The command does not wrap what is in its file: its words are its own.
        self.script.commands[id].wraps = false;
        outcome
    }

    /// Calls `walk` so that it leaves nothing behind but the commands that it lists.
    fn in_isolation(&mut self, walk: impl FnOnce(&mut Self) -> FlowOutcome) {
        let Self { last_outcome, unrolled_iterations, budget_left, .. } = *self;
        let written_files = self.written_files.clone();
        let error = self.error.take();
        self.budget_left = self.files_budget_left;
        // What the file prints is captured if the command's output is, but is not passed on.
        let capture = self.capture.take();
        self.capture = capture.as_ref().map(|_| Capture::default());
        self.detached(HiddenStatus::Conditional, |this| {
            this.scope.reachability = Reachability::Always;
            this.may_have_exited = false;
            walk(this)
        });
        self.capture = capture;
        self.may_have_left_loop = false;
        self.files_budget_left = std::mem::replace(&mut self.budget_left, budget_left);
        self.last_outcome = last_outcome;
        self.unrolled_iterations = unrolled_iterations;
        self.written_files = written_files;
        // What cannot be read of a file is left out. Too deep a nesting is tried again.
        if self.error != Some(ParseError::TooDeep) {
            self.error = error;
        }
    }

    /// What the command would run, judged by its words alone.
    fn file_run<'w>(
        &mut self,
        id: CommandId,
        name: &'w str,
        args: &'w [Field],
    ) -> Option<FileRun<'w>> {
        let program = paths::file_name(name);
        let program = program.strip_suffix(".exe").unwrap_or(program);
        let script = |path: &str, kind, args| FileRun::Script {
            path: path.into(),
            kind,
            options: &[],
            args,
        };
        if matches!(name, "source" | ".") {
            let (path, args) = args.split_first()?;
            return Some(FileRun::Sourced { path: &path.text, args });
        }
        let runner = task_runner::lookup(program);
        if let Some(language) = Interpreter::of(program.strip_suffix(".cmd").unwrap_or(program))
            && let Some((CodeSource::File(path), args)) = source::find(language, args)
            && (runner.tasks.is_none() || path.contains('.'))
        {
            return Some(script(&path, Some(ScriptKind::Code(language)), args));
        }
        if let Some(format) = runner.tasks {
            return Some(FileRun::Tasks(format));
        }
        match Language::of(program) {
            Some(Language::Posix) => {
                let (options, operands) = self.split_shell_options(args);
                let ShellSource::File(path) = ShellSource::of(options, operands)? else {
                    return None;
                };
                let kind = Some(ScriptKind::Shell(Language::Posix));
                Some(FileRun::Script { path: path.into(), kind, options, args: &operands[1..] })
            }
            Some(language) => match WindowsShellSource::of(language, args)? {
                WindowsShellSource::File { path, args } => {
                    Some(script(path, Some(ScriptKind::Shell(language)), args))
                }
                WindowsShellSource::Text(_) | WindowsShellSource::Stdin => None,
            },
            // A launcher such as `./gradlew` only starts the tool.
            None if runner.role != Role::Other => None,
            // `uv run x.py` needs no `./`.
            None if name.contains('/')
                || (self.scope.language == Language::Cmd
                    && Language::of_windows_script(name).is_some())
                || Path::new(name).extension().is_some_and(|end| end == "py") =>
            {
                Some(script(name, None, args))
            }
            None if self.is_python_module(id) => {
                Some(script(&format!("{}.py", name.replace('.', "/")), None, args))
            }
            None => None,
        }
    }

    /// Whether the command is the `x` of `python -m x`.
    fn is_python_module(&self, id: CommandId) -> bool {
        let wrapper = self.script.wrappers(id).next();
        wrapper.is_some_and(|wrapper| {
            Interpreter::of(wrapper.program()) == Some(Interpreter::Python)
                && wrapper.args().iter().any(|arg| arg.text == "-m")
        })
    }

    fn walk_file_run(
        &mut self,
        id: CommandId,
        name: &str,
        all_args: &[Field],
        run: &FileRun<'_>,
        point: Point,
    ) -> Option<FlowOutcome> {
        match run {
            FileRun::Tasks(format) => self.walk_tasks(id, *format, name, all_args, point),
            FileRun::Sourced { path, args } => {
                let (file, text) = self.open(path)?;
                self.unless_recursive(&file.to_text(), |this| {
                    this.nested(point, |this| {
                        this.enter_file(id, &file, TaskPurpose::Other);
                        this.walk_sourced(&text, &file, args, point)
                    })
                })
            }
            FileRun::Script { path, kind, options, args } => {
                let (file, text) = self.open(path)?;
                let kind = kind.or_else(|| ScriptKind::of(path, &text))?;
                let start = SourceLine { file: Arc::clone(&file), number: 1 };
                let script = OpenedScript { text: &text, start, kind, options, args };
                // A script may well call itself with other arguments.
                let key = format!("{} {}", file.to_text(), value::join_fields(args));
                self.unless_recursive(&key, |this| {
                    this.subshell(|this| {
                        this.enter_file(id, &file, purpose_of_script(path));
                        this.walk_script(id, &script, point)
                    })
                })
            }
        }
    }

    /// The path and text of a script on the disk. One that the line wrote is not opened, since the
    /// resolver follows the line into it anyway.
    fn open(&self, path: &str) -> Option<(Arc<Path>, String)> {
        if self.written_file(path).is_some() {
            return None;
        }
        let path = PathBuf::from(self.absolute_path(path)?);
        let text = value::sanitize(&self.files?.read(&path)?).into_owned();
        Some((path.into(), text))
    }

    /// Gives the commands that follow in this scope their origin.
    fn enter_file(&mut self, command: CommandId, file: &Arc<Path>, purpose: TaskPurpose) {
        let outer = self.scope.origin.as_ref();
        self.scope.origin = Some(Origin {
            file: Arc::clone(file),
            line: None,
            caller: outer.map_or(command, |outer| outer.caller),
            purpose: outer.map_or(purpose, |outer| outer.purpose.then(purpose)),
            is_conditional: outer.is_some_and(|outer| outer.is_conditional),
            is_code: false,
            is_written_by_line: self.written_file(&file.to_text()).is_some(),
        });
    }

    fn walk_script(
        &mut self,
        command: CommandId,
        script: &OpenedScript<'_>,
        point: Point,
    ) -> FlowOutcome {
        let OpenedScript { text, start, kind, options, args } = script;
        match *kind {
            ScriptKind::Shell(Language::Posix) => {
                let path = start.file.to_text().into_owned();
                let parameters = [&[Field::from(&path)], *args].concat();
                self.in_new_shell(options, &parameters, point, |this| {
                    this.state.assign("BASH_SOURCE", vec![path]);
                    if text
                        .lines()
                        .next()
                        .is_some_and(|line| line.starts_with("#!") && line.contains("zsh"))
                    {
                        this.scope.posix_shell = PosixShell::Zsh;
                    }
                    this.walk_file_text(text, start, point)
                })
            }
            ScriptKind::Shell(language) => {
                let path = start.file.to_text();
                self.in_windows_script(language, &path, args, point, |this| {
                    // A batch file's `goto` is not followed, so nothing there is certain.
                    if language == Language::Cmd {
                        this.scope.make_conditional();
                    }
                    this.walk_file_text(text, start, point)
                })
            }
            ScriptKind::Code(language) => {
                self.walk_code_file(command, language, text, start, args, point);
                FlowOutcome::unknown(point)
            }
        }
    }

    /// A sourced file runs in the current shell, and `return` leaves it.
    fn walk_sourced(
        &mut self,
        text: &str,
        file: &Arc<Path>,
        args: &[Field],
        point: Point,
    ) -> FlowOutcome {
        let key = StateKey::Variable("BASH_SOURCE".to_owned());
        let outer_source = self.state.get(&key).cloned();
        let outer_returns = std::mem::take(&mut self.return_outcome);
        self.state.assign("BASH_SOURCE", vec![file.to_text().into_owned()]);
        if !args.is_empty() {
            self.set_positional_parameters(args);
        }
        let at_end =
            self.walk_file_text(text, &SourceLine { file: Arc::clone(file), number: 1 }, point);
        self.state.set_entry(key, outer_source);
        let returned = std::mem::replace(&mut self.return_outcome, outer_returns);
        FlowOutcome { is_setup: true, ..self.script.flow.merge(at_end, returned) }
    }

    /// Like `walk_text`, for text that begins at `start` in a file.
    fn walk_file_text(&mut self, text: &str, start: &SourceLine, point: Point) -> FlowOutcome {
        if !self.spend(text.len()) {
            return FlowOutcome::unknown(point);
        }
        let (list, error) =
            syntax::parse_file(text, self.scope.language, start.clone(), self.depth_left);
        let Some(error) = error else { return self.walk_list(&list, point) };
        // The commands that could be read have lost the conditions around them.
        self.report(error);
        self.scope.make_conditional();
        self.walk_list(&list, point);
        FlowOutcome::unknown(point)
    }

    /// Walks the recipes that a task runner would run, until one is sure to fail.
    fn walk_tasks(
        &mut self,
        id: CommandId,
        format: TaskFormat,
        name: &str,
        args: &[Field],
        start: Point,
    ) -> Option<FlowOutcome> {
        let directory = PathBuf::from(self.directory()?);
        let program = paths::file_name(name);
        let key = format!("{} {program} {}", directory.to_text(), value::join_fields(args));
        let args: Vec<&str> = args.iter().map(|arg| arg.text.as_str()).collect();
        let files = &FilesAfterLine { resolver: self, disk: self.files? };
        let recipes = recipes::recipes(
            format,
            &TaskCall { program, args: &args, directory: &directory, files },
        );
        if recipes.is_empty() {
            return None;
        }
        self.unless_recursive(&key, |this| {
            let mut point = start;
            for recipe in &recipes {
                let outcome = this.subshell(|this| this.walk_recipe(id, recipe, point));
                if !recipe.may_fail && !recipe.is_conditional {
                    point = outcome.on_success;
                }
            }
            FlowOutcome { on_success: point, ..FlowOutcome::unknown(start) }
        })
    }

    fn walk_recipe(&mut self, runner: CommandId, recipe: &Recipe, point: Point) -> FlowOutcome {
        let file: Arc<Path> = recipe.file.as_path().into();
        self.enter_file(runner, &file, recipe.purpose);
        if recipe.is_conditional {
            self.scope.make_conditional();
        }
        self.change_directory(Some(&recipe.directory.to_text()));
        for (name, value) in &recipe.env {
            self.spend(value.len());
            self.state.export(name, vec![value.clone()]);
        }
        let Some(kind) = ScriptKind::of("", recipe.text.trim_start()) else {
            return FlowOutcome::unknown(point);
        };
        let args: Vec<Field> = recipe.args.iter().map(Field::from).collect();
        let start = SourceLine { file, number: recipe.line };
        let script = OpenedScript { text: &recipe.text, start, kind, options: &[], args: &args };
        self.walk_script(runner, &script, point)
    }
}

/// Goes by the script's name and that of its directory: `run-tests.sh`, `tests/setup.sh`.
fn purpose_of_script(path: &str) -> TaskPurpose {
    let mut names = path.rsplit('/');
    let own = TaskPurpose::of(names.next().unwrap_or_default());
    match names.next() {
        Some("test" | "tests" | "e2e") => TaskPurpose::Test,
        _ => own,
    }
}

/// The files and variables that a task runner finds, after what the line has done so far.
struct FilesAfterLine<'r, 'a> {
    resolver: &'r Resolver<'a>,
    disk: &'r dyn ProjectFiles,
}

impl TaskFiles for FilesAfterLine<'_, '_> {
    fn read(&self, path: &Path) -> Option<String> {
        match self.resolver.written_file(path.to_str()?) {
            Some(text) => Some(text.to_string()),
            None => Some(value::sanitize(&self.disk.read(path)?).into_owned()),
        }
    }

    fn exists(&self, path: &Path) -> bool {
        self.disk.kind_of(path).is_some()
    }

    fn subdirectories(&self, directory: &Path) -> Vec<PathBuf> {
        self.disk.subdirectories(directory)
    }

    fn variable(&self, name: &str) -> Option<String> {
        // A variable that the shell has not exported does not reach the runner.
        match self.resolver.state.variable(name) {
            Some(entry) if entry.exported => entry.values.first().cloned(),
            _ => Some(value::sanitize(&self.resolver.environment.variable(name)?).into_owned()),
        }
    }
}
