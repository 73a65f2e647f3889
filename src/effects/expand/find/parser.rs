//! Reads the expression of a `find` command.

use regex::Regex;

use super::test::{Measure, Test, Truth};
use crate::effects::expand::grep;
use crate::model::limits::COMMAND_DEPTH;
use crate::shell::Word;

/// Tests that are not evaluated, and so may or may not hold, with one argument each.
const OTHER_TESTS: &str = "-perm -user -group -uid -gid -links -inum -samefile -lname -ilname \
    -fstype -used -xtype -atime -amin -ctime -cmin -anewer -cnewer -context";

#[derive(Default)]
pub struct Parser<'a> {
    pub words: &'a [Word],
    /// `-print`, `-delete`, or the program that `-exec` starts.
    pub wanted: &'a str,
    pub has_action: bool,
    /// Something other than type and depth decides what is taken.
    pub selective: bool,
    pub first_name: Option<&'a str>,
    pub extended_regex: bool,
    pub min_depth: usize,
    pub max_depth: Option<usize>,
}

impl<'a> Parser<'a> {
    pub fn next(&mut self) -> Option<&'a Word> {
        self.words.split_off_first()
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.words.first().map(|word| word.text.as_str())
    }

    pub fn any(&mut self, depth: usize) -> Option<Test> {
        let (mut choices, mut all) = (Vec::new(), Vec::new());
        while let Some(word) = self.next().filter(|word| word.text != ")") {
            match word.text.as_str() {
                "-o" | "-or" | "," => choices.push(Test::All(std::mem::take(&mut all))),
                "-a" | "-and" => {}
                name => all.push(self.one(name, depth + 1)?),
            }
        }
        choices.push(Test::All(all));
        Some(Test::Any(choices))
    }

    fn one(&mut self, name: &str, depth: usize) -> Option<Test> {
        Some(match name {
            _ if depth > COMMAND_DEPTH => return None,
            "(" => self.any(depth)?,
            "!" | "-not" => {
                self.selective = true;
                let negated = self.next()?;
                Test::Not(Box::new(self.one(&negated.text, depth + 1)?))
            }
            "-type" => {
                let letters = self.next()?.text.clone();
                self.selective |= !letters.contains('f');
                Test::Type(letters)
            }
            "-maxdepth" | "-mindepth" | "-regextype" => {
                let value = self.next()?.text.as_str();
                match name {
                    "-maxdepth" => self.max_depth = value.parse().ok(),
                    "-mindepth" => self.min_depth = value.parse().unwrap_or(0),
                    _ => {
                        self.extended_regex = value.contains("extended") || value.contains("egrep");
                    }
                }
                Test::Constant(true)
            }
            "-true"
            | "-depth"
            | "-d"
            | "-xdev"
            | "-mount"
            | "-follow"
            | "-daystart"
            | "-noleaf"
            | "-quit"
            | "-ignore_readdir_race" => Test::Constant(true),
            "-false" => Test::Constant(false),
            "-prune" => Test::Prune,
            "-delete" | "-ls" => self.action(name, Truth::Yes),
            "-print" | "-print0" => self.action("-print", Truth::Yes),
            "-printf" | "-fprint" => {
                self.next();
                self.action("-print", Truth::Yes)
            }
            "-exec" | "-execdir" | "-ok" | "-okdir" => {
                let program = self.next()?.text.rsplit('/').next()?;
                while self.next().is_some_and(|word| !matches!(&*word.text, ";" | "+")) {}
                self.selective |= program != self.wanted;
                self.action(program, Truth::Maybe)
            }
            _ => self.filter(name)?,
        })
    }

    pub fn action(&mut self, name: &str, succeeds: Truth) -> Test {
        self.has_action = true;
        Test::Action { wanted: name == self.wanted, succeeds }
    }

    fn filter(&mut self, name: &str) -> Option<Test> {
        let takes_nothing = ["-readable", "-writable", "-executable", "-nouser", "-nogroup"];
        self.selective |= !(name == "-name" && self.peek() == Some("*"));
        if name == "-empty" || takes_nothing.contains(&name) {
            return Some(if name == "-empty" { Test::Empty } else { Test::Unknown });
        }
        let word = self.next()?;
        let (pattern, any_case) = (word.text.clone(), name.starts_with("-i"));
        let spelled_out = word.known().is_some() || !pattern.contains(['$', '`']);
        Some(match name {
            _ if !spelled_out => Test::Unknown,
            "-name" | "-iname" => {
                self.first_name.get_or_insert(&word.text);
                Test::Name { pattern, any_case }
            }
            "-path" | "-ipath" | "-wholename" | "-iwholename" => Test::Path { pattern, any_case },
            "-regex" | "-iregex" => {
                let body = if self.extended_regex { pattern } else { from_emacs(&pattern) };
                let flags = if any_case { "i" } else { "" };
                Regex::new(&format!("^(?{flags}:{body})$")).map_or(Test::Unknown, Test::Regex)
            }
            "-xtype" if pattern == "l" => Test::Dangling,
            "-size" => Test::Measure(Measure::Size, pattern),
            "-mtime" => Test::Measure(Measure::Age { unit_seconds: 86_400 }, pattern),
            "-mmin" => Test::Measure(Measure::Age { unit_seconds: 60 }, pattern),
            _ if name.starts_with("-newer") || OTHER_TESTS.split(' ').any(|it| it == name) => {
                Test::Unknown
            }
            _ => return None,
        })
    }
}

/// Find's default dialect is the basic one, but with a bare `+` and `?`.
fn from_emacs(pattern: &str) -> String {
    grep::extended(pattern).replace(r"\+", "+").replace(r"\?", "?")
}
