//! Looks a word up in a list. Most lists are written as one string, such as `"-f --force"`, which
//! keeps Patrol's tables compact.
#![expect(clippy::inline_always, reason = "the release build optimises for size, and would not")]

/// Whether `word` is among the space-separated words of `list`.
pub fn listed(list: &str, word: &str) -> bool {
    // Most lists lack the word, which shows sooner in their bytes than in their entries.
    let Some(first_byte) = word.as_bytes().first() else { return false };
    list.as_bytes().contains(first_byte) && list.split_ascii_whitespace().any(|entry| entry == word)
}

/// The same as `words.contains(&word)`, but it seldom has to call `memcmp`.
#[inline(always)]
pub fn is_among(word: &str, words: &[&str]) -> bool {
    find_among(word, words).is_some()
}

/// The one of `words` that equals `word`.
#[inline(always)]
#[expect(clippy::manual_find, reason = "the release build would not inline `find`")]
pub fn find_among<'a>(word: &str, words: &[&'a str]) -> Option<&'a str> {
    let first_byte = word.as_bytes().first();
    for other in words {
        if other.len() == word.len() && other.as_bytes().first() == first_byte && *other == word {
            return Some(other);
        }
    }
    None
}
