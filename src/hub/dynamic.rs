//! Tags that clients name by address, made on first use and forgotten after the last.

use std::sync::{Arc, Weak};

use tokio::sync::oneshot;

use super::inbox::{Budget, Claim};
use super::tag::{Entry, Nature, Tenure};
use super::{Folder, Provider, Request, Slot, Tag, TagInfo};
use crate::tag::{DeclaredType, Status};

/// Longer than any protocol's address, and short enough to log.
const MAX_ADDRESS_BYTES: usize = 1_024;

/// One provider's dynamic tags, by path.
pub(super) type DynamicTags = foldhash::HashMap<Box<str>, Weak<Entry>>;

/// Asks a provider whether an address is one of its device's.
pub(crate) struct Lookup {
    pub address: String,
    /// From an `@Type` suffix.
    pub declared: Option<DeclaredType>,
    path: String,
    name_bytes: usize,
    provider: Provider,
    lease: Claim,
    reply: oneshot::Sender<Result<Tag, Status>>,
    _claim: Claim,
}

pub(super) type Answer = oneshot::Receiver<Result<Tag, Status>>;

pub(super) enum Found {
    Now(Result<Tag, Status>),
    Later(Answer),
}

impl Lookup {
    /// `name` is what follows the device's path: an address, perhaps with `@Type`.
    pub(super) fn begin(device: &Folder, provider: &Provider, name: &str, tags: &Budget) -> Found {
        if name.is_empty() || name.len() > MAX_ADDRESS_BYTES {
            return Found::Now(Err(Status::NodeIdUnknown));
        }
        let path = format!("{}.{name}", device.path());
        if let Some(tag) = in_use(provider, &path) {
            return Found::Now(Ok(tag));
        }
        let (Some(lease), Some(claim)) = (tags.claim(1), provider.0.reads.claim(1)) else {
            return Found::Now(Err(Status::ResourceUnavailable));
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
            lease,
            reply,
            _claim: claim,
        }));
        Found::Later(answer)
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
        let tenure = Tenure::Dynamic {
            name_bytes: self.name_bytes,
            _claim: self.lease,
        };
        let tag = Tag::new(
            &self.path,
            self.provider.clone(),
            slot,
            Nature { info, tenure }.into(),
        );
        let known = Arc::downgrade(&tag.0);
        self.provider
            .0
            .dynamic
            .lock()
            .insert(self.path.into(), known);
        self.reply.send(Ok(tag)).ok();
        Some(slot)
    }

    pub(crate) fn refuse(self, status: Status) {
        self.reply.send(Err(status)).ok();
    }
}

fn in_use(provider: &Provider, path: &str) -> Option<Tag> {
    provider.0.dynamic.lock().get(path)?.upgrade().map(Tag)
}

impl Provider {
    pub(super) fn forget_dynamic(&self, path: &str) {
        let mut known = self.0.dynamic.lock();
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
            .extract_if(|path, _| !leads_here(path))
            .collect();
        lost.into_iter()
            .filter_map(|(_, tag)| tag.upgrade())
            .for_each(|entry| Tag(entry).retire());
    }
}
