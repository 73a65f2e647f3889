//! Turns findings into a verdict, and moves the session on. It runs under the session's lock, so
//! that concurrent hooks agree on what has been said, counted and allowed.

mod consent;
mod delivery;
mod reply;
mod stop;

use std::path::PathBuf;

pub use self::consent::ALLOWANCE;
use self::consent::Consent;
use self::reply::Reply;
use super::activity::Pending;
use super::finding::{Finding, Standing};
use super::{Judgement, Scene, message, reach};
use crate::model::event::{EventKind, Outcome, Start, ToolCall};
use crate::model::hash;
use crate::model::level::Level;
use crate::model::verdict::{Decision, Verdict};
use crate::session::records::{Record, Violation};
use crate::session::state::{State, Turn};
use crate::store::log;

#[derive(Debug, Default)]
pub struct Ruling {
    pub verdict: Verdict,
    /// The findings that had a consequence. Empty for an event's second delivery.
    pub ruled: Vec<Ruled>,
    /// The rules that were broken for the first time in this turn.
    pub violated: Vec<String>,
    /// Files to keep in a checkpoint before the action may run.
    pub at_risk: Vec<PathBuf>,
    /// The action in words, if anything was ruled.
    pub action: String,
    /// This event had already arrived by another route.
    pub repeated: bool,
}

#[derive(Debug)]
pub struct Ruled {
    pub finding: Finding,
    pub outcome: log::Outcome,
    pub context_chars: usize,
}

/// `route` stands for the hook entry that delivered the event.
pub fn settle(
    scene: &Scene,
    mut judgement: Judgement,
    route: u64,
    state: &mut State,
) -> (Ruling, Vec<Record>) {
    let repeated = delivery::is_repeat(scene, route, state);
    state.touched = scene.millis();
    if state.project.is_empty() {
        state.project = scene.workspace.project().to_string_lossy().into_owned();
    }
    judgement.findings.retain(|finding| finding.standing != Standing::NotRun);
    let mut records = Vec::new();
    if !repeated {
        records = advance(scene, state);
        records.append(&mut judgement.records);
    }
    let mut reply = Reply::new(scene, state, repeated);
    let mut at_risk = Vec::new();
    let decision = match &scene.event.kind {
        EventKind::BeforeTool(call) => {
            let (decision, may_run) = before(call, &judgement.findings, &mut reply);
            let pending = judgement
                .pending
                .take()
                .filter(|_| !matches!(decision, Decision::Block(_) | Decision::Halt(_)));
            let pending = pending.map(|it| {
                let question = || consent::question(call, &judgement.findings, scene);
                Pending { asked: matches!(decision, Decision::Ask(_)).then(question), ..it }
            });
            if let Some(pending) = pending.filter(|it| !repeated && it.is_needed(scene)) {
                records.push(Record::note(Pending::name(call), &pending));
            }
            if may_run && !repeated {
                at_risk.extend(judgement.findings.iter().flat_map(|it| it.manner.at_risk.clone()));
            }
            decision
        }
        EventKind::AfterTool(..) => {
            refuse_or_advise(&judgement.findings, log::Outcome::Objected, &mut reply)
        }
        EventKind::Prompt { .. } | EventKind::SlashCommand { .. } => {
            refuse_or_advise(&judgement.findings, log::Outcome::Denied, &mut reply)
        }
        EventKind::Stop(_) => stop::decide(&judgement.findings, &mut reply),
        EventKind::HooksRemoved { file } => reply.refuse_settings(file),
        _ => {
            judgement.findings.iter().for_each(|finding| reply.advise(finding));
            Decision::Pass
        }
    };
    let (verdict, ruled) = reply.finish(decision, judgement);
    at_risk.sort_unstable();
    at_risk.dedup();
    let mut ruling = Ruling { verdict, ruled, at_risk, repeated, ..Ruling::default() };
    remember(&mut ruling, scene, state, &mut records);
    (ruling, records)
}

/// What the event itself changes, whatever the rules make of it.
fn advance(scene: &Scene, state: &mut State) -> Vec<Record> {
    match &scene.event.kind {
        EventKind::Prompt { text, from_user: true } => {
            let (started, edits_start) = (scene.millis(), state.edits_end);
            state.turn =
                Turn { started, edits_start, bug_fix: reach::is_bug_fix(scene), ..Turn::default() };
            let is_users = !state.scheduled.contains(hash::key(text.trim()));
            is_users.then(|| Record::Prompt(text.clone())).into_iter().collect()
        }
        EventKind::SessionStart(Start::Compact) => {
            state.advised.clear();
            state.turn.advised.clear();
            Vec::new()
        }
        EventKind::AfterTool(call, outcome) => {
            let mut records = scene.activity().record(call, *outcome, scene, state);
            if let Some(pending) = &scene.pending {
                if let Some(question) = pending.asked.filter(|_| *outcome != Outcome::NotRun) {
                    state.turn.confirmed.insert(question);
                }
                records.push(Record::Note { name: Pending::name(call), content: None });
            }
            records
        }
        _ => Vec::new(),
    }
}

/// The decision before a tool, and whether the action may yet run.
fn before(call: &ToolCall, findings: &[Finding], reply: &mut Reply) -> (Decision, bool) {
    let refuses = |it: &&Finding| it.standing == Standing::Unmet && it.level == Level::Block;
    let stops = |it: &&Finding| it.level >= Level::Ask || it.manner.halt;
    let (stopping, advice): (Vec<&Finding>, Vec<&Finding>) = findings.iter().partition(stops);
    let halts = stopping.iter().any(|finding| finding.manner.halt);
    let mut may_run = true;
    let decision = if stopping.is_empty() {
        Decision::Pass
    } else if halts || stopping.iter().any(refuses) {
        may_run = false;
        let reason = reply.reason(&stopping, log::Outcome::Denied);
        if halts { Decision::Halt(reason) } else { Decision::Block(reason) }
    } else {
        match consent::of(call, &stopping, consent::question(call, findings, reply.scene), reply) {
            Consent::Given => {
                for finding in stopping {
                    reply.rule(finding, log::Outcome::Allowed, 0);
                }
                Decision::Pass
            }
            Consent::Ask => Decision::Ask(reply.reason(&stopping, log::Outcome::Asked)),
            Consent::ByCode(code) => {
                let reason = reply.reason(&stopping, log::Outcome::Denied);
                Decision::Block(format!("{reason}\n\n{}", consent::instructions(&code)))
            }
        }
    };
    for finding in advice {
        reply.advise(finding);
    }
    (decision, may_run)
}

/// After a tool and on a prompt, only `block` objects.
fn refuse_or_advise(findings: &[Finding], outcome: log::Outcome, reply: &mut Reply) -> Decision {
    let objects = |it: &&Finding| {
        it.standing == Standing::Unmet && (it.level == Level::Block || it.manner.halt)
    };
    let (objections, advice): (Vec<&Finding>, Vec<&Finding>) = findings.iter().partition(objects);
    // A refused prompt reaches no model, so its advice would be spent on nobody.
    if objections.is_empty() || outcome == log::Outcome::Objected {
        for finding in advice {
            reply.advise(finding);
        }
    }
    if objections.is_empty() {
        Decision::Pass
    } else if objections.iter().any(|finding| finding.manner.halt) {
        Decision::Halt(reply.reason(&objections, outcome))
    } else {
        Decision::Block(reply.reason(&objections, outcome))
    }
}

/// Notes when each rule fired, and counts one violation per rule and turn. An action that was
/// stopped broke nothing.
fn remember(ruling: &mut Ruling, scene: &Scene, state: &mut State, records: &mut Vec<Record>) {
    let denied = ruling.ruled.iter().any(|ruled| ruled.outcome == log::Outcome::Denied);
    for Ruled { finding, outcome, .. } in &ruling.ruled {
        if finding.standing == Standing::Unmet {
            state.fired.insert(finding.rule.clone(), scene.millis());
        }
        let went_ahead = !denied && !matches!(outcome, log::Outcome::Asked | log::Outcome::Allowed);
        if went_ahead
            && finding.manner.is_violation
            && state.turn.violated.insert(hash::key(&finding.rule))
        {
            ruling.violated.push(finding.rule.clone());
            records.push(Record::Violation(Violation {
                rule_id: finding.rule.clone(),
                level: finding.level,
                message: finding.message.clone(),
                tool: scene.call().map(|call| call.name.clone()).unwrap_or_default(),
                file: finding.files.first().cloned().unwrap_or_default(),
                timestamp: scene.now.timestamp(),
            }));
        }
    }
    if !ruling.ruled.is_empty() {
        ruling.action = message::action(scene.event, &scene.workspace);
    }
}
