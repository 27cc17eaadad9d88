//! The types that hold one another: a tag holds its provider, and the provider's requests hold tags.
//!
//! Their methods are in the files named after them, and in `read`, `write`, `watch` and `dynamic`.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Weak};

use ecow::EcoString;
use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot};

use super::limits::{Budget, Claim};
use super::outstanding::{Outstanding, ReadAnswer};
use super::pending_writes::WriteCall;
use super::table::{Demand, Slot, Table};
use crate::tag::{DeclaredType, ScanRate, Status, TagType, Timestamp, Value};

/// A cheap handle. A dynamic tag lasts as long as any handle to it, a watch included.
#[derive(Clone)]
pub(crate) struct Tag(pub(super) Arc<TagEntry>);

/// Kept small, since a server may have millions.
pub(super) struct TagEntry {
    pub(super) path: EcoString,
    /// Of the last part of the path. An address may hold dots of its own.
    pub(super) name_bytes: u16,
    pub(super) slot: Slot,
    pub provider: Provider,
    pub(super) metadata: Arc<TagMetadata>,
    pub(super) is_retired: AtomicBool,
}

/// What configured tags of one kind can share.
pub(super) struct TagMetadata {
    pub info: TagInfo,
    pub origin: TagOrigin,
}

pub(super) enum TagOrigin {
    Configured,
    /// Holds its place in the server's allowance of them.
    Dynamic {
        name_bytes: usize,
        _claim: Claim,
    },
    /// Holds the tag whose slot it shares.
    Alias(Tag),
}

/// What clients may know of a tag besides its value.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TagInfo {
    /// The type that clients see, after scaling. `None` for a tag that is invalid.
    pub tag_type: Option<TagType>,
    pub writable: bool,
    pub scan_rate: ScanRate,
    pub description: Box<str>,
    pub units: Box<str>,
    /// Low and high, for a scaled tag.
    pub range: Option<[f64; 2]>,
}

/// One source of tags, such as a device. Its owner loops on [`Provider::requests`].
#[derive(Clone)]
pub(crate) struct Provider(pub(super) Arc<ProviderState>);

pub(super) struct ProviderState {
    pub(super) table: Mutex<Table>,
    /// `None` once closed. The two budgets limit it.
    pub(super) inbox: Mutex<Option<Vec<Request>>>,
    pub(super) wakeup: Notify,
    /// Locked before the table, if both are.
    pub outstanding: Mutex<Outstanding>,
    pub reads: Budget,
    pub writes: Budget,
    pub dynamic: Mutex<DynamicTags>,
    pub(super) recent_metadata: Mutex<VecDeque<Arc<TagMetadata>>>,
}

/// One provider's tags that clients name by address.
#[derive(Default)]
pub(super) struct DynamicTags {
    pub by_path: foldhash::HashMap<Box<str>, Weak<TagEntry>>,
    /// The paths that were found to be no tag and no address, in lower case.
    pub unknown: foldhash::HashSet<String>,
}

/// Dropping a request that wants an answer answers it with a Bad status.
pub(crate) enum Request {
    Demand(Vec<Demand>),
    Refresh(Refresh),
    /// In the order in which they were made.
    Write(Vec<QueuedWrite>),
    Lookup(Lookup),
    /// The last handle to this tag has gone. Forget it, then call `Provider::free`.
    Release(Slot),
}

/// Asks a provider to publish a new sample of each of these tags, and then to say so.
pub(crate) struct Refresh {
    /// Held so that no dynamic tag is released while it is being read.
    pub(super) tags: Vec<Tag>,
    pub(super) done: Arc<ReadAnswer>,
    pub(super) _claim: Claim,
}

/// A write in a provider's hands. Its value already has the type that clients see.
pub(crate) struct QueuedWrite {
    pub value: Value,
    pub first_element: Option<u32>,
    pub source_time: Option<Timestamp>,
    pub(super) tag: Tag,
    pub(super) call: Arc<WriteCall>,
    pub(super) place: usize,
    pub(super) _claim: Claim,
}

/// Asks a provider whether an address is one of its device's.
pub(crate) struct Lookup {
    pub address: String,
    /// From an `@Type` suffix.
    pub declared: Option<DeclaredType>,
    pub(super) path: String,
    pub(super) name_bytes: usize,
    pub(super) provider: Provider,
    pub(super) tag_claim: Claim,
    pub(super) reply: oneshot::Sender<Result<Tag, Status>>,
    pub(super) _claim: Claim,
}
