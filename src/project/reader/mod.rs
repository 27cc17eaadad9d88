//! Reading TOML into the model, with a line and a cure for every fault.
//!
//! Not serde: that stops at the first fault, and `check` must report them all.

mod item;
mod table;

use std::cell::RefCell;
use std::path::Path;

use toml::de::DeTable;

pub(crate) use item::{Item, MAX_DESCRIPTION_CHARS};
pub(crate) use table::Table;

use super::{ConfigError, FileLocation, text};

/// Reads a file of the home through `read`. `None` if it is not TOML at all.
///
/// A key that `read` does not ask for is a fault. A faulty value reads as an absent one.
pub(crate) fn read_toml<T>(
    home: &Path,
    file: &FileLocation,
    faults: &mut Vec<ConfigError>,
    read: impl FnOnce(&mut Table) -> T,
) -> Option<T> {
    let text = text::read_text(home, file);
    let text = text.map_err(|fault| faults.push(fault)).ok()?;
    read_toml_text(&text, file, faults, read)
}

pub(super) fn read_toml_text<T>(
    text: &str,
    file: &FileLocation,
    faults: &mut Vec<ConfigError>,
    read: impl FnOnce(&mut Table) -> T,
) -> Option<T> {
    let source = Source {
        file,
        line_starts: std::iter::once(0)
            .chain(text.match_indices('\n').map(|(at, _)| at + 1))
            .collect(),
        faults: RefCell::default(),
    };
    let (root, errors) = DeTable::parse_recoverable(text);
    let result = errors
        .is_empty()
        .then(|| Table::read(&source, root.get_ref(), 0, read));
    let mut syntax: Vec<_> = errors
        .iter()
        .map(|e| source.syntax_fault(text, e))
        .collect();
    // One slip on a line brings several errors, of which the first is the true one.
    syntax.sort_by_key(|fault| fault.place.line);
    syntax.dedup_by_key(|fault| fault.place.line);
    faults.extend(syntax.into_iter().chain(source.faults.take()));
    result
}

struct Source<'a> {
    file: &'a FileLocation,
    line_starts: Vec<usize>,
    faults: RefCell<Vec<ConfigError>>,
}

impl Source<'_> {
    fn place(&self, offset: usize) -> FileLocation {
        let line = self.line_starts.partition_point(|start| *start <= offset);
        self.file.at(line as u32)
    }

    fn report(&self, offset: usize, message: String) {
        self.faults
            .borrow_mut()
            .push(self.place(offset).error(message));
    }

    fn syntax_fault(&self, text: &str, error: &toml::de::Error) -> ConfigError {
        let place = self.place(error.span().map_or(0, |span| span.start));
        let start = self.line_starts[place.line as usize - 1];
        let line = text[start..].lines().next().unwrap_or_default();
        let cure = if line.contains(['“', '”', '‘', '’']) {
            "use straight quotes, not curly ones"
        } else if line.contains('\u{A0}') {
            "replace its non-breaking spaces with plain ones"
        } else if error.message().contains("escape") {
            r"put text that holds `\` in single quotes, like 'C:\Data'"
        } else if error.message().contains("duplicate") {
            "keep only one of them"
        } else {
            "write `key = value`, with text in quotes and commas between a list's entries"
        };
        place.error(format!("not valid TOML ({}); {cure}", error.message()))
    }
}
