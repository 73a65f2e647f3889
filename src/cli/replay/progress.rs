//! A progress line on the terminal, for a replay that takes more than a moment.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::model::limits::MIB;

const STEP: u64 = MIB as u64;
const PAUSE: Duration = Duration::from_millis(200);
const ERASE: &str = "\r\x1b[K";

pub struct Progress {
    total: u64,
    done: AtomicU64,
    /// When the line was last drawn; `None` where there is no terminal.
    drawn: Option<Mutex<Instant>>,
}

impl Progress {
    pub fn of(total: u64) -> Self {
        let drawn = std::io::stderr().is_terminal().then(|| Mutex::new(Instant::now()));
        Self { total: total.max(1), done: 0.into(), drawn }
    }

    pub fn advance(&self, bytes: u64) {
        let Some(drawn) = &self.drawn else { return };
        let before = self.done.fetch_add(bytes, Ordering::Relaxed);
        let done = (before + bytes).min(self.total);
        if done / STEP > before / STEP
            && let Ok(mut drawn) = drawn.try_lock()
            && drawn.elapsed() > PAUSE
        {
            *drawn = Instant::now();
            let (percent, total) = (done * 100 / self.total, self.total.div_ceil(STEP));
            drop(write!(std::io::stderr(), "{ERASE}Replaying {total} MiB: {percent}%"));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.drawn.is_some() {
            drop(write!(std::io::stderr(), "{ERASE}"));
        }
    }
}
