//! What a replay found, in memory that does not grow with the transcripts.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::sync::Mutex;

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::{Value, json};

use crate::cli::layout::{self, Cell};
use crate::cli::output::{BOLD, DIM, Output, paint};
use crate::cli::rules::level_style;
use crate::model::level::{Layer, Level};
use crate::model::rule::Rule;
use crate::model::wording::{count, excerpt, list};
use crate::store::log;

type Time = Option<DateTime<Utc>>;

/// The events whose findings have been counted, since a forked session repeats its parent's.
#[derive(Default)]
pub struct Seen(Mutex<HashSet<u64>>);

impl Seen {
    const MOST: usize = 900_000;

    pub fn is_new(&self, origin: Option<u64>) -> bool {
        let (Some(origin), Ok(mut seen)) = (origin, self.0.lock()) else { return true };
        if seen.len() < Self::MOST { seen.insert(origin) } else { !seen.contains(&origin) }
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sample {
    time: Time,
    action: String,
}

impl Sample {
    pub fn new(time: Time, action: &str) -> Self {
        Self { time, action: log::fit_to_keep(action) }
    }
}

#[derive(Default)]
struct Cases {
    count: usize,
    /// Of distinct actions, latest first.
    samples: Vec<Sample>,
}

impl Cases {
    fn keep(&mut self, sample: &Sample, most: usize) {
        if self.samples.iter().any(|kept| kept.action == sample.action && kept >= sample) {
            return;
        }
        self.samples.retain(|kept| kept.action != sample.action);
        self.samples.insert(self.samples.partition_point(|kept| kept > sample), sample.clone());
        self.samples.truncate(most);
    }

    fn to_json(&self) -> Vec<Value> {
        let stamp = |time: DateTime<Utc>| time.to_rfc3339_opts(SecondsFormat::Secs, true);
        let described = |it: &Sample| json!({ "time": it.time.map(stamp), "action": it.action });
        self.samples.iter().map(described).collect()
    }
}

#[derive(Default)]
struct Findings {
    fired: Cases,
    unknown: Cases,
}

#[derive(Default)]
pub struct Tally {
    pub sessions: usize,
    pub calls: usize,
    pub damaged_lines: usize,
    pub unreadable: Vec<String>,
    span: Option<(DateTime<Utc>, DateTime<Utc>)>,
    rules: BTreeMap<String, Findings>,
    samples: usize,
    /// Stands for a rule that never fired.
    nothing: Findings,
}

impl Tally {
    pub fn keeping(samples: usize) -> Self {
        Self { samples, ..Self::default() }
    }

    pub fn cover(&mut self, time: Time) {
        let Some(time) = time else { return };
        let (first, last) = self.span.unwrap_or((time, time));
        self.span = Some((first.min(time), last.max(time)));
    }

    pub fn count(&mut self, rule: &str, is_known: bool, sample: &Sample) {
        let findings = self.rules.entry(rule.to_owned()).or_default();
        let cases = if is_known { &mut findings.fired } else { &mut findings.unknown };
        cases.count += 1;
        cases.keep(sample, self.samples);
    }

    pub fn merge(&mut self, other: Self) {
        self.sessions += other.sessions;
        self.calls += other.calls;
        self.damaged_lines += other.damaged_lines;
        self.unreadable.extend(other.unreadable);
        let (first, last) = other.span.unzip();
        self.cover(first);
        self.cover(last);
        for (rule, theirs) in other.rules {
            let ours = self.rules.entry(rule).or_default();
            for (ours, theirs) in
                [(&mut ours.fired, theirs.fired), (&mut ours.unknown, theirs.unknown)]
            {
                ours.count += theirs.count;
                theirs.samples.iter().for_each(|sample| ours.keep(sample, self.samples));
            }
        }
    }

    /// The busiest first.
    fn of<'a>(&self, rules: &[&'a Rule]) -> Vec<(&'a Rule, &Findings)> {
        let findings = |rule: &Rule| self.rules.get(&rule.id).unwrap_or(&self.nothing);
        let mut all: Vec<_> = rules.iter().map(|rule| (*rule, findings(rule))).collect();
        all.sort_by_key(|(_, found)| Reverse((found.fired.count, found.unknown.count)));
        all
    }

    pub fn to_json(&self, rules: &[&Rule]) -> Value {
        let described = |(rule, Findings { fired, unknown }): (&Rule, &Findings)| {
            json!({
                "id": rule.id, "level": rule.level, "source": rule.layer(),
                "fired": fired.count, "unknown": unknown.count,
                "samples": fired.to_json(), "unknown_samples": unknown.to_json(),
            })
        };
        json!({
            "sessions": self.sessions,
            "tool_calls": self.calls,
            "damaged_lines": self.damaged_lines,
            "unreadable_files": self.unreadable.len(),
            "rules": self.of(rules).into_iter().map(described).collect::<Vec<_>>(),
        })
    }

    pub fn print(&self, rules: &[&Rule], out: &mut Output) {
        let span = self.span.map(|(first, last)| (first.date_naive(), last.date_naive()));
        let span = span.map(|(first, last)| format!(", {first} to {last}")).unwrap_or_default();
        let (sessions, calls) = (count(self.sessions, "session"), count(self.calls, "tool call"));
        out.line(format!("Replayed {sessions} with {calls}{span}."));
        if self.damaged_lines > 0 {
            out.line(format!("Skipped {}.", count(self.damaged_lines, "damaged line")));
        }
        let (busy, quiet): (Vec<_>, Vec<_>) =
            self.of(rules).into_iter().partition(|(_, it)| it.fired.count + it.unknown.count > 0);
        if !busy.is_empty() {
            let row = |(rule, found): &(&Rule, &Findings)| {
                [
                    Cell::from(&rule.id),
                    Cell::styled(level_style(rule.level), rule.level.name()),
                    format!("{:5}", found.fired.count).into(),
                    format!("{:7}", found.unknown.count).into(),
                    rule.layer().name().into(),
                ]
            };
            out.line("");
            let headings = ["RULE", "LEVEL", "FIRED", "UNKNOWN", "SOURCE"];
            layout::table(out, headings, busy.iter().map(row).collect());
        }
        for (rule, found) in busy.iter().filter(|_| self.samples > 0) {
            self.print_samples(rule, found, out);
        }
        out.line("");
        layout::paragraph(out, &conclusion(&busy, &quiet));
    }

    fn print_samples(&self, rule: &Rule, Findings { fired, unknown }: &Findings, out: &mut Output) {
        out.line(format!("\n{}", paint(BOLD, &rule.id)));
        let marked = fired.samples.iter().map(|it| (' ', it));
        let marked = marked.chain(unknown.samples.iter().map(|it| ('?', it)));
        for (mark, Sample { time, action }) in marked.take(self.samples) {
            let day = time.map(|time| time.date_naive().to_string()).unwrap_or_default();
            let action = excerpt(action, layout::width() - 15);
            out.line(format!("  {} {mark} {action}", paint(DIM, &format!("{day:10}"))));
        }
    }
}

fn conclusion(busy: &[(&Rule, &Findings)], quiet: &[(&Rule, &Findings)]) -> String {
    let stopping = busy.iter().filter(|(rule, _)| rule.level >= Level::Ask);
    let (fired, unknown) =
        stopping.fold((0, 0), |sum, (_, it)| (sum.0 + it.fired.count, sum.1 + it.unknown.count));
    let perhaps = if unknown > 0 { format!(", and perhaps {unknown} more") } else { String::new() };
    let mut lines = vec![format!("Rules at ask or block fired {}{perhaps}.", count(fired, "time"))];
    if busy.iter().any(|(_, found)| found.unknown.count > 0) {
        lines.push("Unknown (?): it depended on the repository at the time, or on a check.".into());
    }
    let own = quiet.iter().filter(|(rule, _)| rule.layer() != Layer::BuiltIn);
    let own: Vec<&str> = own.map(|(rule, _)| rule.id.as_str()).collect();
    if !own.is_empty() {
        lines.push(format!("Never fired: {}.", list(&own, 12)));
    }
    lines.join("\n")
}
