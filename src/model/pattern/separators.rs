//! Tells whether a regex on a shell line spans several commands.

/// What has been seen so far in one pair of a regex's parentheses, or at its top level.
#[derive(Default)]
struct RegexGroup {
    has_separator: bool,
    has_alternatives: bool,
}

/// Whether a regex needs `&&`, `||` or `;` in the text to match. `cd .* && rm` does, while
/// `(^|&&|;)rm` only offers the separators as alternatives.
pub fn needs_command_separator(pattern: &str) -> bool {
    let bytes = pattern.as_bytes();
    if memchr::memchr2(b'&', b';', bytes).is_none() && !pattern.contains(r"\|") {
        return false;
    }
    let mut open_groups = vec![RegexGroup::default()];
    let mut in_class = false;
    let mut index = 0;
    while index < bytes.len() {
        // No group is left after an unbalanced `)`.
        let Some(group) = open_groups.last_mut() else { return false };
        match &bytes[index..] {
            [b'\\', b'|', b'\\', b'|', ..] | [b'&', b'&', ..] if !in_class => {
                group.has_separator = true;
                index += 1;
            }
            // A `;` separates no commands if it is optional or ends the text.
            [b';', next, ..] if !in_class && !matches!(next, b'?' | b'*' | b'$') => {
                group.has_separator = true;
            }
            [b'\\', ..] => index += 1,
            [b'[', ..] => in_class = true,
            [b']', ..] => in_class = false,
            _ if in_class => {}
            [b'|', ..] => group.has_alternatives = true,
            [b'(', ..] => open_groups.push(RegexGroup::default()),
            [b')', after @ ..] => {
                let is_optional = matches!(after.first(), Some(b'?' | b'*'));
                let needs_separator =
                    group.has_separator && !group.has_alternatives && !is_optional;
                open_groups.pop();
                if needs_separator && let Some(outer) = open_groups.last_mut() {
                    outer.has_separator = true;
                }
            }
            _ => {}
        }
        index += 1;
    }
    open_groups.first().is_some_and(|top_level| top_level.has_separator)
}
