//! Whether Patrol can keep what it learns: session folders, and its own folder in the home.

use std::io::{self, Write};
use std::path::Path;

use super::finding::{Finding, Repair};
use crate::session::directory;
use crate::store::{self, history};
use crate::workspace::Workspace;

pub fn examine(workspace: &Workspace) -> Vec<Finding> {
    let mut findings = Vec::new();
    let sessions = directory::root();
    if let Err(error) = try_writing(&sessions) {
        let message = format!(
            "Sessions cannot be kept in {}: {error}. Rules that ask what came earlier do not work.",
            workspace.show(&sessions)
        );
        let remedy = "Make it writable, or name another folder in PATROL_STATE_DIR.";
        findings.push(Finding::problem("sessions-unwritable", message).remedy(remedy));
    }
    if let Err(error) = store::folder().and_then(|folder| try_writing(&folder)) {
        let message = format!(
            "The log, history, trust and checkpoints cannot be kept in ~/.patrol: {error}."
        );
        let remedy = "Make it a folder that you can write to.";
        findings.push(Finding::problem("home-unwritable", message).remedy(remedy));
    } else if let Err(error) = history::read() {
        let message = format!("~/.patrol/history.json cannot be read: {error}.");
        let finding = Finding::problem("history-unreadable", message);
        findings.push(if error.kind() == io::ErrorKind::InvalidData {
            finding.repaired_by(Repair::ResetHistory)
        } else {
            finding.remedy("Delete it; adaptive levels then start afresh.")
        });
    }
    if findings.is_empty() {
        let message = format!("~/.patrol and {} are writable.", workspace.show(&sessions));
        findings.push(Finding::ok("writable", message));
    }
    findings
}

/// Writes a nameless file in the folder or, if that is yet to be made, in its nearest ancestor.
fn try_writing(folder: &Path) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    let existing = folder.ancestors().find(|it| it.symlink_metadata().is_ok());
    let existing = existing.ok_or(io::ErrorKind::NotFound)?;
    let written = tempfile::tempfile_in(existing).and_then(|mut file| file.write_all(b"\n"));
    written.map_err(|error| error.kind().into())
}
