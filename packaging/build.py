#!/usr/bin/env python3
"""Builds the binary that is released for Linux x86-64, and prints its path.

It is Cargo's release build, tuned twice with the session in training.py:

1. Profile-guided optimisation: the compiler is told how often each piece of code ran.
2. Function order: the linker puts the functions that ran in the same hooks side by side, so that
   a hook has fewer pages to load.

Both are worked out anew in each build, so neither goes stale. It needs Python 3.11 or later, git,
valgrind, and `rustup component add llvm-tools`.
"""

import argparse
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from project import CHECKOUT
from training import TrainingError, train

# Rust links for this target with lld, which takes an order of functions.
TARGET = "x86_64-unknown-linux-gnu"
FOLDER = CHECKOUT / "target/tuned"
# A plain build makes all code small. With a profile, the compiler does that to what seldom runs.
FOR_SPEED = {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "3"}
COUNTED_TURNS = 24
# Valgrind is slow, and has only to see that a function runs.
TRACED_TURNS = 2
# Callgrind adds `'2` to a function's name where it calls itself.
TRACED_FUNCTION = re.compile(r"^fn=([^'\n]+)", re.MULTILINE)


def rustc_prints(what: str) -> str:
    return subprocess.check_output(["rustc", "--print", what], cwd=CHECKOUT, text=True).strip()


def profile_tool() -> Path:
    return Path(rustc_prints("target-libdir")).with_name("bin") / "llvm-profdata"


def check_machine() -> None:
    if rustc_prints("host-tuple") != TARGET:
        raise ValueError(f"this builds only on {TARGET}; use `cargo build --release` here")
    if not profile_tool().is_file():
        raise ValueError(f"{profile_tool()} is missing; run `rustup component add llvm-tools`")
    if shutil.which("valgrind") is None:
        raise ValueError("valgrind is not on the PATH; install it with your package manager")


def build(flag_for_all_crates: str, *flags_for_binary: str) -> Path:
    # With a target named, the flag does not reach build scripts and macros.
    options = ["--release", "--locked", "--target", TARGET, "--target-dir", str(FOLDER)]
    subprocess.run(
        ["cargo", "rustc", *options, "--bin", "patrol", "--", *flags_for_binary],
        cwd=CHECKOUT,
        env=os.environ | FOR_SPEED | {"CARGO_ENCODED_RUSTFLAGS": flag_for_all_crates},
        check=True,
    )
    return FOLDER / TARGET / "release/patrol"


def save(content: bytes, extension: str) -> Path:
    """Cargo builds again when a flag changes, so a file's name has to change with its content."""
    path = FOLDER / f"{hashlib.sha256(content).hexdigest()[:16]}.{extension}"
    path.write_bytes(content)
    return path


def make_profile() -> Path:
    counts = FOLDER / "counts"
    counting_binary = build(f"-Cprofile-generate={counts}")
    shutil.rmtree(counts, ignore_errors=True)
    train([counting_binary], COUNTED_TURNS)
    merged = counts / "merged"
    subprocess.run([profile_tool(), "merge", "--output", merged, *counts.iterdir()], check=True)
    return save(merged.read_bytes(), "profdata")


def trace(binary: Path) -> list[list[str]]:
    """For each process of the session, the names of the functions that it runs."""
    with tempfile.TemporaryDirectory() as folder:
        valgrind = ["valgrind", "--quiet", "--tool=callgrind", "--child-silent-after-fork=yes"]
        output = ["--demangle=no", "--compress-strings=no", f"--callgrind-out-file={folder}/%p"]
        train([*valgrind, *output, binary], TRACED_TURNS)
        texts = [path.read_text("utf-8") for path in sorted(Path(folder).iterdir())]
    traces = [sorted(set(TRACED_FUNCTION.findall(text))) for text in texts]
    if not any("main" in functions for functions in traces):
        raise ValueError(f"valgrind found no function names in {binary}; try a later valgrind")
    return traces


def make_order(binary: Path) -> Path:
    """The functions of the process that runs fewest come first, then what the next one adds.

    So the quiet hooks, whose time goes on loading pages, find their code in the fewest.
    """
    traces = sorted(trace(binary), key=len)
    order = dict.fromkeys(function for functions in traces for function in functions)
    return save("\n".join(order).encode(), "order")


def main() -> None:
    argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    ).parse_args()
    check_machine()
    use_profile = f"-Cprofile-use={make_profile()}"
    order = make_order(build(use_profile, "-Cstrip=debuginfo"))
    print(build(use_profile, f"-Clink-arg=-Wl,--symbol-ordering-file={order}"))


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError, TrainingError, subprocess.CalledProcessError) as error:
        sys.exit(f"build.py: {error}")
