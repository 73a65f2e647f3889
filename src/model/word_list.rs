//! Looks a word up in a list. Most lists are written as one string, such as `"-f --force"`, which
//! keeps Patrol's tables compact.
#![expect(clippy::inline_always, reason = "the release build optimises for size, and would not")]

/// So many bytes are compared in one instruction.
const END_BYTES: usize = 4;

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
    for other in words {
        if is_same(word.as_bytes(), other.as_bytes()) {
            return Some(other);
        }
    }
    None
}

/// The same as `==`. The two ends are compared first, and are all there is to a short word.
#[inline(always)]
fn is_same(one: &[u8], other: &[u8]) -> bool {
    if one.len() != other.len() {
        return false;
    }
    if one.len() < END_BYTES {
        return one.iter().zip(other).all(|(left, right)| left == right);
    }
    let has_same_ends = one.first_chunk::<END_BYTES>() == other.first_chunk()
        && one.last_chunk::<END_BYTES>() == other.last_chunk();
    has_same_ends && (one.len() <= 2 * END_BYTES || one == other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_differs_from_one_with_any_byte_changed_or_added() {
        for length in 0..20 {
            let word = "a".repeat(length);
            assert!(is_among(&word, &["b", &word]), "{word}");
            assert!(!is_among(&word, &[&format!("{word}a")]), "{word}");
            for index in 0..length {
                let changed = format!("{}b{}", &word[..index], &word[index + 1..]);
                assert!(!is_among(&word, &[&changed]), "{changed}");
            }
        }
    }
}
