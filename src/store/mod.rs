//! The project of a home while it changes: whole, durable edits, and files that were saved by hand.
//!
//! Every edit becomes a change to the text of the files, which is then read like any other.

mod audit;
mod confine;
mod draft;
mod error;
mod folder;
mod home;
mod journal;
mod kind;
mod live;
mod locks;
mod memory;
mod object;
mod record;
mod snapshot;
#[cfg(test)]
mod tests;
mod watcher;

pub(crate) use audit::{AuditEntry, AuditLog};
pub(crate) use confine::check_base_paths;
pub(crate) use draft::{Draft, OnConflict};
pub(crate) use error::StoreError;
pub(crate) use home::Store;
pub(crate) use kind::ObjectKind;
pub(crate) use live::{Applied, LiveProject};
pub(crate) use object::{Depth, Object, ObjectLocation};
pub(crate) use record::{Field, Record};
pub(crate) use snapshot::Snapshot;

use crate::project::PROFILES_FOLDER;

/// In a home: what the server keeps for itself, and git should not.
const DATA_FOLDER: &str = "data";
/// In a home: whole projects, as the API saves them.
pub(crate) const SAVED_FOLDER: &str = "projects";
/// In a home: the folders that hold the server's own files.
const OWN_FOLDERS: [&str; 5] = ["config", PROFILES_FOLDER, "pki", DATA_FOLDER, SAVED_FOLDER];
