//! The project, or a part of it, as one of Kepware's files.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::csv::{write_advanced, write_tags};
use super::{CsvTarget, ObjectJson, collection};
use crate::project::memory::CheckedBuffer;
use crate::store::{Depth, Object, ObjectKind, ObjectLocation, Snapshot, StoreError};

pub(crate) fn export_json(snapshot: &Snapshot) -> Result<Vec<u8>, StoreError> {
    // An export that lacked a script would look like a whole one.
    for profile in &snapshot.project.profiles {
        profile.source.clone()?;
    }
    let project = snapshot.object(&ObjectLocation::PROJECT, Depth::All)?;
    let wrapped = BTreeMap::from([(
        collection(ObjectKind::Project),
        ObjectJson::as_in_file(&project),
    )]);
    let mut json = CheckedBuffer::default();
    let written = serde_json::to_writer_pretty(&mut json, &wrapped).map_err(io::Error::from);
    written
        .and_then(|()| json.write_all(b"\n"))
        .map_err(|problem| StoreError::too_large("the export", problem))?;
    Ok(json.into_bytes())
}

/// The names in it start from the target's group.
pub(crate) fn export_csv(snapshot: &Snapshot, target: &CsvTarget) -> Result<Vec<u8>, StoreError> {
    let top = target.top();
    let of_device = top.kind == ObjectKind::Device;
    let group = if of_device {
        ObjectKind::TagGroup
    } else {
        ObjectKind::AdvancedGroup
    };
    let write = if of_device {
        write_tags
    } else {
        write_advanced
    };
    let at = match target.group().as_str() {
        "" => top,
        path => top.child(group, path),
    };
    Ok(write(&Object::flatten(
        snapshot.object(&at, Depth::All)?.children,
        "",
    )))
}
