//! Runs one expanded command, which may be a function, a builtin, a shell, a script that the line
//! wrote, a wrapper or a plain program.

use super::Resolver;
use super::record::ExpandedCommand;
use super::scope::PosixShell;
use crate::shell::cmdlets;
use crate::shell::flow::{CommandId, FlowOutcome, Point};
use crate::shell::script::{Interpreter, Language, Piece};
use crate::shell::state::StateKey;
use crate::shell::syntax::CommandList;
use crate::shell::value::Field;
use crate::sys::paths;

/// Programs that are run for their yes or no.
const TEST_PROGRAMS: [&str; 6] = ["[", "test", "grep", "command", "which", "type"];

/// Where a POSIX shell takes its commands from. A text or a file is its first operand.
pub enum ShellSource<'w> {
    Text(&'w str),
    File(&'w str),
    Stdin,
}

impl<'w> ShellSource<'w> {
    /// `None` if the shell runs nothing, as with `-n`, which only checks the syntax.
    pub fn of(options: &[Field], operands: &'w [Field]) -> Option<Self> {
        if has_short_option(options, 'n') {
            return None;
        }
        let first = operands.first().map(|operand| operand.text.as_str());
        if has_short_option(options, 'c') || options.iter().any(|option| option.text == "--command")
        {
            return first.map(Self::Text);
        }
        Some(match first {
            Some(path) if path != "/dev/stdin" && !has_short_option(options, 's') => {
                Self::File(path)
            }
            _ => Self::Stdin,
        })
    }
}

impl Resolver<'_> {
    /// Lists `command`, and after it the commands that it starts.
    pub(super) fn run_command(&mut self, command: ExpandedCommand, point: Point) -> FlowOutcome {
        let ExpandedCommand { mut words, redirects, pipeline } = command;
        if self.is_out_of_budget() {
            words.truncate(1);
        }
        let block = words.first().and_then(|program| self.script_block(program));
        if self.scope.language != Language::Posix
            && let Some(program) = words.first_mut()
        {
            // `& { … }` is listed as the cmdlet that does the same.
            let name = if block.is_some() { "Invoke-Command" } else { &program.text };
            program.text = cmdlets::usual_name(name, self.scope.language);
        }
        // zsh expands `=rm` to the path of `rm`. To bash it is no command at all.
        if let Some(program) = words.first_mut()
            && let Some(name) = program.text.strip_prefix('=').filter(|name| !name.is_empty())
        {
            program.text = name.to_owned();
        }
        let id = self.record_command(&words, redirects, pipeline, point);
        let outer_parent = self.scope.parent.replace(id);
        // `$SUDO rm x` runs `rm` when the variable is empty.
        let outcome = match words.iter().position(|word| !self.is_unset_variable(word)) {
            _ if let Some(block) = block => self.call_in_child_scope(&block, &words[1..], point),
            Some(start) if start > 0 => {
                let inner = ExpandedCommand::new(words.split_off(start), pipeline);
                self.nested(point, |this| this.run_command(inner, point))
            }
            _ => self.dispatch(id, &words, point),
        };
        self.scope.parent = outer_parent;
        FlowOutcome { on_success: self.script.flow.add_success(outcome.on_success, id), ..outcome }
    }

    fn is_unset_variable(&self, word: &Field) -> bool {
        matches!(self.holes.as_single_hole(&word.text), Some(Piece::Unset(_)))
    }

    fn dispatch(&mut self, id: CommandId, words: &[Field], point: Point) -> FlowOutcome {
        let Some((first, args)) = words.split_first() else { return FlowOutcome::unknown(point) };
        let name = first.text.as_str();
        if let Some(outcome) = self.try_function(name, args, point) {
            return outcome;
        }
        if self.scope.language != Language::Posix
            && let Some(outcome) = self.try_cmdlet(id, args, point)
        {
            return outcome;
        }
        if let Some(outcome) = self.look_inside(id, name, args, point) {
            return outcome;
        }
        if let Some(outcome) = self.try_builtin(name, args, point) {
            return outcome;
        }
        let program = paths::file_name(name);
        let program = program.strip_suffix(".exe").unwrap_or(program);
        let inner_outcome = match Language::of(program) {
            Some(Language::Posix) => self.run_posix_shell(args, point),
            Some(language) => self.run_windows_shell(language, args, point),
            None if let Some(language) = Language::of_windows_script(name)
                && self.written_file(name).is_some() =>
            {
                self.run_written_windows_script(language, name, args, point)
            }
            // A name without a `/` is looked up in `PATH`, not in the working directory.
            None if name.contains('/')
                && let Some(text) = self.written_file(name) =>
            {
                self.run_written_script(&text, words, point)
            }
            None => self.run_wrapper(id, program, args, point),
        };
        inner_outcome.unwrap_or_else(|| self.run_plain_program(id, program, args, point))
    }

    fn run_plain_program(
        &mut self,
        id: CommandId,
        program: &str,
        args: &[Field],
        point: Point,
    ) -> FlowOutcome {
        self.record_output(id, program, args);
        if let Some(language) = Interpreter::of(program.strip_suffix(".cmd").unwrap_or(program)) {
            self.walk_inline_code(id, language, args, point);
        }
        FlowOutcome { is_test: TEST_PROGRAMS.contains(&program), ..FlowOutcome::unknown(point) }
    }

    /// Calls the function `name`, if the line defined one and it is not already running.
    fn try_function(&mut self, name: &str, args: &[Field], point: Point) -> Option<FlowOutcome> {
        let is_powershell = self.scope.language == Language::PowerShell;
        let key = StateKey::Function(if is_powershell { name.to_lowercase() } else { name.into() });
        let body = self.state.get(&key)?.function_body.clone()?;
        self.unless_recursive(name, |this| {
            if is_powershell {
                this.call_in_child_scope(&body, args, point)
            } else {
                this.call_function(&body, args, point)
            }
        })
    }

    pub(super) fn call_function(
        &mut self,
        body: &CommandList,
        args: &[Field],
        point: Point,
    ) -> FlowOutcome {
        let outer_parameters = self.state.get(&StateKey::Positional).cloned();
        let outer_returns = std::mem::take(&mut self.return_outcome);
        self.set_positional_parameters(args);
        let at_end_of_body = self.walk_list(body, point);
        self.state.set_entry(StateKey::Positional, outer_parameters);
        let returned = std::mem::replace(&mut self.return_outcome, outer_returns);
        self.script.flow.merge(at_end_of_body, returned)
    }

    /// Walks `text` in a new POSIX shell. `parameters` starts with `$0`.
    pub(super) fn walk_in_new_shell(
        &mut self,
        text: &str,
        options: &[Field],
        parameters: &[Field],
        point: Point,
    ) -> FlowOutcome {
        self.in_new_shell(options, parameters, point, |this| this.walk_text(text, point))
    }

    /// Calls `walk` in a new POSIX shell, which sees only exported variables.
    pub(super) fn in_new_shell(
        &mut self,
        options: &[Field],
        parameters: &[Field],
        point: Point,
        walk: impl FnOnce(&mut Self) -> FlowOutcome,
    ) -> FlowOutcome {
        self.nested(point, |this| {
            this.subshell(|this| {
                this.state.shell_level += 1;
                this.scope.status_is_tested = false;
                this.scope.language = Language::Posix;
                let is_zsh =
                    this.scope.parent.is_some_and(|id| this.script.commands[id].program() == "zsh");
                this.scope.posix_shell = if is_zsh { PosixShell::Zsh } else { PosixShell::Other };
                this.state.turn_off(StateKey::ExitOnError);
                this.state.turn_off(StateKey::PipeFail);
                this.apply_shell_options(options);
                let values = parameters.iter().map(|parameter| parameter.text.clone()).collect();
                this.state.set_values(StateKey::Positional, values);
                walk(this)
            })
        })
    }

    /// Walks what `sh` or one of its relatives runs, if that text is known.
    pub(super) fn run_posix_shell(&mut self, args: &[Field], point: Point) -> Option<FlowOutcome> {
        let (options, operands) = self.split_shell_options(args);
        match ShellSource::of(options, operands)? {
            ShellSource::Text(text) => {
                Some(self.walk_in_new_shell(text, options, &operands[1..], point))
            }
            ShellSource::File(path) => {
                let text = self.written_file(path)?;
                self.unless_recursive(path, |this| {
                    this.walk_in_new_shell(&text, options, operands, point)
                })
            }
            ShellSource::Stdin => {
                let text = self.scope.input.text.clone()?;
                let parameters = [&[Field::from("sh")], operands].concat();
                Some(self.scoped(|this| {
                    // The shell has used its input up as its script.
                    this.scope.clear_input();
                    this.walk_in_new_shell(&text, options, &parameters, point)
                }))
            }
        }
    }

    /// Splits a shell's arguments into options and operands, leaving the current shell as it is.
    pub(super) fn split_shell_options<'w>(
        &mut self,
        args: &'w [Field],
    ) -> (&'w [Field], &'w [Field]) {
        let savepoint = self.state.savepoint();
        let operand_count = self.apply_shell_options(args).len();
        self.state.rewind(savepoint);
        args.split_at(args.len() - operand_count)
    }

    /// Walks a script that the line wrote earlier, unless its `#!` line names another language.
    fn run_written_script(
        &mut self,
        text: &str,
        words: &[Field],
        point: Point,
    ) -> Option<FlowOutcome> {
        if let Some(shebang) = text.strip_prefix("#!").and_then(|rest| rest.lines().next())
            && !shebang.split(['/', ' ']).any(|name| Language::of(name) == Some(Language::Posix))
        {
            return None;
        }
        let path = &words.first()?.text;
        self.unless_recursive(path, |this| this.walk_in_new_shell(text, &[], words, point))
    }
}

/// Whether `letter` is among the short options, as `c` is in `-lc`.
fn has_short_option(options: &[Field], letter: char) -> bool {
    let mut texts = options.iter().map(|option| option.text.as_str());
    texts.any(|text| text.starts_with('-') && !text.starts_with("--") && text.contains(letter))
}
