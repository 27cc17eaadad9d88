//! `tagwright check`.

use std::path::Path;

use super::{Failure, block_on, say};
use crate::project::Project;
use crate::store::Store;
use crate::{server, ua};

pub(super) fn run(home: &Path) -> Result<(), Failure> {
    let (project, mut faults) = Project::from_files(home, &Store::read_whole(home)?);
    let devices = || project.channels.iter().flat_map(|channel| &channel.devices);
    let summary = format!(
        "No faults. Channels: {}, devices: {}, tags: {}, profiles: {}.",
        project.channels.len(),
        devices().count(),
        devices().map(|device| device.tags.len()).sum::<usize>(),
        project.profiles.len(),
    );
    let security_faults = ua::check(home);
    faults.extend(block_on(async { Ok(server::check(project).await) })?);
    if faults.is_empty() && security_faults.is_empty() {
        say(summary);
        return Ok(());
    }
    Err(Failure::listing(faults, security_faults))
}
