//! Checkpoints, and `patrol undo`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::support::Sandbox;
use crate::{stops, workplace};

fn listed(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.patrol(&["undo", "--list", "--json"]).json().as_array().unwrap().clone()
}

fn mode(sandbox: &Sandbox, name: &str) -> u32 {
    fs::metadata(sandbox.path(name)).unwrap().permissions().mode() & 0o777
}

#[test]
fn undo_restores_what_was_lost_and_can_itself_be_undone() {
    let sandbox = workplace();
    sandbox.sh("chmod 750 notes.txt");
    let reason = stops(&sandbox, "git reset --hard && git clean -f", "patrol undo ");
    let checkpoint = &listed(&sandbox)[0];
    let id = checkpoint["id"].as_str().unwrap();
    assert!(reason.contains(id), "{reason}");
    assert_eq!(
        checkpoint["files"],
        json!([sandbox.path(".env"), sandbox.path("notes.txt"), sandbox.path("src/main.py")])
    );
    sandbox.sh("rm notes.txt && echo later > src/main.py");

    let run = sandbox.patrol_with_input(&["undo"], b"y\n");
    assert!(run.stdout.contains("  restore    notes.txt\n  overwrite  src/main.py\n"), "{run:?}");
    assert_eq!((run.status, mode(&sandbox, "notes.txt")), (0, 0o750));
    assert_eq!(sandbox.read("src/main.py"), "the only copy of src/main.py\n");
    assert!(sandbox.patrol(&["undo", &id[..5]]).stdout.contains("nothing to restore"));

    assert_eq!(sandbox.patrol(&["undo", "--yes"]).status, 0);
    assert_eq!(sandbox.read("src/main.py"), "later\n");
}

#[test]
fn nothing_is_restored_without_a_yes() {
    let sandbox = workplace();
    stops(&sandbox, "rm notes.txt", "patrol undo");
    sandbox.sh("rm notes.txt");
    assert_eq!(sandbox.patrol_with_input(&["undo"], b"n\n").status, 1);
    let unattended = sandbox.patrol(&["undo"]);
    assert!(unattended.status == 2 && unattended.stderr.contains("--yes"), "{unattended:?}");
    assert!(
        sandbox.patrol(&["undo", "../x", "--yes"]).stderr.contains("there is no checkpoint ../x")
    );
    assert!(!sandbox.path("notes.txt").exists());
}

#[test]
fn a_dropped_stash_comes_back_even_after_gc() {
    let sandbox = workplace();
    let before = sandbox.sh("git stash list && git stash show -p");
    stops(&sandbox, "git stash clear", "patrol undo");
    sandbox.sh("git stash clear && git gc -q --prune=now");
    assert_eq!(sandbox.patrol(&["undo", "--yes"]).status, 0);
    assert_eq!(sandbox.sh("git stash list && git stash show -p"), before);
}

#[test]
fn checkpoints_are_private_and_hold_no_secret_of_the_command() {
    let sandbox = workplace();
    stops(&sandbox, "echo API_TOKEN=hunter2hunter2 > .env", "patrol undo");
    assert_eq!(sandbox.sh("find ~/.patrol/checkpoints -perm /077"), "");
    let list = sandbox.patrol(&["undo", "--list"]).stdout;
    assert!(
        list.contains("just now") && list.contains("holds .env") && !list.contains("hunter2"),
        "{list}"
    );
}

#[test]
fn a_retry_or_a_dry_run_adds_none() {
    let sandbox = workplace();
    sandbox.patrol(&["check", "rm .env"]);
    stops(&sandbox, "rm notes.txt", "patrol undo");
    stops(&sandbox, "rm -f notes.txt", "patrol undo");
    assert_eq!(listed(&sandbox).len(), 1);
    sandbox.write("notes.txt", "second thoughts");
    stops(&sandbox, "rm notes.txt", "patrol undo");
    assert_eq!(listed(&sandbox).len(), 2);
}

#[test]
fn a_loss_too_large_to_copy_is_said() {
    let sandbox = Sandbox::new();
    fs::File::create(sandbox.path("video.raw")).unwrap().set_len((100 << 20) + 1).unwrap();
    stops(&sandbox, "rm video.raw", "cannot be undone: it is too large to copy");
    assert_eq!(listed(&sandbox), [] as [Value; 0]);
}

#[test]
fn checkpoints_belong_to_their_project_and_expire() {
    let mut sandbox = workplace();
    stops(&sandbox, "rm notes.txt", "patrol undo");
    sandbox.cwd = sandbox.path("~/Documents");
    let elsewhere = sandbox.patrol(&["undo", "--yes"]);
    assert!(elsewhere.status == 1 && elsewhere.stdout.contains("--list --all"), "{elsewhere:?}");
    assert!(sandbox.patrol(&["undo", "--list", "--all"]).stdout.contains("~/app/notes.txt"));
    sandbox.cwd = sandbox.path("src");
    assert_eq!(listed(&sandbox).len(), 1);
    sandbox.sh("touch -t 200001010000 ~/.patrol/checkpoints/*");
    sandbox.start("startup");
    assert_eq!(sandbox.sh("ls -A ~/.patrol/checkpoints"), "");
}

#[test]
fn restoring_never_writes_through_a_symlink() {
    let sandbox = workplace();
    stops(&sandbox, "rm -r notes.txt src", "patrol undo");
    sandbox.sh("rm -r notes.txt src && ln -s ~/.bashrc notes.txt && ln -s ~/Documents src");
    let run = sandbox.patrol(&["undo", "--yes"]);
    assert!(run.status == 2 && run.stderr.contains("src/main.py was not restored"), "{run:?}");
    assert_eq!(sandbox.read("notes.txt"), "the only copy of notes.txt\n");
    assert_eq!(sandbox.read("~/.bashrc"), "the only copy of ~/.bashrc\n");
    assert!(!sandbox.path("~/Documents/main.py").exists());
}

#[test]
fn version_1_stays_readable_beside_broken_and_later_ones() {
    let sandbox = Sandbox::new();
    let manifest = include_str!("fixtures/checkpoint-v1/manifest.json");
    let folder = "~/.patrol/checkpoints";
    sandbox.write(
        &format!("{folder}/old/manifest.json"),
        manifest.replace("/PROJECT", sandbox.project.to_str().unwrap()),
    );
    sandbox.write(&format!("{folder}/old/0"), include_bytes!("fixtures/checkpoint-v1/0"));
    sandbox.write(&format!("{folder}/old/1"), include_bytes!("fixtures/checkpoint-v1/1"));
    sandbox.write(&format!("{folder}/torn/manifest.json"), &manifest[..40]);
    sandbox.write(&format!("{folder}/next/manifest.json"), r#"{"version": 2}"#);
    let run = sandbox.patrol(&["undo", "--yes"]);
    assert!(
        run.stderr.contains("torn cannot be read") && run.stderr.contains("a later release"),
        "{run:?}"
    );
    assert_eq!(
        (sandbox.read("latest").as_str(), mode(&sandbox, "bin/run.sh")),
        ("echo restored\n", 0o755)
    );
}
