//! Rules out a regular expression by the literal text that any match must hold, without compiling
//! or allocating. Whatever it does not fully understand counts as "might match".

use super::posix;

const DEEPEST_GROUP: usize = 16;
/// Beyond this, a compiled pattern finds a literal in any letter case sooner than a plain scan.
const LONG_TEXT: usize = 256 * 1024;

pub(super) fn may_match(pattern: &str, text: &str) -> bool {
    let (rest, any_case) =
        pattern.strip_prefix("(?i)").map_or((pattern, false), |rest| (rest, true));
    let mut scan = Scan { rest, text, any_case };
    match scan.alternatives(0) {
        Some(possible) if scan.rest.is_empty() => possible,
        _ => true,
    }
}

struct Scan<'a> {
    rest: &'a str,
    text: &'a str,
    any_case: bool,
}

impl Scan<'_> {
    /// Reads up to a closing parenthesis or the end. `None` gives up.
    fn alternatives(&mut self, depth: usize) -> Option<bool> {
        let (mut some_branch, mut this_branch) = (false, true);
        loop {
            match self.rest.as_bytes().first() {
                None | Some(b')') => return Some(some_branch || this_branch),
                Some(b'|') => {
                    self.rest = &self.rest[1..];
                    some_branch |= this_branch;
                    this_branch = true;
                }
                Some(_) => {
                    let possible = self.atom(depth, this_branch)?;
                    this_branch &= self.is_optional()? || possible;
                }
            }
        }
    }

    /// Reads one atom, or a run of plain characters, and tells whether the text could hold it.
    fn atom(&mut self, depth: usize, matters: bool) -> Option<bool> {
        let rest = self.rest;
        let (literal, length) = match rest.as_bytes() {
            [b'(', ..] => return self.group(depth),
            [b'[', ..] => ("", class_length(rest)?),
            [b'.' | b'^' | b'$', ..] => ("", 1),
            [b'\\', b'b', b'{', ..] => return None,
            [b'\\', class, ..] if b"sSwWdDbBAzntr<>".contains(class) => ("", 2),
            [b'\\', escaped, ..] if escaped.is_ascii_punctuation() => (&rest[1..2], 2),
            [b'\\' | b'*' | b'+' | b'?' | b'{', ..] => return None,
            _ => {
                let run = plain_run(rest);
                (run, run.len())
            }
        };
        self.rest = &rest[length..];
        Some(!matters || self.holds(literal))
    }

    fn group(&mut self, depth: usize) -> Option<bool> {
        self.rest = self.rest.strip_prefix("(?:").unwrap_or(&self.rest[1..]);
        let possible = (depth < DEEPEST_GROUP).then(|| self.alternatives(depth + 1))??;
        self.rest = self.rest.strip_prefix(')')?;
        Some(possible)
    }

    /// Reads the repetitions after an atom, and tells whether they let it be left out.
    fn is_optional(&mut self) -> Option<bool> {
        let mut optional = false;
        while let Some(repeat @ (b'*' | b'?' | b'+' | b'{')) = self.rest.bytes().next() {
            optional |= repeat != b'+';
            self.rest = &self.rest[1..];
            if repeat == b'{' {
                self.rest = posix::interval(self.rest)?.1;
            }
        }
        Some(optional)
    }

    fn holds(&self, literal: &str) -> bool {
        let (text, bytes) = (self.text.as_bytes(), literal.as_bytes());
        let Some(first) = bytes.first() else { return true };
        let at = |start: usize| text.get(start..start + bytes.len());
        if self.any_case && text.len() > LONG_TEXT {
            true
        } else if self.any_case {
            let (lower, upper) = (first.to_ascii_lowercase(), first.to_ascii_uppercase());
            let mut candidates = (0..text.len())
                .filter(|at| text[*at] == lower || text[*at] == upper)
                .filter_map(at);
            // Case folding crosses into and out of ASCII: the Kelvin sign matches `k`.
            candidates.any(|candidate| candidate.eq_ignore_ascii_case(bytes))
                || !literal.is_ascii()
                || !self.text.is_ascii()
        } else {
            self.text.contains(literal)
        }
    }
}

/// The leading plain characters, but for a last one that a repetition applies to.
fn plain_run(rest: &str) -> &str {
    let special = |byte: u8| {
        matches!(byte, b'\\' | b'(' | b')' | b'[' | b'|' | b'.' | b'^' | b'$')
            || matches!(byte, b'*' | b'+' | b'?' | b'{')
    };
    let (run, after) = rest.split_at(rest.bytes().position(special).unwrap_or(rest.len()));
    match run.char_indices().next_back() {
        Some((last, _)) if last > 0 && after.starts_with(['*', '+', '?', '{']) => &run[..last],
        _ => run,
    }
}

/// The length of a bracket class, where Rust and POSIX agree on its end.
fn class_length(rest: &str) -> Option<usize> {
    let bytes = rest.as_bytes();
    let start = if rest.starts_with("[^") { 2 } else { 1 };
    let mut at = start;
    loop {
        at += match bytes.get(at..)? {
            [b']', ..] if at > start => return Some(at + 1),
            [b'[', b':', name @ ..] => {
                let letters = name.iter().take_while(|byte| byte.is_ascii_lowercase()).count();
                name[letters..].starts_with(b":]").then_some(letters + 4)?
            }
            [] | [b'[' | b']', ..] | [b'\\', b'[' | b']', ..] => return None,
            _ => 1,
        };
    }
}
