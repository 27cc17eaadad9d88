//! The one loop that runs every advanced tag, in rounds.
//!
//! A round gathers what has happened, runs the machines that it concerns in the order of their
//! plans, and then publishes, writes and reads in batches.

mod deferred_reads;
mod feeds;
mod link_loops;
mod node;
mod requests;
mod revision;
mod run_queue;
mod sample_queue;

use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use self::deferred_reads::DeferredReads;
use self::feeds::{FeedId, Feeds};
use self::link_loops::LinkLoops;
use self::node::Node;
use self::requests::{HubRequests, MachineReply, Requester};
pub(super) use self::revision::Revision;
use self::run_queue::{Rank, RunQueue};
use super::machine::{Action, Event, Port};
use super::plan::InstanceId;
use crate::events::Throttle;
use crate::hub::{Provider, Request, Slot};
use crate::project::advanced::AdvancedTags;
use crate::tag::{Sample, Status, Timestamp, Value};

/// The longest sleep, after which dropped log lines are reported.
const HOUSEKEEPING_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Scheduler {
    provider: Provider,
    epoch: Instant,
    nodes: Vec<Node>,
    ranks: foldhash::HashMap<InstanceId, Rank>,
    run_queue: RunQueue,
    feeds: Feeds,
    requests: HubRequests,
    deferred_reads: DeferredReads,
    link_loops: LinkLoops,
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
            run_queue: RunQueue::default(),
            feeds: Feeds::default(),
            requests: HubRequests::default(),
            deferred_reads: DeferredReads::default(),
            link_loops: LinkLoops::default(),
            unpublished: Vec::new(),
            log: Throttle::default(),
        }
    }

    pub(super) async fn serve(mut self, revisions: &mut mpsc::Receiver<Revision>) {
        let mut housekeeping = Instant::now() + HOUSEKEEPING_PERIOD;
        loop {
            let wake_at = self
                .run_queue
                .next_wake_time()
                .map_or(housekeeping, |wake_time| wake_time.min(housekeeping));
            let (mut answers, mut done) = (Vec::new(), None);
            tokio::select! {
                Some(revision) = revisions.recv() => done = Some(self.revise(revision)),
                requests = self.provider.requests() => self.free_released(requests),
                first = self.requests.answers() => answers = first,
                () = self.feeds.arrival() => {}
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

    /// Unpolled, read-only tags bring no other request.
    fn free_released(&self, requests: Vec<Request>) {
        for request in requests {
            if let Request::Release(slot) = request {
                self.provider.free(slot);
            }
        }
    }

    fn round(&mut self, answers: Vec<MachineReply>) {
        // Samples first: a provider publishes what it has read before it answers the read.
        let (updates, has_overflowed) = self.feeds.take_updates();
        if has_overflowed && self.log.admits() {
            tracing::warn!(
                "{}: samples came faster than they could be used, and some were skipped; slow the scan rates",
                AdvancedTags::ROOT
            );
        }
        for update in updates {
            self.distribute(update.key as FeedId, update.sample);
        }
        for MachineReply { instance, event } in answers {
            if let Some(&rank) = self.ranks.get(&instance) {
                self.nodes[rank].push_event(event);
                self.run_queue.enqueue(rank);
            }
        }

        let (now, time, mut actions) = (Instant::now(), Timestamp::now(), Vec::new());
        self.run_queue.enqueue_due(now);
        while let Some(rank) = self.run_queue.pop() {
            let wake_time = self.nodes[rank].run(&self.feeds, self.epoch, now, time, &mut actions);
            self.run_queue.set_wake_time(rank, wake_time);
            for action in actions.drain(..) {
                self.execute(rank, action);
            }
        }
        self.provider.publish(self.unpublished.drain(..));
        let node_of = |instance| self.ranks.get(&instance).map(|rank| &self.nodes[*rank]);
        self.deferred_reads.release(node_of, &mut self.requests);
        self.requests.send(now);
    }

    fn distribute(&mut self, feed: FeedId, sample: Sample) {
        self.feeds.update(feed, sample, |rank, event| {
            if let Some((port, sample)) = event {
                self.nodes[rank].push_sample(port, sample.clone());
            }
            self.run_queue.enqueue(rank);
        });
    }

    fn execute(&mut self, rank: Rank, action: Action) {
        let node = &self.nodes[rank];
        let path = node.tag.path();
        match action {
            Action::Publish(sample) => {
                self.unpublished.push((node.tag.slot(), sample.clone()));
                self.distribute(node.own_feed, sample);
            }
            Action::Read(port) => {
                let (instance, tag) = (node.instance, &node.tags()[port]);
                let requester = Requester { instance, port };
                if !self.deferred_reads.defer(requester, tag, &self.nodes) {
                    self.requests.read(requester, tag);
                }
            }
            Action::Write(port, value) => self.write(rank, port, value),
            Action::Withdraw => self.requests.withdraw_later(node.instance),
            Action::Warn(message) if self.log.admits() => tracing::warn!("{path}: {message}"),
            Action::Inform(message) if self.log.admits() => tracing::info!("{path}: {message}"),
            Action::Warn(_) | Action::Inform(_) => {}
        }
    }

    fn write(&mut self, rank: Rank, port: Port, value: Value) {
        let node = &mut self.nodes[rank];
        let instance = node.instance;
        let input = |port| node.latest(port, &self.feeds).value.as_ref();
        if self.link_loops.should_write(instance, input, &value) {
            self.requests
                .write(Requester { instance, port }, &node.tags()[port], value);
        } else {
            node.push_event(Event::Written(port, Status::Good));
            self.run_queue.enqueue(rank);
        }
    }
}

/// No value stays Good once nothing keeps it up to date.
impl Drop for Scheduler {
    fn drop(&mut self) {
        self.requests.withdraw(|_| true);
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
