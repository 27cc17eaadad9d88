//! One read or write over a socket: takes events and the time, and returns what to do.

use std::time::Duration;

use tokio::time::Instant;

use crate::driver::dispatch::{Failure, JobResult};
use crate::project::{ConnectionSettings, Protocol};
use crate::script::{Action, Event, Mode, Pending, Reply, Script};
use crate::tag::{Status, Timestamp};

/// Every piece of a reply restarts the timeout, so a try also has a cap of this many timeouts…
const CAP_IN_TIMEOUTS: u32 = 20;
/// …or of this long, if that is more.
const SHORTEST_CAP: Duration = Duration::from_secs(10);

pub(super) struct Transaction<'a> {
    script: &'a Script,
    pending: Pending<'a>,
    rules: &'a ConnectionSettings,
    attempts_left: u32,
    /// For a write: when its client stops waiting. Nothing is sent for it after that.
    send_by: Option<Instant>,
    attempt: Attempt,
    pub has_sent: bool,
    pub has_heard: bool,
    pub has_waited: bool,
    /// Tries that timed out, and whose reply must not be taken for that of another request.
    pub replies_owed: u32,
}

struct Attempt {
    cap: Instant,
    is_connection_reused: bool,
    has_sent: bool,
    has_heard: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Step {
    /// Send the bytes, if any, and wait for more until the deadline.
    Exchange { send: Vec<u8>, deadline: Instant },
    /// Make sure of a connection, and call [`Transaction::begin`] again.
    Retry { hang_up: bool },
    /// `send` is the profile's last word, such as an acknowledgement.
    Done {
        outcome: JobResult,
        send: Vec<u8>,
        hang_up: bool,
    },
}

impl<'a> Transaction<'a> {
    pub(super) fn new(
        script: &'a Script,
        pending: Pending<'a>,
        rules: &'a ConnectionSettings,
        attempts: u32,
        send_by: Option<Instant>,
    ) -> Self {
        Self {
            script,
            pending,
            rules,
            attempts_left: attempts,
            send_by,
            attempt: Attempt::new(Instant::now(), rules, false),
            has_sent: false,
            has_heard: false,
            has_waited: false,
            replies_owed: 0,
        }
    }

    pub(super) fn begin(&mut self, now: Instant, is_connection_reused: bool) -> Step {
        if self.is_overdue(now) {
            return self.too_late();
        }
        self.attempt = Attempt::new(now, self.rules, is_connection_reused);
        self.call(Event::Request, now)
    }

    pub(super) fn on_bytes(&mut self, now: Instant, bytes: &[u8]) -> Step {
        self.attempt.has_heard = true;
        self.has_heard = true;
        match self.call(Event::Data(bytes), now) {
            Step::Exchange { .. } if now >= self.attempt.cap => self.on_timeout(now),
            step => step,
        }
    }

    pub(super) fn on_timeout(&mut self, now: Instant) -> Step {
        // The reply may yet come, and must not be taken for that of the next request.
        let drops_caller = self.attempt.has_sent && self.drops_caller_on_timeout();
        let hang_up = drops_caller || (self.attempt.has_sent && self.rules.reconnect_on_timeout);
        self.replies_owed += u32::from(hang_up);
        let is_capped = now >= self.attempt.cap;
        if !is_capped && !drops_caller && self.spend_attempt(now) {
            return Step::Retry { hang_up };
        }
        let millis = self.rules.request_timeout.as_millis();
        let cause = match (is_capped, self.attempt.has_heard) {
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
        failed(Failure::new(Status::NoCommunication, cause), hang_up)
    }

    pub(super) fn on_closed(&mut self, now: Instant) -> Step {
        // A device may close an idle connection just as a request is on its way.
        let was_stale = self.attempt.is_connection_reused && !self.attempt.has_heard;
        let is_harmless = self.pending.write.is_none() || !self.has_sent;
        if (was_stale && is_harmless) || self.spend_attempt(now) {
            return Step::Retry { hang_up: false };
        }
        let cause = "the connection ended before the reply was whole; check the device and its limit on connections";
        failed(Failure::new(Status::NotConnected, cause), false)
    }

    /// If so there is no further try, since the device must first call again.
    pub(super) fn drops_caller_on_timeout(&self) -> bool {
        self.rules.hang_up_on_timeout
            && self.rules.protocol == Protocol::Tcp
            && self.script.mode() == Mode::Server
    }

    /// Counts a failed try, and says whether another may follow.
    fn spend_attempt(&mut self, now: Instant) -> bool {
        self.attempts_left = self.attempts_left.saturating_sub(1);
        // A write that got no reply may still have acted.
        let may_repeat = self.pending.write.is_none() || !self.has_sent || self.rules.retry_writes;
        self.attempts_left > 0 && may_repeat && !self.is_overdue(now)
    }

    fn call(&mut self, event: Event, now: Instant) -> Step {
        let arrived_at = Timestamp::now();
        let reply = match self.script.handle(event, Some(self.pending)) {
            Ok(reply) => reply,
            Err(error) => return failed(Failure::new(Status::InternalError, error), false),
        };
        // The script may have taken long.
        let now = now.max(Instant::now());
        if !reply.data.is_empty() {
            if self.is_overdue(now) {
                return self.too_late();
            }
            (self.has_sent, self.attempt.has_sent) = (true, true);
        }
        if reply.action != Action::Receive {
            return Step::Done {
                outcome: outcome_of(&reply, self.pending, arrived_at),
                send: reply.data,
                hang_up: false,
            };
        }
        self.has_waited = true;
        Step::Exchange {
            send: reply.data,
            deadline: (now + self.rules.request_timeout).min(self.attempt.cap),
        }
    }

    fn is_overdue(&self, now: Instant) -> bool {
        self.send_by.is_some_and(|deadline| now >= deadline)
    }

    fn too_late(&self) -> Step {
        let status = if self.has_sent {
            Status::NoCommunication
        } else {
            Status::Timeout
        };
        failed(
            Failure::new(status, "its client had stopped waiting"),
            self.attempt.has_sent,
        )
    }
}

impl Attempt {
    fn new(now: Instant, rules: &ConnectionSettings, is_connection_reused: bool) -> Self {
        Self {
            cap: now + cap(rules),
            is_connection_reused,
            has_sent: false,
            has_heard: false,
        }
    }
}

/// The longest that one try of a transaction may last.
pub(super) fn cap(rules: &ConnectionSettings) -> Duration {
    (rules.request_timeout * CAP_IN_TIMEOUTS).max(SHORTEST_CAP)
}

/// What a reply that ends its transaction comes to.
pub(super) fn outcome_of(reply: &Reply, pending: Pending, time: Timestamp) -> JobResult {
    match (&reply.action, pending.write) {
        (Action::Fail, _) => JobResult::Failed(Failure::new(
            Status::DeviceFailure,
            "the profile returned \"Fail\"; its own log lines may say why",
        )),
        (_, Some(_)) => JobResult::Written(pending.batch.write_status(&reply.tags)),
        (_, None) => JobResult::Read(pending.batch.samples(&reply.tags, time)),
    }
}

fn failed(failure: Failure, hang_up: bool) -> Step {
    Step::Done {
        outcome: JobResult::Failed(failure),
        send: Vec::new(),
        hang_up,
    }
}
