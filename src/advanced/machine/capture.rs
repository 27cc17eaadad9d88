//! The samples that belong to a trigger's edge.

use std::ops::Range;

use super::{Action, Context, Event, Port};
use crate::project::advanced::AdvancedTags;
use crate::tag::{Sample, Status, Timestamp};

/// Edges that wait while a slow device is read. Later ones are covered by these.
const MAX_WAITING_EDGES: usize = 256;

/// Gets samples that are no older than the edges that call for them.
///
/// A controller sets its data and then its trigger. The last poll may have come before both.
#[derive(Clone, Default)]
pub(super) struct Capture {
    waiting: Vec<Edge>,
    under_way: Snapshot,
    unanswered: usize,
    /// How many snapshots it has given.
    given: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub time: Timestamp,
    /// Which of the machine's triggers it was.
    pub trigger: usize,
}

#[derive(Clone, Default)]
pub(super) struct Snapshot {
    pub edges: Vec<Edge>,
    read: Vec<(Port, Sample)>,
}

impl Capture {
    pub(super) fn add(&mut self, edge: Edge) {
        let is_covered = || {
            self.waiting
                .iter()
                .any(|other| other.trigger == edge.trigger)
        };
        if self.waiting.len() < MAX_WAITING_EDGES || !is_covered() {
            self.waiting.push(edge);
        }
    }

    pub(super) fn handle(&mut self, event: Event) {
        if let Event::Read(port, sample) = event {
            self.under_way.read.push((port, sample));
            self.unanswered -= 1;
        }
    }

    /// The numbers of the snapshots that the edges so far still call for.
    pub(super) fn backlog(&self) -> Range<u64> {
        let count = |edges: &[Edge]| u64::from(!edges.is_empty());
        self.given..self.given + count(&self.under_way.edges) + count(&self.waiting)
    }

    /// Call until it gives `None`. `ports_of` names the tags that a trigger calls for.
    pub(super) fn poll<P: IntoIterator<Item = Port>>(
        &mut self,
        cx: &mut Context,
        ports_of: impl Fn(usize) -> P,
    ) -> Option<Snapshot> {
        if self.under_way.edges.is_empty() {
            self.waiting.sort();
            let mut stale = Vec::new();
            for edge in &self.waiting {
                let ports = ports_of(edge.trigger).into_iter();
                stale.extend(ports.filter(|port| is_stale(*port, edge, cx)));
            }
            stale.sort_unstable();
            stale.dedup();
            self.unanswered = stale.len();
            cx.actions.extend(stale.into_iter().map(Action::Read));
            self.under_way.edges = std::mem::take(&mut self.waiting);
        }
        let is_complete = self.unanswered == 0 && !self.under_way.edges.is_empty();
        self.given += u64::from(is_complete);
        is_complete.then(|| std::mem::take(&mut self.under_way))
    }
}

/// A device that is known to be down is not waited for. An advanced tag's status may be out of date.
fn is_stale(port: Port, edge: &Edge, cx: &Context) -> bool {
    let sample = cx.ports.latest(port);
    let is_advanced = || cx.tag(port).path().starts_with(AdvancedTags::ROOT);
    match sample.status {
        Status::WaitingForInitialData => true,
        Status::NotConnected | Status::NoCommunication if !is_advanced() => false,
        // A sample from the future was taken before the clock was set back.
        _ => !(edge.time..=cx.time).contains(&sample.server_time),
    }
}

impl Snapshot {
    pub(super) fn sample<'a>(&'a self, port: Port, cx: &Context<'a>) -> &'a Sample {
        let read = self.read.iter().find(|(read, _)| *read == port);
        read.map_or_else(|| cx.ports.latest(port), |(_, sample)| sample)
    }
}
