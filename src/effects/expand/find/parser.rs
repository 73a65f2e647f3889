//! Parses the arguments of `find [OPTIONS] [ROOT...] [EXPRESSION]`.

use regex::Regex;

use super::expression::{FindExpression, GlobTest, Quantity, Truth};
use crate::effects::expand::grep;
use crate::model::limits::COMMAND_DEPTH;
use crate::shell::Word;
use crate::sys::paths;

/// Tests with no argument that are not evaluated, and so may or may not hold.
const UNEVALUATED_FLAGS: &[&str] =
    &["-readable", "-writable", "-executable", "-nouser", "-nogroup"];

/// Tests with one argument that are not evaluated. So are all those that start with `-newer`.
const UNEVALUATED_TESTS: &str = "-perm -user -group -uid -gid -links -inum -samefile -lname \
    -ilname -fstype -used -xtype -atime -amin -ctime -cmin -anewer -cnewer -context";

/// What the expression as a whole says about how much of a tree it selects.
#[derive(Clone, Copy, Default)]
pub struct FindScope<'a> {
    pub min_depth: usize,
    pub max_depth: Option<usize>,
    /// `-L` or `-follow`: a symlink stands for what it points to.
    pub follows_links: bool,
    /// That holds for the roots, as it does with `-H` too.
    pub follows_root_links: bool,
    /// A test may leave out some regular files, by something other than their depth.
    pub is_selective: bool,
    /// The argument of the first `-name` or `-iname`.
    pub first_name_pattern: Option<&'a str>,
}

impl FindScope<'_> {
    pub fn selects_everything(&self) -> bool {
        !self.is_selective && self.max_depth.is_none()
    }
}

pub struct FindParser<'a> {
    /// The words that have not been parsed yet.
    words: &'a [Word],
    /// The action whose paths are asked for: `-print`, `-delete`, or the program of an `-exec`.
    wanted_action: &'a str,
    has_action: bool,
    uses_extended_regex: bool,
    /// A folder comes after what it holds, which is too late for `-prune`.
    is_depth_first: bool,
    scope: FindScope<'a>,
}

impl<'a> FindParser<'a> {
    pub fn new(words: &'a [Word], wanted_action: &'a str) -> Self {
        Self {
            words,
            wanted_action,
            has_action: false,
            uses_extended_regex: false,
            is_depth_first: words
                .iter()
                .any(|word| matches!(&*word.text, "-depth" | "-d" | "-delete")),
            scope: FindScope::default(),
        }
    }

    /// Consumes the words before the expression, and returns the roots among them.
    pub fn parse_roots(&mut self) -> &'a [Word] {
        while let Some(option) = self.peek().filter(|word| is_leading_option(word)) {
            self.uses_extended_regex |= option == "-E";
            if option == "-D" {
                self.next();
            }
            self.scope.follows_links |= option == "-L";
            self.scope.follows_root_links |= option == "-H" || option == "-L";
            self.next();
        }
        let root_count = self.words.iter().take_while(|word| !starts_expression(word)).count();
        let (roots, rest) = self.words.split_at(root_count);
        self.words = rest;
        roots
    }

    /// Parses the words after the roots. `None` if they are malformed, or use an unknown test.
    pub fn parse_expression(mut self) -> Option<(FindExpression, FindScope<'a>)> {
        let mut expression = self.parse_group(0)?;
        if !self.has_action {
            expression = FindExpression::And(vec![expression, self.action("-print", Truth::Yes)]);
        }
        Some((expression, self.scope))
    }

    fn next(&mut self) -> Option<&'a Word> {
        self.words.split_off_first()
    }

    fn peek(&self) -> Option<&'a str> {
        self.words.first().map(|word| word.text.as_str())
    }

    /// Parses up to a closing parenthesis or the end. `-a` is implied, and binds tighter than `-o`.
    fn parse_group(&mut self, depth: usize) -> Option<FindExpression> {
        let mut alternatives = Vec::new();
        let mut terms = Vec::new();
        while let Some(word) = self.next() {
            match word.text.as_str() {
                ")" => break,
                "-o" | "-or" | "," => {
                    alternatives.push(FindExpression::And(std::mem::take(&mut terms)));
                }
                "-a" | "-and" => {}
                name => terms.push(self.parse_term(name, depth + 1)?),
            }
        }
        alternatives.push(FindExpression::And(terms));
        Some(FindExpression::Or(alternatives))
    }

    /// Parses the term that starts with the word `name`, which has already been consumed.
    fn parse_term(&mut self, name: &str, depth: usize) -> Option<FindExpression> {
        if depth > COMMAND_DEPTH {
            return None;
        }
        let term = match name {
            "(" => self.parse_group(depth)?,
            "!" | "-not" => {
                self.scope.is_selective = true;
                let negated = self.next()?;
                FindExpression::Not(Box::new(self.parse_term(&negated.text, depth + 1)?))
            }
            "-type" => {
                let letters = self.next()?.text.clone();
                self.scope.is_selective |= !letters.contains('f');
                FindExpression::Type(letters)
            }
            "-maxdepth" | "-mindepth" | "-regextype" => {
                let value = self.next()?;
                self.set_global_option(name, &value.text);
                FindExpression::Constant(true)
            }
            "-true"
            | "-depth"
            | "-d"
            | "-xdev"
            | "-mount"
            | "-daystart"
            | "-noleaf"
            | "-quit"
            | "-warn"
            | "-nowarn"
            | "-ignore_readdir_race" => FindExpression::Constant(true),
            "-follow" => {
                self.scope.follows_links = true;
                self.scope.follows_root_links = true;
                FindExpression::Constant(true)
            }
            "-false" => FindExpression::Constant(false),
            "-prune" if self.is_depth_first => FindExpression::Constant(true),
            "-prune" => FindExpression::Prune,
            "-delete" | "-ls" => self.action(name, Truth::Yes),
            "-print" | "-print0" => self.action("-print", Truth::Yes),
            "-printf" | "-fprint" => {
                self.next();
                self.action("-print", Truth::Yes)
            }
            "-exec" | "-execdir" | "-ok" | "-okdir" => self.parse_exec()?,
            _ => self.parse_test(name)?,
        };
        Some(term)
    }

    fn set_global_option(&mut self, name: &str, value: &str) {
        match name {
            "-maxdepth" => self.scope.max_depth = value.parse().ok(),
            "-mindepth" => self.scope.min_depth = value.parse().unwrap_or(0),
            _ => {
                self.uses_extended_regex =
                    ["extended", "egrep", "awk"].iter().any(|dialect| value.contains(dialect));
            }
        }
    }

    /// Parses the `PROGRAM ARG... ;` or `PROGRAM ARG... +` that follows `-exec`.
    fn parse_exec(&mut self) -> Option<FindExpression> {
        let program = paths::file_name(&self.next()?.text);
        while let Some(word) = self.next() {
            if matches!(word.text.as_str(), ";" | "+") {
                break;
            }
        }
        // Another program's exit status acts as a test: `-exec grep -q TODO {} \; -delete`.
        self.scope.is_selective |= program != self.wanted_action;
        Some(self.action(program, Truth::Maybe))
    }

    fn action(&mut self, name: &str, result: Truth) -> FindExpression {
        self.has_action = true;
        FindExpression::Action { is_wanted: name == self.wanted_action, result }
    }

    /// Parses a test of a file's name or attributes.
    fn parse_test(&mut self, name: &str) -> Option<FindExpression> {
        let matches_every_name = name == "-name" && self.peek() == Some("*");
        self.scope.is_selective |= !matches_every_name;
        if name == "-empty" {
            return Some(FindExpression::Empty);
        }
        if UNEVALUATED_FLAGS.contains(&name) {
            return Some(FindExpression::Unknown);
        }

        let word = self.next()?;
        let has_unknown_part = word.known().is_none() && word.text.contains(['$', '`']);
        if has_unknown_part {
            return Some(FindExpression::Unknown);
        }
        let argument = word.text.clone();
        let ignores_case = name.starts_with("-i");
        let test = match name {
            "-name" | "-iname" => {
                self.scope.first_name_pattern.get_or_insert(&word.text);
                FindExpression::Name(GlobTest { pattern: argument, ignores_case })
            }
            "-path" | "-ipath" | "-wholename" | "-iwholename" => {
                FindExpression::Path(GlobTest { pattern: argument, ignores_case })
            }
            "-regex" | "-iregex" => {
                let body =
                    if self.uses_extended_regex { argument } else { emacs_to_extended(&argument) };
                let flags = if ignores_case { "i" } else { "" };
                Regex::new(&format!("^(?{flags}:{body})$"))
                    .map_or(FindExpression::Unknown, FindExpression::Regex)
            }
            "-xtype" if argument == "l" => FindExpression::DanglingSymlink,
            "-size" => FindExpression::Compare(Quantity::Size, argument),
            "-mtime" => FindExpression::Compare(Quantity::Age { unit_seconds: 86_400 }, argument),
            "-mmin" => FindExpression::Compare(Quantity::Age { unit_seconds: 60 }, argument),
            _ if is_unevaluated_test(name) => FindExpression::Unknown,
            _ => return None,
        };
        Some(test)
    }
}

fn is_leading_option(word: &str) -> bool {
    matches!(word, "-H" | "-L" | "-P" | "-E" | "-D" | "-X" | "-x" | "-s" | "-d" | "-f" | "--")
        || word.starts_with("-O")
}

fn starts_expression(word: &Word) -> bool {
    word.text.starts_with('-') || word.text == "(" || word.text == "!"
}

fn is_unevaluated_test(name: &str) -> bool {
    name.starts_with("-newer") || UNEVALUATED_TESTS.split(' ').any(|test| test == name)
}

/// Converts from `find`'s default dialect, which is the basic one except that a bare `+` or `?` is
/// an operator.
fn emacs_to_extended(pattern: &str) -> String {
    grep::basic_to_extended(pattern).replace(r"\+", "+").replace(r"\?", "?")
}
