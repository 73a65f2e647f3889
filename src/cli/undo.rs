//! `patrol undo`.

use super::output::{Exit, Output};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: &Args, _out: &mut Output) -> anyhow::Result<Exit> {
    anyhow::bail!("not available yet")
}
