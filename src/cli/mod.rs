//! The command line: one file per subcommand. The only module that prints or exits.

mod doctor;
mod install;
pub mod output;
mod undo;

use std::process::ExitCode;

use clap::Parser;
use output::{BAD, Exit, Output, paint};

#[derive(Parser)]
#[command(name = "patrol", version)]
enum Command {
    Install(install::InstallArgs),
    Uninstall(install::UninstallArgs),
    Doctor(doctor::Args),
    Undo(undo::Args),
}

pub fn main() -> ExitCode {
    let out = &mut Output::terminal();
    let result = match Command::parse() {
        Command::Install(args) => install::install(&args, out),
        Command::Uninstall(args) => install::uninstall(&args, out),
        Command::Doctor(args) => doctor::run(&args, out),
        Command::Undo(args) => undo::run(&args, out),
    };
    let exit = result.unwrap_or_else(|error| {
        out.remark(format!("{} {error:#}", paint(BAD, "error:")));
        Exit::CouldNotRun
    });
    ExitCode::from(exit as u8)
}
