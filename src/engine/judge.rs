//! Works through the requirements of the triggered rules, running checks in batches.

use std::cmp::Reverse;
use std::collections::HashSet;

use serde::Serialize;

use super::activity::Pending;
use super::finding::Finding;
use super::triggers::{Hit, Triggered};
use super::{Scene, evidence, message, requirements};
use crate::checks::{Check, Report, Runner, Status};
use crate::model::effect::EffectKind;
use crate::model::event::{Action, EventKind};
use crate::model::hash;
use crate::model::requirement::Requirement;
use crate::model::rule::Rule;
use crate::model::wording::nearest;
use crate::session::records::Record;

/// A rule's requirements are judged for this many commands of one line.
const MOST_CASES: usize = 256;
/// `rule_passed` is followed this often, which also ends a cycle.
const MOST_REFERENCES: u32 = 32;

#[derive(Default)]
pub struct Judgement {
    /// Strongest first.
    pub(super) findings: Vec<Finding>,
    /// What checks had to say besides: to the model, and to the user.
    pub(super) contexts: Vec<String>,
    pub(super) notices: Vec<String>,
    /// The rule that chooses the subagent's model, and its choice.
    pub(super) model: Option<(Finding, String)>,
    pub(super) pending: Option<Pending>,
    pub(super) records: Vec<Record>,
    /// What is wrong with the policy, as far as the user has not been told.
    pub(super) problems: Vec<String>,
}

impl Judgement {
    pub fn has_findings(&self) -> bool {
        !self.findings.is_empty()
    }

    /// With that of a rule that only chooses a model.
    pub fn all_findings(&self) -> Vec<Finding> {
        let choice = self.model.iter().map(|(finding, _)| finding);
        self.findings.iter().chain(choice.filter(|it| it.message.is_empty())).cloned().collect()
    }

    /// Nothing is to be said or counted, so the event needs no `settle`.
    pub fn is_idle(&self, scene: &Scene) -> bool {
        scene.is_before_tool()
            && self.findings.is_empty()
            && self.contexts.is_empty()
            && self.notices.is_empty()
            && self.problems.is_empty()
            && self.model.is_none()
    }

    /// All that an idle event may leave in the session: the name and content of a note.
    pub fn note(&self, scene: &Scene) -> Option<(String, &impl Serialize)> {
        let pending = self.pending.as_ref().filter(|pending| pending.is_needed(scene))?;
        Some((Pending::name(scene.call()?), pending))
    }
}

/// One hit, on its way through its rule's requirements.
struct Case<'h, 'a> {
    rule: &'a Rule,
    hit: &'h Hit,
    /// Those still to judge, last first, each with the rule that it belongs to.
    open: Vec<(&'a Rule, &'a Requirement)>,
    references: u32,
    report: Report,
}

pub fn judge<'a>(scene: &Scene<'a>, triggered: Triggered<'a>, runner: &dyn Runner) -> Judgement {
    let mut judgement = Judgement { problems: problems(scene), ..Judgement::default() };
    let mut cases: Vec<Case> = Vec::new();
    for (rule, hits) in &triggered.now {
        cases.extend(hits.iter().enumerate().map(|(position, hit)| Case::new(rule, hit, position)));
    }
    loop {
        let waiting: Vec<&mut Case> =
            cases.iter_mut().filter_map(|case| case.advance(scene).then_some(case)).collect();
        if waiting.is_empty() {
            break;
        }
        run_checks(waiting, scene, runner, &mut judgement);
    }
    for cases in cases.chunk_by(|one, other| one.rule.id == other.rule.id) {
        judgement.conclude(cases, scene);
    }
    judgement.findings.sort_by_key(|it| (Reverse(it.level), Reverse(it.manner.priority)));
    drop_repeats(&mut judgement.findings, scene);

    match &scene.event.kind {
        EventKind::BeforeTool(_) => {
            judgement.pending = Some(Pending {
                cwd: scene.workspace.cwd.clone(),
                activity: scene.activity().clone(),
                hits: triggered.later,
                starts: evidence::start(scene),
                asked: None,
            });
        }
        EventKind::AfterTool(_, outcome) => judgement.records = evidence::finish(*outcome, scene),
        _ => {}
    }
    judgement
}

fn problems(scene: &Scene) -> Vec<String> {
    let summaries = scene.policy.warnings().map(|problem| problem.summary(&scene.workspace));
    summaries.filter(|it| !scene.session.state().told.contains(hash::key(it))).collect()
}

fn run_checks(
    mut waiting: Vec<&mut Case>,
    scene: &Scene,
    runner: &dyn Runner,
    judgement: &mut Judgement,
) {
    let checks: Vec<Check> = waiting.iter().filter_map(|case| case.check(scene)).collect();
    let mut reports = runner.run(&checks, scene.setting()).into_iter();
    drop(checks);
    for case in &mut waiting {
        let unanswered = || Status::CouldNotRun("its check gave no result".into()).into();
        case.report = reports.next().unwrap_or_else(unanswered);
        case.open.pop();
        for (text, all) in [
            (&case.report.context, &mut judgement.contexts),
            (&case.report.notice, &mut judgement.notices),
        ] {
            if !text.is_empty() && !all.contains(text) {
                all.push(text.clone());
            }
        }
    }
}

impl<'h, 'a> Case<'h, 'a> {
    fn new(rule: &'a Rule, hit: &'h Hit, position: usize) -> Self {
        let status = match &hit.doubt {
            Some(doubt) => Status::CouldNotRun(doubt.clone()),
            None if rule.require.is_empty() => Status::Unmet(String::new()),
            None if position >= MOST_CASES => Status::CouldNotRun(format!(
                "the line has over {MOST_CASES} such commands; split it"
            )),
            None => Status::Met,
        };
        let open = rule.require.iter().rev().map(|requirement| (rule, requirement)).collect();
        Self { rule, hit, open, references: 0, report: status.into() }
    }

    /// Judges requirements in order. Returns whether it stopped at one that needs the runner.
    fn advance(&mut self, scene: &Scene<'a>) -> bool {
        while self.report.status == Status::Met {
            let Some((owner, requirement)) = self.open.pop() else { break };
            let status = match requirement {
                Requirement::RulePassed { rule: ids } => Some(self.refer(ids, scene)),
                _ => requirements::status(requirement, owner, self.hit, scene),
            };
            let Some(status) = status else {
                self.open.push((owner, requirement));
                return true;
            };
            self.report = status.into();
        }
        false
    }

    /// Takes on the requirements of other rules.
    fn refer(&mut self, ids: &[String], scene: &Scene<'a>) -> Status {
        for id in ids.iter().rev() {
            self.references += 1;
            let Some(rule) = scene.policy.rule(id).filter(|rule| rule.enabled) else {
                let near = nearest(id, scene.policy.enabled().map(|rule| rule.id.as_str()));
                let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
                return Status::CouldNotRun(format!("no rule `{id}` is in force{hint}"));
            };
            if self.references > MOST_REFERENCES {
                return Status::CouldNotRun(format!(
                    "`rule_passed` leads in a circle through `{id}`"
                ));
            }
            if rule.require.is_empty() && scene.session.state().fired.contains_key(id) {
                return Status::Unmet(format!("The rule `{id}` fired earlier in this session."));
            }
            self.open.extend(rule.require.iter().rev().map(|requirement| (rule, requirement)));
        }
        Status::Met
    }

    fn check<'c>(&self, scene: &'c Scene<'a>) -> Option<Check<'c>>
    where
        'h: 'c,
    {
        let (rule, hit, (owner, requirement)) = (self.rule, self.hit, *self.open.last()?);
        Some(Check {
            rule: owner,
            requirement,
            files: &hit.paths,
            commit: requirements::recording(hit, scene)
                .filter(|it| it.kind == EffectKind::GitCommit),
            changed_files: Box::new(move || message::changed_files(rule, hit, scene)),
        })
    }
}

impl Judgement {
    /// Makes at most one finding of a rule's cases.
    fn conclude(&mut self, cases: &[Case], scene: &Scene) {
        let Some(rule) = cases.first().map(|case| case.rule) else { return };
        let open = cases.iter().filter(|case| case.report.status != Status::Met);
        let mut unmet: Vec<(&Hit, Report)> =
            open.map(|case| (case.hit, case.report.clone())).collect();
        unmet.sort_by_key(|(_, report)| !matches!(report.status, Status::Unmet(_)));
        let Some(finding) = message::finding(rule, &unmet, scene) else { return };
        let Some(model) = &rule.set_model else { return self.findings.push(finding) };
        let action = scene.call().map(|call| &call.action);
        // A team's choice comes before a person's, and a later rule's before an earlier one's.
        let rank = |it: &Finding| (it.source.is_team(), it.manner.priority);
        if scene.is_before_tool()
            && matches!(action, Some(Action::Subagent { model: None, .. }))
            && self.model.as_ref().is_none_or(|(chosen, _)| rank(chosen) <= rank(&finding))
        {
            self.findings.extend((!finding.message.is_empty()).then(|| finding.clone()));
            self.model = Some((finding, model.clone()));
        }
    }
}

/// A rule that runs beside one of the same id has nothing to add when both fire.
fn drop_repeats(findings: &mut Vec<Finding>, scene: &Scene) {
    let mut said = HashSet::new();
    findings.retain(|finding| {
        let id = scene.policy.rule(&finding.rule).map(Rule::written_id);
        said.insert((id, finding.message.clone(), finding.standing as u8))
    });
}
