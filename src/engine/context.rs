//! Everything that is known while one event is evaluated. Costly facts are fetched on first use
//! and then cached.
//!
//! A *step* is an index into `Analysis::steps`: one command of a shell line, or 0 for a call of any
//! other tool. Where a step is optional, `None` stands for the event as a whole.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};

use super::analyze::AnalyzedEvent;
use super::call_summary::CallSummary;
use super::change_cache::ChangeCache;
use super::pending::PendingCall;
use super::{forbidden, protect};
use crate::checks::CheckContext;
use crate::effects::Analysis;
use crate::effects::inside::Inside;
use crate::effects::programs::secrets;
use crate::model::effect::Effect;
use crate::model::effect::EffectKind;
use crate::model::event::{Action, Event, EventKind, ToolCall, ToolOutcome};
use crate::model::level::Level;
use crate::model::pattern::captures::Captures;
use crate::model::pattern::words::Prose;
use crate::model::pattern::{Glob, PathForms, captures_in_path, matches_path};
use crate::model::rule::{Rule, Source};
use crate::model::wording::excerpt;
use crate::policy::Policy;
use crate::policy::adaptive::{self, Levels};
use crate::session::Session;
use crate::session::delivery::Arrival;
use crate::session::records::Mark;
use crate::session::state::{Millis, Mode};
use crate::shell::{Command, Script};
use crate::store::history;
use crate::store::redact::{self, LineRedactor};
use crate::sys::paths::{self, PathText};
use crate::timeline::step::StepInfo;
use crate::timeline::{ChangeHistory, Position, UnknownChanges};
use crate::workspace::Workspace;

pub struct EventContext<'a> {
    pub event: &'a Event,
    pub policy: &'a Policy,
    pub session: &'a Session,
    pub workspace: Workspace,
    pub analysis: Analysis,
    pub(super) inside: Option<Inside>,
    pub now: DateTime<Utc>,
    pub(super) arrival: Arrival<'a>,
    /// After a tool: what was noted before it ran.
    pub(super) pending: Option<PendingCall>,
    pub history: ChangeHistory<'a>,
    /// In a hook: the timeline's step for this event.
    pub(super) step: Option<StepInfo>,
    /// After a tool: where the timeline ended when the call began.
    pub(super) call_start: Option<Position>,
    pub(super) changes: ChangeCache<'a>,
    cache: FactCache,
}

/// Searching a commit runs git, so it is done only while a rule asks for the result.
fn add_published_secrets(
    event: &Event,
    analysis: &mut Analysis,
    policy: &Policy,
    workspace: &Workspace,
) {
    if let EventKind::BeforeTool(call) = &event.kind
        && policy.enabled().any(|rule| rule.effect_kinds().contains(&EffectKind::SecretPublish))
    {
        secrets::add_published(call, &analysis.script, &mut analysis.steps, workspace);
    }
}

#[derive(Default)]
struct FactCache {
    mode: OnceCell<Mode>,
    levels: OnceCell<Levels>,
    prompt: OnceCell<Option<Prose>>,
    call_summary: OnceCell<CallSummary>,
    redactor: OnceCell<LineRedactor>,
    turn_files: OnceCell<Result<Vec<PathBuf>, UnknownChanges>>,
}

impl<'a> EventContext<'a> {
    pub(super) fn new(
        analyzed: AnalyzedEvent<'a>,
        policy: &'a Policy,
        history: ChangeHistory<'a>,
        hook_id: u64,
        now: DateTime<Utc>,
    ) -> Self {
        let AnalyzedEvent {
            event,
            session,
            workspace,
            mut analysis,
            observed,
            mut inside,
            pending,
        } = analyzed;
        protect::add_effects(event, &mut analysis, policy, &workspace);
        forbidden::add_effects(event, &mut analysis, session);
        if let Some(inside) = &mut inside {
            forbidden::add_effects(event, &mut inside.analysis, session);
            protect::add_effects(event, &mut inside.analysis, policy, &workspace);
        }
        add_published_secrets(event, &mut analysis, policy, &workspace);
        Self {
            event,
            policy,
            session,
            workspace,
            analysis,
            inside,
            now,
            arrival: Arrival::new(event, hook_id, now.timestamp_millis()),
            pending,
            history,
            step: None,
            call_start: None,
            changes: ChangeCache::new(observed),
            cache: FactCache::default(),
        }
    }

    /// `text`, which quotes this event's call, without secrets.
    pub fn redact(&self, text: &str) -> String {
        let new_redactor = || LineRedactor::new(self.shell_line().unwrap_or_default());
        self.cache.redactor.get_or_init(new_redactor).redact(text)
    }

    /// The start of `text` without secrets, on one line of at most `max_chars`.
    pub(super) fn redacted_excerpt(&self, text: &str, max_chars: usize) -> String {
        excerpt(&self.redact(redact::leading_part(text)), max_chars)
    }

    pub fn for_checks(&self) -> CheckContext<'_> {
        let Self { event, policy, session, workspace, analysis, arrival, history, .. } = self;
        CheckContext {
            event,
            policy,
            session,
            workspace,
            analysis,
            arrival,
            history,
            step: self.step.as_ref(),
        }
    }

    pub(super) fn now_millis(&self) -> Millis {
        self.now.timestamp_millis()
    }

    /// The id under which this agent's advice and budgets are kept; empty for the main agent.
    pub(super) fn agent_id(&self) -> &'a str {
        self.event.agent.as_ref().map_or("", |agent| &agent.id)
    }

    /// The tool call, if this event comes before or after one.
    pub fn call(&self) -> Option<&'a ToolCall> {
        match &self.event.kind {
            EventKind::BeforeTool(call) | EventKind::AfterTool(call, _) => Some(call),
            _ => None,
        }
    }

    pub(super) fn is_before_tool(&self) -> bool {
        matches!(self.event.kind, EventKind::BeforeTool(_))
    }

    /// Whether the call may have done anything, given how it ended. A shell line that failed may
    /// have done some of its work; any other tool that failed has done none.
    pub(super) fn may_have_had_effect(&self, outcome: ToolOutcome) -> bool {
        match outcome {
            ToolOutcome::NotRun => false,
            ToolOutcome::Failed => self.shell_line().is_some(),
            ToolOutcome::Succeeded | ToolOutcome::Background | ToolOutcome::Unproven => true,
        }
    }

    /// The text of the shell line, if the call is to a shell.
    pub(super) fn shell_line(&self) -> Option<&'a str> {
        match &self.call()?.action {
            Action::Shell { command, .. } => Some(command),
            _ => None,
        }
    }

    /// The parsed shell line. It has no commands unless the call is to a shell.
    pub(super) fn script(&self) -> &Script {
        &self.analysis.script
    }

    pub(super) fn command(&self, step: Option<usize>) -> Option<&Command> {
        self.script().commands.get(step?)
    }

    pub(super) fn effects(&self, step: Option<usize>) -> &[Effect] {
        step.and_then(|step| self.analysis.steps.get(step)).map_or(&[], Vec::as_slice)
    }

    /// Each effect, with the step that has it.
    pub(super) fn all_effects(&self) -> impl Iterator<Item = (usize, &Effect)> {
        let steps = self.analysis.steps.iter().enumerate();
        steps.flat_map(|(step, effects)| effects.iter().map(move |effect| (step, effect)))
    }

    /// The paths of all the effects of a step.
    pub(super) fn effect_paths(&self, step: Option<usize>) -> Vec<PathBuf> {
        self.effects(step).iter().flat_map(|effect| &effect.paths).cloned().collect()
    }

    /// The directory in which a step runs, or the working directory if that is not known.
    pub(super) fn directory(&self, step: Option<usize>) -> PathBuf {
        match self.command(step).and_then(|command| command.dir.as_deref()) {
            Some(dir) if dir != self.workspace.cwd => self.workspace.resolve(dir),
            _ => self.workspace.cwd.clone(),
        }
    }

    /// The branch that is checked out where a step runs.
    pub(super) fn current_branch(&self, step: Option<usize>) -> Option<String> {
        self.workspace.repo(&self.directory(step))?.branch()
    }

    /// The paths that the call names, for any tool but the shell.
    pub(super) fn tool_paths(&self) -> Vec<PathBuf> {
        let mut named = match self.call().map(|call| &call.action) {
            None | Some(Action::Shell { .. } | Action::Other { path: None }) => Vec::new(),
            Some(Action::Other { path: Some(path) }) => vec![paths::resolve(path)],
            Some(_) => self.effect_paths(Some(0)),
        };
        named.dedup();
        named
    }

    /// What the tool call reads, edits and tests. After a tool, the summary from before it is
    /// preferred, since the disk has changed.
    pub(super) fn call_summary(&self) -> &CallSummary {
        if let Some(pending) = &self.pending {
            return &pending.summary;
        }
        self.cache.call_summary.get_or_init(|| {
            let Some(call) = self.call() else { return CallSummary::default() };
            let settings = &self.policy.settings;
            CallSummary::of(call, &self.analysis, &self.workspace, self.session, settings)
        })
    }

    pub(super) fn mode(&self) -> Mode {
        *self.cache.mode.get_or_init(|| self.session.mode())
    }

    /// The level in force for a rule, which adaptive levels may have moved from the configured one.
    pub fn level(&self, rule: &Rule) -> Level {
        if !adaptive::adapts(rule, self.policy) {
            return rule.level;
        }
        let levels = self.cache.levels.get_or_init(|| match &self.session.state().levels {
            Some(frozen) => frozen.clone(),
            None => adaptive::levels(self.policy, &history::read().unwrap_or_default(), self.now),
        });
        adaptive::level_of(rule, levels)
    }

    /// The text of this event, if it is a prompt that starts a turn.
    pub(super) fn new_prompt(&self) -> Option<&'a str> {
        match &self.event.kind {
            EventKind::Prompt { text, from_user: true } => Some(text),
            _ => None,
        }
    }

    /// Like `new_prompt`, prepared for searching words in it.
    pub(super) fn new_prompt_words(&self) -> Option<&Prose> {
        if self.new_prompt().is_some() { self.turn_prompt() } else { None }
    }

    /// The prompt that began this turn, whether it is this event or an earlier one.
    pub(super) fn turn_prompt(&self) -> Option<&Prose> {
        let prompt = self.cache.prompt.get_or_init(|| match self.new_prompt() {
            Some(text) => Some(Prose::new(text)),
            None => self.session.prompt().map(|text| Prose::new(&text)),
        });
        prompt.as_ref()
    }

    /// The files that the agent has changed in this turn. A prompt starts a new turn, which has none.
    pub(super) fn turn_files(&self) -> Result<&[PathBuf], UnknownChanges> {
        if self.new_prompt().is_some() {
            return Ok(&[]);
        }
        let files = self
            .cache
            .turn_files
            .get_or_init(|| Ok(self.history.changes_of_turn(&self.workspace)?.paths()));
        files.as_deref().map_err(Clone::clone)
    }

    /// Whether the agent created the file in this session, by whatever means.
    pub(super) fn agent_created(&self, path: &Path) -> bool {
        self.session.has(Mark::Created(path)) || self.changes.was_created(path, &self.history)
    }

    /// Whether globs from the rule file `source` select the file at `path`.
    pub(super) fn selects(&self, globs: &[Glob], source: &Source, path: &Path) -> bool {
        self.globs_match(globs, source, &path.to_text(), path.parent())
    }

    /// Like `selects`, for a folder.
    pub(super) fn selects_folder(&self, globs: &[Glob], source: &Source, folder: &Path) -> bool {
        self.globs_match(globs, source, &format!("{}/", folder.to_text()), Some(folder))
    }

    /// What each `<name>` of the globs matches in the path of a file or folder.
    pub(super) fn captures(
        &self,
        globs: &[Glob],
        source: &Source,
        path: &Path,
    ) -> Option<Captures> {
        let (as_file, as_folder) = (path.to_text(), format!("{}/", path.to_text()));
        captures_in_path(globs, self.path_forms(source, &as_file, path.parent()))
            .or_else(|| captures_in_path(globs, self.path_forms(source, &as_folder, Some(path))))
    }

    fn globs_match(
        &self,
        globs: &[Glob],
        source: &Source,
        absolute: &str,
        folder: Option<&Path>,
    ) -> bool {
        globs.iter().any(|glob| glob.may_select(absolute))
            && matches_path(globs, self.path_forms(source, absolute, folder))
    }

    /// An absolute path with its relative forms.
    ///
    /// Relative globs start at the base folder of their rule file. A company's or a person's file
    /// has none, so its globs start at the root of the work tree around `folder`.
    fn path_forms<'p>(
        &self,
        source: &Source,
        absolute: &'p str,
        folder: Option<&Path>,
    ) -> PathForms<'p> {
        let in_home = self.workspace.home.as_deref().and_then(|home| strip_base(absolute, home));
        let in_base = if let Some(base) = &source.base {
            strip_base(absolute, base)
        } else if let Some(repo) = folder.and_then(|folder| self.workspace.repo(folder)) {
            strip_base(absolute, &repo.root)
        } else {
            // Outside git, a glob without a slash, such as `*.env`, should still match anywhere.
            strip_base(absolute, &self.workspace.cwd).or(Some(absolute))
        };
        PathForms { absolute, in_base, in_home }
    }

    /// The paths as a message shows them.
    pub(super) fn show_all(&self, paths: &[PathBuf]) -> Vec<String> {
        paths.iter().map(|path| self.workspace.show(path)).collect()
    }
}

/// The part of `absolute` below `base`, with its leading slash: `/a/b/c` below `/a` is `/b/c`.
fn strip_base<'p>(absolute: &'p str, base: &Path) -> Option<&'p str> {
    let rest = absolute.strip_prefix(base.to_text().trim_end_matches('/'))?;
    rest.starts_with('/').then_some(rest)
}
