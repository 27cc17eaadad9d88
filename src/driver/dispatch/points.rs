//! A device's addresses, and the tags that are bound to them.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::rc::Rc;

use ecow::EcoString;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::scan::PollDemand;
use super::silent_waits::SilentWaits;
use crate::hub::{QueuedWrite, Slot, Tag};
use crate::project::TagConfig;
use crate::script::TagSpec;
use crate::tag::{DeclaredType, Scaling, ScanRate, Status, TagType};

/// The `bulkId`s that we choose start far above those that profiles count up to.
const FIRST_OWN_BULK_ID: u64 = 1 << 30;

/// Validates a device's addresses.
pub(in crate::driver) trait Addressing {
    /// What the device's driver keeps for each address.
    type Target;

    fn validate(
        &self,
        address: &str,
        declared: Option<DeclaredType>,
        read_only: bool,
    ) -> Result<Address<Self::Target>, AddressError>;

    /// The device's `input` has been changed.
    fn set_input(&self, _input: String) {}
}

pub(in crate::driver) struct Address<T> {
    pub text: String,
    pub tag_type: TagType,
    pub read_only: bool,
    pub grouping: Grouping,
    pub target: T,
}

pub(in crate::driver) enum AddressError {
    /// With the reason.
    Invalid(String),
    /// No address can be validated. The channel's own error says why.
    ChannelBroken,
}

/// Which addresses are read together.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::driver) enum Grouping {
    Bulk(f64),
    Alone,
    /// Those that are polled at one rate. For devices where a read has no cost of its own.
    ByRate,
}

/// One address with one type: what a request holds, however many tags are bound to it.
pub(in crate::driver) struct Point<T> {
    /// In order of creation, and never reused.
    pub serial: u64,
    pub spec: TagSpec,
    pub target: T,
    pub last_read: Cell<LastRead>,
    pub silent_waits: SilentWaits,
    pub(super) bulk_kind: BulkKind,
    /// The tags that are bound to it form a list, through [`Binding::next`].
    first: Cell<Option<Slot>>,
    /// The status that the log last told of.
    pub(super) logged: Cell<Status>,
}

/// A [`Grouping`], without the number that the point's `spec` holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BulkKind {
    Bulk,
    Alone,
    ByRate,
}

/// How the last read of a point went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::driver) enum LastRead {
    Untried,
    /// The profile answered by itself, from its cache.
    FromCache,
    Answered,
    Unanswered,
}

pub(super) struct Binding<T> {
    pub point: Rc<Point<T>>,
    pub scaling: Option<Box<Scaling>>,
    pub poll_demand: Option<PollDemand>,
    /// For its name. A dynamic tag is not held, or it would never be released.
    pub tag: Option<Tag>,
    next: Option<Slot>,
}

impl<T> Binding<T> {
    pub(super) fn tag_rate(&self) -> ScanRate {
        (self.tag.as_ref()).map_or_else(ScanRate::default, |tag| tag.info().scan_rate)
    }
}

pub(super) struct Points<T> {
    by_slot: Vec<Option<Binding<T>>>,
    /// One address with several types has an entry for each.
    by_address: HashTable<Rc<Point<T>>>,
    hasher: RandomState,
    created: u64,
}

impl<T> Points<T> {
    pub(super) fn new() -> Self {
        Self {
            by_slot: Vec::new(),
            by_address: HashTable::new(),
            hasher: RandomState::default(),
            created: 0,
        }
    }

    pub(super) fn reserve(&mut self, tags: usize) {
        self.by_slot.reserve(tags);
    }

    /// The point that already has this address and type, or else a new one.
    fn point_for(&mut self, address: Address<T>, configured: Option<&EcoString>) -> Rc<Point<T>> {
        let has_type = |point: &&Rc<Point<T>>| point.spec.tag_type == address.tag_type;
        if let Some(point) = self.at(&address.text).find(has_type) {
            return point.clone();
        }
        self.created += 1;
        let bulk_id = match address.grouping {
            Grouping::Bulk(id) => id,
            _ if address.tag_type.array_len.is_some() => 0.0,
            _ => (FIRST_OWN_BULK_ID + self.created) as f64,
        };
        let point = Rc::new(Point {
            serial: self.created,
            spec: TagSpec {
                // Unless it was corrected, the configuration's copy serves.
                address: match configured {
                    Some(text) if *text == address.text => text.clone(),
                    _ => address.text.into(),
                },
                tag_type: address.tag_type,
                read_only: address.read_only,
                bulk_id,
            },
            target: address.target,
            last_read: Cell::new(LastRead::Untried),
            silent_waits: SilentWaits::default(),
            bulk_kind: match address.grouping {
                Grouping::Bulk(_) => BulkKind::Bulk,
                Grouping::Alone => BulkKind::Alone,
                Grouping::ByRate => BulkKind::ByRate,
            },
            first: Cell::new(None),
            logged: Cell::new(Status::Good),
        });
        if point.bulk_kind != BulkKind::ByRate {
            let hash = |point: &Rc<Point<T>>| self.hasher.hash_one(&*point.spec.address);
            self.by_address
                .insert_unique(hash(&point), point.clone(), hash);
        }
        point
    }

    /// `configured` is `None` for a dynamic tag.
    pub(super) fn bind(
        &mut self,
        slot: Slot,
        address: Address<T>,
        configured: Option<(&Tag, &TagConfig)>,
    ) {
        let (tag, config) = configured.unzip();
        let point = self.point_for(address, config.map(|config| &config.address));
        let binding = Binding {
            next: point.first.replace(Some(slot)),
            point,
            scaling: config.and_then(TagConfig::scaling).cloned().map(Box::new),
            poll_demand: None,
            tag: tag.cloned(),
        };
        if self.by_slot.len() <= slot.index() {
            self.by_slot.resize_with(slot.index() + 1, || None);
        }
        self.by_slot[slot.index()] = Some(binding);
    }

    /// A request under way keeps its point, so its result cannot reach the slot's next tag.
    pub(super) fn unbind(&mut self, slot: Slot) {
        let Some(point) = self.binding(slot).map(|binding| binding.point.clone()) else {
            return;
        };
        let before = self
            .bound_to(&point)
            .find(|(_, binding)| binding.next == Some(slot))
            .map(|(before, _)| before);
        let next = self.by_slot[slot.index()]
            .take()
            .and_then(|binding| binding.next);
        match before.and_then(|before| self.binding_mut(before)) {
            Some(before) => before.next = next,
            None => point.first.set(next),
        }
        let hash = self.hasher.hash_one(&*point.spec.address);
        if point.first.get().is_none()
            && let Ok(entry) = self
                .by_address
                .find_entry(hash, |known| Rc::ptr_eq(known, &point))
        {
            entry.remove();
        }
    }

    /// The tags that are bound to the point, newest first.
    pub(super) fn bound_to(&self, point: &Point<T>) -> impl Iterator<Item = (Slot, &Binding<T>)> {
        let mut next = point.first.get();
        std::iter::from_fn(move || {
            let slot = next?;
            let binding = self.binding(slot)?;
            next = binding.next;
            Some((slot, binding))
        })
    }

    /// Whether the name that was written to would still send the same value to the same place.
    pub(super) fn has_same_destination(&self, write: &QueuedWrite) -> bool {
        let Some(path) = write.edited_path() else {
            return true;
        };
        let has_the_name = |tag: &Tag| tag.path() == path && tag.info().writable;
        self.binding(write.slot()).is_some_and(|old| {
            self.bound_to(&old.point).any(|(_, new)| {
                new.tag.as_ref().is_some_and(has_the_name) && new.scaling == old.scaling
            })
        })
    }

    pub(super) fn binding(&self, slot: Slot) -> Option<&Binding<T>> {
        self.by_slot.get(slot.index())?.as_ref()
    }

    pub(super) fn binding_mut(&mut self, slot: Slot) -> Option<&mut Binding<T>> {
        self.by_slot.get_mut(slot.index())?.as_mut()
    }

    pub(super) fn at(&self, address: &str) -> impl Iterator<Item = &Rc<Point<T>>> {
        let alike = self.by_address.iter_hash(self.hasher.hash_one(address));
        alike.filter(move |point| point.spec.address == address)
    }

    /// The path of the oldest configured tag that is bound to the point.
    pub(super) fn path_of(&self, point: &Point<T>) -> Option<&str> {
        let tags = self
            .bound_to(point)
            .filter_map(|(_, binding)| binding.tag.as_ref());
        tags.last().map(Tag::path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hub::{Provider, TagInfo};
    use crate::tag::DataType;

    /// A server may have millions of each. One more byte in a point costs 16 in the allocator.
    #[test]
    #[cfg(target_pointer_width = "64")]
    fn points_and_bindings_stay_small() {
        assert_eq!(
            (size_of::<Point<()>>(), size_of::<Option<Binding<()>>>()),
            (56, 32)
        );
    }

    #[test]
    fn a_point_knows_its_tags_whichever_come_and_go() {
        let (provider, mut points) = (Provider::new(), Points::new());
        let mut dice = fastrand::Rng::with_seed(1);
        let tags =
            Vec::from_iter((0..6).map(|n| provider.add_tag(format!("T{n}"), TagInfo::default())));
        let kinds = [
            ("a", DataType::Word),
            ("a", DataType::Float),
            ("b", DataType::Word),
        ];
        let mut kind_of = [None; 6];
        for _ in 0..2_000 {
            let number = dice.usize(..tags.len());
            if kind_of[number].take().is_some() {
                points.unbind(tags[number].slot());
            } else {
                let kind = *kind_of[number].insert(dice.choice(kinds).unwrap());
                let address = Address {
                    text: kind.0.into(),
                    tag_type: kind.1.into(),
                    read_only: false,
                    grouping: Grouping::Alone,
                    target: (),
                };
                points.bind(tags[number].slot(), address, None);
            }
            for kind in kinds {
                let meant = tags.iter().zip(kind_of).filter(|(_, of)| *of == Some(kind));
                let meant = Vec::from_iter(meant.map(|(tag, _)| tag.slot()));
                let found = Vec::from_iter(
                    points
                        .at(kind.0)
                        .filter(|point| point.spec.tag_type.element == kind.1),
                );
                assert_eq!(found.len(), meant.len().min(1));
                let mut bound = Vec::from_iter(
                    found
                        .iter()
                        .flat_map(|point| points.bound_to(point))
                        .map(|(slot, _)| slot),
                );
                bound.sort();
                assert_eq!(bound, meant);
            }
        }
    }
}
