//! Turns `{file}`, `{changed_files}` and each `<name>` in a rule's command into references to shell
//! parameters.
//!
//! `lint {file}` becomes `lint "${PATROL_FILE}"`. No file name is ever part of the command's text,
//! so a file that is named `$(reboot)` cannot run anything.

use crate::model::pattern::captures::{self, Captures};
use crate::shell::{Interpreter, Language};
use crate::sys::paths;

pub const FILE: &str = "{file}";
pub const CHANGED_FILES: &str = "{changed_files}";
/// The variable that holds `{file}`. The changed files are the positional parameters.
pub const FILE_VARIABLE: &str = "PATROL_FILE";

/// Each placeholder, with the shell parameter that replaces it.
const PARAMETERS: [(&str, &str); 2] = [(FILE, FILE_VARIABLE), (CHANGED_FILES, "@")];
/// The flags with which shells and interpreters take code as an argument.
const CODE_FLAGS: [&str; 6] = ["-c", "-lc", "-ec", "-euc", "-e", "-p"];

#[derive(Debug, PartialEq, Eq)]
pub struct ParameterizedScript {
    pub text: String,
    /// A file name would be parsed as code after all, by a second shell or an interpreter, as in
    /// `bash -c 'lint {file}'`.
    pub evaluates_names: bool,
}

/// The kind of shell text that a character is in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    /// At the top level, or inside `$(` or `(`, where quoting starts afresh.
    Unquoted,
    Single,
    Double,
}

pub fn parameterize(run: &str, captures: &Captures) -> ParameterizedScript {
    let mut text = String::with_capacity(run.len() + 16);
    // The quotes and parentheses that are open, innermost last.
    let mut open: Vec<Quoting> = Vec::new();
    let mut has_quoted_placeholder = false;
    let mut rest = run;
    while !rest.is_empty() {
        let quoting = open.last().copied().unwrap_or(Quoting::Unquoted);
        if let Some(Placeholder { length, parameter }) = leading_placeholder(rest, captures) {
            text.push_str(&reference(&parameter, quoting));
            has_quoted_placeholder |= quoting != Quoting::Unquoted;
            rest = &rest[length..];
        } else {
            let (token, after) = rest.split_at(token_length(rest, quoting));
            track_quoting(token, quoting, &mut open);
            text.push_str(token);
            rest = after;
        }
    }
    let evaluates_names = words(run).any(|word| word == "eval" || word == "ssh")
        || (has_quoted_placeholder && runs_inline_code(run));
    ParameterizedScript { text, evaluates_names }
}

struct Placeholder {
    /// In bytes.
    length: usize,
    parameter: String,
}

fn leading_placeholder(text: &str, captures: &Captures) -> Option<Placeholder> {
    if let Some((written, parameter)) = PARAMETERS.iter().find(|(name, _)| text.starts_with(name)) {
        return Some(Placeholder { length: written.len(), parameter: (*parameter).into() });
    }
    let name = captures::leading_name(text)?;
    let index = captures.0.iter().position(|capture| capture.name == name)?;
    Some(Placeholder { length: name.len() + "<>".len(), parameter: capture_variable(index) })
}

/// The variable that holds the value of the `<name>` with this index.
pub fn capture_variable(index: usize) -> String {
    format!("PATROL_NAME_{index}")
}

/// A reference to the parameter that is in double quotes, whatever quotes surround it.
fn reference(parameter: &str, quoting: Quoting) -> String {
    let (before, after) = match quoting {
        Quoting::Unquoted => ("\"", "\""),
        Quoting::Double => ("", ""),
        // Close the single quotes, and open them again afterwards.
        Quoting::Single => ("'\"", "\"'"),
    };
    [before, "${", parameter, "}", after].concat()
}

/// The length in bytes of the first token of `text`: one character, or two for an escape, `$(` and
/// `${`. Taking `${` as one keeps the shell's own `${file}` from passing for a placeholder.
fn token_length(text: &str, quoting: Quoting) -> usize {
    let is_pair = quoting != Quoting::Single
        && (text.starts_with('\\') || text.starts_with("$(") || text.starts_with("${"));
    text.chars().take(if is_pair { 2 } else { 1 }).map(char::len_utf8).sum()
}

fn track_quoting(token: &str, quoting: Quoting, open: &mut Vec<Quoting>) {
    match (token, quoting) {
        ("'", Quoting::Single) | ("\"", Quoting::Double) | (")", Quoting::Unquoted) => {
            open.pop();
        }
        ("$(", _) | ("(", Quoting::Unquoted) => open.push(Quoting::Unquoted),
        ("'", Quoting::Unquoted) => open.push(Quoting::Single),
        ("\"", Quoting::Unquoted) => open.push(Quoting::Double),
        _ => {}
    }
}

fn runs_inline_code(run: &str) -> bool {
    words(run).any(is_interpreter) && words(run).any(|word| CODE_FLAGS.contains(&word))
}

fn is_interpreter(word: &str) -> bool {
    let program = paths::file_name(word);
    Language::of(program).is_some() || Interpreter::of(program).is_some()
}

/// A rough split into words, which ignores quoting.
fn words(run: &str) -> impl Iterator<Item = &str> {
    run.split(|c: char| c.is_whitespace() || "(;&|".contains(c))
}

#[cfg(test)]
mod tests {
    use super::{Captures, ParameterizedScript};

    fn parameterize(run: &str) -> ParameterizedScript {
        super::parameterize(run, &Captures::default())
    }

    #[test]
    fn a_placeholder_becomes_one_quoted_parameter_however_it_was_quoted() {
        for (run, expected) in [
            ("lint {file}", r#"lint "${PATROL_FILE}""#),
            (r#"lint "{file}.map""#, r#"lint "${PATROL_FILE}.map""#),
            ("lint '{changed_files}'", r#"lint ''"${@}"''"#),
            (r#"echo "$(cat {file})""#, r#"echo "$(cat "${PATROL_FILE}")""#),
            (r#"echo \" "${file}" {file}"#, r#"echo \" "${file}" "${PATROL_FILE}""#),
        ] {
            assert_eq!(parameterize(run).text, expected);
            assert!(!parameterize(run).evaluates_names, "{run}");
        }
        assert!(parameterize("bash -c 'lint {file}'").evaluates_names);
        assert!(!parameterize(r#"bash -c 'lint "$1"' _ {file}"#).evaluates_names);
    }
}
