//! What a command prints, where its words alone tell.

use std::path::Path;

use super::Resolver;
use crate::model::wording::shell_quote;
use crate::shell::value::{self, Field};
use crate::shell::{CommandId, PROGRAM, Place, WORK_TREE, escapes};

/// Commands that print nothing to standard output, so a substitution's value does not wait on them.
const SILENT: &[&str] = &[
    "cd", "export", "set", "unset", "true", "false", ":", "test", "[", "local", "declare", "read",
    "exit", "return", "shift", "sleep", "mkdir", "source", ".",
];
/// `printf` repeats its format; past this its output counts as unknown.
const LONGEST_OUTPUT: usize = 8 << 20;

impl Resolver<'_> {
    /// Notes that `command` writes to the current output.
    pub(super) fn print(&mut self, command: CommandId, program: &str, args: &[Field]) {
        if SILENT.contains(&program) {
            return;
        }
        let args: Vec<&str> = args.iter().map(|arg| arg.text.as_str()).collect();
        let text = self.printed(program, &args);
        if program == "tee" {
            let append = args.iter().any(|arg| matches!(*arg, "-a" | "--append"));
            for path in args.iter().filter(|arg| !arg.starts_with('-')) {
                self.write_file(path, text.as_deref(), append);
            }
        }
        self.spend(text.as_ref().map_or(0, String::len));
        self.script.streams[command].output = text.as_ref().map(|it| self.holes.show(it).into());
        if let Some(capture) = &mut self.capture {
            capture.uncertain |= self.scope.branches > capture.branches;
            capture.writes.push((command, text));
        }
    }

    fn printed(&self, program: &str, args: &[&str]) -> Option<String> {
        let input = || self.scope.input.text.as_ref().map(|(text, _)| text.to_string());
        let args = args.strip_prefix(&["--"]).filter(|_| program != "echo").unwrap_or(args);
        let line = match (program, args) {
            ("echo", _) => return Some(echo(args)),
            ("printf", [format, args @ ..]) if *format != "-v" => return printf(format, args),
            ("cat", [] | ["-"]) | ("tee", _) => return input(),
            ("cat", [path]) => return self.file(path).map(|text| text.to_string()),
            ("base64", ["-d" | "-D" | "--decode"]) => return base64(&input()?),
            ("pwd", _) => self.directory()?.to_owned(),
            ("git", ["rev-parse", "--show-toplevel"]) => {
                let root = (self.context.var)(WORK_TREE)?;
                Path::new(self.directory()?)
                    .starts_with(&root)
                    .then(|| value::admit(&root).into())?
            }
            ("Join-Path", [_, ..]) => args
                .iter()
                .filter(|arg| !arg.starts_with('-'))
                .copied()
                .collect::<Vec<_>>()
                .join("/"),
            ("mktemp", _) if self.scope.place == Place::Local => self.temporary(args),
            _ if !args.iter().all(|arg| value::is_known(arg)) => return None,
            ("dirname", [path]) => match path.trim_end_matches('/').rsplit_once('/') {
                Some((folder, _)) if !folder.is_empty() => folder.to_owned(),
                _ => if path.starts_with('/') { "/" } else { "." }.to_owned(),
            },
            ("basename", [path, suffix @ ..]) if !path.starts_with('-') => {
                let name = path.trim_end_matches('/').rsplit('/').next()?;
                suffix.first().and_then(|it| name.strip_suffix(it)).unwrap_or(name).to_owned()
            }
            ("realpath", [path]) | ("readlink", ["-f", path]) => self.absolute(path)?,
            ("which", [name]) | ("command", ["-v", name]) => {
                let is_used = self.capture.is_some() && self.scope.place == Place::Local;
                let found =
                    is_used.then(|| (self.context.var)(&format!("{PROGRAM}{name}"))).flatten();
                found.map_or_else(|| format!("/usr/bin/{name}"), |path| value::admit(&path).into())
            }
            _ => return None,
        };
        Some(line + "\n")
    }

    /// The template stands for the name that `mktemp` picks: a new one, in the same folder.
    fn temporary(&self, args: &[&str]) -> String {
        let (mut folder, mut template, mut in_temp) = (None, None, false);
        let mut args = args.iter().copied();
        while let Some(arg) = args.next() {
            match arg {
                "-p" | "-dp" => folder = args.next(),
                "--suffix" => drop(args.next()),
                "-t" | "-dt" | "--tmpdir" => in_temp = true,
                _ if arg.starts_with('-') => folder = arg.strip_prefix("--tmpdir=").or(folder),
                _ => template = Some(arg),
            }
        }
        let temp = self.scalar("TMPDIR").filter(|it| it.starts_with('/'));
        match (folder, template) {
            (None, Some(template)) if !in_temp => template.to_owned(),
            _ => {
                let folder = folder.or(temp.as_deref()).unwrap_or("/tmp").trim_end_matches('/');
                format!("{folder}/{}", template.unwrap_or("tmp.XXXXXXXXXX"))
            }
        }
    }
}

fn echo(args: &[&str]) -> String {
    let is_option = |arg: &&&str| {
        arg.len() > 1
            && arg.strip_prefix('-').is_some_and(|it| it.chars().all(|c| "neE".contains(c)))
    };
    let (options, words) = args.split_at(args.iter().take_while(is_option).count());
    let has = |letter| options.iter().any(|option| option.contains(letter));
    let text = words.join(" ");
    (if has('e') { escapes::decode(&text) } else { text }) + if has('n') { "" } else { "\n" }
}

pub(super) fn printf(format: &str, args: &[&str]) -> Option<String> {
    let format = escapes::decode(format);
    let (mut printed, mut args) = (String::new(), args.iter());
    loop {
        let (left, mut rest) = (args.len(), format.as_str());
        while let Some((before, after)) = rest.split_once('%') {
            printed.push_str(before);
            let mut spec = after.trim_start_matches(|c| "-+ #.0123456789".contains(c)).chars();
            match spec.next()? {
                '%' => printed.push('%'),
                'b' => printed.push_str(&escapes::decode(args.next().unwrap_or(&""))),
                'q' => printed.push_str(&shell_quote(args.next().unwrap_or(&""))),
                _ => printed.push_str(args.next().unwrap_or(&"")),
            }
            rest = spec.as_str();
        }
        printed.push_str(rest);
        if printed.len().max(format.len() * args.len() / 4) > LONGEST_OUTPUT {
            return None;
        }
        if args.len() == 0 || args.len() == left {
            return Some(printed);
        }
    }
}

pub(super) fn base64_bytes(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut bits, mut count) = (Vec::new(), 0_u32, 0);
    for digit in text.bytes().filter(|b| !b.is_ascii_whitespace() && *b != b'=') {
        let value = match digit {
            b'A'..=b'Z' => digit - b'A',
            b'a'..=b'z' => digit - b'a' + 26,
            b'0'..=b'9' => digit - b'0' + 52,
            b'+' => 62,
            b'/' => 63,
            _ => return None,
        };
        (bits, count) = (bits << 6 | u32::from(value), count + 6);
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count).to_le_bytes()[0]);
        }
    }
    Some(bytes)
}

fn base64(text: &str) -> Option<String> {
    Some(value::admit(str::from_utf8(&base64_bytes(text)?).ok()?).into_owned())
}
