//! `--help` and completions.

use crate::support::Sandbox;

/// Every command that people are shown, with the words that lead to it.
fn commands(path: &str, command: &clap::Command) -> Vec<(String, clap::Command)> {
    let shown = command.get_subcommands().filter(|sub| !sub.is_hide_set());
    let below = shown.flat_map(|sub| commands(&format!("{path} {}", sub.get_name()), sub));
    [(path.to_owned(), command.clone())].into_iter().chain(below).collect()
}

/// Why the argument parser refuses a shell line that starts with `patrol`, if it does.
pub fn refusal_of(line: &str) -> Option<String> {
    let mut words = vec![String::new()];
    let mut quote = None;
    for c in line.trim().chars() {
        match (quote, c) {
            (None, '\'' | '"') => quote = Some(c),
            (None, '|' | '>' | '<' | '&' | ';' | '#') => break,
            (None, ' ') => words.push(String::new()),
            (Some(open), c) if c == open => quote = None,
            (_, c) => words.last_mut().unwrap().push(c),
        }
    }
    words.retain(|word| !word.is_empty());
    let error = patrol::cli::definition().try_get_matches_from(words).err()?;
    error.use_stderr().then(|| format!("`{line}`: {error}"))
}

#[test]
fn every_command_has_a_summary_and_an_example_that_parses() {
    let mut faults = Vec::new();
    for (path, command) in commands("patrol", &patrol::cli::definition()) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let examples = || help.lines().filter_map(|line| Some(&line[line.find("  ")?..]));
        if command.get_about().is_none() || !examples().any(|line| line.contains(&path)) {
            faults.push(format!("`{path} --help` lacks a summary or an example"));
        }
        let too_wide = help.lines().filter(|line| line.chars().count() > 80);
        faults.extend(too_wide.map(|line| format!("`{path} --help` would wrap: {line}")));
        let own = examples().filter(|line| line.trim().starts_with("patrol "));
        faults.extend(own.filter_map(refusal_of));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn completions_know_the_commands() {
    let sandbox = Sandbox::without_git();
    for shell in ["zsh", "fish", "bash"] {
        let run = sandbox.patrol(&["completions", shell]);
        assert!(run.status == 0 && run.stdout.contains("explain"), "{shell}: {run:?}");
        sandbox.write("script", run.stdout);
    }
    let offered = sandbox.sh("bash -c '. ./script; COMP_WORDS=(patrol rules dis); COMP_CWORD=2; \
         _patrol patrol dis rules; echo ${COMPREPLY[@]}'");
    assert_eq!(offered, "disable\n");
}
