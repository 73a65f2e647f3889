//! A session's steps with their diffs, cut to what a browser can show with ease.

use std::borrow::Cow;
use std::cmp::Reverse;

use similar::DiffTag;

use super::files::{self, ChangedFile, DIFF_TIME, LineCount};
use super::recorded::RecordedSession;
use super::time::Time;
use crate::model::wording::count;
use crate::store::redact::redact;
use crate::timeline::browse::Step;
use crate::timeline::patch::LineDiff;
use crate::timeline::step::Author;

const MAX_STEPS: usize = 2_000;
const MAX_FILES_OF_STEP: usize = 100;
const MAX_LINES_OF_FILE: usize = 300;
const MAX_LINE_CHARS: usize = 300;
/// These two are for all diffs together.
const MAX_LINES: usize = 25_000;
const MAX_BYTES: usize = 3 << 20;

pub struct ShownStep {
    pub id: String,
    pub time: Time,
    pub turn: u32,
    /// The agent's action, or who else acted.
    pub heading: String,
    pub by: Author,
    pub is_loss: bool,
    pub lines: LineCount,
    pub files: Vec<ShownFile>,
    pub more_files: usize,
    /// The page had no room left for its diff.
    pub is_cut: bool,
}

pub struct ShownFile {
    pub file: ChangedFile,
    pub lines: Vec<DiffLine>,
    pub more_lines: usize,
}

pub struct DiffLine {
    pub kind: LineKind,
    /// In the file after the change, or for a removed line in the one before.
    pub number: usize,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineKind {
    Same,
    Added,
    Removed,
    /// Stands for the unchanged lines between two hunks.
    Gap,
}

pub struct Edit {
    pub time: Time,
    pub turn: u32,
    pub is_loss: bool,
}

pub struct ShownSteps {
    /// Oldest first.
    pub steps: Vec<ShownStep>,
    /// All of the agent's steps, including those that are left out.
    pub edits: Vec<Edit>,
    /// Sentences on what was left out.
    pub cut: Vec<String>,
}

/// What is left of the room for diffs.
struct Room {
    lines: usize,
    bytes: usize,
}

pub fn with_diffs(session: &RecordedSession) -> ShownSteps {
    let has_work = |step: &Step| {
        step.records.iter().flat_map(|record| &record.files).any(|change| session.is_work(change))
    };
    // Losses get their room first, and then the latest steps.
    let mut wanted: Vec<(usize, &Step)> =
        session.steps.iter().filter(|step| has_work(step)).enumerate().collect();
    wanted.sort_by_key(|(position, step)| Reverse((step.is_loss(), *position)));
    let left_out = wanted.len().saturating_sub(MAX_STEPS);
    wanted.truncate(MAX_STEPS);

    let mut room = Room { lines: MAX_LINES, bytes: MAX_BYTES };
    let mut shown: Vec<(usize, ShownStep)> = wanted
        .into_iter()
        .map(|(position, step)| (position, show(step, &mut room, session)))
        .collect();
    shown.sort_by_key(|(position, _)| *position);
    let steps: Vec<ShownStep> = shown.into_iter().map(|(_, step)| step).collect();

    let mut cut = Vec::new();
    if left_out > 0 {
        let command = session.patrol_command("changes");
        cut.push(format!(
            "The oldest {} are left out; `{command}` lists them.",
            count(left_out, "step")
        ));
    }
    let without_diff = steps.iter().filter(|step| step.is_cut).count();
    if without_diff > 0 {
        let steps = count(without_diff, "older step");
        cut.push(format!("The diffs of {steps} are left out; `patrol diff ID` shows each."));
    }
    let edits =
        session.agents_steps().filter(|step| step.is_loss() || has_work(step)).map(|step| Edit {
            time: Time(step.info.time),
            turn: step.info.turn,
            is_loss: step.is_loss(),
        });
    ShownSteps { steps, edits: edits.collect(), cut }
}

fn show(step: &Step, room: &mut Room, session: &RecordedSession) -> ShownStep {
    let mut changes = step.changes();
    changes.retain(|change| session.is_work(change));
    if !step.info.is_agents_in(&session.timeline.session) {
        session.timeline.reader().prefetch(changes.iter().take(MAX_FILES_OF_STEP));
    }
    let mut is_cut = false;
    let mut diffs = Vec::new();
    let compared = files::compare(&changes, MAX_FILES_OF_STEP, session, |position, old, new| {
        if room.lines == 0 || room.bytes == 0 {
            is_cut = true;
            return;
        }
        let (lines, more_lines) = diff_lines(old, new, session);
        room.lines = room.lines.saturating_sub(lines.len());
        room.bytes = room.bytes.saturating_sub(lines.iter().map(|line| line.text.len()).sum());
        diffs.push((position, lines, more_lines));
    });
    let more_files = compared.len().saturating_sub(MAX_FILES_OF_STEP);
    let lines = LineCount::of_all(&compared);
    let mut files: Vec<ShownFile> = compared
        .into_iter()
        .take(MAX_FILES_OF_STEP)
        .map(|file| ShownFile { file, lines: Vec::new(), more_lines: 0 })
        .collect();
    for (position, lines, more_lines) in diffs {
        files[position].lines = lines;
        files[position].more_lines = more_lines;
    }
    let info = step.info;
    let is_of_other_session = info.by == Author::Agent && info.session != session.timeline.session;
    ShownStep {
        id: info.id.clone(),
        time: Time(info.time),
        turn: info.turn,
        heading: session.text(&step.heading(&session.timeline.session)),
        by: if is_of_other_session { Author::Outside } else { info.by },
        is_loss: step.is_loss(),
        lines,
        files,
        more_files,
        is_cut,
    }
}

/// The first lines of a file's diff, redacted, and how many more there are.
fn diff_lines(old: &[u8], new: &[u8], session: &RecordedSession) -> (Vec<DiffLine>, usize) {
    let [old, new] = [old, new].map(without_private_keys);
    let diff = LineDiff::of(old.as_bytes(), new.as_bytes(), DIFF_TIME);
    let mut all: Vec<(LineKind, usize, &[u8])> = Vec::new();
    for hunk in diff.hunks() {
        if !all.is_empty() {
            all.push((LineKind::Gap, 0, b""));
        }
        for (tag, in_old, in_new) in hunk.iter().map(similar::DiffOp::as_tag_tuple) {
            if tag == DiffTag::Equal {
                all.extend(in_new.map(|index| (LineKind::Same, index + 1, diff.new[index])));
            } else {
                all.extend(in_old.map(|index| (LineKind::Removed, index + 1, diff.old[index])));
                all.extend(in_new.map(|index| (LineKind::Added, index + 1, diff.new[index])));
            }
        }
    }
    let more_lines = all.len().saturating_sub(MAX_LINES_OF_FILE);
    let lines = all.into_iter().take(MAX_LINES_OF_FILE);
    let lines = lines.map(|(kind, number, text)| DiffLine {
        kind,
        number,
        text: shown_line(text, session),
    });
    (lines.collect(), more_lines)
}

/// A key spans many lines, and a hunk may show its middle without the header that gives it away.
fn without_private_keys(content: &[u8]) -> String {
    // Strict validation comes first because it is faster than the lossy conversion.
    let text = str::from_utf8(content).map_or_else(|_| String::from_utf8_lossy(content), Cow::from);
    if text.contains("PRIVATE KEY") { redact(&text) } else { text.into_owned() }
}

fn shown_line(line: &[u8], session: &RecordedSession) -> String {
    // Redaction reads past the cut, so that a secret which straddles it is still recognised.
    let start = String::from_utf8_lossy(&line[..line.len().min(16 * MAX_LINE_CHARS)]);
    let mut text = session.redactor.exact(start.trim_end_matches(['\n', '\r']));
    if let Some((end, _)) = text.char_indices().nth(MAX_LINE_CHARS) {
        text.truncate(end);
        text.push('…');
    }
    text
}
