//! The `patrol` binary.
//!
//! It has its own entry point, because Rust's reads `/proc/self/maps` and maps a signal stack, which
//! is a tenth of a quiet hook. What else that start-up does is done here.
#![cfg(not(test))]
#![no_main]
#![expect(unsafe_code, reason = "it is called from C")]

use std::ffi::{CStr, OsStr, OsString, c_char, c_int};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;

/// Rust's own status for a panic.
const PANICKED: c_int = 101;

#[unsafe(no_mangle)]
extern "C" fn main(count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: these calls take plain numbers and a constant string.
    unsafe {
        // A reader that has gone away is an error to handle, not a reason to die.
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        // A closed standard stream would lend its number to the next file that is opened.
        for stream in 0..3 {
            if libc::fcntl(stream, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), libc::O_RDWR);
            }
        }
    }
    // SAFETY: the C runtime passes `count` pointers to strings that last as long as the process.
    let word = |at: usize| unsafe { CStr::from_ptr(*words.add(at)) };
    let positions = 0..usize::try_from(count).unwrap_or(0);
    let args: Vec<OsString> =
        positions.map(|at| OsStr::from_bytes(word(at).to_bytes()).into()).collect();
    let exit = std::panic::catch_unwind(|| patrol::cli::main(&args));
    drop(std::io::stdout().flush());
    exit.map_or(PANICKED, |exit| exit as c_int)
}
