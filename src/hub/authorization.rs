//! The checks that every write passes, from any protocol or advanced tag, before it is queued.

use std::num::NonZeroU32;

use tokio::time::Instant;

use super::handles::Tag;
use super::pending_writes::PendingWrites;
use super::write::{Write, enqueue};
use crate::security::Role;
use crate::tag::{Status, TagType, Value};

/// Who makes a write.
#[derive(Clone, Copy)]
pub(super) enum Writer {
    /// For what the project itself says, such as a link.
    Server,
    /// `None` for a user who has been removed.
    User(Option<Role>),
}

impl Writer {
    /// Whether there is any tag that it may write.
    pub(super) fn has_write_access(self) -> bool {
        match self {
            Self::Server => true,
            Self::User(role) => role.is_some_and(Role::may_write),
        }
    }
}

/// Decides whether `writer` may write `tag` now. Returns the type that the value must have.
pub(super) fn authorize_write(writer: Writer, tag: &Tag) -> Result<TagType, Status> {
    if !writer.has_write_access() {
        return Err(Status::UserAccessDenied);
    }
    if tag.is_retired() {
        return Err(Status::NodeIdUnknown);
    }
    let tag_type = tag.info().tag_type.ok_or(Status::ConfigurationError)?;
    tag.info()
        .writable
        .then_some(tag_type)
        .ok_or(Status::NotWritable)
}

/// Checks the value's type, range and length, and converts it to the tag's type.
pub(super) fn validate_value(write: &Write, tag_type: TagType) -> Result<Value, Status> {
    let Some(first) = write.first_element else {
        return tag_type.accept(&write.value);
    };
    let (Some(len), Value::Array(part)) = (tag_type.array_len, &write.value) else {
        return Err(Status::TypeMismatch);
    };
    if first as usize + part.len() > len.get() as usize {
        return Err(Status::OutOfRange);
    }
    let part_type = TagType {
        array_len: NonZeroU32::new(part.len() as u32),
        ..tag_type
    };
    part_type.accept(&write.value)
}

/// Writes as the server itself, with no line in the security log. For a client, use
/// [`User::write`](super::User::write).
///
/// Queues the writes before it returns, so each provider gets them in the order of the calls.
/// A write that has not begun by the deadline is BadTimeout, and is never sent.
pub(crate) fn write(writes: &[Write], deadline: Option<Instant>) -> PendingWrites {
    let check = |write: &Write| validate_value(write, authorize_write(Writer::Server, &write.tag)?);
    enqueue(writes.iter().map(|write| (write, check(write))), deadline)
}
