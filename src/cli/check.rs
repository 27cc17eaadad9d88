//! `tagwright check`.

use std::path::Path;

use super::{CommandError, block_on, say};
use crate::project::Project;
use crate::store::Store;
use crate::{server, ua};

pub(super) fn run(home: &Path) -> Result<(), CommandError> {
    let (project, mut errors) = Project::from_files(home, &Store::read_whole(home)?);
    let devices = || project.channels.iter().flat_map(|channel| &channel.devices);
    let summary = format!(
        "No errors. Channels: {}, devices: {}, tags: {}, profiles: {}.",
        project.channels.len(),
        devices().count(),
        devices().map(|device| device.tags.len()).sum::<usize>(),
        project.profiles.len(),
    );
    let security_errors = ua::check(home);
    errors.extend(block_on(async { Ok(server::check(project).await) })?);
    if errors.is_empty() && security_errors.is_empty() {
        say(summary);
        return Ok(());
    }
    Err(CommandError::listing(errors, security_errors))
}
