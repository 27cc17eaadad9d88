//! Writes that wait for their turn, in the order in which they came.

use std::collections::VecDeque;

use smallvec::{SmallVec, smallvec};

use crate::hub::QueuedWrite;
use crate::project::WriteOptimization;
use crate::tag::Value;

/// The room that a larger burst took is given back after it.
const IDLE_CAPACITY: usize = 256;

/// Writes to one point, of which only the last is sent. All get its result.
pub(super) type WriteGroup = SmallVec<[QueuedWrite; 1]>;

pub(super) struct WriteQueue {
    optimization: WriteOptimization,
    /// Each with its point's serial.
    groups: VecDeque<(u64, WriteGroup)>,
    /// How many groups have left the queue, which gives each a number that stays true.
    taken: usize,
    /// The number of each point's group that may still be joined.
    joinable: foldhash::HashMap<u64, usize>,
}

impl WriteQueue {
    pub(super) fn new(optimization: WriteOptimization) -> Self {
        Self {
            optimization,
            groups: VecDeque::new(),
            taken: 0,
            joinable: foldhash::HashMap::default(),
        }
    }

    /// A newer value takes the older one's place. At the back, a busy tag would never be sent.
    pub(super) fn push(&mut self, point: u64, write: QueuedWrite) {
        let may_join = match self.optimization {
            WriteOptimization::All => false,
            WriteOptimization::LatestNonBoolean => !matches!(write.value, Value::Bool(_)),
            WriteOptimization::Latest => true,
        };
        let next_number = self.taken + self.groups.len();
        let number = if may_join && write.first_element.is_none() {
            *self.joinable.entry(point).or_insert(next_number)
        } else {
            self.joinable.remove(&point);
            next_number
        };
        match self.groups.get_mut(number - self.taken) {
            Some((_, group)) => group.push(write),
            None => self.groups.push_back((point, smallvec![write])),
        }
    }

    pub(super) fn pop(&mut self) -> Option<WriteGroup> {
        let (point, group) = self.groups.pop_front()?;
        if self.joinable.get(&point) == Some(&self.taken) {
            self.joinable.remove(&point);
        }
        self.taken += 1;
        if self.groups.is_empty() {
            self.groups.shrink_to(IDLE_CAPACITY);
            self.joinable.shrink_to(IDLE_CAPACITY);
        }
        Some(group)
    }

    pub(super) fn len(&self) -> usize {
        self.groups.len()
    }
}
