//! The files that hold a project, as they were read at one time.
//!
//! Each is parsed once, so that a change to one costs nothing for the others.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::advanced::AdvancedTags;
use super::reader::{LARGE_TEXT_BYTES, Outline, bytes_to_parse, read_toml_text};
use super::{ALIASES_FILE, CHANNELS_FOLDER, PROJECT_FILE};
use super::{Channel, ConfigError, FileLocation, SERVER_FILE, Table, text};
use crate::disk::FileStamp;

pub(crate) const PROFILES_FOLDER: &str = "profiles";
pub(crate) const PROFILES_FILE: &str = "config/profiles.toml";

#[derive(Clone, Default)]
pub(crate) struct Files {
    by_name: BTreeMap<Arc<str>, (Arc<File>, Option<FileStamp>)>,
    /// Folders that could not be listed.
    pub(super) errors: Vec<ConfigError>,
}

pub(crate) struct File {
    pub place: FileLocation,
    /// Compressed, since it is kept for as long as it is served and seldom needed again.
    packed: Result<Box<[u8]>, ConfigError>,
    pub(super) channel: Parsed<Channel>,
    pub(super) advanced: Parsed<AdvancedTags>,
    pub(super) script: OnceLock<Result<Arc<str>, ConfigError>>,
}

pub(super) struct Parsed<T>(OnceLock<(Option<Arc<T>>, Vec<ConfigError>)>);

impl Files {
    /// Reads what has changed since `earlier`, and shares with those each file that is the same.
    pub(crate) fn read(home: &Path, earlier: &[&Self]) -> Self {
        let mut files = Self::default();
        // An error here, such as a denied folder, is reported by the attempt to read.
        let is_present = |name: &&str| home.join(name).try_exists().unwrap_or(true);
        let single = [
            SERVER_FILE,
            PROJECT_FILE,
            PROFILES_FILE,
            ALIASES_FILE,
            AdvancedTags::FILE,
        ];
        let mut places: Vec<_> = single
            .into_iter()
            .filter(is_present)
            .map(FileLocation::file)
            .collect();
        for (folder, extension) in [(CHANNELS_FOLDER, "toml"), (PROFILES_FOLDER, "js")] {
            match text::files_in(home, folder, extension) {
                Ok(found) => places.extend(found),
                Err(error) => files.errors.push(error),
            }
        }
        for place in places {
            let stamp = FileStamp::of(&home.join(&*place.file)).filter(FileStamp::has_settled);
            let known = || {
                earlier
                    .iter()
                    .filter_map(|files| files.by_name.get(&place.file))
            };
            let untouched = known().find(|(_, then)| stamp.is_some() && *then == stamp);
            let file = untouched.map(|(file, _)| file.clone()).unwrap_or_else(|| {
                let read = File::new(place.clone(), text::read_bytes(home, &place));
                let same = known().find(|(file, _)| file.packed == read.packed);
                same.map_or(read, |(file, _)| file.clone())
            });
            // The error may pass, as when descriptors have run out.
            let stamp = stamp.filter(|_| file.packed.is_ok());
            files.by_name.insert(place.file, (file, stamp));
        }
        files
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Arc<File>> {
        self.by_name.get(name).map(|(file, _)| file)
    }

    /// Adds or replaces a file; without `content`, removes it. The disk is not touched.
    pub(crate) fn put(&mut self, name: &str, content: Option<Vec<u8>>) {
        let file = content.map(|bytes| File::new(FileLocation::file(name), Ok(bytes)));
        match file {
            Some(file) => self.by_name.insert(name.into(), (file, None)),
            None => self.by_name.remove(name),
        };
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<File>> {
        self.by_name.values().map(|(file, _)| file)
    }

    pub(super) fn in_folder(&self, folder: &str) -> impl Iterator<Item = &Arc<File>> {
        let folder_of = move |file: &File| Some(file.place.file.rsplit_once('/')?.0 == folder);
        self.iter()
            .filter(move |file| folder_of(file) == Some(true))
    }

    /// `None` if the file is absent, or not TOML at all.
    pub(super) fn read_toml<T>(
        &self,
        name: &str,
        errors: &mut Vec<ConfigError>,
        read: impl FnOnce(&mut Table) -> T,
    ) -> Option<T> {
        self.get(name)?.read_toml(errors, read)
    }
}

impl PartialEq for Files {
    fn eq(&self, other: &Self) -> bool {
        let same = |(a, b): (&Arc<File>, &Arc<File>)| {
            Arc::ptr_eq(a, b) || (a.place == b.place && a.packed == b.packed)
        };
        self.by_name.len() == other.by_name.len()
            && self.errors == other.errors
            && self.iter().zip(other.iter()).all(same)
    }
}

impl File {
    fn new(place: FileLocation, bytes: Result<Vec<u8>, ConfigError>) -> Arc<Self> {
        Arc::new(Self {
            place,
            packed: bytes.map(|bytes| lz4_flex::compress_prepend_size(&bytes).into()),
            channel: Parsed(OnceLock::new()),
            advanced: Parsed(OnceLock::new()),
            script: OnceLock::new(),
        })
    }

    /// In bytes. 0 if it could not be read.
    pub(crate) fn len(&self) -> usize {
        let size = |packed| Some(lz4_flex::block::uncompressed_size(packed).ok()?.0);
        self.packed
            .as_deref()
            .ok()
            .and_then(size)
            .unwrap_or_default()
    }

    /// About how much memory it takes for a moment to parse it as TOML.
    pub(crate) fn bytes_to_parse(&self) -> usize {
        let text = (self.len() > LARGE_TEXT_BYTES).then(|| self.text().ok());
        text.flatten()
            .map_or(0, |text| bytes_to_parse(&Outline::of(&text).text))
    }

    pub(crate) fn bytes(&self) -> Result<Vec<u8>, ConfigError> {
        let packed = self.packed.as_ref().map_err(ConfigError::clone)?;
        lz4_flex::decompress_size_prepended(packed)
            .map_err(|error| self.place.error(error.to_string()))
    }

    pub(crate) fn text(&self) -> Result<String, ConfigError> {
        text::require_room(&self.place, self.len())?;
        text::decode(&self.bytes()?, &self.place)
    }

    fn read_toml<T>(
        &self,
        errors: &mut Vec<ConfigError>,
        read: impl FnOnce(&mut Table) -> T,
    ) -> Option<T> {
        let text = self.text().map_err(|error| errors.push(error)).ok()?;
        read_toml_text(&text, &self.place, errors, read)
    }
}

impl<T> Parsed<T> {
    pub(super) fn get(
        &self,
        file: &File,
        errors: &mut Vec<ConfigError>,
        read: impl FnOnce(&mut Table) -> Option<T>,
    ) -> Option<Arc<T>> {
        let (parsed, found) = self.0.get_or_init(|| {
            let mut found = Vec::new();
            (
                file.read_toml(&mut found, read).flatten().map(Arc::new),
                found,
            )
        });
        errors.extend_from_slice(found);
        parsed.clone()
    }
}
