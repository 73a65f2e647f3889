//! Sessions whose files are not simply those of one repository, seen from its top.

use crate::support::Sandbox;
use crate::tree::Tree;
use crate::{assert_says, begin, changed_files, last_step, program_runs, session_after, undo};

/// Makes a repository at `path` with the committed file `lib.txt`.
fn repository_at(path: &str) -> String {
    format!(
        "git init -q {path} && (cd {path} && echo lib > lib.txt && git add . && git commit -qm lib)"
    )
}

fn with_submodule() -> String {
    format!(
        "{} && git -c protocol.file.allow=always submodule -q add ~/library inner \
        && git commit -qm submodule",
        repository_at("../library")
    )
}

#[test]
fn a_session_in_a_subfolder_shows_paths_from_the_top() {
    let mut sandbox = Sandbox::new();
    sandbox.sh("mkdir src && echo notes > notes.txt");
    let before = Tree::of(&sandbox.project);
    sandbox.cwd = sandbox.path("src");
    begin(&sandbox);
    program_runs(&sandbox, "rm ../notes.txt && echo new > new.txt");
    assert_eq!(changed_files(&sandbox), ["agent delete notes.txt", "agent create src/new.txt"]);
    sandbox.cwd = sandbox.project.clone();
    undo(&sandbox, &[], 0);
    before.assert_is_at(&sandbox.project);
}

#[test]
fn without_git_the_top_is_where_the_session_began() {
    let mut sandbox = Sandbox::without_git();
    sandbox.sh("mkdir src && echo notes > notes.txt");
    let before = Tree::of(&sandbox.project);
    begin(&sandbox);
    sandbox.cwd = sandbox.path("src");
    program_runs(&sandbox, "rm ../notes.txt && echo new > new.txt");
    assert_eq!(changed_files(&sandbox), ["agent delete notes.txt", "agent create src/new.txt"]);
    assert_says(&sandbox.patrol(&["diff"]).stdout, "+++ b/src/new.txt");
    undo(&sandbox, &[], 0);
    before.assert_is_at(&sandbox.project);
}

#[test]
fn a_session_in_a_linked_work_tree_has_its_own_steps() {
    for place in ["../linked", ".claude/worktrees/linked"] {
        let mut sandbox = Sandbox::new();
        sandbox.sh(&format!("git worktree add -q {place} && echo notes > {place}/notes.txt"));
        sandbox.cwd = sandbox.path(place).canonicalize().unwrap();
        let before = Tree::of(&sandbox.cwd);
        begin(&sandbox);
        sandbox.write("in-main.txt", "elsewhere\n");
        program_runs(&sandbox, "rm notes.txt README.md");
        assert_eq!(changed_files(&sandbox), ["agent delete README.md", "agent delete notes.txt"]);
        undo(&sandbox, &[], 0);
        before.assert_is_at(&sandbox.cwd);
    }
}

#[test]
fn a_work_tree_that_the_agent_enters_is_recorded() {
    let mut sandbox = session_after("true");
    sandbox.agent_runs("git worktree add -q .claude/worktrees/linked");
    sandbox.prompt("Work there");
    sandbox.cwd = sandbox.path(".claude/worktrees/linked");
    let before = Tree::of(&sandbox.cwd);
    sandbox.agent_writes(".claude/worktrees/linked/new.txt", "new\n");
    program_runs(&sandbox, "echo more >> README.md");
    assert_says(&sandbox.patrol(&["diff", "--turn", "2"]).stdout, "+++ b/README.md");
    undo(&sandbox, &["--turn"], 0);
    before.assert_is_at(&sandbox.cwd);
}

#[test]
fn a_removed_work_trees_uncommitted_files_come_back() {
    let sandbox =
        session_after("git worktree add -q ../linked && echo notes > ../linked/notes.txt");
    sandbox.agent_runs("git worktree remove --force ../linked").0.assert("ask", "patrol undo");
    undo(&sandbox, &[], 0);
    assert_eq!(sandbox.read("~/linked/notes.txt"), "notes\n");
}

#[test]
fn files_in_submodules_and_nested_repositories_are_recorded() {
    for setup in [with_submodule(), repository_at("inner")] {
        let sandbox = session_after(&format!("{setup} && echo notes > inner/notes.txt"));
        let before = Tree::of(&sandbox.project);
        program_runs(&sandbox, "rm inner/notes.txt && echo more >> inner/lib.txt");
        sandbox.agent_writes("inner/new.txt", "new\n");
        let expected = [
            "agent modify inner/lib.txt",
            "agent delete inner/notes.txt",
            "agent create inner/new.txt",
        ];
        assert_eq!(changed_files(&sandbox), expected);
        undo(&sandbox, &["--turn"], 0);
        before.assert_is_at(&sandbox.project);
    }
}

#[test]
fn a_deleted_submodule_or_nested_repository_gets_its_uncommitted_files_back() {
    for setup in [with_submodule(), repository_at("inner")] {
        // A file written just before the session is read again, and so gets a copy of its own.
        let sandbox =
            session_after(&format!("{setup} && echo notes > inner/notes.txt && sleep 0.2"));
        program_runs(&sandbox, "rm -rf inner");
        assert_says(&undo(&sandbox, &[], 2), "inner/lib.txt: only git held it");
        assert_eq!(sandbox.read("inner/notes.txt"), "notes\n");
    }
}

#[test]
fn a_moved_folder_comes_back_with_its_repository_or_dependencies() {
    let with_dependencies = "mkdir -p inner/web/node_modules && echo x > inner/web/node_modules/x";
    for setup in [&repository_at("inner"), with_dependencies] {
        let sandbox = session_after(&format!("{setup} && echo notes > inner/notes.txt"));
        let before = Tree::of(&sandbox.project);
        sandbox.agent_runs("mv inner renamed");
        let after = Tree::of(&sandbox.project);
        assert_says(&undo(&sandbox, &["--turn"], 0), "move renamed back to inner");
        before.assert_is_at(&sandbox.project);
        undo(&sandbox, &[&last_step(&sandbox)], 0);
        after.assert_is_at(&sandbox.project);
    }
}

#[test]
fn a_command_that_enters_another_repository_is_recorded_there() {
    let mut sandbox =
        session_after(&format!("{} && echo notes > ../other/notes.txt", repository_at("../other")));
    let other = sandbox.path("~/other");
    let before = Tree::of(&other);
    let command = serde_json::json!({ "command": "cd ../other && housekeeper --all" });
    sandbox.call("Bash", &command, || sandbox.sh("rm ../other/*.txt").is_empty());
    let expected = ["agent delete ~/other/lib.txt", "agent delete ~/other/notes.txt"];
    assert_eq!(changed_files(&sandbox), expected);
    sandbox.cwd.clone_from(&other);
    assert_eq!(changed_files(&sandbox), ["agent delete lib.txt", "agent delete notes.txt"]);
    undo(&sandbox, &[], 0);
    before.assert_is_at(&other);
}

#[test]
fn an_ignored_file_that_a_switch_overwrote_comes_back_without_force() {
    let sandbox = Sandbox::new();
    sandbox
        .sh("git switch -qc other && echo theirs > .env && git add -f .env && git commit -qm env
        git switch -q - && echo .env >> .git/info/exclude && echo mine > .env");
    sandbox.start("startup");
    sandbox.agent_runs("git checkout -q other");
    assert_eq!(sandbox.read(".env"), "theirs\n");

    assert_eq!(sandbox.patrol(&["undo", "--yes"]).status, 0);
    assert_eq!(sandbox.read(".env"), "mine\n");
}
