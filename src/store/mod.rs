//! The project of a home while it changes: whole, durable edits, and files that were saved by hand.
//!
//! Every edit becomes a change to the text of the files, which is then read like any other.

mod audit;
mod confine;
mod draft;
mod folder;
mod home;
mod journal;
mod live;
mod locks;
mod lookout;
mod object;
mod record;
mod refusal;
mod room;
mod snapshot;
#[cfg(test)]
mod tests;

pub(crate) use audit::{AuditEntry, AuditLog};
pub(crate) use confine::check_base_paths;
pub(crate) use draft::{Clash, Draft};
pub(crate) use home::Store;
pub(crate) use live::{Applied, LiveProject};
pub(crate) use object::{Kind, Location, Object};
pub(crate) use record::{Field, Record};
pub(crate) use refusal::Refusal;
pub(crate) use snapshot::{Depth, Snapshot};

use crate::project::PROFILES_FOLDER;

/// In a home: what the server keeps for itself, and git should not.
const DATA_FOLDER: &str = "data";
/// In a home: whole projects, as the API saves them.
pub(crate) const SAVED_FOLDER: &str = "projects";
/// In a home: the folders that hold the server's own files.
const OWN_FOLDERS: [&str; 5] = ["config", PROFILES_FOLDER, "pki", DATA_FOLDER, SAVED_FOLDER];
