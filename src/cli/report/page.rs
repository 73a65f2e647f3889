//! The report as one HTML page that needs no network. `templates/report.html` lays it out, and
//! escapes every value.

use askama::Template;

use super::strip::Strip;
use super::wording;
use crate::model::hash;
use crate::model::wording::{count, excerpt};
use crate::report::attention::{Attention, Severity};
use crate::report::checks::CheckState;
use crate::report::files::ChangedFile;
use crate::report::sentence::{Sentence, Span};
use crate::report::steps::{LineKind, ShownStep, ShownSteps};
use crate::report::time::Time;
use crate::report::turns::{Turn, short_commit};
use crate::report::{Report, SessionSummary};
use crate::store::log::Consequence;
use crate::sys::paths;
use crate::timeline::facts::{EffectResult, RunResult};
use crate::timeline::step::Author;

const MAX_OF_KIND: usize = 25;
const MAX_FILES: usize = 500;
/// The list of files shows this many until it is unfolded.
const FIRST_FILES: usize = 12;
/// Of all turns together, the latest runs, commits and findings.
const MAX_NOTES: usize = 3_000;
/// A session with more entries than this starts with its turns folded.
const MAX_UNFOLDED_ENTRIES: usize = 60;
const MAX_TITLE_CHARS: usize = 110;

#[derive(Template)]
#[template(path = "report.html", whitespace = "minimize")]
struct Page<'a> {
    report: &'a Report,
    session: &'a SessionSummary,
    attention: Vec<(&'a [Attention], usize)>,
    strip: Strip,
    first_files: &'a [ChangedFile],
    other_files: &'a [ChangedFile],
    turns: Vec<TurnView<'a>>,
    is_unfolded: bool,
    cut: Vec<Sentence>,
    /// Lets the page's own script run, and no other.
    nonce: String,
}

struct TurnView<'a> {
    turn: &'a Turn,
    /// The start of the prompt.
    title: String,
    /// The prompt, if the title does not hold all of it.
    prompt: Option<&'a str>,
    has_loss: bool,
    entries: Vec<Entry<'a>>,
}

enum Entry<'a> {
    Step(&'a ShownStep),
    Note(Note),
}

/// Something other than a step that happened in a turn.
struct Note {
    time: Time,
    label: &'static str,
    class: &'static str,
    text: Sentence,
}

pub fn render(report: &Report, steps: &ShownSteps) -> anyhow::Result<String> {
    let no_session = SessionSummary::default();
    let mut cut: Vec<String> = report.cut.iter().chain(&steps.cut).cloned().collect();
    let files = &report.files[..report.files.len().min(MAX_FILES)];
    if files.len() < report.files.len() {
        cut.push(format!("The list of files has the {MAX_FILES} most changed; `--json` has all."));
    }
    let (first_files, other_files) = files.split_at(files.len().min(FIRST_FILES));
    let turns = turn_views(report, steps, &mut cut);
    let page = Page {
        report,
        session: report.session.as_ref().unwrap_or(&no_session),
        attention: wording::by_kind(&report.attention, MAX_OF_KIND),
        strip: Strip::of(report, steps),
        first_files,
        other_files,
        is_unfolded: turns.iter().map(|turn| turn.entries.len()).sum::<usize>()
            <= MAX_UNFOLDED_ENTRIES,
        turns,
        cut: cut.iter().map(|text| Sentence::new().message(text)).collect(),
        nonce: hash::sha256(format!("{:?}{}", std::time::SystemTime::now(), std::process::id())),
    };
    Ok(page.render()?)
}

fn turn_views<'a>(
    report: &'a Report,
    steps: &'a ShownSteps,
    cut: &mut Vec<String>,
) -> Vec<TurnView<'a>> {
    let mut views = Vec::new();
    let (mut room, mut left_out) = (MAX_NOTES, 0);
    for turn in report.turns.iter().rev() {
        let mut notes = notes(turn);
        notes.sort_by_key(|note| note.time);
        let excess = notes.len().saturating_sub(room);
        room -= notes.len() - excess;
        left_out += excess;
        let own_steps = || steps.steps.iter().filter(|step| step.turn == turn.number);
        let mut entries: Vec<Entry> = own_steps().map(Entry::Step).collect();
        entries.extend(notes.into_iter().skip(excess).map(Entry::Note));
        entries.sort_by_key(|entry| match entry {
            Entry::Step(step) => step.time,
            Entry::Note(note) => note.time,
        });
        let title = excerpt(turn.prompt.as_deref().unwrap_or_default(), MAX_TITLE_CHARS);
        views.push(TurnView {
            turn,
            prompt: turn.prompt.as_deref().filter(|prompt| *prompt != title),
            title,
            has_loss: own_steps().any(|step| step.is_loss),
            entries,
        });
    }
    if left_out > 0 {
        cut.push(format!(
            "The oldest {left_out} runs, commits and findings are left out; `--json` has all."
        ));
    }
    views.reverse();
    views
}

fn notes(turn: &Turn) -> Vec<Note> {
    let mut notes = Vec::new();
    for run in &turn.tests {
        let (label, class) = match run.result {
            RunResult::Passed => ("passed", "good"),
            RunResult::Failed => ("failed", "harm"),
            RunResult::NoTests | RunResult::Started | RunResult::Unknown => ("ran", "plain"),
        };
        let mut text = Sentence::new().code(&run.command);
        if class == "plain" {
            text = text.words(format!(" {}", wording::run_result(run.result)));
        }
        notes.push(Note { time: run.time, label, class, text });
    }
    for commit in &turn.commits {
        let text = Sentence::new().code(short_commit(&commit.id)).words(" ").words(&commit.subject);
        notes.push(Note { time: commit.time, label: "commit", class: "plain", text });
    }
    for (label, list) in [("push", &turn.pushes), ("sent", &turn.sent)] {
        for sent in list {
            let mut text = Sentence::new().code(&sent.command);
            if sent.result != EffectResult::Done {
                text = text.words(format!(" ({})", wording::effect_caveat(sent.result)));
            } else if let Some(target) = &sent.target {
                text = text.words(format!(" → {target}"));
            }
            notes.push(Note { time: sent.time, label, class: "news", text });
        }
    }
    for finding in &turn.findings {
        let (label, class) = verdict_in_words(finding.verdict);
        let mut text = Sentence::new();
        if !finding.action.starts_with('(') {
            text = text.code(&finding.action).words(" ");
        }
        text.spans.extend(finding.message.spans.iter().cloned());
        notes.push(Note {
            time: finding.time,
            label,
            class,
            text: text.words(format!(" [{}]", finding.rule)),
        });
    }
    notes
}

/// A label, and its class in the style sheet.
fn verdict_in_words(verdict: Consequence) -> (&'static str, &'static str) {
    match verdict {
        Consequence::Denied => ("refused", "doubt"),
        Consequence::Objected => ("objected", "doubt"),
        Consequence::Unmet => ("unmet", "doubt"),
        Consequence::CouldNotRun => ("unchecked", "doubt"),
        Consequence::Asked => ("asked", "plain"),
        Consequence::Allowed => ("allowed", "plain"),
        Consequence::SentBack => ("sent back", "plain"),
        Consequence::Warned | Consequence::Informed | Consequence::ModelSet => ("warned", "plain"),
    }
}

impl Page<'_> {
    /// How much of its bar a number of lines fills, in percent. The square root keeps one huge file,
    /// such as a lock file, from flattening all others.
    fn bar_widths(&self, file: &ChangedFile) -> (usize, usize) {
        let most = self.report.files.first().map_or(0, |file| file.lines.total()).max(1);
        let whole = (10_000 * file.lines.total() / most).isqrt();
        let added = whole * file.lines.added / file.lines.total().max(1);
        (added, whole - added)
    }

    fn project_name(&self) -> &str {
        paths::file_name(&self.session.project)
    }

    fn pushes(&self) -> usize {
        let pushes = self.report.turns.iter().flat_map(|turn| &turn.pushes);
        pushes.filter(|push| push.result == EffectResult::Done).count()
    }
}

fn severity_class(item: &Attention) -> &'static str {
    match item.kind.severity() {
        Severity::Harm => "harm",
        Severity::Doubt => "doubt",
        Severity::News => "news",
    }
}

fn state_class(state: CheckState) -> &'static str {
    match state {
        CheckState::Passed => "good",
        CheckState::Failed => "harm",
        CheckState::Stale | CheckState::Unknown => "doubt",
        CheckState::NotRun => "plain",
    }
}

fn step_label(step: &ShownStep) -> (&'static str, &'static str) {
    match step.by {
        Author::Agent if step.is_loss => ("loss", "harm"),
        Author::Agent => ("step", "bare"),
        Author::Outside => ("outside", "plain"),
        Author::Patrol => ("undo", "plain"),
    }
}

/// A diff line's class, and the sign that tells it apart without colour.
fn line_marks(kind: LineKind) -> (&'static str, char) {
    match kind {
        LineKind::Same => ("same", ' '),
        LineKind::Added => ("add", '+'),
        LineKind::Removed => ("del", '-'),
        LineKind::Gap => ("gap", ' '),
    }
}
