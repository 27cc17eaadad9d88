//! The points of one bulk that are in demand.

use std::cmp::Ordering;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use tokio::time::Instant;

use super::Point;
use super::entries::Entries;
use super::scan::PollDemand;
use crate::hub::Refresh;
use crate::tag::ScanRate;

pub(super) struct Bulk<T> {
    /// Each with its number of watched tags.
    watched: BTreeMap<Member<T>, u32>,
    rates: BTreeMap<ScanRate, u32>,
    /// `watched` as a request holds it, kept from poll to poll.
    entries: Option<Rc<Entries<T>>>,
    /// Asked for, whether or not they are watched: a watch may end before the read.
    wanted: BTreeSet<Member<T>>,
    pub waiters: Vec<Rc<Refresh>>,
    pub is_asked: bool,
    /// Only because the connection is new.
    pub is_asked_for_reconnect: bool,
    /// Its last read that ran the profile ended in a script error or in "Fail".
    pub has_failed: bool,
    pub due: Option<(Instant, ScanRate)>,
}

/// A point, in the order of creation.
struct Member<T>(Rc<Point<T>>);

impl<T> Bulk<T> {
    pub(super) fn new() -> Self {
        Self {
            watched: BTreeMap::new(),
            rates: BTreeMap::new(),
            entries: None,
            wanted: BTreeSet::new(),
            waiters: Vec::new(),
            is_asked: false,
            is_asked_for_reconnect: false,
            has_failed: false,
            due: None,
        }
    }

    pub(super) fn watch(&mut self, point: &Rc<Point<T>>, poll_demand: PollDemand) {
        let count = self
            .watched
            .entry(Member(point.clone()))
            .or_insert_with(|| {
                self.entries = None;
                0
            });
        *count += 1;
        if let Some(rate) = poll_demand.rate() {
            *self.rates.entry(rate).or_default() += 1;
        }
    }

    pub(super) fn unwatch(&mut self, point: &Rc<Point<T>>, poll_demand: PollDemand) {
        if count_down(self.watched.entry(Member(point.clone()))) {
            self.entries = None;
        }
        if let Some(rate) = poll_demand.rate() {
            count_down(self.rates.entry(rate));
        }
    }

    pub(super) fn want(&mut self, point: &Rc<Point<T>>, waiter: Option<&Rc<Refresh>>) {
        self.wanted.insert(Member(point.clone()));
        if let Some(waiter) = waiter
            && !self
                .waiters
                .last()
                .is_some_and(|last| Rc::ptr_eq(last, waiter))
        {
            self.waiters.push(waiter.clone());
        }
    }

    pub(super) fn fastest_rate(&self) -> Option<ScanRate> {
        self.rates.keys().next().copied()
    }

    pub(super) fn points(&self) -> impl Iterator<Item = &Rc<Point<T>>> {
        self.watched
            .keys()
            .chain(&self.wanted)
            .map(|member| &member.0)
    }

    #[expect(clippy::mutable_key_type, reason = "a point's serial never changes")]
    pub(super) fn take_entries(&mut self) -> Rc<Entries<T>> {
        let mut wanted = std::mem::take(&mut self.wanted);
        if self.entries.is_none() {
            // A map that is filled in order has half-empty nodes; one that is collected has full ones.
            self.watched = std::mem::take(&mut self.watched).into_iter().collect();
        }
        let watched = self.watched.keys().map(|member| member.0.clone());
        if wanted
            .iter()
            .all(|member| self.watched.contains_key(member))
        {
            return self
                .entries
                .get_or_insert_with(|| Entries::new(watched.collect()))
                .clone();
        }
        wanted.extend(watched.map(Member));
        Entries::new(wanted.into_iter().map(|member| member.0).collect())
    }
}

impl<T> Ord for Member<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.serial.cmp(&other.0.serial)
    }
}

impl<T> PartialOrd for Member<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Member<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Member<T> {}

/// Returns whether the count reached zero, which removes the entry.
fn count_down<K: Ord>(entry: Entry<K, u32>) -> bool {
    let Entry::Occupied(mut entry) = entry else {
        return false;
    };
    *entry.get_mut() -= 1;
    let is_zero = *entry.get() == 0;
    if is_zero {
        entry.remove();
    }
    is_zero
}
