//! Recognises a command by the `is` and the flags that a rule gives.

use crate::effects::programs;
use crate::model::pattern::wildcard_matches;
use crate::shell::Command;

/// Whether `command` is the one that `spec` names: its program, then its leading subcommands, with
/// any flags of `spec` anywhere.
pub fn is(spec: &str, command: &Command) -> bool {
    // Nearly every rule is about another program, and this tells at once.
    let stem = command.program().split(['-', '2', '3']).next().unwrap_or_default();
    if !(spec.contains(stem) || spec.contains('*') || stem.ends_with("sh")) {
        return false;
    }
    let mut words = plain_words(command);
    words.iter_mut().take(1).for_each(|program| *program = command.program());
    is_spelled(spec, &words, command)
        || usual_spelling(command).is_some_and(|usual| is_spelled(spec, &usual, command))
}

/// The same command as rules usually name it, if that is not how it is written.
pub fn usual_spelling(command: &Command) -> Option<Vec<&str>> {
    let program = command.program();
    let unversioned = program.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let words = plain_words(command);
    let (start, rest): (&[&str], _) = match (unversioned, words.get(1..)?) {
        ("python", rest) if unversioned != program => (&["python"], rest),
        ("pip", rest) if unversioned != program => (&["pip"], rest),
        ("docker-compose", rest) => (&["docker", "compose"], rest),
        ("npm", ["i" | "add", rest @ ..]) => (&["npm", "install"], rest),
        ("npm", ["rm" | "remove" | "un", rest @ ..]) => (&["npm", "uninstall"], rest),
        ("npm", ["t", rest @ ..] | ["run", "test", rest @ ..]) => (&["npm", "test"], rest),
        ("pnpm", ["i", rest @ ..]) => (&["pnpm", "install"], rest),
        ("sh" | "bash" | "zsh", [script, rest @ ..]) if !script.starts_with('-') => {
            return Some([&[script.rsplit('/').next()?], rest].concat());
        }
        _ => return None,
    };
    Some([start, rest].concat())
}

fn is_spelled(spec: &str, words: &[&str], command: &Command) -> bool {
    let tokens = spec.split_ascii_whitespace().skip_while(|token| token.contains('='));
    let mut tokens = tokens.map(|token| token.trim_matches(['"', '\'']));
    let mut words = words.iter().copied();
    let program = tokens.next().and_then(|program| program.rsplit('/').next());
    if !program.zip(words.next()).is_some_and(|(wanted, found)| wildcard_matches(wanted, found)) {
        return false;
    }
    let (mut after_flag, mut past_subcommand) = (false, false);
    let mut next_is = |token: &str| {
        for word in words.by_ref() {
            let may_be_value = std::mem::replace(&mut after_flag, false);
            if word.starts_with(['-', '+']) {
                after_flag = !word.contains('=');
            } else if wildcard_matches(bare(token), bare(word)) {
                past_subcommand = true;
                return true;
            } else if !(may_be_value && (past_subcommand || word.parse::<u32>().is_ok())) {
                break;
            }
        }
        false
    };
    tokens
        .all(|token| if token.starts_with('-') { has_flag(token, command) } else { next_is(token) })
}

/// `./tests/` and `tests` are one argument.
fn bare(word: &str) -> &str {
    word.strip_prefix("./").unwrap_or(word).trim_end_matches('/')
}

/// The program as written and its arguments, without the options that come before a subcommand.
pub fn plain_words(command: &Command) -> Vec<&str> {
    let kept = programs::plain_form(command).into_iter();
    kept.filter_map(|at| Some(command.words.get(at)?.text.as_str())).collect()
}

/// Whether the command has the flag: alone, with `=VALUE`, or for a letter, in a bundle.
pub fn has_flag(flag: &str, command: &Command) -> bool {
    if flag == "--" {
        return command.args().iter().any(|word| word.text == flag);
    }
    let letter = flag.strip_prefix('-').filter(|letter| letter.len() == 1);
    let spells = |word: &str| {
        let bundle =
            word.strip_prefix('-').filter(|it| it.bytes().all(|c| c.is_ascii_alphanumeric()));
        wildcard_matches(flag, word)
            || word.strip_prefix(flag).is_some_and(|value| value.starts_with('='))
            || letter.zip(bundle).is_some_and(|(letter, bundle)| bundle.contains(letter))
    };
    let options =
        command.words.iter().enumerate().skip(1).take_while(|(_, word)| word.text != "--");
    let mut spelled = options.filter(|(_, word)| spells(&word.text));
    // A commit message of `-f` is no flag. One that is joined to its own flag still is.
    spelled.any(|(at, word)| {
        let after_flag = command.words[at - 1].text.starts_with('-');
        !(after_flag && !word.text.contains('=') && programs::inert_words(command).contains(&at))
    })
}
