//! Which nodes run in this round, and when the others next want to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use tokio::time::Instant;

/// A node's index, which is also its turn within a round.
pub(super) type Rank = usize;

#[derive(Default)]
pub(super) struct RunQueue {
    queued: BinaryHeap<Reverse<Rank>>,
    /// Nodes that are due together share an entry. One whose time has moved is skipped.
    wake_times: BTreeMap<Instant, Vec<Rank>>,
    /// By rank.
    states: Vec<NodeState>,
}

#[derive(Clone, Default)]
struct NodeState {
    is_queued: bool,
    wake_time: Option<Instant>,
}

impl RunQueue {
    pub(super) fn with_all(count: usize) -> Self {
        let mut run_queue = Self {
            states: vec![NodeState::default(); count],
            ..Self::default()
        };
        (0..count).for_each(|rank| run_queue.enqueue(rank));
        run_queue
    }

    pub(super) fn enqueue(&mut self, rank: Rank) {
        if !std::mem::replace(&mut self.states[rank].is_queued, true) {
            self.queued.push(Reverse(rank));
        }
    }

    pub(super) fn enqueue_due(&mut self, now: Instant) {
        while let Some(entry) = self
            .wake_times
            .first_entry()
            .filter(|entry| *entry.key() <= now)
        {
            let (time, ranks) = entry.remove_entry();
            for rank in ranks {
                if self.states[rank]
                    .wake_time
                    .take_if(|wake_time| *wake_time == time)
                    .is_some()
                {
                    self.enqueue(rank);
                }
            }
        }
    }

    /// The lowest rank first.
    pub(super) fn pop(&mut self) -> Option<Rank> {
        let Reverse(rank) = self.queued.pop()?;
        self.states[rank].is_queued = false;
        Some(rank)
    }

    /// Runs the node no later than `wake_time`. It keeps an earlier one, so that few entries go stale.
    pub(super) fn set_wake_time(&mut self, rank: Rank, wake_time: Option<Instant>) {
        let current = &mut self.states[rank].wake_time;
        if let Some(time) = wake_time.filter(|time| current.is_none_or(|current| *time < current)) {
            *current = Some(time);
            self.wake_times.entry(time).or_default().push(rank);
        }
    }

    pub(super) fn next_wake_time(&self) -> Option<Instant> {
        self.wake_times.keys().next().copied()
    }
}
