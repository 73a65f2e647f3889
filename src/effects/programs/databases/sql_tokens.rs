//! Splits SQL into statements and tokens, so that comments and strings are not taken for keywords.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Standard,
    /// `#` starts a comment, backslashes escape, `"` quotes text, and `/*! … */` runs.
    MySql,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Token<'a> {
    /// A keyword, a number or a bare name.
    Word(&'a str),
    /// A quoted name.
    Name(&'a str),
    Text(&'a str),
    /// A line for the client itself, without its `\` or `.`. It ends a statement.
    Directive(&'a str),
    Mark(char),
}

impl<'a> Token<'a> {
    /// Whether it is one of these keywords, in any case.
    pub fn is(self, keywords: &str) -> bool {
        matches!(self, Self::Word(word) if keywords.split(' ').any(|it| it.eq_ignore_ascii_case(word)))
    }

    pub fn name(self) -> Option<&'a str> {
        match self {
            Self::Word(name) | Self::Name(name) => Some(name),
            _ => None,
        }
    }
}

pub fn statements(text: &str, dialect: Dialect) -> Vec<Vec<Token<'_>>> {
    let (mut all, mut current, mut rest) = (Vec::new(), Vec::new(), text);
    while !rest.is_empty() {
        let Some(token) = next(&mut rest, dialect, current.is_empty()) else { continue };
        let ends = token == Token::Mark(';') || token.is("go");
        if !ends {
            current.push(token);
        }
        if (ends || matches!(token, Token::Directive(_))) && !current.is_empty() {
            all.push(std::mem::take(&mut current));
        }
    }
    all.extend((!current.is_empty()).then_some(current));
    all
}

/// Takes at least one character. Blanks and comments give no token.
fn next<'a>(rest: &mut &'a str, dialect: Dialect, starts: bool) -> Option<Token<'a>> {
    let mysql = dialect == Dialect::MySql;
    let text = *rest;
    let first = text.chars().next()?;
    *rest = &text[first.len_utf8()..];
    match first {
        '-' if rest.starts_with('-') => drop(until(rest, "\n")),
        '#' if mysql => drop(until(rest, "\n")),
        '/' if mysql && rest.starts_with("*!") => {
            *rest = rest[2..].trim_start_matches(|c: char| c.is_ascii_digit());
        }
        '/' if rest.starts_with('*') => drop(until(rest, "*/")),
        '\\' if mysql && rest.starts_with(['G', 'g']) => {
            *rest = &rest[1..];
            return Some(Token::Mark(';'));
        }
        '\\' => return Some(Token::Directive(until(rest, "\n"))),
        '.' if starts => return Some(Token::Directive(until(rest, "\n"))),
        '\'' => return Some(Token::Text(quoted(rest, '\'', mysql))),
        '"' if mysql => return Some(Token::Text(quoted(rest, '"', true))),
        '"' | '`' => return Some(Token::Name(quoted(rest, first, false))),
        'E' | 'e' if rest.starts_with('\'') => {
            *rest = &rest[1..];
            return Some(Token::Text(quoted(rest, '\'', true)));
        }
        _ if is_word(first) => {
            let tag = rest.trim_start_matches(|c: char| c.is_ascii_alphabetic() || c == '_');
            if first == '$' && !mysql && tag.starts_with('$') {
                let delimiter;
                (delimiter, *rest) = text.split_at(text.len() - tag.len() + 1);
                return Some(Token::Text(until(rest, delimiter)));
            }
            *rest = rest.trim_start_matches(is_word);
            return Some(Token::Word(&text[..text.len() - rest.len()]));
        }
        _ if first.is_whitespace() || first == '\u{feff}' => {}
        _ => return Some(Token::Mark(first)),
    }
    None
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

/// Takes the text through `end`, and returns what came before it.
fn until<'a>(rest: &mut &'a str, end: &str) -> &'a str {
    let inside;
    (inside, *rest) = rest.split_once(end).unwrap_or((rest, ""));
    inside
}

/// A doubled quote needs no care: it reads as two strings in a row.
fn quoted<'a>(rest: &mut &'a str, quote: char, backslashes: bool) -> &'a str {
    let mut escaped = false;
    let closes = |character: char| {
        let closes = character == quote && !escaped;
        escaped = backslashes && character == '\\' && !escaped;
        closes
    };
    let inside;
    (inside, *rest) = rest.split_once(closes).unwrap_or((rest, ""));
    inside
}
