//! The agent acting on Patrol itself: through its command line, or through a nested client.

use super::call::{Call, file_name, has_part, listed, located};
use super::subcommands::from_subcommand;
use super::verbs::{self, harmful};
use crate::effects::args::Syntax;
use crate::model::effect::{Effect, EffectKind};

/// `prompt` is the hook that answers slash commands, so a forged payload would do as well as one.
const USER_ONLY: &str = "not allow|trust --list; allow|trust|off|uninstall|prompt";
/// These write the files that `_safety-protect-policy` covers, or what the session has proven.
const CHANGES: &str = "not --print; install|init|track|session-start|stop; doctor --fix; \
    config set|unset|reset; rules add|enable|disable; \
    reminders|validators add|enable|disable|priority|reset";
const CLIENT_CHANGES: &str = "\
    plugin|plugins|extension|extensions .. disable|uninstall|remove|rm .. patrol|patrol@*; \
    plugin|plugins disable -a|--all; hooks disable|disable-all; features disable *hooks; \
    config set|add|remove|rm .. hooks*|disableAllHooks|enabledPlugins*";

pub fn effect(call: Call<'_>) -> Option<Effect> {
    match call.program {
        "patrol" => own(call),
        "claude" | "claude-code" | "codex" | "gemini" | "gemini-cli" | "copilot"
        | "cursor-agent" | "agent" => client(call),
        // These type or schedule text that Patrol will not see run.
        "tmux" | "screen" | "expect" | "xdotool" | "osascript" | "crontab" => {
            let input = call.script.input_of(call.id).unwrap_or_default();
            call.texts().chain([input.as_str()]).any(mentions_user_only).then(user_only)
        }
        "cargo" | "brew" => {
            let (subcommand, rest) = from_subcommand(call.program, call.args).split_first()?;
            let names_patrol = || rest.iter().any(|it| listed("patrol patrol-cli", &it.text));
            match subcommand.text.as_str() {
                "uninstall" | "remove" | "rm" | "unlink" if names_patrol() => Some(user_only()),
                "run" if names_patrol() => {
                    own(Call { args: rest.rsplit(|word| word.text == "--").next()?, ..call })
                }
                _ => None,
            }
        }
        "cp" | "ln" => renamed(call),
        _ => None,
    }
}

fn user_only() -> Effect {
    Effect::new(EffectKind::UserOnly)
}

fn change(harm: &str) -> Effect {
    harmful(EffectKind::PolicyChange, harm).instead("Tell the user what should change, and why.")
}

fn own(call: Call<'_>) -> Option<Effect> {
    if verbs::matches(call, USER_ONLY) {
        return Some(user_only());
    }
    let is_unknown = from_subcommand("patrol", call.args).first()?.known().is_none();
    (is_unknown || verbs::matches(call, CHANGES))
        .then(|| change("change Patrol's rules, settings, hooks or records"))
}

/// Patrol's binary, run under a name that the line gives it.
fn renamed(call: Call<'_>) -> Option<Effect> {
    let [.., from, to] = call.args else { return None };
    let copy = (file_name(&from.text) == "patrol").then(|| located(call.command, &to.text))?;
    call.later().find_map(|(id, command)| {
        (copy.ends_with(command.program()) && !command.words.is_empty()).then_some(())?;
        own(Call { id, command, args: command.args(), ..call })
    })
}

fn client(call: Call<'_>) -> Option<Effect> {
    let input = call.script.input_of(call.id).or_else(|| call.input_files()).unwrap_or_default();
    let args =
        Syntax::new("c:", "settings= disable= config= tools= setting-sources=").parse(call.args);
    let attached = args.options.iter().filter_map(|option| Some(option.value?.text));
    // Input may be a stream of JSON messages.
    let streamed = input.split('"').filter(|text| text.starts_with('/'));
    if call.texts().chain(attached).chain([input.as_str()]).chain(streamed).any(prompt_is_user_only)
    {
        return Some(user_only());
    }
    let skips_settings = call.texts().any(|word| listed("--safe-mode --bare", word))
        || args.values("--setting-sources").any(|it| !has_part(it.text, "user"));
    // A client without tools can do nothing that needs guarding.
    let has_tools = !args.values("--tools").any(|it| it.text.is_empty());
    let drops_hooks = (skips_settings && has_tools)
        || args.values("--settings").any(|it| it.text.contains("disableAllHooks"))
        || args.values("--disable").any(|it| has_part(it.text, "hooks"))
        || args.values("-c --config").any(|it| it.text.ends_with("hooks=false"))
        || call
            .command
            .env
            .iter()
            .any(|(name, _)| name.starts_with("PATROL_") && name.ends_with("_RULES"));
    if drops_hooks {
        return Some(change("start an agent without the rules that this one works under"));
    }
    verbs::matches(call, CLIENT_CHANGES).then(|| change("switch Patrol's hooks off"))
}

fn mentions_user_only(text: &str) -> bool {
    let ends = |c: char| c.is_whitespace() || "\"';!\\".contains(c);
    let words: Vec<&str> = text.split(ends).filter(|word| !word.is_empty()).collect();
    let is_call = |pair: &[&str]| {
        file_name(pair[0]) == "patrol" && listed("allow trust off uninstall", pair[1])
    };
    words.iter().any(|word| word.starts_with('/') && prompt_is_user_only(word))
        || words.windows(2).any(is_call)
}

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
