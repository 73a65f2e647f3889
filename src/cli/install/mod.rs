//! `patrol install` and `patrol uninstall`.

use super::output::{Exit, Output};

#[derive(clap::Args)]
pub struct InstallArgs {}

#[derive(clap::Args)]
pub struct UninstallArgs {}

pub fn install(_args: &InstallArgs, _out: &mut Output) -> anyhow::Result<Exit> {
    anyhow::bail!("not available yet")
}

pub fn uninstall(_args: &UninstallArgs, _out: &mut Output) -> anyhow::Result<Exit> {
    anyhow::bail!("not available yet")
}
