//! Stores what outlives the session: checkpoints, the history of violations, and the logs.

use chrono::{SecondsFormat, Utc};

use super::tell;
use crate::engine::{self, Ruling, Scene};
use crate::host::{Hook, Request};
use crate::model::hash;
use crate::model::verdict::{Decision, Verdict};
use crate::policy::adaptive;
use crate::store::{checkpoints, debug, history, log};

pub fn keep(ruling: &mut Ruling, scene: &Scene, host: &str) {
    if ruling.ruled.is_empty() {
        return;
    }
    checkpoint(ruling, scene);
    let mut notices = Vec::new();
    let failure = count_violations(ruling, scene, &mut notices)
        .and(log::append(&entries(ruling, scene, host)));
    if let Err(error) = failure {
        let line = format!(
            "Patrol cannot write to ~/.patrol ({error}), so its log and adaptive levels stand \
             still. The rules hold. `patrol doctor` says more."
        );
        let key = hash::key("unwritable store");
        let (is_news, _) = scene.session.update(|state| (state.told.insert(key), Vec::new()));
        notices.extend(is_news.then_some(line));
    }
    for line in notices {
        tell(&mut ruling.verdict, scene.event.abilities, &line);
    }
}

fn checkpoint(ruling: &mut Ruling, scene: &Scene) {
    if ruling.at_risk.is_empty() {
        return;
    }
    let saved = checkpoints::save(&scene.workspace.project(), &ruling.action, &ruling.at_risk);
    let (Ok(sentence) | Err(sentence)) = saved;
    match &mut ruling.verdict.decision {
        _ if sentence.is_empty() => {}
        Decision::Ask(reason) | Decision::Block(reason) => reason.extend(["\n", &sentence]),
        _ if scene.event.abilities.notice => {
            tell(&mut ruling.verdict, scene.event.abilities, &format!("Patrol: {sentence}"));
        }
        _ => {}
    }
}

fn count_violations(
    ruling: &Ruling,
    scene: &Scene,
    notices: &mut Vec<String>,
) -> std::io::Result<()> {
    let rules = ruling.violated.iter().filter_map(|id| scene.policy.rule(id));
    let adapting: Vec<_> = rules.filter(|rule| adaptive::adapts(rule, scene.policy)).collect();
    if adapting.is_empty() {
        return Ok(());
    }
    history::update(notices, |history| {
        for rule in adapting {
            let record = history.rules.entry(rule.id.clone()).or_default();
            record.violate(scene.now, adaptive::decay(rule, scene.policy));
        }
    })
}

fn entries(ruling: &Ruling, scene: &Scene, host: &str) -> Vec<log::Entry> {
    let time = scene.now.to_rfc3339_opts(SecondsFormat::Secs, true);
    let project = scene.workspace.project().to_string_lossy().into_owned();
    let entries = ruling.ruled.iter().map(|ruled| log::Entry {
        time: time.clone(),
        rule: ruled.finding.rule.clone(),
        source: ruled.finding.source,
        level: ruled.finding.level,
        verdict: ruled.outcome,
        action: ruling.action.clone(),
        project: project.clone(),
        session: scene.event.session.clone(),
        host: host.to_owned(),
        context_chars: ruled.context_chars,
    });
    entries.collect()
}

/// A line in the debug log for every event, the quiet ones too.
pub fn trace(verdict: &Verdict, scene: &Scene, request: &Request) {
    let decision = match verdict.decision {
        Decision::Pass => "pass",
        Decision::Ask(_) => "ask",
        Decision::Block(_) => "block",
        Decision::Halt(_) => "halt",
        Decision::Answer(_) => "answer",
    };
    let effects = scene.analysis.steps.iter().flatten().map(|effect| effect.kind.name());
    debug::write(&format!(
        "{} {} {} session={} rules={} problems={} effects=[{}] verdict={decision} context={} took={}us action={}",
        scene.now.to_rfc3339_opts(SecondsFormat::Millis, true),
        request.host,
        request.hook.map_or("", Hook::name),
        scene.event.session,
        scene.policy.enabled().count(),
        scene.policy.problems.len(),
        effects.take(20).collect::<Vec<_>>().join(","),
        verdict.context.len(),
        (Utc::now() - scene.now).num_microseconds().unwrap_or_default(),
        engine::action(scene.event, &scene.workspace),
    ));
}
