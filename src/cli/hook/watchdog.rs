//! Ends a hook that overruns, with a reply that was prepared beforehand.
//!
//! A thread would cost the quiet path a fifth of a process start; an alarm costs three system calls.
#![expect(unsafe_code, reason = "the standard library has no signal handlers")]

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::model::limits::{ANALYSIS_TIME, CHECKS_TIME};

/// Stands in the prepared reply for the cause, which is only known when the alarm goes off.
const CAUSE: &str = "<cause>";
/// An unoptimised build is about this much slower.
const SLOWNESS: u32 = if cfg!(debug_assertions) { 10 } else { 1 };
/// Checks end by themselves; this is for one that does not, and is still before the host gives up.
const GRACE: Duration = Duration::from_secs(10);

/// The reply for overrunning the analysis, and that for overrunning everything.
static REPLIES: OnceLock<[String; 2]> = OnceLock::new();
static ANALYSING: AtomicBool = AtomicBool::new(false);

pub struct Watchdog(());

impl Watchdog {
    /// `reply` words the answer to an event that could not be judged for a cause.
    pub fn new(reply: impl FnOnce(&str) -> Option<String>) -> Self {
        let reply = reply(CAUSE).unwrap_or_default();
        let slow =
            format!("working out what it does took over {} seconds", ANALYSIS_TIME.as_secs());
        let causes = [slow.as_str(), "its checks did not end in time"];
        REPLIES.get_or_init(|| causes.map(|cause| reply.replace(CAUSE, cause)));
        let handler: extern "C" fn(libc::c_int) = overrun;
        // SAFETY: the handler only loads initialised statics, writes and exits.
        unsafe { libc::signal(libc::SIGALRM, handler as libc::sighandler_t) };
        Self(())
    }

    #[expect(clippy::unused_self, reason = "an alarm without the handler would kill the process")]
    fn set(&self, analysing: bool, time: Duration) {
        ANALYSING.store(analysing, Ordering::SeqCst);
        // SAFETY: `alarm` takes a number and has no precondition.
        unsafe { libc::alarm(time.as_secs().try_into().unwrap_or(libc::c_uint::MAX)) };
    }

    pub fn watch_analysis(&self) {
        self.set(true, ANALYSIS_TIME * SLOWNESS);
    }

    pub fn watch_checks(&self) {
        self.set(false, CHECKS_TIME + GRACE);
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.set(false, Duration::ZERO);
    }
}

extern "C" fn overrun(_: libc::c_int) {
    let position = usize::from(!ANALYSING.load(Ordering::SeqCst));
    let reply = REPLIES.get().map_or("", |replies| &replies[position]);
    // SAFETY: the pointer and length are those of a live string, and both calls are signal-safe.
    unsafe {
        libc::write(libc::STDOUT_FILENO, reply.as_ptr().cast(), reply.len());
        libc::_exit(0);
    }
}
