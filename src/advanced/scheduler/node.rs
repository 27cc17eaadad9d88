//! One advanced tag in the scheduler: its machine, and the feeds behind the machine's ports.

use std::ops::Range;
use std::sync::Arc;

use tokio::time::Instant;

use super::loops::Mirror;
use super::{FeedId, Feeds, Rank};
use crate::advanced::machine::{Action, Context, Event, Machine, Port, Ports, Role};
use crate::advanced::plan::{Binding, Plan, Serial, State};
use crate::hub::Tag;
use crate::tag::{Sample, Timestamp};

pub(super) struct Node {
    pub tag: Tag,
    pub serial: Serial,
    /// Holds what the tag shows, and passes it to the nodes that use it.
    pub own_feed: FeedId,
    /// `None` while the tag is disabled or faulty.
    work: Option<Work>,
}

struct Work {
    machine: Machine,
    binding: Arc<Binding>,
    /// By port.
    feeds: Box<[Option<FeedId>]>,
    inbox: Vec<Event>,
}

impl Node {
    pub(super) fn new(plan: Plan, former: Option<Self>, own_feed: FeedId) -> Self {
        let work = match (plan.state, former.and_then(|node| node.work)) {
            (State::Idle(_), _) => None,
            (State::Working(binding), Some(work)) => Some(Work { binding, ..work }),
            (State::Working(binding), None) => Some(Work {
                machine: binding.machine.clone(),
                feeds: vec![None; binding.tags.len()].into(),
                inbox: Vec::new(),
                binding,
            }),
        };
        Self {
            tag: plan.tag,
            serial: plan.serial,
            own_feed,
            work,
        }
    }

    pub(super) fn is_working(&self) -> bool {
        self.work.is_some()
    }

    pub(super) fn is_idle_as(&self, plan: &Plan, feeds: &Feeds) -> bool {
        let shown = feeds.latest(self.own_feed).status;
        !self.is_working() && matches!(&plan.state, State::Idle(sample) if sample.status == shown)
    }

    /// The machine hears what each feed holds, unless it has heard that before.
    pub(super) fn connect(&mut self, rank: Rank, feeds: &mut Feeds) {
        let Some(work) = &mut self.work else {
            return;
        };
        for (port, (tag, role)) in work
            .binding
            .tags
            .iter()
            .zip(&work.binding.roles)
            .enumerate()
        {
            let feed = feeds.connect(tag, *role, rank, port);
            let is_newcomer = std::mem::replace(&mut work.feeds[port], feed) != feed;
            if let Some(sample) = feed.and_then(|feed| feeds.unheard(feed, *role, is_newcomer)) {
                // A trigger or run tag comes last among the ports, and must be heard first.
                work.inbox.insert(0, Event::Sample(port, sample.clone()));
            }
        }
    }

    pub(super) fn tags(&self) -> &[Tag] {
        self.work.as_ref().map_or(&[], |work| &work.binding.tags)
    }

    pub(super) fn latest<'a>(&self, port: Port, feeds: &'a Feeds) -> &'a Sample {
        feeds.latest_of(self.work.as_ref().and_then(|work| work.feeds[port]))
    }

    pub(super) fn backlog(&self) -> Option<Range<u64>> {
        self.work.as_ref()?.machine.backlog()
    }

    pub(super) fn mirror(&self) -> Option<Mirror<'_>> {
        let (input_port, output) = self.work.as_ref()?.machine.mirrors()?;
        Some(Mirror {
            serial: self.serial,
            input_port,
            input: &self.tags()[input_port],
            output: &self.tags()[output],
        })
    }

    pub(super) fn tell(&mut self, event: Event) {
        if let Some(work) = &mut self.work {
            work.inbox.push(event);
        }
    }

    /// Within one reply of a device, a run tag or a link's trigger goes before the value it governs.
    pub(super) fn hear(&mut self, port: Port, sample: Sample) {
        let Some(Work { binding, inbox, .. }) = &mut self.work else {
            return;
        };
        let governs = matches!(binding.roles[port], Role::Run | Role::LinkTrigger(_));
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
        let work = self.work.as_mut()?;
        let ports = &Wiring {
            tags: &work.binding.tags,
            ids: &work.feeds,
            feeds,
        };
        let cx = &mut Context {
            now,
            epoch,
            time,
            ports,
            actions,
        };
        for event in work.inbox.drain(..) {
            work.machine.handle(event, cx);
        }
        work.machine.advance(cx)
    }
}

struct Wiring<'a> {
    tags: &'a [Tag],
    ids: &'a [Option<FeedId>],
    feeds: &'a Feeds,
}

impl Ports for Wiring<'_> {
    fn tags(&self) -> &[Tag] {
        self.tags
    }

    fn latest(&self, port: Port) -> &Sample {
        self.feeds.latest_of(self.ids[port])
    }
}
