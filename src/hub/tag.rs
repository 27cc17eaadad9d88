//! A resolved tag.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ecow::EcoString;

use super::inbox::Claim;
use super::{Provider, Request, Slot};
use crate::tag::{ScanRate, TagType};

/// A cheap handle. A dynamic tag lasts as long as any handle to it, a watch included.
#[derive(Clone)]
pub(crate) struct Tag(pub(super) Arc<Entry>);

/// Kept small, since a server may have millions.
pub(super) struct Entry {
    path: EcoString,
    /// Of the last part of the path. An address may hold dots of its own.
    name_bytes: u16,
    slot: Slot,
    pub provider: Provider,
    nature: Arc<Nature>,
    is_retired: AtomicBool,
}

/// What configured tags of one kind can share.
pub(super) struct Nature {
    pub info: TagInfo,
    pub tenure: Tenure,
}

pub(super) enum Tenure {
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

impl Tag {
    pub(super) fn new(path: &str, provider: Provider, slot: Slot, nature: Arc<Nature>) -> Self {
        let name_bytes = match nature.tenure {
            Tenure::Dynamic { name_bytes, .. } => name_bytes,
            _ => path.rsplit('.').next().map_or(0, str::len),
        };
        Self(Arc::new(Entry {
            path: path.into(),
            // Names and addresses are far shorter.
            name_bytes: name_bytes.try_into().unwrap_or(0),
            slot,
            provider,
            nature,
            is_retired: AtomicBool::new(false),
        }))
    }

    /// The same tag under another path, as an alias shows it.
    pub(crate) fn also_at(&self, path: String) -> Self {
        let nature = Nature {
            info: self.info().clone(),
            tenure: Tenure::Alias(self.clone()),
        };
        Self::new(&path, self.0.provider.clone(), self.0.slot, nature.into())
    }

    /// The full name, such as `Line1.PLC.Tank.Level`.
    pub(crate) fn path(&self) -> &str {
        &self.0.path
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.path[self.0.path.len() - usize::from(self.0.name_bytes)..]
    }

    pub(crate) fn info(&self) -> &TagInfo {
        &self.0.nature.info
    }

    /// The tag's place among those of its provider.
    pub(crate) fn slot(&self) -> Slot {
        self.0.slot
    }

    /// Equal for the tags of one provider.
    pub(crate) fn provider_id(&self) -> usize {
        self.0.provider.id()
    }

    pub(crate) fn is_dynamic(&self) -> bool {
        matches!(self.0.nature.tenure, Tenure::Dynamic { .. })
    }

    /// Whether its name now stands for another tag, or for none. If so, resolve the name again.
    pub(crate) fn is_retired(&self) -> bool {
        let is_origin_retired =
            matches!(&self.0.nature.tenure, Tenure::Alias(origin) if origin.is_retired());
        is_origin_retired || self.0.is_retired.load(Ordering::Relaxed)
    }

    /// The tag that an alias's shows; any other is its own.
    pub(super) fn origin(&self) -> &Self {
        match &self.0.nature.tenure {
            Tenure::Alias(origin) => origin,
            _ => self,
        }
    }

    pub(super) fn retire(&self) {
        self.0.is_retired.store(true, Ordering::Relaxed);
    }
}

/// An alias's tag equals the one that it shows.
impl PartialEq for Tag {
    fn eq(&self, other: &Self) -> bool {
        (self.provider_id(), self.slot()) == (other.provider_id(), other.slot())
    }
}

impl Eq for Tag {}

impl Hash for Tag {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.provider_id(), self.slot()).hash(state);
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        match self.nature.tenure {
            Tenure::Alias(_) => return,
            Tenure::Dynamic { .. } => self.provider.forget_dynamic(&self.path),
            Tenure::Configured => {}
        }
        self.provider.send(Request::Release(self.slot));
    }
}

/// Sorts things by provider, so that each provider's lock is taken once. Keeps their order.
pub(super) fn by_provider<'a, T>(
    items: impl Iterator<Item = (&'a Tag, T)>,
) -> Vec<(&'a Provider, Vec<T>)> {
    let mut groups: Vec<(&Provider, Vec<T>)> = Vec::new();
    let mut places = foldhash::HashMap::default();
    let mut place = 0;
    for (tag, item) in items {
        let provider = &tag.0.provider;
        if groups
            .get(place)
            .is_none_or(|(last, _)| last.id() != provider.id())
        {
            place = *places.entry(provider.id()).or_insert_with(|| {
                groups.push((provider, Vec::new()));
                groups.len() - 1
            });
        }
        groups[place].1.push(item);
    }
    groups
}
