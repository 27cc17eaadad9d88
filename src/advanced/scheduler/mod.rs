//! The one loop that runs every advanced tag, in rounds.
//!
//! A round gathers what has happened, runs the machines that it concerns in the order of their
//! plans, and then publishes, writes and reads in batches.

mod agenda;
mod calls;
mod feeds;
mod holds;
mod loops;
mod mailbox;
mod node;
mod revision;

use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use self::agenda::Agenda;
use self::calls::{Answer, Calls, Origin};
use self::feeds::{FeedId, Feeds};
use self::holds::Holds;
use self::loops::Loops;
use self::node::Node;
pub(super) use self::revision::Revision;
use super::machine::{Action, Event, Port};
use super::plan::Serial;
use crate::events::Throttle;
use crate::hub::{Provider, Request, Slot};
use crate::project::advanced::AdvancedTags;
use crate::tag::{Sample, Status, Timestamp, Value};

/// The longest sleep, after which dropped log lines are reported.
const HOUSEKEEPING_PERIOD: Duration = Duration::from_secs(1);

/// A node's index, which is also its turn within a round.
type Rank = usize;

pub(super) struct Scheduler {
    provider: Provider,
    epoch: Instant,
    nodes: Vec<Node>,
    ranks: foldhash::HashMap<Serial, Rank>,
    agenda: Agenda,
    feeds: Feeds,
    calls: Calls,
    holds: Holds,
    loops: Loops,
    unpublished: Vec<(Slot, Sample)>,
    log: Throttle,
}

impl Scheduler {
    pub(super) fn new(provider: Provider) -> Self {
        Self {
            provider,
            epoch: Instant::now(),
            nodes: Vec::new(),
            ranks: foldhash::HashMap::default(),
            agenda: Agenda::default(),
            feeds: Feeds::default(),
            calls: Calls::default(),
            holds: Holds::default(),
            loops: Loops::default(),
            unpublished: Vec::new(),
            log: Throttle::default(),
        }
    }

    pub(super) async fn serve(mut self, revisions: &mut mpsc::Receiver<Revision>) {
        let mut housekeeping = Instant::now() + HOUSEKEEPING_PERIOD;
        loop {
            let wake_at = self
                .agenda
                .next_alarm()
                .map_or(housekeeping, |alarm| alarm.min(housekeeping));
            let (mut answers, mut done) = (Vec::new(), None);
            tokio::select! {
                Some(revision) = revisions.recv() => done = Some(self.revise(revision)),
                requests = self.provider.requests() => self.free_released(requests),
                first = self.calls.answers() => answers = first,
                () = self.feeds.news() => {}
                () = sleep_until(wake_at) => {}
            }
            self.round(answers);
            done.and_then(|done| done.send(()).ok());
            if Instant::now() >= housekeeping {
                self.log.report_dropped(AdvancedTags::ROOT);
                housekeeping = Instant::now() + HOUSEKEEPING_PERIOD;
            }
            // Even when there is always more to do, a stop must be noticed.
            tokio::task::yield_now().await;
        }
    }

    /// Kept, read-only tags bring no other request.
    fn free_released(&self, requests: Vec<Request>) {
        for request in requests {
            if let Request::Release(slot) = request {
                self.provider.free(slot);
            }
        }
    }

    fn round(&mut self, answers: Vec<Answer>) {
        // Samples first: a provider publishes what it has read before it answers the read.
        let (updates, has_overflowed) = self.feeds.take_updates();
        if has_overflowed && self.log.admits() {
            tracing::warn!(
                "{}: samples came faster than they could be used, and some were skipped; slow the scan rates",
                AdvancedTags::ROOT
            );
        }
        for update in updates {
            self.spread(update.key as FeedId, update.sample);
        }
        for Answer { serial, event } in answers {
            if let Some(&rank) = self.ranks.get(&serial) {
                self.nodes[rank].tell(event);
                self.agenda.call(rank);
            }
        }

        let (now, time, mut actions) = (Instant::now(), Timestamp::now(), Vec::new());
        self.agenda.call_those_due(now);
        while let Some(rank) = self.agenda.next_called() {
            let alarm = self.nodes[rank].run(&self.feeds, self.epoch, now, time, &mut actions);
            self.agenda.set_alarm(rank, alarm);
            for action in actions.drain(..) {
                self.carry_out(rank, action);
            }
        }
        self.provider.publish(self.unpublished.drain(..));
        let node_of = |serial| self.ranks.get(&serial).map(|rank| &self.nodes[*rank]);
        self.holds.release(node_of, &mut self.calls);
        self.calls.send(now);
    }

    fn spread(&mut self, feed: FeedId, sample: Sample) {
        self.feeds.update(feed, sample, |rank, news| {
            if let Some((port, sample)) = news {
                self.nodes[rank].hear(port, sample.clone());
            }
            self.agenda.call(rank);
        });
    }

    fn carry_out(&mut self, rank: Rank, action: Action) {
        let node = &self.nodes[rank];
        let path = node.tag.path();
        match action {
            Action::Publish(sample) => {
                self.unpublished.push((node.tag.slot(), sample.clone()));
                self.spread(node.own_feed, sample);
            }
            Action::Read(port) => {
                let (serial, tag) = (node.serial, &node.tags()[port]);
                let origin = Origin { serial, port };
                if !self.holds.hold(origin, tag, &self.nodes) {
                    self.calls.read(origin, tag);
                }
            }
            Action::Write(port, value) => self.write(rank, port, value),
            Action::Withdraw => self.calls.withdraw_later(node.serial),
            Action::Warn(message) if self.log.admits() => tracing::warn!("{path}: {message}"),
            Action::Inform(message) if self.log.admits() => tracing::info!("{path}: {message}"),
            Action::Warn(_) | Action::Inform(_) => {}
        }
    }

    fn write(&mut self, rank: Rank, port: Port, value: Value) {
        let node = &mut self.nodes[rank];
        let serial = node.serial;
        let input = |port| node.latest(port, &self.feeds).value.as_ref();
        if self.loops.admits(serial, input, &value) {
            self.calls
                .write(Origin { serial, port }, &node.tags()[port], value);
        } else {
            node.tell(Event::Written(port, Status::Good));
            self.agenda.call(rank);
        }
    }
}

/// No value stays Good once nothing keeps it up to date.
impl Drop for Scheduler {
    fn drop(&mut self) {
        self.calls.withdraw(|_| true);
        let status = if std::thread::panicking() {
            Status::InternalError
        } else {
            Status::OutOfService
        };
        let sample = Sample::bad(status, Timestamp::now());
        let slots = self.nodes.iter().map(|node| node.tag.slot());
        self.provider
            .publish(slots.map(|slot| (slot, sample.clone())));
        self.provider.close();
    }
}
