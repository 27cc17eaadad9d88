//! A link's writes: one at a time, and always of the latest value, so that no backlog can build.

use std::time::Duration;

use tokio::time::Instant;

use crate::tag::{Status, Value};

#[derive(Clone)]
pub(super) struct OutputWriter {
    /// Set for a link that follows changes: it skips repeats, keeps to this rate and retries at it.
    /// Any other writes each value once.
    period: Option<Duration>,
    wanted: Option<Value>,
    /// What the output is taken to hold: the last value sent, unless that write failed.
    held: Option<Value>,
    is_writing: bool,
    not_before: Option<Instant>,
}

impl OutputWriter {
    pub(super) fn new(rate_ms: Option<u32>) -> Self {
        Self {
            period: rate_ms.map(|millis| Duration::from_millis(millis.into())),
            wanted: None,
            held: None,
            is_writing: false,
            not_before: None,
        }
    }

    pub(super) fn offer(&mut self, value: Value) {
        self.wanted = Some(value);
    }

    /// As [`OutputWriter::offer`], but at once, and even if it is a repeat.
    pub(super) fn offer_now(&mut self, value: Value) {
        self.forget();
        self.offer(value);
    }

    /// Treats a value as written.
    pub(super) fn assume(&mut self, value: Value) {
        (self.wanted, self.held) = (None, Some(value));
    }

    pub(super) fn forget(&mut self) {
        (self.held, self.not_before) = (None, None);
    }

    /// Gives up a value that has not been sent, or whose write failed.
    pub(super) fn cancel(&mut self) {
        self.wanted = None;
    }

    /// Takes back the value that was offered, if it has not been sent.
    pub(super) fn take_unsent(&mut self) -> Option<Value> {
        self.wanted.take()
    }

    pub(super) fn start_write(&mut self, now: Instant) -> Option<Value> {
        if !self.is_behind() || self.not_before.is_some_and(|time| now < time) {
            return None;
        }
        self.is_writing = true;
        let Some(period) = self.period else {
            return self.wanted.take();
        };
        // Clients may poll the input faster than the link's rate, and the link sees their samples.
        // It gets one write for each period, and may save one up, since its own polls jitter.
        self.not_before = Some(self.not_before.map_or(now, |time| now.max(time + period)));
        self.held.clone_from(&self.wanted);
        self.wanted.clone()
    }

    pub(super) fn finish_write(&mut self, status: Status, now: Instant) {
        self.is_writing = false;
        if status == Status::Timeout {
            // It has waited already. After a pause, it would again be behind those that were served.
            self.held = None;
        } else if status.is_bad() {
            (self.held, self.not_before) = (None, self.period.map(|period| now + period));
        }
    }

    pub(super) fn is_writing(&self) -> bool {
        self.is_writing
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.not_before.filter(|_| self.is_behind())
    }

    fn is_behind(&self) -> bool {
        let is_repeat = self.period.is_some() && self.wanted == self.held;
        !self.is_writing && self.wanted.is_some() && !is_repeat
    }
}
