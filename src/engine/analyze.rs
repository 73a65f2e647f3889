//! The first stage: what an event's action would do. It is worked out before any rule is loaded,
//! because the folders that the action reaches decide which rule files apply.

use std::path::{Path, PathBuf};

use super::pending::PendingCall;
use crate::changes::Diff;
use crate::effects::inside::{self, Inside};
use crate::effects::programs::secrets;
use crate::effects::{self, Analysis, loss};
use crate::model::effect::Effect;
use crate::model::event::{Event, EventKind, ToolCall};
use crate::session::Session;
use crate::session::records::Mark;
use crate::shell::Origin;
use crate::timeline::ownership::{AssumedOwnership, Ownership};
use crate::timeline::{Timeline, TimelineOptions};
use crate::workspace::Workspace;

/// Rule files are looked for from at most this many folders. A line rarely reaches more than two.
const MAX_PLACES: usize = 256;

/// An event, with what its action would do.
pub struct AnalyzedEvent<'a> {
    pub event: &'a Event,
    pub session: &'a Session,
    pub workspace: Workspace,
    pub analysis: Analysis,
    /// After a tool in an example, which has no timeline: what the call changed.
    pub observed: Option<Diff<'static>>,
    /// Before a tool: what it would run in scripts and tasks, or through an MCP server.
    pub inside: Option<Inside>,
    /// After a tool: what was noted before it ran.
    pub(super) pending: Option<PendingCall>,
}

impl<'a> AnalyzedEvent<'a> {
    pub fn of(event: &'a Event, session: &'a Session) -> Self {
        let pending = pending_call(event, session);
        // After a shell call, hosts report the directory that it ended in. Its relative paths
        // start from the directory that it began in.
        let cwd = pending.as_ref().map_or(&event.cwd, |pending| &pending.cwd);
        let workspace = Workspace::new(cwd);
        Self::new(event, session, workspace, pending)
    }

    /// Like `of`, in a given workspace.
    pub fn in_workspace(event: &'a Event, session: &'a Session, workspace: Workspace) -> Self {
        Self::new(event, session, workspace, pending_call(event, session))
    }

    fn new(
        event: &'a Event,
        session: &'a Session,
        workspace: Workspace,
        pending: Option<PendingCall>,
    ) -> Self {
        let mut analysis = match &event.kind {
            EventKind::BeforeTool(call) | EventKind::AfterTool(call, _) => {
                effects::analyse_call(call, &workspace)
            }
            _ => Analysis::default(),
        };
        let mut inside = None;
        if let EventKind::BeforeTool(call) = &event.kind {
            secrets::add_shown(call, &analysis.script, &mut analysis.steps, &workspace);
            add_losses(&mut analysis, session, &workspace, &|_| false);
            inside = look_inside(call, &analysis, session, &workspace);
        }
        Self { event, session, workspace, analysis, observed: None, inside, pending }
    }

    /// Every effect that a rule might see, typed or nested.
    pub fn possible_effects(&self) -> impl Iterator<Item = &Effect> {
        let nested = self.inside.iter().flat_map(|inside| &inside.analysis.steps);
        self.analysis.steps.iter().chain(nested).flatten()
    }

    /// The folders that the action reaches, whose rules apply besides the working directory's.
    pub fn places(&self) -> Vec<PathBuf> {
        let effects = self.analysis.steps.iter().flatten();
        let parents = effects.flat_map(|effect| &effect.paths).filter_map(|path| path.parent());
        let commands = self.analysis.script.commands.iter();
        let directories = commands.filter_map(|command| command.dir.as_deref());

        let mut places: Vec<&Path> = Vec::new();
        for folder in parents.chain(directories) {
            if places.len() == MAX_PLACES {
                break;
            }
            // Rule files are searched for upwards, so a folder's search covers all its ancestors.
            let is_covered = self.workspace.cwd.starts_with(folder)
                || places.iter().any(|place| place.starts_with(folder));
            if !is_covered {
                places.push(folder);
            }
        }
        places.into_iter().map(|place| self.workspace.resolve(place)).collect()
    }
}

fn look_inside(
    call: &ToolCall,
    typed: &Analysis,
    session: &Session,
    workspace: &Workspace,
) -> Option<Inside> {
    let Inside { mut analysis, nesting } = inside::look(call, &typed.script, workspace)?;
    secrets::add_shown(call, &analysis.script, &mut analysis.steps, workspace);
    // The losses of the typed commands are known already.
    let mut nested =
        analysis.operations.iter().filter(|operation| nesting.step_of(operation.step).is_some());
    if nested.any(loss::may_lose_by) {
        let is_established = |origin: &Origin| nesting.is_established(origin, session, workspace);
        add_losses(&mut analysis, session, workspace, &is_established);
    }
    Some(Inside { analysis, nesting })
}

fn add_losses(
    analysis: &mut Analysis,
    session: &Session,
    workspace: &Workspace,
    is_established: &dyn Fn(&Origin) -> bool,
) {
    let was_created = |path: &Path| session.has(Mark::Created(path));
    if workspace.is_replay() {
        // In a replayed session the files are no longer as they were, so losses are guessed.
        loss::add_estimated_losses(analysis, workspace, &was_created);
        return;
    }
    let rewrites = loss::find_rewrites(analysis, workspace, &|path| session.has(Mark::Read(path)));
    if rewrites.is_empty() && !loss::may_lose(analysis) {
        return;
    }
    let timeline = if session.is_dry_run() {
        None
    } else {
        Timeline::of_session(session, workspace, TimelineOptions::default()).ok()
    };
    let ownership: &dyn Ownership = match &timeline {
        Some(timeline) => &timeline.ownership(),
        None => &AssumedOwnership { was_created: &was_created },
    };
    loss::add_losses(analysis, workspace, ownership, is_established);
    loss::add_rewrite_losses(&rewrites, analysis, workspace, ownership);
}

fn pending_call(event: &Event, session: &Session) -> Option<PendingCall> {
    match &event.kind {
        EventKind::AfterTool(call, _) => session.note(&PendingCall::note_name(call)),
        _ => None,
    }
}
