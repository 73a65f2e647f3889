//! Reminders, gates, validators, auto-continue and model choice in Claude Code.
