//! Finds what a snippet of Python, JavaScript, Ruby, Perl or PHP plainly does to files and shells.
//!
//! It follows literals, variables and the usual ways to build a path. Whatever it cannot work out
//! it leaves alone: inline code is everyday work, and mostly harmless.

mod calls;
mod comprehension;
mod evaluate;
mod tokens;

use super::value::Field;
use super::wrappers::split_options_until;
use super::{Interpreter as Language, RedirectKind};

/// Something that the code does, in a shell's terms.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    Line { text: String, directory: Option<String> },
    Program { words: Vec<String>, directory: Option<String> },
    Open(RedirectKind, String),
    ChangeDirectory(String),
}

/// Where an interpreter takes its program from.
pub enum Source {
    Text(String),
    File(String),
    Stdin,
}

/// Reads an interpreter's arguments. Returns its program, and the arguments for that program.
pub fn source(language: Language, args: &[Field]) -> Option<(Source, &[Field])> {
    let (valued, inline) = match language {
        Language::Python => ("-c -m -W -X", "-c"),
        Language::JavaScript => {
            ("-e -p -pe --eval --print -r --require --import", "-e -p -pe --eval --print")
        }
        Language::Ruby => ("-e -r -I -C", "-e"),
        Language::Perl => ("-e -E -I -M -m", "-e -E"),
        Language::Php => ("-r -d -c", "-r"),
    };
    let last = if language == Language::Python { "-c -m" } else { "--" };
    let (options, rest) = split_options_until(args, valued, last);
    let is_inline = |name: &str| inline.split(' ').any(|it| it == name);
    let texts: Vec<&str> =
        options.iter().filter(|(name, _)| is_inline(name)).map(|(_, text)| text.as_str()).collect();
    if !texts.is_empty() {
        return Some((Source::Text(texts.join("\n")), rest));
    }
    if options.iter().any(|(name, _)| matches!(name.as_str(), "-m" | "-c" | "-l" | "--check")) {
        return None;
    }
    Some(match rest {
        [verb, text, rest @ ..] if verb.text == "eval" => (Source::Text(text.text.clone()), rest),
        [path, rest @ ..] if path.text != "-" => (Source::File(path.text.clone()), rest),
        _ => (Source::Stdin, rest.get(1..).unwrap_or_default()),
    })
}

pub fn steps(
    code: &str,
    language: Language,
    args: &[Field],
    var: &dyn Fn(&str) -> Option<String>,
) -> Vec<Step> {
    let mut steps = evaluate::run(&tokens::split(code, language), language, args, var);
    // Writing a file that was also read is an edit, and loses nothing.
    let read = steps.iter().filter_map(|step| match step {
        Step::Open(RedirectKind::Read, path) => Some(path.clone()),
        _ => None,
    });
    let read: std::collections::BTreeSet<String> = read.collect();
    for step in &mut steps {
        if let Step::Open(kind @ RedirectKind::Truncate, path) = step
            && read.contains(path)
        {
            *kind = RedirectKind::Append;
        }
    }
    steps
}
