//! The one seam between those who serve tags and those who provide them.
//!
//! A consumer turns a name into a [`Tag`] once, then calls [`read`], [`write()`] or [`Tag::watch`].
//! A [`Provider`] takes [`Request`]s and publishes batches of samples. Neither knows the other.

mod dynamic;
mod inbox;
mod names;
mod provider;
mod read;
mod seats;
mod table;
mod tag;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod tree;
mod watch;
mod write;

pub(crate) use dynamic::Lookup;
pub(crate) use inbox::Request;
pub(crate) use names::{Hub, Resolution};
pub(crate) use provider::Provider;
pub(crate) use read::{Refresh, read};
pub(crate) use table::{Demand, Slot};
pub(crate) use tag::{Tag, TagInfo};
pub(crate) use tree::{Branch, Folder, Node};
pub(crate) use watch::{Delivery, Sink, Update, Watch};
pub(crate) use write::{PendingWrites, QueuedWrite, Write, write};
