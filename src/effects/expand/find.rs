//! Evaluates a `find` expression against the disk, to learn which paths reach its actions.

use std::fs::{self, FileType};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use regex::Regex;

use super::{Expander, Listing, Purpose, grep};
use crate::effects::args::Arg;
use crate::effects::operation::Targets;
use crate::model::limits::COMMAND_DEPTH;
use crate::shell::{CommandId, Word};
use crate::workspace::{glob, paths, walk};

/// Tests that are not evaluated, and so may or may not hold, with one argument each.
const OTHER_TESTS: &str = "-perm -user -group -uid -gid -links -inum -samefile -lname -ilname \
    -fstype -used -xtype -atime -amin -ctime -cmin -anewer -cnewer -context";

enum Test {
    All(Vec<Test>),
    Any(Vec<Test>),
    Not(Box<Test>),
    Name {
        pattern: String,
        any_case: bool,
    },
    Path {
        pattern: String,
        any_case: bool,
    },
    Regex(Regex),
    Type(String),
    Empty,
    /// `-size`, `-mtime` and `-mmin`: the comparison as written, such as `+7`.
    Measure(Measure, String),
    Constant(bool),
    Unknown,
    Prune,
    Action {
        wanted: bool,
        succeeds: Truth,
    },
}

#[derive(Clone, Copy)]
enum Measure {
    Size,
    Age { unit_seconds: u64 },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    Maybe,
    Yes,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Self::Yes } else { Self::No }
    }
}

/// One path under test, and what became of it.
struct Visit<'a> {
    shown: &'a Path,
    real: &'a Path,
    kind: FileType,
    taken: bool,
    pruned: bool,
}

impl Test {
    /// `sure` tells whether `find` is certain to get this far.
    fn run(&self, visit: &mut Visit<'_>, sure: bool) -> Truth {
        let fits = |pattern: &str, text: &str, any_case: bool| {
            let folded = || glob::matches(&pattern.to_lowercase(), &text.to_lowercase());
            Truth::from(if any_case { folded() } else { glob::matches(pattern, text) })
        };
        match self {
            Self::All(tests) => tests.iter().fold(Truth::Yes, |so_far, test| match so_far {
                Truth::No => so_far,
                _ => so_far.min(test.run(visit, sure && so_far == Truth::Yes)),
            }),
            Self::Any(tests) => tests.iter().fold(Truth::No, |so_far, test| match so_far {
                Truth::Yes => so_far,
                _ => so_far.max(test.run(visit, sure && so_far == Truth::No)),
            }),
            Self::Not(test) => match test.run(visit, sure) {
                Truth::Maybe => Truth::Maybe,
                truth => (truth == Truth::No).into(),
            },
            Self::Name { pattern, any_case } => {
                let name = visit.shown.file_name().unwrap_or(visit.shown.as_os_str());
                fits(pattern, &name.to_string_lossy(), *any_case)
            }
            Self::Path { pattern, any_case } => {
                fits(pattern, &visit.shown.to_string_lossy(), *any_case)
            }
            Self::Regex(regex) => regex.is_match(&visit.shown.to_string_lossy()).into(),
            Self::Type(letters) => {
                let kinds = [
                    ('f', visit.kind.is_file()),
                    ('d', visit.kind.is_dir()),
                    ('l', visit.kind.is_symlink()),
                ];
                kinds.iter().any(|(letter, is)| *is && letters.contains(*letter)).into()
            }
            Self::Empty if visit.kind.is_dir() => {
                fs::read_dir(visit.real).is_ok_and(|mut entries| entries.next().is_none()).into()
            }
            Self::Empty => fs::symlink_metadata(visit.real).is_ok_and(|it| it.len() == 0).into(),
            Self::Measure(measure, bound) => {
                measure.compare(visit.real, bound).map_or(Truth::Maybe, Truth::from)
            }
            Self::Constant(value) => (*value).into(),
            Self::Unknown => Truth::Maybe,
            Self::Prune => {
                visit.pruned |= sure;
                Truth::Yes
            }
            Self::Action { wanted, succeeds } => {
                visit.taken |= wanted;
                *succeeds
            }
        }
    }
}

impl Measure {
    fn compare(self, path: &Path, bound: &str) -> Option<bool> {
        let metadata = fs::symlink_metadata(path).ok()?;
        let unsigned = bound.trim_start_matches(['+', '-']);
        let digits = unsigned.trim_end_matches(char::is_alphabetic);
        let value = match (self, unsigned.strip_prefix(digits)?) {
            (Self::Age { unit_seconds }, "") => {
                let age = SystemTime::now().duration_since(metadata.modified().ok()?);
                age.unwrap_or_default().as_secs() / unit_seconds
            }
            (Self::Size, "c") => metadata.size(),
            (Self::Size, "" | "b") => metadata.size().div_ceil(512),
            (Self::Size, "k") => metadata.size().div_ceil(1 << 10),
            (Self::Size, "M") => metadata.size().div_ceil(1 << 20),
            (Self::Size, "G") => metadata.size().div_ceil(1 << 30),
            _ => return None,
        };
        let number: u64 = digits.parse().ok()?;
        Some(match bound.chars().next()? {
            '+' => value > number,
            '-' => value < number,
            _ => value == number,
        })
    }
}

#[derive(Default)]
struct Parser<'a> {
    words: &'a [Word],
    /// `-print`, `-delete`, or the program that `-exec` starts.
    wanted: &'a str,
    has_action: bool,
    /// Something other than type and depth decides what is taken.
    selective: bool,
    first_name: Option<&'a str>,
    extended_regex: bool,
    min_depth: usize,
    max_depth: Option<usize>,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Option<&'a Word> {
        self.words.split_off_first()
    }

    fn peek(&self) -> Option<&'a str> {
        self.words.first().map(|word| word.text.as_str())
    }

    fn any(&mut self, depth: usize) -> Option<Test> {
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

    fn action(&mut self, name: &str, succeeds: Truth) -> Test {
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

impl Expander<'_> {
    /// The paths that reach the `-delete` of a `find` command.
    pub fn deleted_by_find(&self, id: CommandId) -> Targets {
        match self.search(id, Some("-delete")) {
            Some(listing) => {
                self.listed(self.dir(id), &listing, "what find selects", Purpose::Delete)
            }
            None => Targets::unknown("what find selects"),
        }
    }

    /// The paths that reach `action`; without one, those that are printed.
    pub(super) fn search(&self, id: CommandId, action: Option<&str>) -> Option<Listing> {
        let words = self.command(id)?.args();
        let mut parser = Parser { words, wanted: action.unwrap_or("-print"), ..Parser::default() };
        while let Some(option @ ("-H" | "-L" | "-P" | "-E" | "-x" | "-s" | "--")) = parser.peek() {
            parser.extended_regex |= option == "-E";
            parser.next();
        }
        let mut roots = Vec::new();
        while parser.peek().is_some_and(|it| !it.starts_with('-') && it != "(" && it != "!") {
            roots.push(self.spelled(id, Arg::whole(parser.next()?, 0))?);
        }
        let roots = if roots.is_empty() { vec![".".into()] } else { roots.concat() };
        let mut test = parser.any(0)?;
        if !parser.has_action {
            test = Test::All(vec![test, parser.action("-print", Truth::Yes)]);
        }
        let mut listing = Listing::swept(Vec::new());
        for root in roots {
            let real = if root.is_absolute() { root.clone() } else { self.dir(id)?.join(&root) };
            self.search_under(&root, &real, &test, &parser, &mut listing);
        }
        Some(listing)
    }

    fn search_under(
        &self,
        root: &Path,
        real: &Path,
        test: &Test,
        limits: &Parser<'_>,
        listing: &mut Listing,
    ) {
        let (found_before, top) = (listing.names.len(), paths::resolve(real));
        if !limits.selective && limits.max_depth.is_none() && self.workspace.is_vital(&top) {
            // No need to walk a whole system to know what it means to take all of it.
            listing.names.push(root.to_owned());
            return listing.emptied.push(top);
        }
        let mut visit = |shown: PathBuf, real: &Path, kind, depth| {
            let mut visit = Visit { shown: &shown, real, kind, taken: false, pruned: false };
            if depth >= limits.min_depth {
                test.run(&mut visit, true);
            }
            let enters = !visit.pruned && limits.max_depth.is_none_or(|most| depth < most);
            if visit.taken {
                listing.names.push(shown);
            }
            enters
        };
        let enters = fs::symlink_metadata(real).is_ok_and(|metadata| {
            visit(root.to_owned(), real, metadata.file_type(), 0) && metadata.is_dir()
        });
        let walked = enters.then(|| {
            walk::walk(real, &self.budget, |entry, depth| {
                let inside = entry.path.strip_prefix(real).unwrap_or(&entry.path);
                visit(root.join(inside), &entry.path, entry.kind, depth)
            })
        });
        if walked.is_some_and(|result| result.is_err()) {
            listing.unsearched.push(top.clone());
        } else if listing.names.len() == found_before {
            // Like a glob that matches nothing, the search still says where it aims.
            listing.names.push(
                root.join(
                    limits
                        .first_name
                        .filter(|it| glob::has_wildcard(it) || !paths::exists(&real.join(it)))
                        .unwrap_or("*"),
                ),
            );
        }
        if !limits.selective && limits.max_depth.is_none() {
            listing.emptied.push(top);
        }
    }
}
