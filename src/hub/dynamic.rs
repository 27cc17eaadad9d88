//! Tags that clients name by address, made on first use and forgotten after the last.

use std::sync::Arc;

use tokio::sync::oneshot;

use super::handles::{Lookup, Provider, Request, Tag, TagInfo, TagMetadata, TagOrigin};
use super::limits::Budget;
use super::table::Slot;
use super::tree::Folder;
use crate::tag::{DeclaredType, Status, fold_case};

/// Longer than any protocol's address, and short enough to log.
const MAX_ADDRESS_BYTES: usize = 1_024;
/// Unknown names that are remembered for each provider. Past this, all are forgotten.
const MAX_UNKNOWN_NAMES: usize = 1_000;

pub(super) type LookupReply = oneshot::Receiver<Result<Tag, Status>>;

pub(super) enum LookupResult {
    Now(Result<Tag, Status>),
    Later(LookupReply),
}

impl Lookup {
    /// `name` is what follows the device's path: an address, perhaps with `@Type`.
    pub(super) fn begin(
        device: &Folder,
        provider: &Provider,
        name: &str,
        tags: &Budget,
    ) -> LookupResult {
        if name.is_empty() || name.len() > MAX_ADDRESS_BYTES {
            return LookupResult::Now(Err(Status::NodeIdUnknown));
        }
        let path = format!("{}.{name}", device.path());
        if let Some(tag) = in_use(provider, &path) {
            return LookupResult::Now(Ok(tag));
        }
        if let Some(status) = provider.0.outstanding.lock().suspended_with {
            return LookupResult::Now(Err(status));
        }
        let (Some(tag_claim), Some(claim)) = (tags.claim(1), provider.0.reads.claim(1)) else {
            return LookupResult::Now(Err(Status::ResourceUnavailable));
        };
        // An address may hold `@` itself, so only a type's name counts as a suffix.
        let typed = name.rsplit_once('@').and_then(|(address, suffix)| {
            let is_default = suffix.eq_ignore_ascii_case("Default");
            let declared = DeclaredType::from_name(suffix);
            (!address.is_empty() && (is_default || declared.is_some()))
                .then_some((address, declared))
        });
        let (address, declared) = typed.unwrap_or((name, None));
        let (reply, answer) = oneshot::channel();
        provider.send(Request::Lookup(Self {
            address: address.to_owned(),
            declared,
            name_bytes: name.len(),
            path,
            provider: provider.clone(),
            tag_claim,
            reply,
            _claim: claim,
        }));
        LookupResult::Later(answer)
    }

    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    /// Makes the tag, and returns its slot; or `None`, if an earlier look-up has just made it.
    pub(crate) fn accept(self, info: TagInfo) -> Option<Slot> {
        if let Some(tag) = in_use(&self.provider, &self.path) {
            self.reply.send(Ok(tag)).ok();
            return None;
        }
        let slot = self.provider.table().add(None);
        let origin = TagOrigin::Dynamic {
            name_bytes: self.name_bytes,
            _claim: self.tag_claim,
        };
        let tag = Tag::new(
            &self.path,
            self.provider.clone(),
            slot,
            TagMetadata { info, origin }.into(),
        );
        let known = Arc::downgrade(&tag.0);
        self.provider
            .0
            .dynamic
            .lock()
            .by_path
            .insert(self.path.into(), known);
        self.reply.send(Ok(tag)).ok();
        Some(slot)
    }

    /// Notes that the name is unknown, and returns whether that is worth a line in the log. The same name is
    /// looked up again after each edit, by everything that watches it.
    pub(crate) fn note_unknown(&self) -> bool {
        let (unknown, path) = (
            &mut self.provider.0.dynamic.lock().unknown,
            fold_case(&self.path),
        );
        if unknown.len() == MAX_UNKNOWN_NAMES && !unknown.contains(&path) {
            unknown.clear();
        }
        unknown.insert(path)
    }

    pub(crate) fn refuse(self, status: Status) {
        self.reply.send(Err(status)).ok();
    }
}

fn in_use(provider: &Provider, path: &str) -> Option<Tag> {
    provider
        .0
        .dynamic
        .lock()
        .by_path
        .get(path)?
        .upgrade()
        .map(Tag)
}

impl Provider {
    pub(super) fn forget_dynamic(&self, path: &str) {
        let known = &mut self.0.dynamic.lock().by_path;
        // A new tag may have taken the path since the last handle to this one went.
        if known.get(path).is_some_and(|tag| tag.strong_count() == 0) {
            known.remove(path);
        }
    }

    /// Retires the dynamic tags whose path no longer leads here.
    pub(super) fn retire_dynamic(&self, leads_here: impl Fn(&str) -> bool) {
        let lost: Vec<_> = self
            .0
            .dynamic
            .lock()
            .by_path
            .extract_if(|path, _| !leads_here(path))
            .collect();
        lost.into_iter()
            .filter_map(|(_, tag)| tag.upgrade())
            .for_each(|entry| Tag(entry).retire());
    }
}
