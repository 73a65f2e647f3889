//! Small pieces of message text: plurals, lists, excerpts, suggestions and safe quoting.

use std::borrow::Cow;

/// `1 file`, `2 files`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first `most` items, and how many were left out: `a, b and 3 more`.
pub fn list<T: AsRef<str>>(items: &[T], most: usize) -> String {
    let shown: Vec<&str> = items.iter().take(most).map(AsRef::as_ref).collect();
    match items.len() - shown.len() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

/// `text` on one line of at most `most` characters, safe to show.
pub fn excerpt(text: &str, most: usize) -> String {
    let blank = |c: char| c.is_ascii_whitespace();
    let words = text.split(blank).filter(|word| !word.is_empty());
    let mut chars = words.flat_map(|word| [" ", word]).skip(1).flat_map(str::chars);
    let mut short: String = chars.by_ref().take(most).collect();
    if chars.next().is_some() {
        short.pop();
        short.push('…');
    }
    printable(&short).into_owned()
}

/// Spells out the characters that would steer a terminal. Newlines and tabs stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        reorders || (c.is_control() && c != '\n' && c != '\t')
    };
    if !text.chars().any(steers) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if steers(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    Cow::Owned(safe)
}

/// `text` as exactly one word of a POSIX shell.
pub fn shell_quote(text: &str) -> Cow<'_, str> {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-./:=@%+,".contains(c);
    if !text.is_empty() && text.chars().all(plain) {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(format!("'{}'", text.replace('\'', r"'\''")))
    }
}

/// The known name that `typed` most likely stands for, if any is close.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.chars().take(100).collect::<String>().to_lowercase();
    let scored = known.into_iter().filter_map(|name| {
        let lower = name.to_lowercase();
        let distance = strsim::damerau_levenshtein(&typed, &lower);
        let overlaps =
            typed.len().min(lower.len()) >= 4 && (lower.contains(&typed) || typed.contains(&lower));
        (distance <= lower.len().div_ceil(3) || overlaps).then_some((distance, name))
    });
    scored.min_by_key(|(distance, _)| *distance).map(|(_, name)| name)
}

/// Adds a paragraph to a text. Either may be empty.
pub fn add_paragraph(text: &mut String, paragraph: &str) {
    let gap = if text.is_empty() || paragraph.is_empty() { "" } else { "\n\n" };
    text.extend([gap, paragraph]);
}
