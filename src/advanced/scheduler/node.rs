//! One advanced tag in the scheduler: its machine, and the feeds behind the machine's ports.

use std::ops::Range;
use std::sync::Arc;

use tokio::time::Instant;

use super::feeds::{FeedId, Feeds};
use super::link_loops::Mirror;
use super::run_queue::Rank;
use crate::advanced::machine::{Action, Context, Event, Events, Machine, Port, Ports};
use crate::advanced::plan::{Binding, InstanceId, Plan, PlanState};
use crate::hub::Tag;
use crate::tag::{Sample, Timestamp};

pub(super) struct Node {
    pub tag: Tag,
    pub instance: InstanceId,
    /// Holds what the tag shows, and passes it to the nodes that use it.
    pub own_feed: FeedId,
    /// `None` while the tag is disabled or invalid.
    active: Option<ActiveMachine>,
}

struct ActiveMachine {
    machine: Box<dyn Machine>,
    binding: Arc<Binding>,
    /// By port.
    feeds: Box<[Option<FeedId>]>,
    inbox: Vec<Event>,
}

impl Node {
    pub(super) fn new(plan: Plan, former: Option<Self>, own_feed: FeedId) -> Self {
        let active = match (plan.state, former.and_then(|node| node.active)) {
            (PlanState::Idle(_), _) => None,
            (PlanState::Working(binding), Some(active)) => {
                Some(ActiveMachine { binding, ..active })
            }
            (PlanState::Working(binding), None) => Some(ActiveMachine {
                machine: binding.machine.clone_machine(),
                feeds: vec![None; binding.tags.len()].into(),
                inbox: Vec::new(),
                binding,
            }),
        };
        Self {
            tag: plan.tag,
            instance: plan.instance,
            own_feed,
            active,
        }
    }

    pub(super) fn is_working(&self) -> bool {
        self.active.is_some()
    }

    pub(super) fn is_idle_as(&self, plan: &Plan, feeds: &Feeds) -> bool {
        let shown = feeds.latest(self.own_feed).status;
        !self.is_working()
            && matches!(&plan.state, PlanState::Idle(sample) if sample.status == shown)
    }

    /// The machine is given what each feed holds, unless it has had that before.
    pub(super) fn connect(&mut self, rank: Rank, feeds: &mut Feeds) {
        let Some(active) = &mut self.active else {
            return;
        };
        for (port, (tag, usage)) in active
            .binding
            .tags
            .iter()
            .zip(&active.binding.usages)
            .enumerate()
        {
            let feed = feeds.connect(tag, *usage, rank, port);
            let is_new = std::mem::replace(&mut active.feeds[port], feed) != feed;
            if let Some(sample) = feed.and_then(|feed| feeds.missed_sample(feed, *usage, is_new)) {
                // A trigger or run tag comes last among the ports, and must be handled first.
                active.inbox.insert(0, Event::Sample(port, sample.clone()));
            }
        }
    }

    pub(super) fn tags(&self) -> &[Tag] {
        self.active
            .as_ref()
            .map_or(&[], |active| &active.binding.tags)
    }

    pub(super) fn latest<'a>(&self, port: Port, feeds: &'a Feeds) -> &'a Sample {
        feeds.latest_of(self.active.as_ref().and_then(|active| active.feeds[port]))
    }

    pub(super) fn backlog(&self) -> Option<Range<u64>> {
        self.active.as_ref()?.machine.backlog()
    }

    pub(super) fn mirror(&self) -> Option<Mirror<'_>> {
        let (input_port, output) = self.active.as_ref()?.machine.mirrors()?;
        Some(Mirror {
            instance: self.instance,
            input_port,
            input: &self.tags()[input_port],
            output: &self.tags()[output],
        })
    }

    pub(super) fn push_event(&mut self, event: Event) {
        if let Some(active) = &mut self.active {
            active.inbox.push(event);
        }
    }

    /// Within one reply of a device, a run tag or a link's trigger goes before the value it governs.
    pub(super) fn push_sample(&mut self, port: Port, sample: Sample) {
        let Some(ActiveMachine { binding, inbox, .. }) = &mut self.active else {
            return;
        };
        let governs = binding.usages[port].events() == Events::First;
        let is_simultaneous = matches!(inbox.last(), Some(Event::Sample(other, last)) if *other != port && last.server_time == sample.server_time);
        let place = inbox.len() - usize::from(governs && is_simultaneous);
        inbox.insert(place, Event::Sample(port, sample));
    }

    /// Returns when it next wants to run.
    pub(super) fn run(
        &mut self,
        feeds: &Feeds,
        epoch: Instant,
        now: Instant,
        time: Timestamp,
        actions: &mut Vec<Action>,
    ) -> Option<Instant> {
        let active = self.active.as_mut()?;
        let ports = &NodePorts {
            tags: &active.binding.tags,
            ids: &active.feeds,
            feeds,
        };
        let cx = &mut Context {
            now,
            epoch,
            time,
            ports,
            actions,
        };
        for event in active.inbox.drain(..) {
            active.machine.handle(event, cx);
        }
        active.machine.advance(cx)
    }
}

struct NodePorts<'a> {
    tags: &'a [Tag],
    ids: &'a [Option<FeedId>],
    feeds: &'a Feeds,
}

impl Ports for NodePorts<'_> {
    fn tags(&self) -> &[Tag] {
        self.tags
    }

    fn latest(&self, port: Port) -> &Sample {
        self.feeds.latest_of(self.ids[port])
    }
}
