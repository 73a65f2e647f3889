//! Runs one program to its end or its timeout, and keeps the end of what it printed.

use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

use crate::model::limits::MIB;
use crate::model::wording::{count, printable};

const KEPT_BYTES: usize = 4 * MIB;
/// How long a program has to clean up after being told to end.
const GRACE: Duration = Duration::from_secs(1);
/// How long output may keep coming from something that the program left running.
const LINGER: Duration = Duration::from_millis(500);
const SHOWN_LINES: usize = 40;
const SHOWN_CHARS: usize = 2_500;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// As a shell reports it: 128 and up for a signal.
    Exit(i32),
    TimedOut(Duration),
}

#[derive(Debug)]
pub struct Finished {
    pub ending: Ending,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command, input: &str, timeout: Duration) -> io::Result<Finished> {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.process_group(0).spawn()?;
    let group = Pid::from_child(&child);
    // None of these threads is joined: a pipe stays open for as long as any descendant holds it.
    let (stdin, input) = (child.stdin.take(), input.to_owned());
    thread::Builder::new().spawn(move || stdin.map(|mut pipe| pipe.write_all(input.as_bytes())))?;
    let (reading, all_read) = mpsc::channel::<()>();
    let stdout = collect(child.stdout.take(), reading.clone())?;
    let stderr = collect(child.stderr.take(), reading)?;
    let (exited, exit) = mpsc::channel();
    thread::Builder::new().spawn(move || exited.send(child.wait()))?;
    let ending = if let Ok(status) = exit.recv_timeout(timeout) {
        let status = status?;
        Ending::Exit(status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0)))
    } else {
        for signal in [Signal::TERM, Signal::KILL] {
            // This fails only when nothing is left to end.
            if kill_process_group(group, signal).is_ok() {
                drop(exit.recv_timeout(GRACE));
            }
        }
        Ending::TimedOut(timeout)
    };
    let _closed_or_lingering = all_read.recv_timeout(LINGER);
    let text = |kept: Arc<Mutex<Vec<u8>>>| {
        kept.lock().map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).unwrap_or_default()
    };
    Ok(Finished { ending, stdout: text(stdout), stderr: text(stderr) })
}

/// `reading` is dropped at the end of the stream.
fn collect(
    stream: Option<impl Read + Send + 'static>,
    reading: mpsc::Sender<()>,
) -> io::Result<Arc<Mutex<Vec<u8>>>> {
    let kept = Arc::new(Mutex::new(Vec::new()));
    let shared = Arc::clone(&kept);
    thread::Builder::new().spawn(move || {
        let (_reading, mut stream) = (reading, stream?);
        let mut chunk = vec![0; 65_536];
        while let Ok(length @ 1..) = stream.read(&mut chunk) {
            let mut bytes = shared.lock().ok()?;
            bytes.extend_from_slice(&chunk[..length]);
            if bytes.len() > 2 * KEPT_BYTES {
                bytes.drain(..KEPT_BYTES);
            }
        }
        Some(())
    })?;
    Ok(kept)
}

impl Finished {
    /// The end of each stream. A noisy one cannot crowd out the other.
    pub fn useful_end(&self) -> String {
        let ends = [end_of(&self.stdout), end_of(&self.stderr)];
        ends.join("\n").trim_matches('\n').to_owned()
    }
}

fn end_of(output: &str) -> String {
    let all = output.trim_end().lines();
    let mut room = SHOWN_CHARS;
    let mut lines = Vec::new();
    for line in all.clone().rev().take(SHOWN_LINES) {
        // A progress bar redraws its line, and only the last drawing was meant to stay.
        let line = line.rsplit('\r').find(|drawn| !drawn.is_empty()).unwrap_or_default();
        let line = anstream::adapter::strip_str(line).to_string();
        let kept = &line[line.ceil_char_boundary(line.len().saturating_sub(room))..];
        room -= kept.len();
        lines.push(format!(
            "{}{}",
            if kept.len() < line.len() { "…" } else { "" },
            printable(kept)
        ));
        if room < 4 {
            break;
        }
    }
    let left_out = all.count() - lines.len();
    lines.extend((left_out > 0).then(|| format!("({} left out)", count(left_out, "earlier line"))));
    lines.reverse();
    lines.join("\n")
}
