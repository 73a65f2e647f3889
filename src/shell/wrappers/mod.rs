//! Programs that start other programs: which words are the inner command, and where it runs.

mod special;
mod table;

pub use self::special::split_options_until;
use super::Place;
use super::syntax::is_name;
use super::value::{Field, UNKNOWN};

/// Something that a wrapper starts.
#[derive(Default)]
pub struct Launch {
    pub words: Vec<Field>,
    pub target: Target,
    pub env: Vec<(String, String)>,
    pub directory: Option<String>,
    pub place: Place,
    pub status: Status,
    pub feed: Feed,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Target {
    #[default]
    Program,
    /// The words are joined and given to a shell. With none, the shell reads standard input.
    Line,
}

/// What becomes of the inner command's exit status.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Passed,
    /// It may run any number of times, or its failure goes unreported.
    Lost,
    Detached,
}

/// The items that a wrapper adds to the inner command.
#[derive(Default)]
pub enum Feed {
    #[default]
    Nothing,
    /// Its own findings, in place of `{}`.
    Found,
    /// Those on standard input, in place of a placeholder or else at the end.
    Input(Option<String>),
    /// These, in place of `{}` or else at the end.
    Listed(Vec<String>),
}

/// How one wrapper's arguments are read. Each list is separated by spaces.
#[derive(Clone, Copy)]
struct Wrapper {
    /// The options that take a value.
    valued: &'static str,
    /// The options whose value is the directory to run in.
    directory: &'static str,
    /// The options whose value is a `NAME=value`.
    env: &'static str,
    /// The options whose value is a line for a shell.
    line: &'static str,
    /// The options with which it starts nothing.
    idle: &'static str,
    /// The options with which it does not wait.
    detach: &'static str,
    /// How many operands come before the command: a host, a container, a duration.
    operands: usize,
    /// The command comes only after `--`.
    needs_dashes: bool,
    target: Target,
    place: Place,
    status: Status,
}

/// What `program` starts when given `args`.
pub fn launches(program: &str, args: &[Field]) -> Vec<Launch> {
    special::launches(program, args)
        .or_else(|| {
            let (wrapper, args, directory) = table::find(program, args)?;
            let launch = special::adjust(program, wrapper.read(args)?);
            let mut launch = special::through_mounts(args, launch);
            launch.directory = launch.directory.or(directory);
            Some(vec![launch])
        })
        .unwrap_or_default()
}

fn listed(list: &str, option: &str) -> bool {
    list.split(' ').any(|name| name == option)
}

/// Takes one word of options off `args`, with its value. Returns each option that it holds.
fn take_options(args: &mut &[Field], valued: impl Fn(&str) -> bool) -> Vec<(String, String)> {
    let Some(Field { text, .. }) = args.split_off_first() else { return Vec::new() };
    let mut next = || args.split_off_first().map(|value| value.text.clone()).unwrap_or_default();
    if text.starts_with("--") || valued(text) {
        return vec![match text.split_once('=') {
            Some((name, value)) => (name.to_owned(), value.to_owned()),
            None => (text.clone(), if valued(text) { next() } else { String::new() }),
        }];
    }
    let mut options = Vec::new();
    for (at, letter) in text.char_indices().skip(1).take(16) {
        let (name, rest) = (format!("-{letter}"), &text[at + letter.len_utf8()..]);
        if valued(&name) {
            options.push((name, if rest.is_empty() { next() } else { rest.to_owned() }));
            break;
        }
        options.push((name, String::new()));
    }
    options
}

fn variable(word: &str) -> Option<(String, String)> {
    let (name, value) = word.split_once('=').filter(|(name, _)| is_name(name))?;
    Some((name.to_owned(), value.to_owned()))
}

impl Wrapper {
    fn read(&self, mut args: &[Field]) -> Option<Launch> {
        let Self { target, place, status, .. } = *self;
        let mut launch = Launch { target, place, status, ..Launch::default() };
        let lists = [self.valued, self.directory, self.env, self.line];
        let (mut operands, mut after_dashes) = (self.operands, false);
        while let Some(Field { text, .. }) = args.first() {
            if text == "--" && !after_dashes {
                after_dashes = true;
            } else if text.starts_with('-') && !after_dashes {
                let valued = |name: &str| lists.iter().any(|list| listed(list, name));
                for (name, value) in take_options(&mut args, valued) {
                    if listed(self.idle, &name) || listed("--help --version", &name) {
                        return None;
                    }
                    self.apply(&name, value, &mut launch);
                }
                continue;
            } else if let Some(variable) = variable(text).filter(|_| target == Target::Program) {
                launch.env.push(variable);
            } else if operands > 0 && !(after_dashes && self.needs_dashes) {
                operands -= 1;
            } else if after_dashes || !self.needs_dashes {
                break;
            }
            args = &args[1..];
        }
        if launch.words.is_empty() || !self.needs_dashes {
            launch.words.extend_from_slice(args);
        }
        if launch.words.is_empty() {
            // `sudo -s` and `ssh host` start a shell, which reads standard input.
            launch.target = Target::Line;
        }
        Some(launch)
    }

    fn apply(&self, option: &str, value: String, launch: &mut Launch) {
        if listed(self.directory, option) {
            launch.directory = Some(value);
        } else if listed(self.env, option) {
            launch.env.extend(variable(&value));
        } else if listed(self.line, option) {
            (launch.words, launch.target) = (vec![value.into()], Target::Line);
        } else if listed(self.detach, option) {
            launch.status = Status::Detached;
        }
    }
}

impl Launch {
    /// It runs in each of several folders that the line does not name.
    fn elsewhere(self) -> Self {
        Self { directory: Some(UNKNOWN.into()), ..self }
    }
}
