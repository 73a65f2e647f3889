//! The paths and the diff foretold for a commit are those that git then really records.

use std::path::PathBuf;

use patrol::effects::{commit_diff, paths_of};
use patrol::model::effect::{Effect, EffectKind};
use patrol::workspace::Workspace;

use crate::effects::{effects_of, line};
use crate::support::Sandbox;
use crate::workplace;

fn last(sandbox: &Sandbox, command: &str, kind: EffectKind) -> Effect {
    effects_of(sandbox, &line(command)).into_iter().rfind(|effect| effect.kind == kind).unwrap()
}

fn in_project(sandbox: &Sandbox, names: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = names.split_whitespace().map(|name| sandbox.path(name)).collect();
    paths.sort();
    paths
}

#[test]
fn a_commit_is_foretold_exactly_and_nothing_is_touched() {
    for command in [
        "git commit -qm x",
        "git commit -qam x",
        "git add -A && git commit -qm x",
        "git add notes.txt && git commit -qm x src/main.py",
        "git commit -qim x src/main.py",
        "git commit -q --amend --no-edit",
        "git commit -qa -C HEAD",
        "git -C src add . && git -C docs commit -qm x",
        "git add . && git reset -q .env README.md && git commit -qm x",
        "git add '*.txt' && git commit -qm one && git commit -qam two",
        "git add -f dist && git commit -qm x",
        "git rm -q docs/guide.md && git mv src/util.py util.py && git commit -qm x",
        "echo new > added.md && echo more >> docs/guide.md && rm package.json && git add -A && git commit -qm x",
        "git reset -q --soft HEAD~1 && git commit -qm x",
    ] {
        let sandbox = workplace();
        sandbox.sh("echo staged >> README.md && git add README.md && echo unstaged >> README.md");
        let (effect, workspace) =
            (last(&sandbox, command, EffectKind::GitCommit), Workspace::new(&sandbox.cwd));
        let state = || sandbox.sh("find .git -type f | sort | xargs cksum");
        let before = state();
        let (diff, paths) =
            (commit_diff(&effect, &workspace).unwrap(), paths_of(&effect, &workspace).unwrap());
        assert_eq!(state(), before, "{command}");
        sandbox.sh(command);
        assert_eq!(diff, sandbox.sh("git show --format= -M"), "{command}");
        assert_eq!(
            paths,
            in_project(&sandbox, &sandbox.sh("git show --format= --name-only --no-renames")),
            "{command}"
        );
    }
}

#[test]
fn the_first_commit_has_a_diff_too() {
    let sandbox = Sandbox::without_git();
    sandbox.sh("git init -q && echo one > a.txt");
    let effect = last(&sandbox, "git add . && git commit -m first", EffectKind::GitCommit);
    assert!(commit_diff(&effect, &Workspace::new(&sandbox.cwd)).unwrap().ends_with("+one\n"));
}

#[test]
fn a_push_carries_all_that_the_branch_changes() {
    let sandbox = workplace();
    let effect =
        last(&sandbox, "git add notes.txt && git commit -m x && git push", EffectKind::GitPush);
    let expected =
        ".env.example .gitignore docs/guide.md notes.txt package.json src/main.py src/util.py";
    assert_eq!(
        paths_of(&effect, &Workspace::new(&sandbox.cwd)).unwrap(),
        in_project(&sandbox, expected)
    );
}
