//! Finds words and phrases in a prompt: whole, in any letter case, and with any spacing.

/// Words that turn a request into its opposite, in the languages of the bug-fix keywords.
const NEGATIONS: &[&str] = &[
    "no", "not", "never", "without", "dont", "cannot", "avoid", "nor", "stop", "skip", "nicht",
    "kein", "keine", "keinen", "nie", "ohne", "ne", "pas", "jamais", "sans",
];
/// Those that also work after the word, as in "commit nothing" and "committe nicht".
const NEGATIONS_AFTER: &[&str] = &["nothing", "nicht", "nichts", "pas", "rien", "later"];
/// Words after which an earlier negation no longer applies.
const TURNS: &[&str] = &["but", "then", "just", "so", "aber", "dann", "mais", "puis"];
/// "Don't forget to push" asks for a push.
const DOUBLE_NEGATIVES: &[&str] = &["forget", "hesitate", "vergiss", "oublie"];

/// A prompt, prepared once for any number of searches.
pub struct Prose(String);

impl Prose {
    pub fn new(text: &str) -> Self {
        Self(normalise(text))
    }

    pub fn has(&self, phrase: &str) -> bool {
        self.find(phrase, |_, _| true)
    }

    /// Whether the phrase occurs in a clause that does not negate it.
    pub fn affirms(&self, phrase: &str) -> bool {
        self.find(phrase, |before, after| !is_negated(before, after))
    }

    fn find(&self, phrase: &str, accept: impl Fn(&str, &str) -> bool) -> bool {
        let phrase = normalise(phrase.trim());
        let joins =
            |a: Option<char>, b: Option<char>| a.is_some_and(is_letter) && b.is_some_and(is_letter);
        !phrase.is_empty()
            && self.0.contains(&phrase)
            && self.0.match_indices(&phrase).any(|(at, _)| {
                let (before, after) = (&self.0[..at], &self.0[at + phrase.len()..]);
                !joins(before.chars().next_back(), phrase.chars().next())
                    && !joins(phrase.chars().next_back(), after.chars().next())
                    && accept(before, after)
            })
    }
}

/// Scripts that are written without spaces, from U+2E80 on, have no word boundaries to respect.
fn is_letter(c: char) -> bool {
    c == '_' || (c.is_alphanumeric() && c < '\u{2e80}')
}

fn normalise(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '’' => plain.push('\''),
            c if c.is_whitespace() => {
                if !plain.ends_with(' ') {
                    plain.push(' ');
                }
            }
            c if c.is_ascii() => plain.push(c.to_ascii_lowercase()),
            c => plain.extend(c.to_lowercase()),
        }
    }
    plain
}

fn is_negated(before: &str, after: &str) -> bool {
    let ends_clause =
        |word: &&str| word.ends_with(['.', ';', '!', '?', ':']) || TURNS.contains(word);
    let next = after.strip_prefix(' ').and_then(|rest| rest.split(|c| !is_letter(c)).next());
    // In "don't commit, push or tag" the negation reaches past the comma.
    let in_list = after.split(' ').take(4).any(|word| word == "or" || word == "nor");
    // An aside, as in "do not, whatever happens, commit", stands outside the clause.
    let aside = before.strip_suffix(", ").and_then(|rest| rest.rsplit_once(", "));
    let before = aside
        .map(|(main, _)| main)
        .filter(|main| main.ends_with("not") || main.ends_with("n't") || main.ends_with("never"))
        .unwrap_or(before);
    let mut clause = before.rsplit(' ').take(9).take_while(|word| !ends_clause(word));
    let mut listed = in_list;
    let negation = clause.find_map(|word| {
        listed |= word == "or";
        let bare = word.trim_matches(|c| !is_letter(c));
        if (word.ends_with(',') && !listed) || DOUBLE_NEGATIVES.contains(&bare) {
            return Some(false);
        }
        (NEGATIONS.contains(&bare) || bare.ends_with("n't")).then_some(true)
    });
    negation == Some(true) || next.is_some_and(|word| NEGATIONS_AFTER.contains(&word))
}
