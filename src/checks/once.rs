//! Runs an event's checks once, though the event may be delivered by several routes at a time.
//!
//! The first delivery holds a lock while it works and leaves its reports for the others.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Check, Report, Setting, Status, shared};
use crate::model::event::Delivery;
use crate::model::hash;
use crate::model::limits::CHECKS_TIME;
use crate::session::state::Millis;

/// Without an id from the host, a like event this soon and by a new route is the same one.
const MOMENT: Millis = 2_000;

#[derive(Serialize, Deserialize)]
struct Done {
    at: Millis,
    routes: Vec<u64>,
    reports: Vec<Report>,
}

pub fn per_event(
    checks: &[Check<'_>],
    Setting { event, session, .. }: Setting<'_>,
    route: u64,
    run: impl FnOnce() -> Vec<Report>,
) -> Vec<Report> {
    let Some(delivery @ (Delivery::Id(id) | Delivery::Likeness(id))) = &event.delivery else {
        return run();
    };
    let identities: Vec<_> =
        checks.iter().map(|check| (&check.rule.id, check.files, identity(check))).collect();
    let name = format!("{:016x}", hash::key((id, identities)));
    let Ok(lock) = shared::lock_file(session, &name) else { return run() };
    let (arrived, waiting) = (chrono::Utc::now().timestamp_millis(), Instant::now());
    while let Err(std::fs::TryLockError::WouldBlock) = lock.try_lock() {
        if waiting.elapsed() > CHECKS_TIME {
            let cause = "Another hook is still running this check.".to_owned();
            return vec![Status::CouldNotRun(cause).into(); checks.len()];
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    let note = format!("checked/{name}");
    let is_this_event = |done: &Done| {
        let again_at_once = arrived - done.at < MOMENT && !done.routes.contains(&route);
        matches!(delivery, Delivery::Id(_)) || arrived < done.at || again_at_once
    };
    let mut done = session.note(&note).filter(is_this_event).unwrap_or_else(|| {
        let reports = run();
        Done { at: chrono::Utc::now().timestamp_millis(), routes: Vec::new(), reports }
    });
    done.routes.push(route);
    // If this fails, another delivery only runs the checks again.
    drop(session.put_note(&note, &done));
    done.reports
}

/// Which of its rule's requirements a check is, and for which commit.
fn identity<'a>(check: &Check<'a>) -> (Option<usize>, Option<&'a Option<String>>) {
    let position = check.rule.require.iter().position(|it| std::ptr::eq(it, check.requirement));
    (position, check.commit.map(|commit| &commit.text))
}
