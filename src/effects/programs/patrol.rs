//! Finds the agent acting on Patrol itself: through Patrol's command line, or by starting another
//! agent client.

use super::call::{ProgramCall, has_part, listed, located};
use super::subcommands::from_subcommand;
use super::verbs::{self, harmful};
use crate::effects::args::{ParsedArgs, Syntax};
use crate::model::effect::{Effect, EffectKind};
use crate::sys::paths::file_name;

/// The subcommands that only a person may use. `prompt` is among them because it is the hook that
/// answers slash commands: a forged payload would work as well as a typed command.
const USER_ONLY: &str = "not allow|trust --list; allow|trust|off|uninstall|prompt";
/// The subcommands that write the files that `_safety-protect-policy` covers, or the session's
/// record of what has been proven.
const POLICY_CHANGES: &str = "not --print; install|init|import|track|session-start|stop; doctor --fix; \
    config set|unset|reset; rules add|enable|disable; \
    reminders|validators add|enable|disable|priority|reset";
/// With one of these options, `undo` changes no file.
const UNDO_PREVIEWS: &str = "--list --dry-run --help -h";
/// The subcommands of agent clients that switch Patrol's hooks off.
const CLIENT_DISABLES_HOOKS: &str = "\
    plugin|plugins|extension|extensions .. disable|uninstall|remove|rm .. patrol|patrol@*; \
    plugin|plugins disable -a|--all; hooks disable|disable-all; features disable *hooks; \
    config set|add|remove|rm .. hooks*|disableAllHooks|enabledPlugins*";

pub fn effect(call: ProgramCall<'_>) -> Option<Effect> {
    match call.program {
        // `npx` and `uvx` start it by its package's name.
        "patrol" | "patrol-cli" => patrol(call),
        "claude" | "claude-code" | "codex" | "gemini" | "gemini-cli" | "copilot"
        | "cursor-agent" | "agent" => agent_client(call),
        "tmux" | "screen" | "expect" | "xdotool" | "osascript" | "crontab" => typed_text(call),
        "cargo" | "brew" | "npm" | "pnpm" | "yarn" | "bun" | "pip" | "pip3" | "pipx" | "uv" => {
            installer(call)
        }
        "cp" | "ln" => renamed_patrol(call),
        _ => None,
    }
}

fn user_only() -> Effect {
    Effect::new(EffectKind::UserOnly)
}

fn policy_change(harm: &str) -> Effect {
    harmful(EffectKind::PolicyChange, harm).instead("Tell the user what should change, and why.")
}

fn patrol(call: ProgramCall<'_>) -> Option<Effect> {
    if verbs::matches(call, USER_ONLY) {
        return Some(user_only());
    }
    let subcommand = from_subcommand("patrol", call.args).first()?;
    if subcommand.text == "undo" && !Syntax::FLAGS.parse(call.args).has(UNDO_PREVIEWS) {
        let undo = harmful(EffectKind::PolicyChange, "put files back as they were before");
        return Some(
            undo.instead("Show the user the same command with `--dry-run`, and let them decide."),
        );
    }
    // A subcommand such as `$ACTION` could be any of them.
    if subcommand.known().is_none() || verbs::matches(call, POLICY_CHANGES) {
        return Some(policy_change("change Patrol's rules, settings, hooks or records"));
    }
    None
}

/// For programs that type or schedule text, which then runs without Patrol seeing it.
fn typed_text(call: ProgramCall<'_>) -> Option<Effect> {
    let input = call.script.input_of(call.id).unwrap_or_default();
    if call.texts().any(mentions_user_only) || mentions_user_only(&input) {
        return Some(user_only());
    }
    None
}

/// `npm uninstall -g patrol-cli`, `brew unlink patrol` and `cargo run --bin patrol -- off`.
fn installer(call: ProgramCall<'_>) -> Option<Effect> {
    if !call.texts().any(|word| matches!(word, "patrol" | "patrol-cli")) {
        return None;
    }
    let mut words = from_subcommand(call.program, call.args);
    // `uv tool uninstall` and `yarn global remove` have their verb in second place.
    if words.first().is_some_and(|group| listed("tool pip global", &group.text)) {
        words = &words[1..];
    }
    let (subcommand, rest) = words.split_first()?;
    match subcommand.text.as_str() {
        "uninstall" | "remove" | "rm" | "un" | "r" | "unlink" => Some(user_only()),
        "run" if call.program == "cargo" => {
            let args = rest.rsplit(|word| word.text == "--").next()?;
            patrol(ProgramCall { args, ..call })
        }
        _ => None,
    }
}

/// Patrol's binary, run under a name that the line gives it: `cp bin/patrol p && ./p off`.
fn renamed_patrol(call: ProgramCall<'_>) -> Option<Effect> {
    let [.., from, to] = call.args else { return None };
    if !matches!(file_name(&from.text), "patrol" | "patrol.exe") {
        return None;
    }
    let copy = located(call.command, &to.text);
    call.later()
        .filter(|(_, command)| !command.words.is_empty() && copy.ends_with(command.program()))
        .find_map(|(id, command)| patrol(ProgramCall { id, command, args: command.args(), ..call }))
}

fn agent_client(call: ProgramCall<'_>) -> Option<Effect> {
    const OPTIONS: Syntax = Syntax::new("c:", "settings= disable= config= tools= setting-sources=");
    let args = OPTIONS.parse(call.args);
    if sends_user_only_prompt(call, &args) {
        Some(user_only())
    } else if starts_without_rules(call, &args) {
        Some(policy_change("start an agent without the rules that this one works under"))
    } else if verbs::matches(call, CLIENT_DISABLES_HOOKS) {
        Some(policy_change("switch Patrol's hooks off"))
    } else {
        None
    }
}

/// A client's prompt may be any argument, an option's attached value, or its input.
fn sends_user_only_prompt(call: ProgramCall<'_>, args: &ParsedArgs<'_>) -> bool {
    let input = call.script.input_of(call.id).or_else(|| call.input_files()).unwrap_or_default();
    let option_values = args.options.iter().filter_map(|option| Some(option.value?.text));
    // The input may be a stream of JSON messages.
    let json_strings = input.split('"').filter(|text| text.starts_with('/'));
    call.texts()
        .chain(option_values)
        .chain([input.as_str()])
        .chain(json_strings)
        .any(invokes_user_only_command)
}

/// Whether the client would run without Patrol's hooks, or with other rule files.
fn starts_without_rules(call: ProgramCall<'_>, args: &ParsedArgs<'_>) -> bool {
    let skips_settings = call.texts().any(|word| listed("--safe-mode --bare", word))
        || args.values("--setting-sources").any(|sources| !has_part(sources.text, "user"));
    // A client without tools can do nothing that needs guarding.
    let has_tools = !args.values("--tools").any(|tools| tools.text.is_empty());
    let mut variables = call.command.env.iter().map(|(name, _)| name);
    (skips_settings && has_tools)
        || args.values("--settings").any(|settings| settings.text.contains("disableAllHooks"))
        || args.values("--disable").any(|feature| has_part(feature.text, "hooks"))
        || args.values("-c --config").any(|setting| setting.text.ends_with("hooks=false"))
        || variables.any(|name| name.starts_with("PATROL_") && name.ends_with("_RULES"))
}

/// Whether text holds, anywhere, a slash command or a call of Patrol that only a person may use.
fn mentions_user_only(text: &str) -> bool {
    let is_separator = |c: char| c.is_whitespace() || "\"';!\\".contains(c);
    let words: Vec<&str> = text.split(is_separator).filter(|word| !word.is_empty()).collect();
    words.iter().any(|word| word.starts_with('/') && invokes_user_only_command(word))
        || words.windows(2).any(|pair| {
            file_name(pair[0]) == "patrol" && listed("allow trust off uninstall undo", pair[1])
        })
}

/// Whether a prompt, or the bare name of a skill, is a slash command that only a person may use.
pub fn invokes_user_only_command(text: &str) -> bool {
    let mut words = text.split_whitespace();
    match words.next().and_then(|first| first.strip_prefix('/')) {
        // `/loop` and `/schedule` send the rest of the text later, as a prompt.
        Some("loop" | "schedule") => {
            words.filter_map(|word| word.strip_prefix('/')).any(is_user_only_command)
        }
        Some(name) => is_user_only_command(name),
        None => is_user_only_command(text.trim()),
    }
}

fn is_user_only_command(name: &str) -> bool {
    let name = name.strip_prefix("patrol:").unwrap_or(name);
    matches!(
        name,
        "patrol-off" | "patrol-allow" | "patrol-config" | "patrol-keywords" | "patrol-undo"
    )
}
