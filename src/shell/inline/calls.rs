//! The library calls that build a path, touch a file or start a process.

use super::evaluate::{Arguments, Evaluator, Value};
use super::{Language, Step};
use crate::shell::RedirectKind::{self, Append, Read, Truncate};
use crate::shell::value::{self, UNKNOWN};

const REMOVE: &[&str] = &["rm", "--"];
const REMOVE_TREE: &[&str] = &["rm", "-r", "--"];
const MOVE: &[&str] = &["mv", "--"];
const COPY: &[&str] = &["cp", "--"];

/// How many folders deep a recursive glob is spelled out.
const SEARCHED_LEVELS: usize = 4;

impl Evaluator<'_> {
    pub(super) fn call(&mut self, name: &str, arguments: &Arguments<'_>) -> Value {
        let mut names = name.rsplit('.').filter(|name| *name != "promises");
        let function = names.next().unwrap_or_default();
        let module = names.next().unwrap_or_default();
        let all = &arguments.positional[..];
        let first = all.first().unwrap_or(&Value::Unknown);
        // Without a module, these names are builtins in some languages and anything in the others.
        let builtin =
            module.is_empty() && !matches!(self.language, Language::Python | Language::JavaScript);
        match (module, function) {
            ("shutil" | "" | "Path", "rmtree" | "remove_tree")
            | ("FileUtils", "rm_rf" | "rm_r" | "remove_dir" | "remove_entry")
            | ("fs" | "Deno" | "rimraf", "rm" | "remove" | "emptyDir" | "sync")
            | (_, "rmSync" | "removeSync" | "emptyDirSync" | "rimrafSync") => {
                self.remove(REMOVE_TREE, first);
            }
            ("fs" | "", "rmdir" | "rmdirSync") if arguments.named.contains_key("recursive") => {
                self.remove(REMOVE_TREE, first);
            }
            (
                "os" | "fs" | "File" | "FileUtils",
                "remove" | "unlink" | "delete" | "rm" | "rm_f",
            )
            | (_, "unlinkSync") => self.remove(REMOVE, first),
            ("", "unlink") => all.iter().for_each(|path| self.remove(REMOVE, path)),
            (
                "os" | "shutil" | "fs" | "Deno" | "File" | "FileUtils",
                "rename" | "replace" | "move" | "mv",
            )
            | (_, "renameSync") => self.transfer(MOVE, first, all.get(1)),
            ("", "rename") if builtin => self.transfer(MOVE, first, all.get(1)),
            ("shutil" | "FileUtils" | "fs", "copy" | "copy2" | "copyfile" | "cp" | "copyFile")
            | (_, "copyFileSync") => self.transfer(COPY, first, all.get(1)),
            ("" | "io" | "codecs" | "File" | "fs", "open" | "fopen" | "openSync") => {
                self.open_call(arguments);
            }
            ("File" | "IO" | "Bun" | "os", "write" | "truncate")
            | (
                _,
                "writeFile" | "writeFileSync" | "writeTextFile" | "writeTextFileSync"
                | "truncateSync",
            ) => {
                let appends = ["flag", "mode"].iter().filter_map(|key| arguments.named.get(key));
                let appends = appends.map(Value::text).any(|mode| mode.starts_with('a'));
                self.open(if appends { Append } else { Truncate }, first);
            }
            (_, "file_put_contents") => {
                self.open(if all.len() > 2 { Append } else { Truncate }, first);
            }
            (_, "appendFile" | "appendFileSync") => self.open(Append, first),
            ("File" | "IO" | "Bun" | "YAML", "read" | "readlines" | "file" | "load_file")
            | (
                _,
                "readFile" | "readFileSync" | "readTextFile" | "readTextFileSync"
                | "file_get_contents" | "read_csv",
            ) => {
                self.open(Read, first);
            }
            ("os" | "process" | "Dir" | "", "chdir") => {
                self.steps.push(Step::ChangeDirectory(first.text()));
            }
            ("os" | "Kernel" | "IO", "system" | "popen")
            | (
                "subprocess",
                "run" | "call" | "check_call" | "check_output" | "Popen" | "getoutput",
            )
            | ("child_process" | "Bun", "exec" | "spawn" | "execFile")
            | (_, "execSync" | "spawnSync" | "execFileSync") => self.start(arguments),
            ("", "system" | "exec" | "shell_exec" | "passthru")
                if self.language != Language::Python =>
            {
                self.start(arguments);
            }
            _ => return self.path(module, function, all).unwrap_or_default(),
        }
        Value::Unknown
    }

    /// The value of a call that only works out a path or names a module.
    fn path(&mut self, module: &str, function: &str, all: &[Value]) -> Option<Value> {
        let first = || all.first().map(Value::text);
        Some(Value::Text(match (module, function) {
            ("", "require" | "__import__" | "import") => {
                let name = first()?;
                if name.starts_with('.') {
                    self.open(Read, all.first()?);
                    return None;
                }
                let name = name.trim_start_matches("node:").split(['/', '-']).next()?;
                return Some(Value::Name(name.to_owned()));
            }
            ("path" | "File", "join" | "resolve") | (_, "Path" | "PosixPath" | "Pathname") => {
                let join = |base: String, next: String| {
                    if next.starts_with('/') && function != "join" {
                        next
                    } else {
                        format!("{base}/{next}")
                    }
                };
                all.iter().map(Value::text).reduce(join).unwrap_or_else(|| ".".to_owned())
            }
            (_, "expanduser" | "expand_path") => self.at_home(first()?),
            (_, "expandvars") => first()?.replace("$HOME", &(self.var)("HOME")?),
            (_, "abspath" | "realpath" | "normpath" | "str" | "String") => first()?,
            ("Path" | "os" | "", "home" | "homedir") => (self.var)("HOME")?,
            ("os" | "process" | "Path", "getcwd" | "cwd") => ".".to_owned(),
            ("os" | "", "getenv") | ("environ" | "env", "get") => (self.var)(&first()?)?,
            (_, "gettempdir" | "tmpdir") => "/tmp".to_owned(),
            (_, "mkdtemp" | "mkdtempSync" | "mktmpdir") => "/tmp/tmp.XXXXXXXXXX".to_owned(),
            (_, "glob" | "iglob" | "globSync") => globbing("", &first()?),
            _ => return None,
        }))
    }

    /// A method of a value, which matters when that is a `pathlib` path.
    pub(super) fn method(
        &mut self,
        path: &Value,
        method: &str,
        arguments: &Arguments<'_>,
    ) -> Value {
        let first = arguments.positional.first();
        match method {
            "unlink" => self.remove(REMOVE, path),
            "rmtree" => self.remove(REMOVE_TREE, path),
            "rename" => self.transfer(MOVE, path, first),
            "write_text" | "write_bytes" => self.open(Truncate, path),
            "read_text" | "read_bytes" => self.open(Read, path),
            "open" => self.open(mode_of(first.or(arguments.named.get("mode"))), path),
            "resolve" | "absolute" | "as_posix" => return path.clone(),
            "expanduser" => return Value::Text(self.at_home(path.text())),
            "joinpath" | "glob" if let Some(name) = first => {
                return Value::Text(globbing(&(path.text() + "/"), &name.text()));
            }
            "rglob" if let Some(name) = first => {
                let at =
                    |levels| globbing(&(path.text() + "/"), &("*/".repeat(levels) + &name.text()));
                return Value::List((0..SEARCHED_LEVELS).map(at).collect());
            }
            "split" if first.is_none() && matches!(path, Value::Text(_)) => {
                return Value::List(path.text().split_whitespace().map(str::to_owned).collect());
            }
            _ => {}
        }
        Value::Unknown
    }

    fn at_home(&self, path: String) -> String {
        let Some(rest) = path.strip_prefix('~') else { return path };
        (self.var)("HOME").unwrap_or_else(|| UNKNOWN.into()) + rest
    }

    fn program(&mut self, start: &[&str], paths: Vec<String>) {
        if paths.iter().all(|path| is_plain(path)) {
            let words = start.iter().map(ToString::to_string).chain(paths).collect();
            self.steps.push(Step::Program { words, directory: None });
        }
    }

    fn remove(&mut self, how: &[&str], paths: &Value) {
        self.program(how, paths.items());
    }

    fn transfer(&mut self, how: &[&str], from: &Value, to: Option<&Value>) {
        self.program(how, vec![from.text(), to.unwrap_or(&Value::Unknown).text()]);
    }

    fn open(&mut self, kind: RedirectKind, paths: &Value) {
        let paths = paths.items().into_iter().filter(|path| is_plain(path));
        let shortest = |path: String| path.trim_start_matches("./").to_owned();
        self.steps.extend(paths.map(|path| Step::Open(kind, shortest(path))));
    }

    fn open_call(&mut self, arguments: &Arguments<'_>) {
        match (self.language, &arguments.positional[..]) {
            (Language::Perl, [_, mode, path]) => self.open(mode_of(Some(mode)), path),
            (Language::Perl, [_, both]) => {
                let path = both.text().trim_start_matches(['<', '>', ' ']).to_owned();
                self.open(mode_of(Some(both)), &Value::Text(path));
            }
            (_, [path, rest @ ..]) => {
                self.open(mode_of(rest.first().or(arguments.named.get("mode"))), path);
            }
            _ => {}
        }
    }

    fn start(&mut self, arguments: &Arguments<'_>) {
        let directory = arguments.named.get("cwd").map(Value::text);
        self.steps.push(match &arguments.positional[..] {
            [Value::Text(text)] | [Value::Text(text), Value::Unknown | Value::Name(_), ..] => {
                Step::Line { text: text.clone(), directory }
            }
            all @ [Value::Text(_) | Value::List(_), ..] => {
                Step::Program { words: all.iter().flat_map(Value::items).collect(), directory }
            }
            _ => return,
        });
    }
}

fn is_plain(path: &str) -> bool {
    !path.is_empty() && !path.contains([UNKNOWN, '\n'])
}

fn globbing(folder: &str, pattern: &str) -> String {
    let mut path = folder.to_owned();
    value::push_globbing(&mut path, pattern);
    path
}

fn mode_of(mode: Option<&Value>) -> RedirectKind {
    let mode = mode.map(Value::text).unwrap_or_default();
    if mode.starts_with(">>") || mode.starts_with(['a', 'x']) || mode.starts_with("r+") {
        Append
    } else if mode.starts_with(['w', '>']) {
        Truncate
    } else {
        Read
    }
}
