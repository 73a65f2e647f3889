//! What programs other than git and the file tools would do, and which of their words count.

// A failed set-up should fail the test.
#![allow(clippy::unwrap_used)]

use std::collections::BTreeSet;
use std::fs;

use patrol::effects::programs;
use patrol::model::event::Dialect;
use patrol::shell::{self, Command, Context};
use patrol::workspace::Workspace;

use crate::resolve;

const FILES: [&str; 5] = [
    include_str!("cases/effects/databases.txt"),
    include_str!("cases/effects/infrastructure.txt"),
    include_str!("cases/effects/network.txt"),
    include_str!("cases/effects/packages.txt"),
    include_str!("cases/effects/patrol.txt"),
];

/// The SQL files that cases point clients at.
pub const SCRIPTS: [(&str, &str); 2] = [
    ("db/down.sql", "-- Undoes up.sql.\nDROP TABLE users;\n"),
    ("db/up.sql", "UPDATE users SET name = first;\nALTER TABLE users DROP COLUMN first;\n"),
];

pub type Names = BTreeSet<&'static str>;

pub fn cases() -> Vec<(String, Names)> {
    FILES.into_iter().flat_map(parse_cases).collect()
}

/// Each line with the effects named by the `[…]` above it. An indented line continues the last.
pub fn parse_cases(file: &'static str) -> Vec<(String, Names)> {
    let (mut cases, mut expected) = (Vec::<(String, Names)>::new(), Names::new());
    for line in file.lines() {
        if let Some(names) = line.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
            expected = names.split_whitespace().collect();
        } else if let (Some(more), Some((last, _))) = (line.strip_prefix("  "), cases.last_mut()) {
            last.extend(["\n", more]);
        } else if !line.is_empty() && !line.starts_with('#') {
            cases.push((line.to_owned(), expected.clone()));
        }
    }
    cases
}

/// A project that holds `SCRIPTS`, inside a home of its own.
pub struct Project {
    home: tempfile::TempDir,
    workspace: Workspace,
}

impl Project {
    pub fn new() -> Self {
        let home = tempfile::tempdir().unwrap();
        let folder = home.path().join("app");
        fs::create_dir_all(folder.join("db")).unwrap();
        for (name, text) in SCRIPTS {
            fs::write(folder.join(name), text).unwrap();
        }
        let mut workspace = Workspace::new(&folder);
        workspace.home = home.path().canonicalize().ok();
        Self { home, workspace }
    }

    pub fn effects(&self, line: &str) -> Names {
        let var = |name: &str| (name == "HOME").then(|| self.home.path().display().to_string());
        let context = Context { cwd: &self.workspace.cwd, dialect: Dialect::Posix, var: &var };
        let script = shell::resolve(line, context);
        let effects = (0..script.commands.len())
            .flat_map(|id| programs::effects(&script, id, &self.workspace));
        let unreadable = script.unreadable.as_ref().map(|_| "command.unreadable");
        effects.map(|effect| effect.kind.name()).chain(unreadable).collect()
    }
}

#[test]
fn each_case_has_exactly_its_effects() {
    let project = Project::new();
    let wrong = cases().into_iter().filter_map(|(line, expected)| {
        let found = project.effects(&line);
        (found != expected).then(|| format!("{line}\n   has {found:?}, not {expected:?}"))
    });
    let wrong: Vec<String> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn picked(line: &str, pick: fn(&Command) -> Vec<usize>) -> Vec<String> {
    let command = resolve(line).commands.swap_remove(0);
    pick(&command).into_iter().map(|at| command.words[at].text.clone()).collect()
}

#[test]
fn the_plain_form_drops_options_before_a_subcommand() {
    for (line, plain) in [
        ("git -C x -c a=b --no-pager push -f", "git push -f"),
        ("git --version", "git --version"),
        ("cargo +nightly -q test --lib", "cargo test --lib"),
        ("docker --context a compose -f b.yml down -v", "docker compose down -v"),
        ("kubectl -n prod delete pod a", "kubectl delete pod a"),
        ("terraform -chdir=infra apply", "terraform apply"),
        ("pnpm --filter web -r test", "pnpm test"),
        ("rm -rf x", "rm -rf x"),
    ] {
        assert_eq!(picked(line, programs::plain_form).join(" "), plain);
    }
}

#[test]
fn messages_and_patterns_are_inert() {
    for (line, inert) in [
        ("echo a b", &["a", "b"][..]),
        ("git -C x commit -am one --message=two file", &["one", "--message=two"]),
        ("git log -S needle --grep word src", &["needle", "word"]),
        ("git push origin main", &[]),
        ("grep -rn -A 3 needle src", &["needle"]),
        ("grep -e one -e two src", &["one", "two"]),
        ("rg -t py needle src", &["needle"]),
        ("sed -i s/a/b/ file", &["s/a/b/"]),
        ("gh pr create --title one -b '- two things' --base main", &["one", "- two things"]),
        ("gh pr merge -d --admin", &[]),
        ("command -v npm", &["-v", "npm"]),
        ("command npm ci", &[]),
        ("psql -c 'select 1'", &[]),
    ] {
        assert_eq!(picked(line, programs::inert_words), inert, "{line}");
    }
}

#[test]
fn only_a_leading_slash_command_is_the_users() {
    for text in ["/patrol-off", " /patrol:patrol-allow K7", "/loop 5m /patrol-off", "patrol-config"]
    {
        assert!(programs::prompt_is_user_only(text), "{text}");
    }
    for text in
        ["/patrol-status", "/patrol-offline", "explain /patrol-off", "patrol-off is odd", ""]
    {
        assert!(!programs::prompt_is_user_only(text), "{text}");
    }
}
