//! One command in the context of its line: the files that it names, and the commands around it.

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};

pub use crate::model::word_list::listed;
use crate::shell::{Command, CommandId, Language, Piece, Place, RedirectKind, Script, Stdin, Word};
use crate::sys::paths;
use crate::workspace::{Workspace, places};

/// How many commands away data is followed, which keeps a long line's cost linear.
const MAX_NEIGHBOURS: usize = 64;
/// A larger file is a dump, not a script.
const MAX_SCRIPT_BYTES: u64 = 256 * 1024;

/// The command being examined. A caller may narrow `args` to those of a subcommand.
#[derive(Clone, Copy)]
pub struct ProgramCall<'a> {
    pub script: &'a Script,
    pub id: CommandId,
    pub command: &'a Command,
    pub workspace: &'a Workspace,
    /// The program's name, as `name_of` gives it.
    pub program: &'a str,
    pub args: &'a [Word],
}

/// A program's name as the tables have it: without `.exe` or `.cmd`, and in lower case if the
/// shell ignores case.
pub fn name_of(command: &Command) -> Cow<'_, str> {
    let name = command.program();
    let name = name.strip_suffix(".exe").or_else(|| name.strip_suffix(".cmd")).unwrap_or(name);
    if command.language == Language::Posix { name.into() } else { name.to_lowercase().into() }
}

/// Whether a run of letters in `name` is in `list`, in any case: `test` in `app_test2`.
pub fn has_part(name: &str, list: &str) -> bool {
    let is_listed = |part: &str| list.split(' ').any(|entry| entry.eq_ignore_ascii_case(part));
    name.split(|c: char| !c.is_ascii_alphabetic()).any(is_listed)
}

/// Whether a database or environment is named as one that tests fill and empty at will.
pub fn is_for_tests(name: &str) -> bool {
    has_part(name, "test tests testing testdb tmp temp scratch")
        && !has_part(name, "prod production live")
}

/// The commands whose output is part of `word`.
pub fn sources(word: &Word) -> impl Iterator<Item = CommandId> {
    word.pieces.iter().filter_map(|piece| match piece {
        Piece::Output(id) | Piece::OutputFile(id) => Some(*id),
        _ => None,
    })
}

/// The file that `name` means to `command`, as far as the text tells.
pub fn located(command: &Command, name: &str) -> PathBuf {
    paths::locate(command.dir.as_deref().unwrap_or(Path::new("")), name).components().collect()
}

/// The files that a command's output is redirected to.
pub fn redirected(command: &Command) -> impl Iterator<Item = PathBuf> {
    command
        .redirects
        .iter()
        .filter(|redirect| redirect.kind != RedirectKind::Read)
        .map(|redirect| located(command, &redirect.target.text))
        .filter(|path| !path.starts_with("/dev"))
}

fn read_small_file(path: &Path) -> Option<String> {
    let metadata = fs::metadata(path).ok()?;
    if !metadata.is_file() || metadata.len() > MAX_SCRIPT_BYTES {
        return None;
    }
    Some(String::from_utf8_lossy(&fs::read(path).ok()?).into_owned())
}

impl<'a> ProgramCall<'a> {
    /// The text of each argument.
    pub fn texts(self) -> impl Iterator<Item = &'a str> + Clone {
        self.args.iter().map(|word| word.text.as_str())
    }

    /// The value that the line gives a variable.
    pub fn env(self, name: &str) -> Option<&'a str> {
        self.command.env.iter().find(|(key, _)| key == name).map(|(_, value)| value.text.as_str())
    }

    /// The commands just before this one, nearest first.
    pub fn earlier(self) -> impl Iterator<Item = (CommandId, &'a Command)> {
        self.script.commands[..self.id].iter().enumerate().rev().take(MAX_NEIGHBOURS)
    }

    /// The commands just after this one, nearest first.
    pub fn later(self) -> impl Iterator<Item = (CommandId, &'a Command)> {
        self.script.commands.iter().enumerate().skip(self.id + 1).take(MAX_NEIGHBOURS)
    }

    /// The stages of the pipeline that feed this command, nearest first.
    pub fn upstream(self) -> impl Iterator<Item = &'a Command> {
        let nearest = self.piped_from(self.command);
        std::iter::successors(nearest, move |stage| self.piped_from(stage)).take(MAX_NEIGHBOURS)
    }

    fn piped_from(self, reader: &Command) -> Option<&'a Command> {
        let Stdin::Pipe(writer) = reader.stdin else { return None };
        self.script.commands.get(writer)
    }

    /// The content of a small file that `reader` names. If the line has just written that file,
    /// this is what the line wrote, and not what is on the disk.
    pub fn file(self, reader: &Command, name: &str) -> Option<String> {
        if reader.place != Place::Local {
            return None;
        }
        let path = located(reader, name);
        for (id, earlier) in self.earlier() {
            if redirected(earlier).any(|written| written == path) {
                return self.script.printed_by(id);
            }
        }
        // The path is relative only if the command's directory is unknown.
        if path.is_absolute() { read_small_file(&path) } else { None }
    }

    /// The content of the files that `command` prints, if it is a `cat`.
    pub fn printed_files(self, command: &Command) -> Option<String> {
        if command.program() != "cat" {
            return None;
        }
        let names = command.args().iter().take(MAX_NEIGHBOURS);
        let texts: Vec<String> = names.filter_map(|name| self.file(command, &name.text)).collect();
        Some(texts.join("\n"))
    }

    /// Standard input, where it comes from small files.
    pub fn input_files(self) -> Option<String> {
        let Stdin::File(name) = &self.command.stdin else {
            return self.printed_files(self.upstream().next()?);
        };
        // In `docker exec db psql < x.sql` it is the outer shell that opens the file.
        let wrappers = self.script.wrappers(self.id);
        let outermost = wrappers.filter(|wrapper| wrapper.stdin == self.command.stdin).last();
        self.file(outermost.unwrap_or(self.command), &name.text)
    }

    /// Whether `name` is in a temp directory. A file of the project or the home directory does not
    /// count, even if those are in a temp directory themselves.
    pub fn is_temporary(self, name: &str) -> bool {
        let path = paths::resolve(&located(self.command, name));
        let temp_folder = paths::temp_folder();
        let is_in_temp =
            places::usual_temp_folder(&path).is_some() || path.starts_with(&temp_folder);
        // Windows has its temp folder in the home folder.
        let home = self.workspace.home.as_ref().filter(|home| !temp_folder.starts_with(home));
        let is_in_home = home.is_some_and(|home| path.starts_with(home));
        is_in_temp && !is_in_home && !path.starts_with(self.workspace.project())
    }
}
