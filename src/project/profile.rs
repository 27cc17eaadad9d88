//! `profiles/*.js`, and the IDs that `config/profiles.toml` gives them.

use std::path::Path;
use std::sync::Arc;

use uuid::Uuid;

use super::fault::suggest;
use super::load::{keep_unique, read_optional};
use super::{Fault, Item, Place, Table, text};
use crate::tag::{fold_case, same_name};

const PROFILES_FILE: &str = "config/profiles.toml";
/// Stored homes refer to the IDs derived from this, so it can never change.
const ID_NAMESPACE: Uuid = uuid::uuid!("6f1d1c52-7a0e-4b6b-9d53-2c8f4e0a91b7");

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pub name: String,
    pub id: Uuid,
    pub description: String,
    pub file: Place,
    /// A file that cannot be read spoils only the channels that use it.
    pub source: Result<Arc<str>, Fault>,
}

impl Profile {
    pub(super) fn read_all(home: &Path, faults: &mut Vec<Fault>) -> Vec<Self> {
        let files = text::files_in(home, "profiles", "js").map_err(|fault| faults.push(fault));
        let mut profiles: Vec<_> = files
            .into_iter()
            .flatten()
            .map(|file| Self::read(home, file))
            .collect();
        keep_unique(
            &mut profiles,
            "profile",
            |p| (&p.name, p.file.clone()),
            |fault| faults.push(fault),
        );
        read_optional(home, PROFILES_FILE, faults, |file| {
            file.tables("profile", |entry| describe(entry, &mut profiles))
        });
        profiles
    }

    /// Finds a profile by its name or its ID. The error says what to do.
    pub(crate) fn find<'a>(profiles: &'a [Self], reference: &str) -> Result<&'a Self, String> {
        let id = Uuid::parse_str(reference).ok();
        let by_name = profiles
            .iter()
            .find(|profile| same_name(&profile.name, reference));
        by_name.or_else(|| profiles.iter().find(|profile| Some(profile.id) == id)).ok_or_else(|| {
            let others = suggest(reference, profiles.iter().map(|profile| profile.name.as_str()));
            format!("there is no profile \"{reference}\"; add profiles/{reference}.js, or name another ({others})")
        })
    }

    fn read(home: &Path, file: Place) -> Self {
        let name = Path::new(&*file.file)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let source = text::read_bytes(home, &file).and_then(|bytes| {
            text::decode(&bytes, &file).or_else(|fault| decode_code_page(&bytes, fault))
        });
        Self {
            id: Uuid::new_v5(&ID_NAMESPACE, fold_case(&name).as_bytes()),
            name,
            description: String::new(),
            file,
            source: source.map(Arc::from),
        }
    }
}

/// Scripts in the field often hold a stray `°` or `©` in a comment, and must still run.
fn decode_code_page(bytes: &[u8], fault: Fault) -> Result<String, Fault> {
    if bytes.contains(&0) {
        return Err(fault);
    }
    tracing::warn!("{fault}. Until then it is read as Windows-1252");
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    Ok(encoding_rs::WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
        .into_owned())
}

fn describe(entry: &mut Table, profiles: &mut [Profile]) -> Option<()> {
    let name = entry.require("name", "\"modbus-tcp\"", |item| {
        let found = Profile::find(profiles, item.text()?);
        found
            .map(|profile| profile.name.clone())
            .map_err(|problem| format!("is unknown: {problem}"))
    });
    let id = entry.get("id", |item| {
        let id = Uuid::parse_str(item.text()?.trim());
        let id = id.map_err(|_| "must be a UUID, like \"0d4c9a66-5b1e-4f0a-8c3d-7e2b6a9f1c45\"")?;
        match profiles
            .iter()
            .find(|other| other.id == id && Some(&other.name) != name.as_ref())
        {
            Some(other) => Err(format!(
                "is already that of \"{}\"; choose another",
                other.name
            )),
            None => Ok(id),
        }
    });
    let description = entry.get("description", Item::description);
    let profile = profiles
        .iter_mut()
        .find(|profile| Some(&profile.name) == name.as_ref())?;
    profile.id = id.unwrap_or(profile.id);
    profile.description = description.unwrap_or_default();
    Some(())
}
