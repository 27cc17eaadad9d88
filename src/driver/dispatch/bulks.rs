//! The points that are read together, and whose turn it is.

use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use tokio::time::Instant;

use super::bulk::Bulk;
use super::entries::Entries;
use super::points::BulkKind;
use super::scan::{PollDemand, Scan};
use super::{LastRead, Point};
use crate::hub::Refresh;
use crate::tag::ScanRate;

/// Points that are grouped by rate are polled in parts, which stay in the processor's cache and
/// let writes in between.
const POINTS_PER_PART: u64 = 1_024;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum BulkKey {
    /// The bits of the profile's number.
    Profile(u64),
    Alone(u64),
    /// With the number of the part.
    Rate(Option<ScanRate>, u64),
    /// Points that are grouped by rate, when they are read out of turn.
    OutOfTurn,
}

impl BulkKey {
    fn of<T>(point: &Point<T>, poll_demand: Option<PollDemand>) -> Self {
        match point.bulk_kind {
            BulkKind::Bulk => Self::Profile(point.spec.bulk_id.to_bits()),
            BulkKind::Alone => Self::Alone(point.serial),
            BulkKind::ByRate => poll_demand.map_or(Self::OutOfTurn, |poll_demand| {
                Self::Rate(poll_demand.rate(), point.serial / POINTS_PER_PART)
            }),
        }
    }
}

/// One read of a bulk.
pub(super) struct BulkRead<T> {
    pub key: BulkKey,
    pub entries: Rc<Entries<T>>,
    /// Each is finished by the last of its bulks.
    pub waiters: Vec<Rc<Refresh>>,
    pub is_for_reconnect: bool,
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

    pub(super) fn watch(&mut self, point: &Rc<Point<T>>, poll_demand: PollDemand, now: Instant) {
        let key = BulkKey::of(point, Some(poll_demand));
        let bulk = self.bulks.entry(key).or_insert_with(Bulk::new);
        bulk.watch(point, poll_demand);
        self.reschedule(key, now);
    }

    pub(super) fn unwatch(&mut self, point: &Rc<Point<T>>, poll_demand: PollDemand, now: Instant) {
        let key = BulkKey::of(point, Some(poll_demand));
        let Some(bulk) = self.bulks.get_mut(&key) else {
            return;
        };
        bulk.unwatch(point, poll_demand);
        self.reschedule(key, now);
    }

    /// Has the point read soon, with the rest of its bulk.
    pub(super) fn ask(&mut self, point: &Rc<Point<T>>, waiter: Option<&Rc<Refresh>>) {
        let key = BulkKey::of(point, None);
        let bulk = self.bulks.entry(key).or_insert_with(Bulk::new);
        bulk.want(point, waiter);
        if !std::mem::replace(&mut bulk.is_asked, true) {
            self.asked.push_back(key);
        }
    }

    /// Has every bulk that is polled read soon; with `on_demand`, the other watched ones too.
    pub(super) fn ask_all(&mut self, on_demand: bool) {
        let not_asked = self.bulks.iter_mut().filter(|(_, bulk)| !bulk.is_asked);
        for (key, bulk) in not_asked.filter(|(_, bulk)| on_demand || bulk.due.is_some()) {
            bulk.is_asked = true;
            self.asked.push_back(*key);
        }
    }

    /// Has the bulks that are polled read soon, if `chosen` accepts all their points.
    pub(super) fn ask_for_reconnect(
        &mut self,
        except: Option<BulkKey>,
        chosen: impl Fn(&Point<T>) -> bool,
    ) {
        for (_, key) in self.schedule.iter().filter(|(_, key)| Some(*key) != except) {
            if let Some(bulk) = self.bulks.get_mut(key)
                && !bulk.is_asked
                && bulk.points().all(|point| chosen(point))
            {
                (bulk.is_asked, bulk.is_asked_for_reconnect) = (true, true);
                self.asked.push_back(*key);
            }
        }
    }

    pub(super) fn set_failed(&mut self, key: BulkKey, has_failed: bool) {
        if let Some(bulk) = self.bulks.get_mut(&key) {
            bulk.has_failed = has_failed;
        }
    }

    pub(super) fn forget_failures(&mut self) {
        (self.bulks.values_mut()).for_each(|bulk| bulk.has_failed = false);
    }

    /// Also true if nothing is polled.
    pub(super) fn is_every_poll_failing(&self) -> bool {
        (self.bulks.values()).all(|bulk| bulk.has_failed || bulk.due.is_none())
    }

    /// Has the reads that clients are waiting for answered BadOutOfService.
    pub(super) fn drop_waiters(&mut self) {
        (self.bulks.values_mut()).for_each(|bulk| bulk.waiters.clear());
    }

    /// Forgets all demand, and gives the reads that clients are waiting for.
    pub(super) fn take_waiters(&mut self) -> Vec<Rc<Refresh>> {
        self.schedule.clear();
        self.bulks
            .drain()
            .flat_map(|(_, bulk)| bulk.waiters)
            .collect()
    }

    /// Puts first a bulk that the device answered last time, if there is one in demand.
    pub(super) fn probe(&mut self) {
        let answered = |bulk: &Bulk<T>| {
            bulk.points()
                .any(|point| point.last_read.get() == LastRead::Answered)
        };
        if let Some((key, bulk)) = self.bulks.iter_mut().find(|(_, bulk)| answered(bulk)) {
            bulk.is_asked = true;
            self.asked.push_front(*key);
            self.polled_last = true;
        }
    }

    /// Polls and reads out of turn alternate, so that neither starves the other.
    pub(super) fn next_read(&mut self, now: Instant, may_poll: bool) -> Option<BulkRead<T>> {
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
            .filter(|(due, _)| may_poll && *due <= now)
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
    pub(super) fn take(&mut self, key: BulkKey, now: Instant) -> Option<BulkRead<T>> {
        let bulk = self.bulks.get_mut(&key)?;
        let read = BulkRead {
            key,
            entries: bulk.take_entries(),
            waiters: std::mem::take(&mut bulk.waiters),
            is_for_reconnect: std::mem::take(&mut bulk.is_asked_for_reconnect),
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
        Some(read)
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
        let fastest = bulk.fastest_rate();
        if fastest != bulk.due.map(|(_, rate)| rate) {
            if let Some((due, _)) = bulk.due {
                self.schedule.remove(&(due, key));
            }
            bulk.due = fastest.map(|rate| (self.scan.first_due(now, rate), rate));
            self.schedule.extend(bulk.due.map(|(due, _)| (due, key)));
        }
        if bulk.points().next().is_none() {
            self.bulks.remove(&key);
        }
    }
}
