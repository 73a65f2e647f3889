//! The agent acting on Patrol itself: through its command line, or through a nested client.

/// Whether a prompt, or the bare name of a skill, is a slash command that only a person may use.
pub fn prompt_is_user_only(text: &str) -> bool {
    let is_reserved = |name: &str| {
        let name = name.strip_prefix("patrol:").unwrap_or(name);
        matches!(name, "patrol-off" | "patrol-allow" | "patrol-config" | "patrol-keywords")
    };
    let mut commands = text.split_whitespace().map(|word| word.strip_prefix('/'));
    match commands.next() {
        // These hand the rest back later, as a prompt.
        Some(Some("loop" | "schedule")) => commands.flatten().any(is_reserved),
        Some(Some(name)) => is_reserved(name),
        _ => is_reserved(text.trim()),
    }
}
