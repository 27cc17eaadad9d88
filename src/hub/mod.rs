//! The one interface between those who serve tags and those who provide them.
//!
//! A consumer turns a name into a [`Tag`] once, then calls [`read`], [`User::write`] or
//! [`Tag::watch`]; or it leaves its names to [`Hub::watch_names`]. A [`Provider`] takes
//! [`Request`]s and publishes batches of samples. Neither knows the other.

mod authorization;
mod dynamic;
mod follow;
mod handles;
mod limits;
mod names;
mod outstanding;
mod pending_writes;
mod provider;
mod read;
mod sink;
mod table;
mod tag;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod tree;
mod user_write;
mod watch;
mod watchers;
mod write;
mod write_log;

pub(crate) use authorization::write;
pub(crate) use follow::NameFollower;
pub(crate) use handles::{Lookup, Provider, QueuedWrite, Refresh, Request, Tag, TagInfo};
pub(crate) use names::{Hub, Resolution};
pub(crate) use pending_writes::PendingWrites;
pub(crate) use read::read;
pub(crate) use sink::{Delivery, Sink, Update};
pub(crate) use table::{Demand, Slot};
pub(crate) use tree::{Branch, Folder, Node};
pub(crate) use user_write::{ClientWrite, User, WriteError};
pub(crate) use watch::Watch;
pub(crate) use write::Write;
pub(crate) use write_log::WriteLog;
