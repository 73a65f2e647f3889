//! Shows a problem in its place: as a source snippet, as JSON, or as a GitHub annotation.

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use crate::cli::layout;
use crate::cli::output::{BAD, CAUTION, DIM, Output, paint};
use crate::model::wording::{excerpt, printable};
use crate::policy::problem::{Problem, Severity};
use crate::workspace::Workspace;

/// A longer line, as in a minified file, is only pointed at: drawing it is slow.
const LONGEST_SNIPPET: usize = 4_096;

#[derive(clap::Args)]
pub(super) struct Format {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Also print GitHub annotations; on by itself in GitHub Actions
    #[arg(long, conflicts_with = "json")]
    github: bool,
}

impl Format {
    fn annotates(&self) -> bool {
        self.github || std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true")
    }

    /// The flag that asks another process for the same format.
    pub fn flag(&self) -> Option<&'static str> {
        if self.json { Some("--json") } else { self.annotates().then_some("--github") }
    }

    pub fn show(&self, problem: &Problem, workspace: &Workspace, out: &mut Output) {
        snippet(problem, workspace, out);
        if self.annotates() {
            out.line(annotation(problem, workspace));
        }
        out.line("");
    }
}

pub(super) fn to_json(problem: &Problem, workspace: &Workspace) -> Value {
    json!({
        "severity": problem.severity,
        "file": workspace.show(&problem.source.path),
        "line": problem.line(),
        "column": split_line(problem).map(|(before, _)| before.chars().count() + 1),
        "rule": problem.rule,
        "message": problem.message,
        "help": problem.help,
        "consequence": problem.consequence,
    })
}

/// The problem's line, cut where the problem is.
fn split_line(problem: &Problem) -> Option<(&str, &str)> {
    let text = problem.source.text.as_ref();
    let (before, after) = text.split_at(text.floor_char_boundary(problem.offset?));
    Some((before.rsplit('\n').next()?, after.split(['\r', '\n']).next()?))
}

/// The length of the string or word that `text` starts with, or else of its first character.
fn token_length(text: &str) -> usize {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<String>();
    if matches!(values.next(), Some(Ok(_))) {
        return values.byte_offset();
    }
    let word = text.find(|c: char| !c.is_alphanumeric() && !"-_.".contains(c));
    word.unwrap_or(text.len()).max(text.ceil_char_boundary(1))
}

fn snippet(problem: &Problem, workspace: &Workspace, out: &mut Output) {
    let (style, label, level) = match problem.severity {
        Severity::Error => (BAD, "error:", Level::ERROR),
        Severity::Warning => (CAUTION, "warning:", Level::WARNING),
        Severity::Ignored => (DIM, "note:", Level::NOTE),
    };
    let rule = problem.rule.as_ref().map(|id| format!("rule {id}: ")).unwrap_or_default();
    let title = excerpt(&format!("{rule}{}", problem.message), 600);
    layout::hanging(out, &format!("{} ", paint(style, label)), &title);

    let file = printable(&workspace.show(&problem.source.path)).into_owned();
    let mut line = String::new();
    let group = annotate_snippets::Group::with_level(level);
    let group = match split_line(problem) {
        Some((before, after)) if before.len() + after.len() > LONGEST_SNIPPET => {
            let origin = Origin::path(&file).line(problem.line().unwrap_or(1));
            group.element(origin.char_column(before.chars().count() + 1))
        }
        Some((before, after)) => {
            let (token, rest) = after.split_at(token_length(after));
            let [before, token, rest] = [before, token, rest].map(printable);
            line.extend([before.as_ref(), &token, &rest]);
            let marked = AnnotationKind::Primary.span(before.len()..before.len() + token.len());
            let source = Snippet::source(&line).line_start(problem.line().unwrap_or(1));
            group.element(source.path(&file).annotation(marked))
        }
        None => group.element(Origin::path(&file)),
    };
    out.line(Renderer::styled().term_width(layout::width()).render(&[group]).trim_end());
    for (label, text) in [("help", problem.help.as_deref()), ("note", problem.consequence)] {
        if let Some(text) = text {
            layout::hanging(out, &paint(DIM, &format!("  {label}: ")), text);
        }
    }
}

fn annotation(problem: &Problem, workspace: &Workspace) -> String {
    let kind = match problem.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Ignored => "notice",
    };
    let escape = |text: &str| printable(text).replace('%', "%25").replace('\n', "%0A");
    let file =
        escape(&workspace.show(&problem.source.path)).replace(':', "%3A").replace(',', "%2C");
    let line = problem.line().map(|line| format!(",line={line}")).unwrap_or_default();
    format!("::{kind} file={file}{line},title=Patrol::{}", escape(&problem.explanation()))
}
