//! One read or write over a connection: takes events and the time, and returns what to do.

use std::time::Duration;

use tokio::time::Instant;

use crate::driver::dispatch::{Failure, JobResult};
use crate::driver::profile::request::{longest_attempt, result_of};
use crate::script::{Action, Event, Pending, Reply, Script};
use crate::tag::Status;

pub(super) struct Transaction<'a> {
    script: &'a Script,
    pending: Pending<'a>,
    rules: AttemptRules,
    attempt: Attempt,
    pub has_sent: bool,
    pub has_received: bool,
    pub has_waited: bool,
    /// Of the handler's call that led to the last step, if any. It may hold pushed tags.
    pub last_reply: Option<Reply>,
}

pub(super) struct AttemptRules {
    /// Those that are left, counting the one under way.
    pub attempts: u32,
    pub timeout: Duration,
    pub retries_writes: bool,
    pub retries_after_timeout: bool,
    /// For a write: when its client stops waiting. Nothing is sent for it after that.
    pub send_by: Option<Instant>,
}

struct Attempt {
    /// Every piece of a reply restarts the timeout, but not past this.
    latest_end: Instant,
    /// For the next piece of the reply.
    deadline: Instant,
    is_connection_reused: bool,
    has_sent: bool,
    has_received: bool,
}

pub(super) enum Step {
    /// Send the bytes, if any, and wait for more until the deadline.
    Exchange { send: Vec<u8>, deadline: Instant },
    /// Wait for a new turn, and call [`Transaction::begin`] again.
    Retry(AttemptEnd),
    /// `send` is the profile's last bytes, such as an acknowledgement.
    Done {
        result: JobResult,
        send: Vec<u8>,
        end: AttemptEnd,
    },
}

#[derive(Clone, Copy)]
pub(super) enum AttemptEnd {
    NoReplyOwed,
    /// It sent something, and the reply may still come.
    TimedOut,
    /// A write had sent a part when its client stopped waiting.
    WriteCutShort,
}

impl<'a> Transaction<'a> {
    pub(super) fn new(script: &'a Script, pending: Pending<'a>, rules: AttemptRules) -> Self {
        Self {
            script,
            pending,
            attempt: Attempt::new(Instant::now(), &rules, false),
            rules,
            has_sent: false,
            has_received: false,
            has_waited: false,
            last_reply: None,
        }
    }

    pub(super) fn begin(&mut self, now: Instant, is_connection_reused: bool) -> Step {
        if self.is_overdue(now) {
            return self.too_late();
        }
        self.attempt = Attempt::new(now, &self.rules, is_connection_reused);
        let step = self.call(Event::Request, now);
        self.note_deadline(step)
    }

    pub(super) fn on_bytes(&mut self, now: Instant, bytes: &[u8]) -> Step {
        let step = self.call(Event::Data(bytes), now);
        let has_events =
            (self.last_reply.as_ref()).is_some_and(|reply| !reply.tags.pushed.is_empty());
        let is_only_events =
            has_events && matches!(&step, Step::Exchange { send, .. } if send.is_empty());
        if !is_only_events {
            (self.has_received, self.attempt.has_received) = (true, true);
        }
        match step {
            Step::Exchange { .. } if now >= self.attempt.latest_end => self.on_timeout(now),
            // Or a device that keeps pushing, and never answers, would not time out.
            Step::Exchange { send, .. } if is_only_events => Step::Exchange {
                send,
                deadline: self.attempt.deadline,
            },
            step => self.note_deadline(step),
        }
    }

    pub(super) fn on_timeout(&mut self, now: Instant) -> Step {
        let (end, may_retry) = match self.attempt.has_sent {
            true => (AttemptEnd::TimedOut, self.rules.retries_after_timeout),
            false => (AttemptEnd::NoReplyOwed, true),
        };
        let is_endless = now >= self.attempt.latest_end;
        if !is_endless && may_retry && self.use_attempt(now) {
            return Step::Retry(end);
        }
        let millis = self.rules.timeout.as_millis();
        let cause = match (is_endless, self.attempt.has_received) {
            (true, _) => {
                "the device kept sending, but the profile never completed the request".to_owned()
            }
            (false, true) => {
                format!("the reply stopped for {millis} ms before the profile completed it")
            }
            (false, false) => format!(
                "no reply within {millis} ms; check the device, or raise `request_timeout_ms`"
            ),
        };
        failed(Failure::new(Status::NoCommunication, cause), end)
    }

    pub(super) fn on_closed(&mut self, now: Instant) -> Step {
        // A device may close an idle connection just as a request is on its way.
        let was_stale = self.attempt.is_connection_reused && !self.attempt.has_received;
        let is_harmless = self.pending.write.is_none() || !self.has_sent;
        if (was_stale && is_harmless) || self.use_attempt(now) {
            return Step::Retry(AttemptEnd::NoReplyOwed);
        }
        let cause = "the connection ended before the reply was complete; check the device and its limit on connections";
        failed(
            Failure::new(Status::NotConnected, cause),
            AttemptEnd::NoReplyOwed,
        )
    }

    fn note_deadline(&mut self, step: Step) -> Step {
        if let Step::Exchange { deadline, .. } = step {
            self.attempt.deadline = deadline;
        }
        step
    }

    /// Counts a failed try, and says whether another may follow.
    fn use_attempt(&mut self, now: Instant) -> bool {
        self.rules.attempts = self.rules.attempts.saturating_sub(1);
        // A write that got no reply may still have acted.
        let may_repeat =
            self.pending.write.is_none() || !self.has_sent || self.rules.retries_writes;
        self.rules.attempts > 0 && may_repeat && !self.is_overdue(now)
    }

    fn call(&mut self, event: Event, now: Instant) -> Step {
        let mut reply = match self.script.handle(event, Some(self.pending)) {
            Ok(reply) => reply,
            Err(error) => return failed(Failure::from(error), AttemptEnd::NoReplyOwed),
        };
        let send = std::mem::take(&mut reply.data);
        let result = (reply.action != Action::Receive).then(|| result_of(&reply, self.pending));
        self.last_reply = Some(reply);
        // The script may have taken long.
        let now = now.max(Instant::now());
        if !send.is_empty() {
            if self.is_overdue(now) {
                return self.too_late();
            }
            (self.has_sent, self.attempt.has_sent) = (true, true);
        }
        if let Some(result) = result {
            let end = AttemptEnd::NoReplyOwed;
            return Step::Done { result, send, end };
        }
        self.has_waited = true;
        let deadline = (now + self.rules.timeout).min(self.attempt.latest_end);
        Step::Exchange { send, deadline }
    }

    fn is_overdue(&self, now: Instant) -> bool {
        self.rules.send_by.is_some_and(|deadline| now >= deadline)
    }

    fn too_late(&self) -> Step {
        let status = match self.has_sent {
            true => Status::NoCommunication,
            false => Status::Timeout,
        };
        let end = match self.attempt.has_sent {
            true => AttemptEnd::WriteCutShort,
            false => AttemptEnd::NoReplyOwed,
        };
        failed(Failure::new(status, "its client had stopped waiting"), end)
    }
}

impl Attempt {
    fn new(now: Instant, rules: &AttemptRules, is_connection_reused: bool) -> Self {
        Self {
            latest_end: now + longest_attempt(rules.timeout),
            deadline: now + rules.timeout,
            is_connection_reused,
            has_sent: false,
            has_received: false,
        }
    }
}

fn failed(failure: Failure, end: AttemptEnd) -> Step {
    Step::Done {
        result: JobResult::Failed(failure),
        send: Vec::new(),
        end,
    }
}
