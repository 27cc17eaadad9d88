//! Reading TOML into the model, with a line and a fix for every error.
//!
//! Not serde: that stops at the first error, and `check` must report more.

mod item;
mod outline;
mod source;
mod table;

use std::path::Path;

use toml::de::DeTable;

pub(crate) use item::{Item, MAX_DESCRIPTION_CHARS};
pub(crate) use outline::Outline;
pub(super) use outline::{LARGE_TEXT_BYTES, bytes_to_parse};
use source::{Document, Source};
pub(crate) use table::Table;

use super::{ConfigError, FileLocation, memory, text};

/// For the index of a line, and for an entry of a list with the map that its name is checked in.
const LINE_BYTES: usize = 8;
const ENTRY_BYTES: usize = 250;

/// Reads a file of the home through `read`. `None` if it is not TOML at all.
///
/// A key that `read` does not ask for is an error. An invalid value reads as an absent one.
pub(crate) fn read_toml<T>(
    home: &Path,
    file: &FileLocation,
    errors: &mut Vec<ConfigError>,
    read: impl FnOnce(&mut Table) -> T,
) -> Option<T> {
    let text = text::read_text(home, file);
    let text = text.map_err(|error| errors.push(error)).ok()?;
    read_toml_text(&text, file, errors, read)
}

pub(super) fn read_toml_text<T>(
    text: &str,
    file: &FileLocation,
    errors: &mut Vec<ConfigError>,
    read: impl FnOnce(&mut Table) -> T,
) -> Option<T> {
    let outline = Outline::of(text);
    if text.len() > LARGE_TEXT_BYTES {
        let lines = text.matches('\n').count().saturating_mul(LINE_BYTES);
        let entries = outline.cut_entries.saturating_mul(ENTRY_BYTES);
        let room = memory::require(lines.saturating_add(entries).saturating_add(2 * text.len()));
        room.map_err(|problem| errors.push(text::too_large(file, &problem)))
            .ok()?;
    }
    let document = Document::new(file, text, &outline);
    let source = document.source();
    let root = source.parse(&outline.text, DeTable::parse, DeTable::parse_recoverable);
    if root.is_none() {
        source.check_syntax_of_rest();
    }
    let result = root.map(|root| Table::read(source, &[], root.get_ref(), 0, read));
    let is_toml = document.finish(errors);
    result.filter(|_| is_toml)
}
