//! The points that are read together, and whose turn it is.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

use tokio::time::Instant;

use super::job::Entries;
use super::scan::{Interest, Scan};
use super::{Grouping, Point, Reach};
use crate::hub::Refresh;
use crate::tag::ScanRate;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum BulkKey {
    /// The bits of the profile's number.
    Profile(u64),
    Alone(u64),
    Rate(Option<ScanRate>),
    /// Points that are grouped by rate, when they are read out of turn.
    OutOfTurn,
}

impl BulkKey {
    fn of<T>(point: &Point<T>, interest: Option<Interest>) -> Self {
        match point.grouping {
            Grouping::Bulk(id) => Self::Profile(id.to_bits()),
            Grouping::Alone => Self::Alone(point.serial),
            Grouping::ByRate => {
                interest.map_or(Self::OutOfTurn, |interest| Self::Rate(interest.rate))
            }
        }
    }
}

/// One read of a bulk.
pub(super) struct Turn<T> {
    pub key: BulkKey,
    pub entries: Rc<Entries<T>>,
    /// Each is finished by the last of its bulks.
    pub waiters: Vec<Rc<Refresh>>,
}

pub(super) struct Bulks<T> {
    pub scan: Scan,
    /// Cycles that were skipped, since this was last taken.
    pub missed_polls: u64,
    /// Only those that are in demand.
    bulks: foldhash::HashMap<BulkKey, Bulk<T>>,
    schedule: BTreeSet<(Instant, BulkKey)>,
    /// To be read out of turn. May hold keys that have been read since.
    asked: VecDeque<BulkKey>,
    polled_last: bool,
}

struct Bulk<T> {
    /// By serial, each with its number of watched tags.
    watched: BTreeMap<u64, (Rc<Point<T>>, usize)>,
    rates: BTreeMap<ScanRate, usize>,
    /// `watched` as a request holds it, kept from poll to poll.
    entries: Option<Rc<Entries<T>>>,
    /// Not watched, but asked for.
    wanted: BTreeMap<u64, Rc<Point<T>>>,
    waiters: Vec<Rc<Refresh>>,
    is_asked: bool,
    due: Option<(Instant, ScanRate)>,
}

impl<T> Bulks<T> {
    pub(super) fn new(scan: Scan) -> Self {
        Self {
            scan,
            missed_polls: 0,
            bulks: foldhash::HashMap::default(),
            schedule: BTreeSet::new(),
            asked: VecDeque::new(),
            polled_last: false,
        }
    }

    pub(super) fn watch(&mut self, point: &Rc<Point<T>>, interest: Interest, now: Instant) {
        let key = BulkKey::of(point, Some(interest));
        let bulk = self.bulks.entry(key).or_insert_with(Bulk::new);
        let (_, count) = bulk.watched.entry(point.serial).or_insert_with(|| {
            bulk.entries = None;
            (point.clone(), 0)
        });
        *count += 1;
        if let Some(rate) = interest.rate {
            *bulk.rates.entry(rate).or_default() += 1;
        }
        self.reschedule(key, now);
    }

    pub(super) fn unwatch(&mut self, point: &Point<T>, interest: Interest, now: Instant) {
        let key = BulkKey::of(point, Some(interest));
        let Some(bulk) = self.bulks.get_mut(&key) else {
            return;
        };
        if count_down(bulk.watched.entry(point.serial), |(_, count)| count) {
            bulk.entries = None;
        }
        if let Some(rate) = interest.rate {
            count_down(bulk.rates.entry(rate), |count| count);
        }
        self.reschedule(key, now);
    }

    /// Has the point read soon, with the rest of its bulk.
    pub(super) fn ask(&mut self, point: &Rc<Point<T>>, waiter: Option<&Rc<Refresh>>) {
        let key = BulkKey::of(point, None);
        let bulk = self.bulks.entry(key).or_insert_with(Bulk::new);
        // Also if it is watched: the watch may end before the read.
        bulk.wanted.insert(point.serial, point.clone());
        if let Some(waiter) = waiter
            && !bulk
                .waiters
                .last()
                .is_some_and(|last| Rc::ptr_eq(last, waiter))
        {
            bulk.waiters.push(waiter.clone());
        }
        if !std::mem::replace(&mut bulk.is_asked, true) {
            self.asked.push_back(key);
        }
    }

    /// Has every bulk that is polled read soon; with `on_demand`, the other watched ones too.
    pub(super) fn ask_all(&mut self, on_demand: bool) {
        let unasked = self.bulks.iter_mut().filter(|(_, bulk)| !bulk.is_asked);
        for (key, bulk) in unasked.filter(|(_, bulk)| on_demand || bulk.due.is_some()) {
            bulk.is_asked = true;
            self.asked.push_back(*key);
        }
    }

    /// Puts first a bulk that the device answered last time, if there is one in demand.
    pub(super) fn probe(&mut self) {
        let answered = |bulk: &Bulk<T>| {
            bulk.points()
                .any(|point| point.reach.get() == Reach::Answered)
        };
        if let Some((key, bulk)) = self.bulks.iter_mut().find(|(_, bulk)| answered(bulk)) {
            bulk.is_asked = true;
            self.asked.push_front(*key);
            self.polled_last = true;
        }
    }

    /// Polls and reads out of turn alternate, so that neither starves the other.
    pub(super) fn next_turn(&mut self, now: Instant) -> Option<Turn<T>> {
        while self
            .asked
            .front()
            .is_some_and(|key| !self.bulks.get(key).is_some_and(|bulk| bulk.is_asked))
        {
            self.asked.pop_front();
        }
        let due = self
            .schedule
            .first()
            .filter(|(due, _)| *due <= now)
            .map(|(_, key)| *key);
        self.polled_last = due.is_some() && (self.asked.is_empty() || !self.polled_last);
        let key = if self.polled_last {
            due
        } else {
            self.asked.pop_front()
        };
        self.take(key?, now)
    }

    /// Takes a bulk's read as if it were its turn.
    pub(super) fn take(&mut self, key: BulkKey, now: Instant) -> Option<Turn<T>> {
        let bulk = self.bulks.get_mut(&key)?;
        let turn = Turn {
            key,
            entries: bulk.take_entries(),
            waiters: std::mem::take(&mut bulk.waiters),
        };
        bulk.is_asked = false;
        if let Some((due, rate)) = bulk.due.filter(|(due, _)| *due <= now) {
            let next = self.scan.next_due(now, rate);
            self.missed_polls += (now - due).as_millis() as u64 / u64::from(rate.millis());
            bulk.due = Some((next, rate));
            self.schedule.remove(&(due, key));
            self.schedule.insert((next, key));
        }
        self.reschedule(key, now);
        Some(turn)
    }

    pub(super) fn keys(&self, chosen: impl Fn(&Point<T>, bool) -> bool) -> Vec<BulkKey> {
        let is_chosen = |bulk: &Bulk<T>| {
            bulk.points()
                .any(|point| chosen(point, !bulk.waiters.is_empty()))
        };
        self.bulks
            .iter()
            .filter(|(_, bulk)| is_chosen(bulk))
            .map(|(key, _)| *key)
            .collect()
    }

    pub(super) fn any_point(&self, chosen: impl Fn(&Point<T>) -> bool) -> bool {
        self.bulks
            .values()
            .flat_map(Bulk::points)
            .any(|point| chosen(point))
    }

    pub(super) fn is_asked(&self, key: BulkKey) -> bool {
        self.bulks.get(&key).is_some_and(|bulk| bulk.is_asked)
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.schedule.first().map(|(due, _)| *due)
    }

    pub(super) fn asked_count(&self) -> usize {
        self.asked.len()
    }

    /// Follows a change of the bulk's fastest rate, and forgets a bulk that nobody wants.
    fn reschedule(&mut self, key: BulkKey, now: Instant) {
        let Some(bulk) = self.bulks.get_mut(&key) else {
            return;
        };
        let fastest = bulk.rates.keys().next().copied();
        if fastest != bulk.due.map(|(_, rate)| rate) {
            if let Some((due, _)) = bulk.due {
                self.schedule.remove(&(due, key));
            }
            bulk.due = fastest.map(|rate| (self.scan.first_due(now, rate), rate));
            self.schedule.extend(bulk.due.map(|(due, _)| (due, key)));
        }
        if bulk.watched.is_empty() && bulk.wanted.is_empty() {
            self.bulks.remove(&key);
        }
    }
}

impl<T> Bulk<T> {
    fn new() -> Self {
        Self {
            watched: BTreeMap::new(),
            rates: BTreeMap::new(),
            entries: None,
            wanted: BTreeMap::new(),
            waiters: Vec::new(),
            is_asked: false,
            due: None,
        }
    }

    fn points(&self) -> impl Iterator<Item = &Rc<Point<T>>> {
        self.watched
            .values()
            .map(|(point, _)| point)
            .chain(self.wanted.values())
    }

    fn take_entries(&mut self) -> Rc<Entries<T>> {
        let mut wanted = std::mem::take(&mut self.wanted);
        let watched = self.watched.values().map(|(point, _)| point.clone());
        if wanted
            .keys()
            .all(|serial| self.watched.contains_key(serial))
        {
            return self
                .entries
                .get_or_insert_with(|| Entries::new(watched.collect()))
                .clone();
        }
        wanted.extend(watched.map(|point| (point.serial, point)));
        Entries::new(wanted.into_values().collect())
    }
}

/// Returns whether the count reached zero, which removes the entry.
fn count_down<K: Ord, V>(entry: Entry<K, V>, count: impl Fn(&mut V) -> &mut usize) -> bool {
    let Entry::Occupied(mut entry) = entry else {
        return false;
    };
    let count = count(entry.get_mut());
    *count -= 1;
    let is_zero = *count == 0;
    if is_zero {
        entry.remove();
    }
    is_zero
}
