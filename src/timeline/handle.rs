//! The timeline as one hook or command sees it: for one session, in one project.
//!
//! Every write goes through `record`, which takes the lock and turns a failure into a warning.
//! `lifecycle` builds on that to open and close steps.

use std::cell::{Cell, OnceCell, RefCell};
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use super::calls::{CallList, CallResult};
use super::content::ContentStore;
use super::copier::{Copier, Priority};
use super::diff::VersionReader;
use super::kept::CopyReport;
use super::lock::ProjectLock;
use super::log::Position;
use super::options::{Scanning, TimelineOptions};
use super::ownership::{GitContents, RecordedOwnership};
use super::project::{Project, timeline_folder};
use super::recorder::Recorder;
use super::snapshots::{Snapshots, Thoroughness};
use super::state::{OpenCall, ProjectState, SurpriseLoss};
use super::step::{StepInfo, StepRecord};
use super::{blobs, evict, warnings};
use crate::model::change::FileVersion;
use crate::model::content_id::ContentId;
use crate::model::hash;
use crate::session::Session;
use crate::store::debug;
use crate::sys::watchdog;
use crate::workspace::Workspace;

pub struct Timeline {
    pub project: Project,
    /// After `/clear`, this is the id of the session that is continued.
    pub session: String,
    pub turn: u32,
    pub workspace: Workspace,
    pub options: TimelineOptions,
    copier: Copier,
    /// What could not be seen or kept, for the user.
    warnings: RefCell<Vec<String>>,
    has_failed: Cell<bool>,
    /// The trees that this process has scanned, and need not scan again for a question.
    scanned: RefCell<Vec<PathBuf>>,
    /// What `last_seen_state` has read since the latest `record`.
    seen_state: RefCell<Option<Rc<ProjectState>>>,
}

impl Timeline {
    /// It touches nothing until it is asked something.
    pub fn new(
        project: Project,
        session: String,
        turn: u32,
        workspace: &Workspace,
        options: TimelineOptions,
    ) -> io::Result<Self> {
        let store = ContentStore::within(&timeline_folder()?);
        let repo = workspace.repo(&project.root);
        let copier = Copier::new(store, repo, options.max_store_bytes, options.copy_time);
        Ok(Self {
            project,
            session,
            turn,
            workspace: workspace.clone(),
            options,
            copier,
            warnings: RefCell::default(),
            has_failed: Cell::new(false),
            scanned: RefCell::default(),
            seen_state: RefCell::default(),
        })
    }

    /// The timeline of the project in which `session` began.
    pub fn of_session(
        session: &Session,
        workspace: &Workspace,
        options: TimelineOptions,
    ) -> io::Result<Self> {
        let state = session.state();
        let root =
            if state.project.is_empty() { workspace.project() } else { state.project_root() };
        let id = state.continues.clone().unwrap_or_else(|| session.id.clone());
        Self::new(Project::at(&root)?, id, state.turn.number, workspace, options)
    }

    pub fn store(&self) -> &ContentStore {
        &self.copier.store
    }

    pub fn copier(&self) -> &Copier {
        &self.copier
    }

    pub fn reader(&self) -> VersionReader<'_> {
        VersionReader { store: self.store(), workspace: &self.workspace }
    }

    /// Whether this process has failed to record something that happened.
    pub fn has_failed(&self) -> bool {
        self.has_failed.get()
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    fn warn(&self, warning: String) {
        let mut warnings = self.warnings.borrow_mut();
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// The project's state, read without the lock, to tell whether there is anything to `record`.
    /// It is read once for all such questions of one event.
    pub(super) fn last_seen_state(&self) -> Rc<ProjectState> {
        let mut seen = self.seen_state.borrow_mut();
        Rc::clone(seen.get_or_insert_with(|| Rc::new(self.project.state())))
    }

    /// Does `work` under the project's lock, and stores what comes of it. A failure is also kept
    /// as a warning, so a caller that can do without the result need not report it.
    pub(super) fn record<T>(
        &self,
        work: impl FnOnce(&mut Recorder) -> io::Result<T>,
    ) -> io::Result<T> {
        // Scanning and copying have limits of their own, and must not cost an event its verdict.
        let result = watchdog::while_paused(|| {
            let result = self.record_locked(work);
            debug::log_failure("making room in the timeline", self.make_room());
            result
        });
        self.seen_state.take();
        if result.is_err() {
            self.has_failed.set(true);
        }
        if let Err(error) = &result {
            self.warn(warnings::not_recorded(error));
        } else if let Some(failure) = self.copier.write_failure.get() {
            self.warn(warnings::not_copied(failure.kind));
        }
        result
    }

    fn record_locked<T>(&self, work: impl FnOnce(&mut Recorder) -> io::Result<T>) -> io::Result<T> {
        let _lock = ProjectLock::take(&self.project)?;
        self.calls().begin(None)?;
        let priority = if self.options.scanning == Scanning::On {
            Priority::Ordinary
        } else {
            Priority::HashOnly
        };
        let turn_key = hash::key((&self.session, self.turn));
        let snapshots =
            Snapshots::new(&self.project, &self.workspace, &self.copier, priority, turn_key);
        let mut recorder = Recorder { snapshots, session: &self.session, turn: self.turn };
        let state_before = recorder.snapshots.state.clone();
        let result = work(&mut recorder)?;
        let snapshots = &mut recorder.snapshots;
        snapshots.save()?;
        if snapshots.state != state_before {
            self.project.save_state(&snapshots.state)?;
        }
        self.scanned.borrow_mut().append(&mut snapshots.scanned);
        for blindness in &snapshots.blind_spots {
            self.warn(warnings::blindness(blindness, &self.workspace));
        }
        Ok(result)
    }

    fn make_room(&self) -> io::Result<()> {
        let max_bytes = self.options.max_store_bytes;
        let has_added = self.store().save_usage();
        let wants_room = has_added || self.copier.ran_out_of_room.get();
        let is_over = wants_room && self.store().usage() > max_bytes;
        let took_current = is_over && evict::make_room(self.store(), &self.project, max_bytes)?;
        if took_current || self.copier.ran_out_of_room.get() {
            self.warn(warnings::store_is_full(max_bytes));
        }
        Ok(())
    }

    pub fn calls(&self) -> CallList<'_> {
        CallList::of(&self.project, &self.session)
    }

    pub fn list_call(&self, step: StepInfo, result: CallResult) {
        if let Err(error) = self.calls().add(step, result) {
            self.warn(warnings::not_recorded(&error));
        }
    }

    /// Which of `paths`, which the open `call` names, have a copy.
    pub fn copies_of(&self, paths: &[PathBuf], call: &OpenCall) -> CopyReport {
        CopyReport::of(paths, call, &self.project, &self.copier, &self.workspace)
    }

    /// The losses that this session has yet to be told of. The same event gets them again.
    pub fn take_surprises(&self, event_id: impl Fn() -> u64) -> Vec<SurpriseLoss> {
        let is_ours = |loss: &SurpriseLoss| {
            loss.session == self.session && loss.reported_in.is_none_or(|id| id == event_id())
        };
        if !self.last_seen_state().surprises.iter().any(is_ours) {
            return Vec::new();
        }
        let taken = self.record(|recorder| {
            let mut taken = Vec::new();
            for loss in recorder.snapshots.state.surprises.iter_mut().filter(|loss| is_ours(loss)) {
                loss.reported_in = Some(event_id());
                taken.push(loss.clone());
            }
            Ok(taken)
        });
        taken.unwrap_or_default()
    }

    /// Scans the trees around these folders now. Returns the first that could not be scanned.
    pub fn scan(&self, folders: &[PathBuf]) -> io::Result<Option<PathBuf>> {
        let is_fresh = folders.iter().all(|folder| self.scanned.borrow().contains(folder));
        if self.options.scanning == Scanning::Off || is_fresh {
            return Ok(None);
        }
        self.record(|recorder| {
            let trees: Vec<PathBuf> =
                folders.iter().filter_map(|folder| recorder.snapshots.tree_for(folder)).collect();
            Ok(recorder.scan(&trees, Thoroughness::Complete)?.into_iter().next())
        })
    }

    /// Whether committing `version` gives `blob`. `None` stands for no such file on either side.
    pub fn is_blob(&self, version: Option<&FileVersion>, blob: Option<ContentId>) -> bool {
        blobs::is_same(version, blob, self.store())
    }

    pub fn position(&self) -> Position {
        self.project.log().end()
    }

    /// All of the project's records since this session began, whoever made them.
    pub fn records_of_session(&self) -> Vec<StepRecord> {
        self.project.log().read_from(self.calls().header().map_or(0, |header| header.start))
    }

    pub fn ownership(&self) -> RecordedOwnership<'_> {
        RecordedOwnership {
            session: &self.session,
            turn: self.turn,
            copier: &self.copier,
            git: GitContents::new(&self.workspace, self.store()),
            read_records: Box::new(|| self.records_of_session()),
            provenance: OnceCell::new(),
        }
    }
}
