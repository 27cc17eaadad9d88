//! A device's addresses, and the tags that are bound to them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use smallvec::SmallVec;

use super::scan::Interest;
use crate::hub::{Slot, Tag};
use crate::script::TagSpec;
use crate::tag::{DeclaredType, Scaling, ScanRate, Status, TagType};

/// The `bulkId`s that we choose start far above those that profiles count up to.
const FIRST_OWN_BULK_ID: u64 = 1 << 30;

/// Judges a device's addresses.
pub(in crate::driver) trait Addressing {
    /// What the device's driver keeps for each address.
    type Target;

    fn validate(
        &self,
        address: &str,
        declared: Option<DeclaredType>,
        read_only: bool,
    ) -> Result<Address<Self::Target>, Refusal>;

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

pub(in crate::driver) enum Refusal {
    /// With the reason.
    Address(String),
    /// No address can be judged. The channel's own fault says why.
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
    pub reach: Cell<Reach>,
    pub(super) grouping: Grouping,
    pub(super) slots: RefCell<SmallVec<[Slot; 2]>>,
    /// The status that the log last told of.
    pub(super) logged: Cell<Status>,
}

/// How the last read of a point went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::driver) enum Reach {
    Untried,
    /// The profile answered by itself, from its cache.
    Local,
    Answered,
    Unanswered,
}

pub(super) struct Binding<T> {
    pub point: Rc<Point<T>>,
    pub scaling: Option<Box<Scaling>>,
    pub tag_rate: ScanRate,
    pub interest: Option<Interest>,
    /// For its name. A dynamic tag is not held, or it would never be released.
    pub tag: Option<Tag>,
}

type Twins<T> = SmallVec<[Rc<Point<T>>; 1]>;

pub(super) struct Points<T> {
    by_slot: Vec<Option<Binding<T>>>,
    by_address: foldhash::HashMap<Rc<str>, Twins<T>>,
    created: u64,
}

impl<T> Points<T> {
    pub(super) fn new() -> Self {
        Self {
            by_slot: Vec::new(),
            by_address: foldhash::HashMap::default(),
            created: 0,
        }
    }

    /// The point that already has this address and type, or else a new one.
    pub(super) fn point_for(&mut self, address: Address<T>) -> Rc<Point<T>> {
        let mut twins = self.at(&address.text).iter();
        if let Some(point) = twins.find(|point| point.spec.tag_type == address.tag_type) {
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
                address: address.text.into(),
                tag_type: address.tag_type,
                read_only: address.read_only,
                bulk_id,
            },
            target: address.target,
            reach: Cell::new(Reach::Untried),
            grouping: address.grouping,
            slots: RefCell::default(),
            logged: Cell::new(Status::Good),
        });
        if point.grouping != Grouping::ByRate {
            let twins = self
                .by_address
                .entry(point.spec.address.clone())
                .or_default();
            twins.push(point.clone());
        }
        point
    }

    pub(super) fn bind(&mut self, slot: Slot, binding: Binding<T>) {
        binding.point.slots.borrow_mut().push(slot);
        if self.by_slot.len() <= slot.index() {
            self.by_slot.resize_with(slot.index() + 1, || None);
        }
        self.by_slot[slot.index()] = Some(binding);
    }

    /// A request under way keeps its point, so its result cannot reach the slot's next tag.
    pub(super) fn unbind(&mut self, slot: Slot) {
        let Some(Binding { point, .. }) = self.by_slot.get_mut(slot.index()).and_then(Option::take)
        else {
            return;
        };
        let mut slots = point.slots.borrow_mut();
        slots.retain(|bound| *bound != slot);
        if slots.is_empty()
            && let Some(twins) = self.by_address.get_mut(&point.spec.address)
        {
            twins.retain(|twin| twin.serial != point.serial);
            if twins.is_empty() {
                self.by_address.remove(&point.spec.address);
            }
        }
    }

    pub(super) fn binding(&self, slot: Slot) -> Option<&Binding<T>> {
        self.by_slot.get(slot.index())?.as_ref()
    }

    pub(super) fn binding_mut(&mut self, slot: Slot) -> Option<&mut Binding<T>> {
        self.by_slot.get_mut(slot.index())?.as_mut()
    }

    pub(super) fn at(&self, address: &str) -> &[Rc<Point<T>>] {
        self.by_address.get(address).map_or(&[], |twins| twins)
    }

    /// The path of a configured tag that is bound to the point.
    pub(super) fn path_of(&self, point: &Point<T>) -> Option<&str> {
        let slots = point.slots.borrow();
        let mut tags = slots
            .iter()
            .filter_map(|slot| self.binding(*slot)?.tag.as_ref());
        tags.next().map(Tag::path)
    }
}
