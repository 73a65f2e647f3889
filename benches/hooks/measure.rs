//! Starts processes as a host does, and takes their wall time and peak memory.

use std::ffi::OsStr;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs};

use crate::cases::Case;
use crate::support::{PATROL, Run, Sandbox};

pub const PEAK_FLAG: &str = "--peak-of";
/// Names a binary to time in place of the one that Cargo built.
pub const BINARY_VARIABLE: &str = "BENCH_BINARY";
const ROUNDS: usize = 400;
const PEER: &str = "cc-safety-net@2.4.5";

pub struct Programs {
    folder: tempfile::TempDir,
    pub empty: PathBuf,
    pub patrol: PathBuf,
}

impl Programs {
    pub fn prepare() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let place = |name: &str| folder.path().join(name);
        fs::write(place("empty.rs"), "fn main() {}").unwrap();
        let mut rustc = Command::new("rustc");
        rustc
            .args(["-O", "-Clto", "-Cstrip=symbols", "-o"])
            .args([place("linked"), place("empty.rs")]);
        if cfg!(target_os = "linux") {
            rustc.args(["-Ctarget-feature=+crt-static", "-Crelocation-model=static"]);
        }
        assert!(rustc.status().unwrap().success());
        let (empty, patrol) = (place("empty"), place("patrol"));
        let programs = Self { folder, empty, patrol };
        programs.copy_afresh();
        programs
    }

    /// Both are timed as new copies, so that the system's cache holds them in the same way. A file
    /// starts slower if it is fresh from the linker, or has left the cache while a project was built.
    pub fn copy_afresh(&self) {
        let linked_empty = self.folder.path().join("linked");
        let built = PathBuf::from(env::var_os(BINARY_VARIABLE).unwrap_or_else(|| PATROL.into()));
        for (original, copy) in [(linked_empty, &self.empty), (built, &self.patrol)] {
            let draft = copy.with_extension("new");
            fs::copy(original, &draft).unwrap();
            fs::rename(draft, copy).unwrap();
        }
    }

    /// Another guard, for comparison. `None` where npm cannot fetch it.
    pub fn peer(&self) -> Option<PathBuf> {
        let mut npm = Command::new("npm");
        npm.args(["install", "--silent", "--ignore-scripts", PEER, "--prefix"])
            .arg(self.folder.path());
        npm.status().ok().filter(std::process::ExitStatus::success)?;
        Some(self.folder.path().join("node_modules/.bin/cc-safety-net"))
    }
}

/// Another tool that keeps copies, for comparison. It takes minutes to build, so it is timed only
/// if it is on the `PATH`.
pub fn doover() -> Option<PathBuf> {
    let mut candidates: Vec<PathBuf> =
        env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join("doover")).collect();
    candidates.retain(|candidate| candidate.is_file());
    candidates.into_iter().next()
}

/// Seconds from the start of the process to its end, and what it printed.
pub fn time(command: &mut Command, input: &[u8]) -> (f64, String) {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let started = Instant::now();
    let mut child = command.spawn().unwrap();
    // The empty program may be gone before this is written.
    drop(child.stdin.take().unwrap().write_all(input));
    let output = child.wait_with_output().unwrap();
    (started.elapsed().as_secs_f64(), String::from_utf8_lossy(&output.stdout).into())
}

/// The median of the empty program, and that of each case. Every reply is checked, so that no case
/// is fast for doing the wrong thing.
pub fn medians(programs: &Programs, cases: &[Case]) -> (f64, Vec<f64>) {
    programs.copy_afresh();
    let mut empty = Vec::new();
    let mut times = vec![Vec::new(); cases.len()];
    // Slow cases have rounds of their own, as they leave the caches cold for whatever follows.
    for (slow, rounds) in [(false, ROUNDS), (true, ROUNDS / 20)] {
        for _ in 0..rounds {
            for (case, times) in cases.iter().zip(&mut times).filter(|(case, _)| case.slow == slow)
            {
                let input = case.input();
                let (idle, _) = time(&mut case.sandbox.command(&programs.empty), b"{}");
                if !slow || cases.iter().all(|case| case.slow) {
                    empty.push(idle);
                }
                let (seconds, reply) = time(&mut case.command(), &input);
                let as_expected =
                    reply.contains(case.says) && reply.is_empty() == case.says.is_empty();
                assert!(as_expected, "{}: {reply}", case.name);
                times.push(seconds);
            }
        }
    }
    (median(empty), times.into_iter().map(median).collect())
}

pub fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// A child's peak starts from its parent's, so a fresh, small copy of this program is the parent.
pub fn peak_mib(sandbox: &Sandbox, program: &OsStr, args: &[&str], input: &[u8]) -> f64 {
    let mut command = sandbox.command(env::current_exe().unwrap());
    command.arg(PEAK_FLAG).arg(program).args(args);
    Run::of(&mut command, input).stdout.trim().parse().unwrap()
}

#[expect(unsafe_code, reason = "the standard library does not report a child's memory")]
pub fn report_peak(words: &[String]) -> ExitCode {
    Command::new(&words[0]).args(&words[1..]).stdout(Stdio::null()).status().unwrap();
    // SAFETY: `rusage` is plain numbers, and `getrusage` writes only to the one it is given.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage);
        usage
    };
    let per_mib = if cfg!(target_os = "macos") { 1_048_576.0 } else { 1_024.0 };
    println!("{}", f64::from(u32::try_from(usage.ru_maxrss).unwrap()) / per_mib);
    ExitCode::SUCCESS
}
