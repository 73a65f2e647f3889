//! Ends a hook that overruns or crashes, with a reply that was prepared beforehand.
//!
//! A thread would cost the quiet path a fifth of a process start; signals cost a few system calls.
#![expect(unsafe_code, reason = "the standard library has no signal handlers")]

use std::ptr;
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

const SPARE_STACK_BYTES: usize = 128 * 1024;

/// The replies for overrunning the analysis, for overrunning everything, and for a crash.
static REPLIES: OnceLock<[String; 3]> = OnceLock::new();
/// Where the handler runs when the stack has overflowed. Only the kernel ever touches it.
static mut SPARE_STACK: [u8; SPARE_STACK_BYTES] = [0; SPARE_STACK_BYTES];
static ANALYSING: AtomicBool = AtomicBool::new(false);

pub struct Watchdog(());

impl Watchdog {
    /// `reply` words the answer to an event that could not be judged for a cause.
    pub fn new(reply: impl FnOnce(&str) -> Option<String>) -> Self {
        let reply = reply(CAUSE).unwrap_or_default();
        let slow =
            format!("working out what it does took over {} seconds", ANALYSIS_TIME.as_secs());
        let causes = [
            slow.as_str(),
            "its checks did not end in time",
            "Patrol ran out of memory or crashed",
        ];
        REPLIES.get_or_init(|| causes.map(|cause| reply.replace(CAUSE, cause)));
        let handler: extern "C" fn(libc::c_int) = end;
        // SAFETY: zeros are a valid `sigaction`, the stack is static and has no other user, and the
        // handler only loads initialised statics, writes and exits.
        unsafe {
            let ss_sp = (&raw mut SPARE_STACK).cast();
            let stack = libc::stack_t { ss_sp, ss_flags: 0, ss_size: SPARE_STACK_BYTES };
            libc::sigaltstack(&raw const stack, ptr::null_mut());
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handler as libc::sighandler_t;
            action.sa_flags = libc::SA_ONSTACK;
            for signal in [libc::SIGALRM, libc::SIGSEGV, libc::SIGABRT] {
                libc::sigaction(signal, &raw const action, ptr::null_mut());
            }
        }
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

extern "C" fn end(signal: libc::c_int) {
    let overran = usize::from(!ANALYSING.load(Ordering::SeqCst));
    let position = if signal == libc::SIGALRM { overran } else { 2 };
    let reply = REPLIES.get().map_or("", |replies| &replies[position]);
    // SAFETY: the pointer and length are those of a live string, and both calls are signal-safe.
    unsafe {
        libc::write(libc::STDOUT_FILENO, reply.as_ptr().cast(), reply.len());
        libc::_exit(0);
    }
}
