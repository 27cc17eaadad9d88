//! Kepware's JSON, as its project files and its Configuration API have it.

mod definitions;
mod foreign;
mod guess;
mod members;
mod read;
mod write;

pub(crate) use definitions::definitions;
pub(crate) use members::Members;
pub(crate) use read::{Reader, read_project};
pub(crate) use write::Shown;

use crate::store::Kind;

/// The name under which objects of a kind are found, in a route and in their parent's JSON.
pub(crate) fn collection(kind: Kind) -> &'static str {
    match kind {
        Kind::Project => "project",
        Kind::Channel => "channels",
        Kind::Device => "devices",
        Kind::TagGroup => "tag_groups",
        Kind::Tag => "tags",
        Kind::Alias => "aliases",
        Kind::ProfileLibrary => "_profile_library",
        Kind::Profile => "profiles",
        Kind::AdvancedRoot => "_advancedtags",
        Kind::AdvancedGroup => "advanced_tag_groups",
        Kind::Advanced(kind) => kind.collection(),
    }
}
