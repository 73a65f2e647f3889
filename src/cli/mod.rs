//! The command line: one file per subcommand. The only module that prints or exits.

mod doctor;
mod install;
mod layout;
pub mod output;
pub mod rules;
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
    Rules(rules::Args),
    Undo(undo::Args),
}

pub fn main() -> ExitCode {
    let out = &mut Output::terminal();
    let result = match Command::parse() {
        Command::Install(args) => install::install(&args, out),
        Command::Uninstall(args) => install::uninstall(&args, out),
        Command::Doctor(args) => doctor::run(&args, out),
        Command::Rules(args) => rules::run(&args, out),
        Command::Undo(args) => undo::run(&args, out),
    };
    let exit = result.unwrap_or_else(|error| {
        out.remark(format!("{} {error:#}", paint(BAD, "error:")));
        Exit::CouldNotRun
    });
    ExitCode::from(exit as u8)
}
