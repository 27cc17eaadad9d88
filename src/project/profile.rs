//! `profiles/*.js`, and the IDs that `config/profiles.toml` gives them.

use std::path::Path;
use std::sync::Arc;

use uuid::Uuid;

use super::error::suggest;
use super::property::*;
use super::unique::keep_unique;
use super::{ConfigError, File, FileLocation, Files, Item, PROFILES_FILE, PROFILES_FOLDER, Table};
use crate::tag::{fold_case, same_name};

/// Stored homes refer to the IDs derived from this, so it can never change.
const ID_NAMESPACE: Uuid = uuid::uuid!("6f1d1c52-7a0e-4b6b-9d53-2c8f4e0a91b7");

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pub name: String,
    pub id: Uuid,
    pub description: String,
    pub file: FileLocation,
    /// A file that cannot be read affects only the channels that use it.
    pub source: Result<Arc<str>, ConfigError>,
}

impl Profile {
    /// Kepware's name for the script's text.
    pub(crate) const SCRIPT: &str = "libudcommon.LIBUDCOMMON_PROFILE_JAVASCRIPT";

    pub(super) fn read_all(files: &Files, errors: &mut Vec<ConfigError>) -> Vec<Self> {
        let scripts = files.in_folder(PROFILES_FOLDER);
        let mut profiles: Vec<_> = scripts.map(|file| Self::read(file)).collect();
        let read = |file: &mut Table| file.tables("profile", Entry::read);
        let entries = files
            .read_toml(PROFILES_FILE, errors, read)
            .unwrap_or_default();
        // Names first, so that no entry takes another's file for the profile that it means.
        let (naming, plain): (Vec<_>, Vec<_>) = entries.iter().partition(|e| e.file.is_some());
        let described = naming
            .into_iter()
            .chain(plain)
            .map(|entry| entry.describe(&mut profiles));
        errors.extend(described.filter_map(Result::err));
        keep_unique(
            &mut profiles,
            "profile",
            |p| (&p.name, p.file.clone()),
            |error| errors.push(error),
        );
        errors.extend(
            entries
                .iter()
                .filter_map(|entry| entry.shared_id(&profiles)),
        );
        profiles
    }

    /// The ID of a profile that is given none.
    pub(crate) fn derived_id(name: &str) -> Uuid {
        Uuid::new_v5(&ID_NAMESPACE, fold_case(name).as_bytes())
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

    fn read(file: &File) -> Self {
        let stem = Path::new(&*file.place.file).file_stem().unwrap_or_default();
        let name = stem.to_string_lossy().into_owned();
        let source = file.script.get_or_init(|| {
            let bytes = file.bytes()?;
            let text = file.text().or_else(|error| decode_code_page(&bytes, error));
            text.map(Arc::from)
        });
        Self {
            id: Self::derived_id(&name),
            name,
            description: String::new(),
            file: file.place.clone(),
            source: source.clone(),
        }
    }
}

/// Scripts in the field often hold a stray `°` or `©` in a comment, and must still run.
fn decode_code_page(bytes: &[u8], error: ConfigError) -> Result<String, ConfigError> {
    if bytes.contains(&0) {
        return Err(error);
    }
    tracing::warn!("{error}. Until then it is read as Windows-1252");
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    Ok(encoding_rs::WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
        .into_owned())
}

pub(super) const ROWS: Rows = Rows(&[IDENTITY.row(), ID.row(), SCRIPT.row()]);

const ID: Setting<Uuid> = custom("id", ValueType::Id, |item, _| {
    Uuid::parse_str(item.text()?.trim())
        .map_err(|_| "must be a UUID, like \"0d4c9a66-5b1e-4f0a-8c3d-7e2b6a9f1c45\"".to_owned())
})
.kepware("libudcommon.LIBUDCOMMON_PROFILE_ID", "ID")
.input(Input::Hidden);

/// It is stored in a file of its own.
const SCRIPT: Setting<()> = custom("script", ValueType::Verbatim, |_, _| Ok(()))
    .kepware(Profile::SCRIPT, "Script")
    .input(Input::Hidden);

/// A `[[profile]]` of `config/profiles.toml`.
pub(super) struct Entry {
    name: String,
    /// For a profile whose name cannot be that of a file.
    file: Option<String>,
    id: Option<Uuid>,
    description: String,
    place: FileLocation,
    id_place: FileLocation,
}

impl Entry {
    pub(super) fn read(table: &mut Table) -> Option<Self> {
        let name = table.require("name", "\"modbus-tcp\"", Item::text);
        let (id, file) = (ID.given(table), table.text("file"));
        let description = DESCRIPTION.or_default(table);
        // Without its file it would be looked up by name, which gives a second, false error.
        if file.is_none() && table.has("file") {
            return None;
        }
        Some(Self {
            file,
            description,
            place: table.place_of("name"),
            id_place: table.place_of("id"),
            name: name?.to_owned(),
            id,
        })
    }

    fn describe(&self, profiles: &mut [Profile]) -> Result<(), ConfigError> {
        let file = match &self.file {
            Some(file) => format!("{PROFILES_FOLDER}/{file}").into(),
            None => Profile::find(profiles, &self.name)
                .map(|profile| profile.file.file.clone())
                .map_err(|problem| self.place.error(format!("`name` is unknown: {problem}")))?,
        };
        let profile = profiles
            .iter_mut()
            .find(|profile| profile.file.file == file);
        let missing = || format!("there is no {file}; add it, or correct `file`");
        let profile = profile.ok_or_else(|| self.place.error(missing()))?;
        if self.file.is_some() {
            profile.name.clone_from(&self.name);
            profile.id = Profile::derived_id(&self.name);
        }
        profile.id = self.id.unwrap_or(profile.id);
        profile.description.clone_from(&self.description);
        Ok(())
    }

    fn shared_id(&self, profiles: &[Profile]) -> Option<ConfigError> {
        let own = Profile::find(profiles, &self.name).ok()?;
        let shares = |other: &&Profile| Some(other.id) == self.id && other.file != own.file;
        let other = &profiles.iter().find(shares)?.name;
        Some(self.id_place.error(format!(
            "`id` is already that of \"{other}\"; choose another"
        )))
    }
}
