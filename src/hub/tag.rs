//! A resolved tag.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::handles::{Provider, Request, Tag, TagEntry, TagInfo, TagMetadata, TagOrigin};
use super::table::Slot;

impl Tag {
    pub(super) fn new(
        path: &str,
        provider: Provider,
        slot: Slot,
        metadata: Arc<TagMetadata>,
    ) -> Self {
        let name_bytes = match metadata.origin {
            TagOrigin::Dynamic { name_bytes, .. } => name_bytes,
            _ => path.rsplit('.').next().map_or(0, str::len),
        };
        Self(Arc::new(TagEntry {
            path: path.into(),
            // Names and addresses are far shorter.
            name_bytes: name_bytes.try_into().unwrap_or(0),
            slot,
            provider,
            metadata,
            is_retired: AtomicBool::new(false),
        }))
    }

    /// The same tag under another path, as an alias shows it.
    pub(crate) fn also_at(&self, path: String) -> Self {
        let metadata = TagMetadata {
            info: self.info().clone(),
            origin: TagOrigin::Alias(self.clone()),
        };
        Self::new(&path, self.0.provider.clone(), self.0.slot, metadata.into())
    }

    /// The full name, such as `Line1.PLC.Tank.Level`.
    pub(crate) fn path(&self) -> &str {
        &self.0.path
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.path[self.0.path.len() - usize::from(self.0.name_bytes)..]
    }

    pub(crate) fn info(&self) -> &TagInfo {
        &self.0.metadata.info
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
        matches!(self.0.metadata.origin, TagOrigin::Dynamic { .. })
    }

    /// Whether its name now stands for another tag, or for none. If so, resolve the name again.
    pub(crate) fn is_retired(&self) -> bool {
        let is_target_retired =
            matches!(&self.0.metadata.origin, TagOrigin::Alias(target) if target.is_retired());
        is_target_retired || self.0.is_retired.load(Ordering::Relaxed)
    }

    /// The tag that this one is an alias of, or else this one.
    pub(super) fn alias_target(&self) -> &Self {
        match &self.0.metadata.origin {
            TagOrigin::Alias(target) => target,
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

impl Drop for TagEntry {
    fn drop(&mut self) {
        match self.metadata.origin {
            TagOrigin::Alias(_) => return,
            TagOrigin::Dynamic { .. } => self.provider.forget_dynamic(&self.path),
            TagOrigin::Configured => {}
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
