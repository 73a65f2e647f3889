//! Lists the functions that quick hooks run, for `build.rs` to place side by side.

use std::collections::BTreeSet;
use std::fs;
use std::process::ExitCode;

use crate::cases::Case;
use crate::support::Run;

pub const FLAG: &str = "--list-hot-functions";
const LIST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/hot-functions.txt");
const HEADING: &str = "\
# Generated; build.rs says what for. A stale list costs only speed. To renew it, with valgrind:
# CARGO_PROFILE_BENCH_STRIP=false cargo bench -- --list-hot-functions
";

pub fn write_list(cases: &[Case]) -> ExitCode {
    let mut names = BTreeSet::new();
    for case in cases {
        let profile = case.sandbox.root.join("callgrind.out");
        let mut valgrind = case.sandbox.command("valgrind");
        valgrind.args(["--tool=callgrind", "--demangle=no", "--compress-strings=no"]);
        valgrind.arg(format!("--callgrind-out-file={}", profile.display()));
        Run::of(valgrind.arg(&case.program).args(case.args), &case.input());
        let profile = fs::read_to_string(profile).unwrap();
        names.extend(profile.lines().filter_map(|line| pattern(line.strip_prefix("fn=")?)));
    }
    assert!(!names.is_empty(), "the binary has no symbols; see the top of {LIST}");
    fs::write(LIST, names.iter().fold(HEADING.to_owned(), |list, name| list + name + "\n"))
        .unwrap();
    ExitCode::SUCCESS
}

/// A Rust symbol without the hash that changes from build to build. The C library's code is side by
/// side already.
fn pattern(symbol: &str) -> Option<String> {
    let symbol = symbol.split('\'').next()?;
    if symbol.starts_with("_R") {
        return Some(symbol.into());
    }
    let (path, _hash) = symbol.rsplit_once("17h").filter(|_| symbol.starts_with("_ZN"))?;
    Some(format!("{path}17h"))
}
