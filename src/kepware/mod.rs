//! Kepware's formats: the names and numbers of its properties, its project JSON and its CSV files.

pub(crate) mod backup;
mod budget;
mod csv;
mod export;
mod import;
mod json;
mod merge;
mod notes;
mod property;
mod report;
mod target;
#[cfg(test)]
mod tests;
mod text;

use budget::ImportBudget;
pub(crate) use export::{export_csv, export_json};
pub(crate) use import::Import;
pub(crate) use json::{Members, ObjectJson, Reader, collection, definitions, read_project};
pub(crate) use notes::{NoteList, Notes, ValidationError};
pub(crate) use property::{DRIVERS, Leniency, Property, console_fields};
pub(crate) use target::CsvTarget;
pub(crate) use text::decode;
