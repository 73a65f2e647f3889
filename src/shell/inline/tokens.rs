//! Splits Python, JavaScript, Ruby, Perl or PHP into names, strings and punctuation.

use super::Language;
use crate::shell::escapes;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Token<'a> {
    Name(&'a str),
    Text(Literal<'a>),
    Mark(char),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Literal<'a> {
    pub text: &'a str,
    /// What opens an interpolation; empty if nothing does.
    pub opener: &'static str,
    /// Backticks in a language where they run a shell.
    pub runs: bool,
}

/// The tokens of `code`, without its comments and regular expressions.
pub fn split(code: &str, language: Language) -> Vec<Token<'_>> {
    let (mut tokens, mut rest) = (Vec::new(), code);
    let slashes = matches!(language, Language::JavaScript | Language::Php);
    while let Some(first) = rest.chars().next() {
        let line = || rest.find('\n').unwrap_or(rest.len());
        let length = match first {
            ' ' | '\t' | '\r' => 1,
            '#' if language != Language::JavaScript => line(),
            '/' if slashes && rest.starts_with("//") => line(),
            '/' if slashes && rest.starts_with("/*") => {
                rest.find("*/").map_or(rest.len(), |end| end + 2)
            }
            '/' if language != Language::Python && starts_value(tokens.last()) => {
                escapes::closing(&rest[1..], "/").map_or(rest.len(), |end| end + 2)
            }
            '\'' | '"' | '`' => string(rest, language, &mut tokens),
            _ if is_name(first) => {
                let length = rest.find(|c| !is_name(c)).unwrap_or(rest.len());
                tokens.push(Token::Name(&rest[..length]));
                length
            }
            _ => {
                let joins = rest.starts_with("::") || rest.starts_with("?.");
                tokens.push(Token::Mark(if joins { '.' } else { first }));
                first.len_utf8() + usize::from(joins)
            }
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    tokens
}

pub fn is_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '$'
}

fn starts_value(previous: Option<&Token<'_>>) -> bool {
    matches!(previous, Some(Token::Mark('(' | ',' | '=' | '~' | ':' | '!' | '&' | '|')))
}

/// Adds the string at the start of `rest`, and returns its length.
fn string<'a>(rest: &'a str, language: Language, tokens: &mut Vec<Token<'a>>) -> usize {
    let is_triple =
        language == Language::Python && (rest.starts_with("'''") || rest.starts_with("\"\"\""));
    let (quote, inside) = rest.split_at(if is_triple { 3 } else { 1 });
    let text = &inside[..escapes::closing(inside, quote).unwrap_or(inside.len())];
    let is_prefix = |token: &mut Token<'_>| {
        language == Language::Python
            && matches!(token, Token::Name("f" | "F" | "r" | "R" | "b" | "u" | "rf" | "fr" | "rb"))
    };
    let formats =
        matches!(tokens.pop_if(is_prefix), Some(Token::Name(it)) if it.contains(['f', 'F']));
    let opener = match (language, quote) {
        (Language::Python, _) if formats => "{",
        (Language::JavaScript, "`") => "${",
        (Language::Ruby, "\"" | "`") => "#{",
        (Language::Perl | Language::Php, "\"" | "`") => "$",
        _ => "",
    };
    let runs = quote == "`" && !matches!(language, Language::Python | Language::JavaScript);
    tokens.push(Token::Text(Literal { text, opener, runs }));
    text.len() + 2 * quote.len()
}
