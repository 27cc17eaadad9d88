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
pub(crate) use write::ObjectJson;

use crate::store::{ObjectKind, ObjectLocation};

/// The name under which objects of a kind are found, in a route and in their parent's JSON.
pub(crate) fn collection(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Project => "project",
        ObjectKind::Channel => "channels",
        ObjectKind::Device => "devices",
        ObjectKind::TagGroup => "tag_groups",
        ObjectKind::Tag => "tags",
        ObjectKind::Alias => "aliases",
        ObjectKind::ProfileLibrary => "_profile_library",
        ObjectKind::Profile => "profiles",
        ObjectKind::AdvancedRoot => "_advancedtags",
        ObjectKind::AdvancedGroup => "advanced_tag_groups",
        ObjectKind::Advanced(kind) => kind.collection(),
    }
}

/// An object as a message names it.
fn describe(kind: ObjectKind, name: &str, parent: &ObjectLocation) -> String {
    match kind {
        _ if kind.is_fixed() => kind.noun().to_owned(),
        _ => format!("{} \"{}\"", kind.noun(), parent.child(kind, name)),
    }
}
