//! The functions of make that only work on text, and the syntax of `$(…)`.

use std::path::Path;

use crate::model::task_runner::recipes::call::{MAX_VALUE_BYTES, UNKNOWN, join};
use crate::sys::paths::{self, PathText};

/// The most work that one function may take: the lengths of two of its arguments, multiplied.
const MAX_WORK: usize = 64 * MAX_VALUE_BYTES;

/// Whether the text is all known, with nothing left for the shell to work out.
pub fn is_plain(text: &str) -> bool {
    !text.contains(UNKNOWN) && !text.contains("$(")
}

/// The result of `function`, or `None` if it is not known. `directory` is where make runs.
pub fn apply(function: &str, arguments: &[String], directory: &Path) -> Option<String> {
    if matches!(function, "info" | "warning") {
        return Some(String::new());
    }
    let (text, others) = arguments.split_last()?;
    let work = text.len().saturating_mul(others.iter().map(String::len).sum());
    if work > MAX_WORK || !arguments.iter().all(|argument| is_plain(argument)) {
        return None;
    }
    let mut words = text.split_whitespace();
    let results: Vec<String> = match (function, others) {
        ("subst", [from, to]) if !from.is_empty() => return Some(text.replace(from, to)),
        ("findstring", [part]) => return Some(if text.contains(part) { part } else { "" }.into()),
        ("firstword", []) => return Some(words.next().unwrap_or_default().into()),
        ("lastword", []) => return Some(words.next_back().unwrap_or_default().into()),
        ("strip" | "sort", []) => words.map(str::to_owned).collect(),
        ("patsubst", [from, to]) => words
            .map(|word| match pattern_stem(from.trim(), word) {
                Some(stem) => to.replacen('%', stem, 1),
                None => word.to_owned(),
            })
            .collect(),
        // A glob stands for files of which only some may be left out.
        ("filter" | "filter-out", [patterns]) if !text.contains('*') => words
            .filter(|word| {
                let mut patterns = patterns.split_whitespace();
                patterns.any(|pattern| pattern_stem(pattern, word).is_some())
                    == (function == "filter")
            })
            .map(str::to_owned)
            .collect(),
        ("addprefix", [prefix]) => words.map(|word| format!("{}{word}", prefix.trim())).collect(),
        ("addsuffix", [suffix]) => words.map(|word| format!("{word}{}", suffix.trim())).collect(),
        ("dir", []) => {
            words.map(|word| word.rfind('/').map_or("./", |end| &word[..=end]).into()).collect()
        }
        ("notdir", []) => words.map(|word| paths::file_name(word).into()).collect(),
        ("abspath" | "realpath", []) => {
            words.map(|word| join(directory, word).to_text().into_owned()).collect()
        }
        _ => return None,
    };
    Some(results.join(" "))
}

/// What the `%` of `pattern` stands for in `word`, if the pattern matches.
pub fn pattern_stem<'w>(pattern: &str, word: &'w str) -> Option<&'w str> {
    match pattern.split_once('%') {
        Some((prefix, suffix)) => word.strip_prefix(prefix)?.strip_suffix(suffix),
        None if pattern == word => Some(""),
        None => None,
    }
}

/// Given the text after a `$`, returns the reference without its brackets, and the rest.
pub fn split_reference(text: &str) -> (&str, &str) {
    let (open, close) = match text.chars().next() {
        Some('(') => ('(', ')'),
        Some('{') => ('{', '}'),
        first => return text.split_at(first.map_or(0, char::len_utf8)),
    };
    let mut depth = 0_usize;
    for (index, character) in text.char_indices() {
        if character == open {
            depth += 1;
        } else if character == close {
            depth -= 1;
            if depth == 0 {
                return (&text[1..index], &text[index + 1..]);
            }
        }
    }
    (&text[1..], "")
}

/// The offset of the first of `wanted` that is not inside brackets.
pub fn find_outside_references(text: &str, wanted: &[char]) -> Option<usize> {
    let mut depth = 0_usize;
    for (index, character) in text.char_indices() {
        match character {
            '(' | '{' => depth += 1,
            ')' | '}' => depth = depth.saturating_sub(1),
            _ if depth == 0 && wanted.contains(&character) => return Some(index),
            _ => {}
        }
    }
    None
}

/// Splits a function's arguments at their commas, into at most `max_count`.
pub fn split_arguments(mut text: &str, max_count: usize) -> Vec<&str> {
    let mut arguments = Vec::new();
    while arguments.len() + 1 < max_count
        && let Some(comma) = find_outside_references(text, &[','])
    {
        arguments.push(&text[..comma]);
        text = &text[comma + 1..];
    }
    arguments.push(text);
    arguments
}
