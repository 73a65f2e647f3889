//! Judges what a shell line would really destroy, from the state of the disk and git.

use std::path::Path;

use crate::effects::Analysis;
use crate::workspace::Workspace;

/// Adds the `loss.*` and other state-dependent effects to the steps that cause them. A `loss.work`
/// effect lists the files at risk. `created` tells whether this session made a path.
pub fn judge(_analysis: &mut Analysis, _workspace: &Workspace, _created: &dyn Fn(&Path) -> bool) {}
