//! The command line: one file per subcommand. The only module that prints or exits.

mod completions;
mod doctor;
mod init;
mod install;
mod layout;
mod log;
pub mod output;
pub mod rules;
mod schema;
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
    Init(init::Args),
    Rules(rules::Args),
    Log(log::Args),
    Schema(schema::Args),
    Completions(completions::Args),
    Undo(undo::Args),
}

/// The whole command line, for completions and for tests of the help.
pub fn definition() -> clap::Command {
    <Command as clap::CommandFactory>::command()
}

pub fn main() -> ExitCode {
    let out = &mut Output::terminal();
    let result = match Command::parse() {
        Command::Install(args) => install::install(&args, out),
        Command::Uninstall(args) => install::uninstall(&args, out),
        Command::Doctor(args) => doctor::run(&args, out),
        Command::Rules(args) => rules::run(&args, out),
        Command::Init(args) => init::run(&args, out),
        Command::Log(args) => log::run(&args, out),
        Command::Schema(args) => schema::run(&args, out),
        Command::Completions(args) => completions::run(&args, out),
        Command::Undo(args) => undo::run(&args, out),
    };
    let exit = result.unwrap_or_else(|error| {
        out.remark(format!("{} {error:#}", paint(BAD, "error:")));
        Exit::CouldNotRun
    });
    ExitCode::from(exit as u8)
}
