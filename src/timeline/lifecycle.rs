//! What the timeline does when a session starts, when a call begins, and when it ends.

use std::io;
use std::path::{Path, PathBuf};

use super::attribute::CallStatus;
use super::handle::Timeline;
use super::options::Scanning;
use super::recorder::Recorder;
use super::reported::{self, ReportedEdit};
use super::snapshots::Thoroughness;
use super::state::{CallPlan, ClosedCall, OpenCall};
use super::step::StepInfo;
use super::{checkpoints, evict};
use crate::model::hash;
use crate::session::state::Millis;
use crate::store::debug;

/// When Patrol is registered twice, a host starts the second hook within this time of the first.
const SECOND_DELIVERY_WINDOW: Millis = 1_000;

impl Timeline {
    /// Takes a session's first snapshot, and clears up after earlier sessions.
    pub fn start_session(&self) -> io::Result<()> {
        let now = chrono::Utc::now().timestamp_millis();
        let recorded = self.record(|recorder| {
            recorder
                .close_left_open(|call| call.step.session == self.session || call.is_stale(now))?;
            recorder.snapshots.state.trees.retain(|tree| tree.root.exists());
            if self.options.scanning != Scanning::Off {
                let trees = Vec::from_iter(recorder.snapshots.tree_for(&self.workspace.cwd));
                recorder.scan(&trees, Thoroughness::Fresh)?;
            }
            Ok(())
        });
        // If the disk is full, this is what frees some of it.
        checkpoints::expire();
        debug::log_failure(
            "expiring the timeline",
            evict::expire(self.store(), &self.project, self.options.max_store_bytes),
        );
        recorded
    }

    /// Closes the calls that `is_over` selects. Nearly always there are none, and no lock is taken.
    pub fn close_left_open(&self, is_over: impl Fn(&OpenCall) -> bool) -> io::Result<()> {
        if !self.last_seen_state().open_calls.iter().any(&is_over) {
            return Ok(());
        }
        self.record(|recorder| recorder.close_left_open(is_over))
    }

    /// Scans the slow trees in which programs have run since their last scan.
    pub fn catch_up(&self) -> io::Result<()> {
        let state = self.last_seen_state();
        let slow_trees = state.trees.iter().filter(|tree| tree.unscanned_call.is_some());
        let roots: Vec<PathBuf> = slow_trees.map(|tree| tree.root.clone()).collect();
        if roots.is_empty() || self.options.scanning == Scanning::Off {
            return Ok(());
        }
        self.record(|recorder| recorder.scan(&roots, Thoroughness::Complete))?;
        Ok(())
    }

    /// Opens a call's step. `is_over` selects the calls that its beginning shows to be over.
    pub fn begin_call(
        &self,
        mut call: OpenCall,
        is_over: impl Fn(&OpenCall) -> bool,
    ) -> io::Result<OpenCall> {
        if self.options.scanning == Scanning::Off {
            call.plan.opaque_in.clear();
        }
        self.record(|recorder| {
            let open_calls = &recorder.snapshots.state.open_calls;
            if let Some(first) = open_calls.iter().find(|open| is_second_delivery(&call, open)) {
                return Ok(first.clone());
            }
            recorder.close_left_open(|open| open.key == call.key || is_over(open))?;
            if !call.plan.at_risk.is_empty() {
                self.discard_damaged_copies(&call.plan.at_risk, recorder);
            }
            recorder.open(call)
        })
    }

    /// A file that is about to be lost must not rely on a damaged copy. Once that copy is gone,
    /// opening the call makes a new one.
    fn discard_damaged_copies(&self, at_risk: &[PathBuf], recorder: &mut Recorder) {
        let snapshots = &mut recorder.snapshots;
        let mut ids = Vec::new();
        for path in at_risk {
            let Some(tree) = snapshots.indexed_in(path) else { continue };
            let Ok(inside) = path.strip_prefix(&tree) else { continue };
            let index = snapshots.index(&tree);
            ids.extend(index.get(inside).map(|entry| entry.version.id));
            index.for_each_below(inside, |_, _, entry| ids.push(entry.version.id));
        }
        self.copier().discard_damaged(&ids);
    }

    pub fn is_open(&self, key: u64) -> bool {
        self.last_seen_state().open_calls.iter().any(|call| call.key == key)
    }

    /// Runs a gate, and adds what it changes in `folder`'s tree to `step`.
    pub fn record_gate<T>(&self, step: &StepInfo, folder: &Path, gate: impl FnOnce() -> T) -> T {
        let plan = CallPlan { opaque_in: vec![folder.to_owned()], ..CallPlan::default() };
        let call = OpenCall {
            key: hash::key((&step.id, "gate")),
            step: step.clone(),
            plan,
            ..OpenCall::default()
        };
        let opened = self.begin_call(call, |_| false);
        let result = gate();
        let closed = opened.and_then(|call| self.finish_call(call, CallStatus::Returned, None));
        debug::log_failure("recording a gate's changes", closed);
        result
    }

    /// Closes a call's step. `unseen` stands for the call if its beginning was not recorded.
    pub fn finish_call(
        &self,
        unseen: OpenCall,
        status: CallStatus,
        event_id: Option<u64>,
    ) -> io::Result<ClosedCall> {
        self.finish_call_with_edits(unseen, status, event_id, Vec::new)
    }

    /// As `finish_call`. If the call's beginning was not recorded, `reported_edits` is asked which
    /// files the host says that it changed.
    pub fn finish_call_with_edits(
        &self,
        mut unseen: OpenCall,
        status: CallStatus,
        event_id: Option<u64>,
        reported_edits: impl FnOnce() -> Vec<ReportedEdit>,
    ) -> io::Result<ClosedCall> {
        self.record(|recorder| {
            let state = &mut recorder.snapshots.state;
            let open = state.open_calls.iter().position(|call| call.key == unseen.key);
            let closed = state.closed_calls.iter().rfind(|call| call.key == unseen.key).cloned();
            let call = match (open, closed) {
                (Some(position), _) => state.open_calls.remove(position),
                (None, Some(closed))
                    if closed.closed_by.is_some() && closed.closed_by == event_id =>
                {
                    return Ok(closed);
                }
                (None, closed) => {
                    // It was taken to be over, and was only running beside another call.
                    if let Some(closed) = closed.filter(|closed| closed.closed_by.is_none()) {
                        unseen.step.id = closed.step_id;
                        unseen.start = closed.start.unwrap_or(0);
                    }
                    if self.options.scanning == Scanning::Off {
                        unseen.plan.opaque_in.clear();
                    }
                    unseen.overlapped = true;
                    recorder.resolve_trees(&mut unseen.plan);
                    reported::prepare(reported_edits(), &mut unseen, recorder)?;
                    unseen
                }
            };
            recorder.close(&[call], status, event_id)?;
            Ok(recorder.snapshots.state.closed_calls.last().cloned().unwrap_or_default())
        })
    }
}

/// Whether `call` is the `open` one, announced by a second hook. A call that the user was asked
/// about is never taken for that, since they may have declined it and the agent tried again.
fn is_second_delivery(call: &OpenCall, open: &OpenCall) -> bool {
    let is_plain = |plan: &CallPlan| !plan.is_asked && plan.at_risk.is_empty();
    // A gate's call has no time of its own until it is opened.
    let is_right_after = call.started > 0 && call.started - open.started < SECOND_DELIVERY_WINDOW;
    open.key == call.key
        && is_right_after
        && is_plain(&call.plan)
        && is_plain(&open.plan)
        && open.plan.paths == call.plan.paths
        && open.plan.expected == call.plan.expected
}
