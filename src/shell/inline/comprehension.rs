//! Python's `[work(x) for x in items]`, whose variable is used before it is bound.

use super::tokens::Token::{self, Mark, Name};

/// How far ahead the `for` is looked for, which keeps nested brackets linear.
const LONGEST: usize = 64;

/// Given what follows an opening bracket: the variable, and the tokens of what it ranges over.
/// With an `if`, which items are meant is not plain, so there are no tokens.
pub fn binding<'a>(tokens: &'a [Token<'a>]) -> Option<(&'a str, &'a [Token<'a>])> {
    let (mut depth, mut found) = (0_usize, None);
    for (at, token) in tokens.iter().enumerate().take(LONGEST) {
        match (token, &tokens[at + 1..]) {
            (Mark('(' | '[' | '{'), _) => depth += 1,
            (Mark(')' | ']' | '}'), _) if depth > 0 => depth -= 1,
            (Mark(')' | ']' | '}'), _) => {
                return found.map(|(name, start)| (name, &tokens[start..at]));
            }
            (Name("for"), [Name(name), Name("in"), ..]) if depth == 0 && found.is_none() => {
                found = Some((*name, at + 3));
            }
            (Name("if" | "for"), _) if depth == 0 => {
                return found.map(|(name, _)| (name, &tokens[..0]));
            }
            _ => {}
        }
    }
    None
}
