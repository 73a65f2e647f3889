//! C-style backslash escapes, as in `$'…'`, `printf` and the strings of most languages.

use super::value;

/// Where `quote` first stands in `text` without a backslash before it.
pub fn closing(text: &str, quote: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut at = 0;
    while at < bytes.len() {
        if bytes[at..].starts_with(quote.as_bytes()) {
            return Some(at);
        }
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    None
}

pub fn decode(text: &str) -> String {
    let mut decoded = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('\\') {
        decoded.push_str(before);
        let (character, length) = one(after).unwrap_or(('\\', 0));
        decoded.push(character);
        rest = &after[length..];
    }
    decoded + rest
}

/// The character that an escape stands for, and the escape's length after the backslash.
fn one(escape: &str) -> Option<(char, usize)> {
    let number = |skip: usize, most: usize, radix: u32| {
        let digits = &escape[skip..];
        let length = digits.chars().take(most).take_while(|c| c.is_digit(radix)).count();
        let character = char::from_u32(u32::from_str_radix(&digits[..length], radix).ok()?)?;
        (!value::is_marker(character)).then_some((character, skip + length))
    };
    let simple = match escape.chars().next()? {
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        'e' => '\x1b',
        same @ ('\\' | '\'' | '"') => same,
        'x' => return number(1, 2, 16),
        'u' => return number(1, 4, 16),
        'U' => return number(1, 8, 16),
        _ => return number(0, 3, 8),
    };
    Some((simple, 1))
}
