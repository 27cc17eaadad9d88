//! The project, or a part of it, as one of Kepware's files.

use std::collections::BTreeMap;

use super::{Shown, collection};
use crate::project::Place;
use crate::store::{Depth, Kind, Location, Refusal, Snapshot};

pub(crate) fn export_json(snapshot: &Snapshot) -> Result<Vec<u8>, Refusal> {
    // An export that lacked a script would look like a whole one.
    for profile in &snapshot.project.profiles {
        profile.source.clone()?;
    }
    let project = snapshot.object(&Location::PROJECT, Depth::All)?;
    let wrapped = BTreeMap::from([(collection(Kind::Project), Shown::as_in_file(&project))]);
    let mut json = serde_json::to_vec_pretty(&wrapped)
        .map_err(|error| Place::file("the project").fault(error.to_string()))?;
    json.push(b'\n');
    Ok(json)
}
