//! `~/.patrol/debug.log`: a line for every event, while `debug` or `PATROL_DEBUG=1` is set.

use std::{env, fs, io};

use super::{files, log};
use crate::model::limits::MIB;
use crate::model::wording::excerpt;

const LONGEST_LINE: usize = 1_000;

pub fn is_on(setting: bool) -> bool {
    setting || env::var_os("PATROL_DEBUG").is_some_and(|value| value == "1" || value == "true")
}

/// Past 1 MiB the file moves to `debug.log.1`. Debugging must not disturb, so a failure is dropped.
pub fn write(line: &str) {
    let append = || -> io::Result<()> {
        let folder = super::folder()?;
        files::create_private_folder(&folder)?;
        let path = folder.join("debug.log");
        if files::append_line(&path, &excerpt(&log::fit_to_keep(line), LONGEST_LINE))? > MIB as u64
        {
            fs::rename(&path, folder.join("debug.log.1"))?;
        }
        Ok(())
    };
    drop(append());
}
