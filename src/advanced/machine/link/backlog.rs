//! What an `on-true` link has read for its triggers, and has yet to write.

use std::collections::VecDeque;

use tokio::time::Instant;

use crate::advanced::machine::WRITE_TIMEOUT;
use crate::tag::Value;

/// Each value with the time of its reading. The timeout limits their number.
#[derive(Clone, Default)]
pub(super) struct Backlog(VecDeque<(Instant, Value)>);

impl Backlog {
    pub(super) fn push(&mut self, value: Value, now: Instant) {
        self.0.push_back((now, value));
    }

    pub(super) fn pop(&mut self) -> Option<Value> {
        self.0.pop_front().map(|(_, value)| value)
    }

    /// Gives up the values that have waited too long, and returns whether there were any.
    pub(super) fn drop_overdue(&mut self, now: Instant) -> bool {
        let count = (self.0).partition_point(|(read_at, _)| now - *read_at >= WRITE_TIMEOUT);
        self.0.drain(..count);
        count > 0
    }
}
