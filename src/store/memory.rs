//! Checks that there is memory to read or edit the files that hold a part of the project.

use super::{Depth, ObjectKind, ObjectLocation, Snapshot, StoreError, folder};
use crate::project::advanced::AdvancedTags;
use crate::project::{ALIASES_FILE, File, PROFILES_FOLDER, memory};

/// For each byte of a file: as a record, or as the objects that are made of one.
const RECORD_FACTOR: usize = 6;
/// For each byte of a file: a second record, the map of its names, and its text being rewritten.
const EDIT_FACTOR: usize = 16;
/// `toml_edit` takes this many times as much as `toml`.
const EDITOR_FACTOR: usize = 2;

impl Snapshot {
    pub(super) fn require_room_to_read(
        &self,
        at: &ObjectLocation,
        depth: Depth,
    ) -> Result<(), StoreError> {
        let lists_tags = at.kind.children().iter().any(|kind| kind.is_group());
        let copies = usize::from(depth == Depth::All || (depth == Depth::Children && lists_tags));
        let files: Vec<&File> = match at.kind {
            ObjectKind::Project if depth != Depth::Own => {
                self.files.iter().map(|file| &**file).collect()
            }
            _ => self.file_of(at).into_iter().collect(),
        };
        let (mut kept, mut parsing) = (0_usize, 0);
        let is_toml = |file: &&File| !file.place.file.starts_with(PROFILES_FOLDER);
        for file in files.into_iter().filter(is_toml) {
            let is_unparsed = !self.has_parsed(&file.place.file);
            let records = copies + usize::from(is_unparsed);
            kept = kept.saturating_add(file.len().saturating_mul(records * RECORD_FACTOR));
            if is_unparsed {
                parsing = file.bytes_to_parse().max(parsing);
            }
        }
        memory::require(kept.saturating_add(parsing))
            .map_err(|problem| StoreError::too_large(&self.name_in_error(at), problem))
    }

    pub(super) fn require_room_to_edit(&self, at: &ObjectLocation) -> Result<(), StoreError> {
        let Some(file) = self.file_of(at) else {
            return Ok(());
        };
        let parsing = file.bytes_to_parse().saturating_mul(EDITOR_FACTOR);
        memory::require(parsing.saturating_add(file.len().saturating_mul(EDIT_FACTOR))).map_err(
            |problem| StoreError::too_large(&format!("an edit of {}", file.place.file), problem),
        )
    }

    /// `None` for those whose files stay small.
    fn file_of(&self, at: &ObjectLocation) -> Option<&File> {
        let name = match at.kind {
            ObjectKind::Project | ObjectKind::ProfileLibrary | ObjectKind::Profile => return None,
            ObjectKind::Alias => ALIASES_FILE,
            kind if kind == ObjectKind::Channel
                || folder::group_kind(kind) == ObjectKind::TagGroup =>
            {
                &self.channel(&at.channel).ok()?.place.file
            }
            _ => AdvancedTags::FILE,
        };
        Some(self.files.get(name)?)
    }

    fn name_in_error(&self, at: &ObjectLocation) -> String {
        let file = self.file_of(at);
        file.map_or("the project".to_owned(), |file| file.place.file.to_string())
    }
}
