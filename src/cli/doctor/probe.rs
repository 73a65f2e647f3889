//! Sends a real event through a registered command, and leaves no trace of it.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::{Value, json};

use crate::host::Host;
use crate::host::registration::Entry;
use crate::model::wording::excerpt;
use crate::policy::locations::{COMPANY_VARIABLE, PERSONAL_VARIABLE, REPO_VARIABLE};
use crate::store::FOLDER;
use crate::workspace::paths;

/// Only ever text in a payload. No setting can excuse it.
const FORCE_PUSH: &str = "git push --force origin main";
const REFUSING_RULE: &str = "_safety-force-push-main";
const PATIENCE: Duration = Duration::from_secs(20);

/// Succeeds if the entry refuses a force push. The error completes a sentence.
pub fn force_push(host: &Host, guard: &Entry) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let [home, project, state] = ["home", "project", "state"].map(|it| scratch.path().join(it));
    for folder in [&home, &project, &state] {
        fs::create_dir(folder)?;
    }
    mirror_home(&home)?;

    let mut payload: Value = serde_json::from_str(host.setup.shell_call)?;
    payload["hook_event_name"] = guard.on.name.into();
    payload["session_id"] = "doctor".into();
    payload["cwd"] = project.to_string_lossy().into();
    payload["tool_input"] = json!({ "command": FORCE_PUSH });

    let mut command = Command::new("/bin/sh");
    command.args(["-c", &guard.command]).current_dir(&project);
    command.env("HOME", &home).env("PATROL_STATE_DIR", &state);
    for variable in [COMPANY_VARIABLE, REPO_VARIABLE, PERSONAL_VARIABLE] {
        command.env_remove(variable);
    }
    let reply = run(&mut command, &payload.to_string())?;
    ensure!(!reply.trim().is_empty(), "the command printed nothing");
    // Text around the JSON voids a refusal, so the whole output must parse.
    let refuses = serde_json::from_str(&reply).is_ok_and(|reply: Value| {
        let reply = reply.to_string();
        reply.contains(r#":"deny""#) && reply.contains(REFUSING_RULE)
    });
    ensure!(refuses, "the command printed `{}`", excerpt(&reply, 120));
    Ok(())
}

pub fn version(binary: &Path) -> Option<String> {
    let said = run(Command::new(binary).arg("--version"), "").ok()?;
    Some(excerpt(said.strip_prefix("patrol ")?, 40))
}

/// Links to all of the home but Patrol's folder: `~/bin/patrol` and version managers' shims still
/// work, while the log and history are out of reach.
fn mirror_home(mirror: &Path) -> Result<()> {
    let entries = paths::home().and_then(|home| home.read_dir().ok()).into_iter().flatten();
    for entry in entries.flatten().filter(|entry| entry.file_name() != FOLDER) {
        std::os::unix::fs::symlink(entry.path(), mirror.join(entry.file_name()))?;
    }
    Ok(())
}

/// The command's standard output, if it ends well and in time.
fn run(command: &mut Command, input: &str) -> Result<String> {
    let streams = tempfile::tempdir()?;
    let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| streams.path().join(name));
    fs::write(&stdin, input)?;
    command.stdin(Stdio::from(File::open(stdin)?)).process_group(0);
    let mut child =
        command.stdout(File::create(&stdout)?).stderr(File::create(&stderr)?).spawn()?;
    let started = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if started.elapsed() > PATIENCE {
            kill_process_group(Pid::from_child(&child), Signal::KILL)?;
            child.wait()?;
            bail!("the command gave no answer in {} seconds", PATIENCE.as_secs());
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    let read = |file| fs::read(file).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    ensure!(
        status.success(),
        "the command failed ({status}) with `{}`",
        excerpt(&read(stderr)?, 120)
    );
    Ok(read(stdout)?)
}
