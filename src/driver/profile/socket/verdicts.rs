//! Acts on what a job's end says about the device as a whole.

use tokio::time::Instant;

use super::SocketDriver;
use super::exchange::reach_of;
use super::silence::Verdict;
use crate::driver::dispatch::{Job, JobResult, LastRead};
use crate::driver::profile::transaction::Transaction;
use crate::project::Protocol;
use crate::tag::Status;
use crate::transport::Transport;

/// What passed between a transaction and the device.
#[derive(Clone, Copy)]
pub(super) enum Contact {
    /// Nothing that tells how the device is.
    None,
    /// The profile needed no reply.
    Needless,
    Answered,
    /// No whole reply came, before the timeout or before the connection ended.
    Unanswered(Status),
}

impl Contact {
    pub(super) fn of(transaction: &Transaction, outcome: &JobResult) -> Self {
        let status = match outcome {
            JobResult::Failed(failure) => Some(failure.status),
            JobResult::Read(_) | JobResult::Written(_) => None,
        };
        match status {
            Some(status @ (Status::NoCommunication | Status::NotConnected)) => {
                Self::Unanswered(status)
            }
            _ if transaction.has_heard => Self::Answered,
            None if !transaction.has_waited => Self::Needless,
            _ => Self::None,
        }
    }

    pub(super) fn reach(self) -> Option<LastRead> {
        match self {
            Self::None => None,
            Self::Needless => Some(LastRead::FromCache),
            Self::Answered => Some(LastRead::Answered),
            Self::Unanswered(_) => Some(LastRead::Unanswered),
        }
    }
}

impl<T: Transport> SocketDriver<T> {
    /// `before` is how the same request went the last time.
    pub(super) fn judge(
        &mut self,
        contact: Contact,
        before: LastRead,
        is_write: bool,
        is_awaited: bool,
    ) {
        match contact {
            Contact::None => {}
            Contact::Answered => self.count_success(),
            // With a profile that never waits for a reply, a connection is all the proof there is.
            Contact::Needless if !self.silence.has_doubts() => self.count_success(),
            Contact::Needless => {}
            Contact::Unanswered(status) => {
                self.weigh_silence(status, before, is_write, is_awaited);
                self.count_failure();
            }
        }
    }

    /// Over UDP no lost connection tells of a device's death, so its silence must speak for the cache.
    pub(super) fn is_cache_stale(&self, job: &Job<()>) -> bool {
        let is_unheard = |since| {
            self.unsolicited
                .last_heard_at
                .is_none_or(|last| last < since)
        };
        self.rules.protocol == Protocol::Udp
        && !job.is_write()
        && reach_of(job) == LastRead::FromCache
        && self.silence.silent_since().is_some_and(is_unheard)
        // Without a request that could be answered, the silence would never end.
        && self.desk.dispatcher.is_demanded(LastRead::Unanswered)
    }

    fn weigh_silence(
        &mut self,
        status: Status,
        before: LastRead,
        is_write: bool,
        is_awaited: bool,
    ) {
        let (dispatcher, now) = (&mut self.desk.dispatcher, Instant::now());
        let is_last_witness = || {
            !dispatcher.is_demanded(LastRead::Answered)
                && !dispatcher.is_demanded(LastRead::Untried)
        };
        let verdict = self.silence.unanswered(now, before, is_last_witness);
        match verdict {
            Verdict::NoNews => return,
            Verdict::Suspect => return dispatcher.probe(),
            Verdict::NewlySilent => {
                let cause = format!("{} has stopped answering; check the device", self.endpoint);
                dispatcher.log.device_failed(status, cause);
                dispatcher.fail_reads(status, now, |point, _| {
                    point.last_read.get() != LastRead::FromCache
                });
            }
            // Each request of a client gets one true try, but not one for each of its bulks.
            Verdict::StillSilent if is_awaited && !is_write => {
                dispatcher.fail_reads(status, now, |point, awaited| {
                    awaited && point.last_read.get() != LastRead::FromCache
                });
            }
            Verdict::StillSilent => {}
        }
        if status == Status::NotConnected && !self.transport.listens() {
            self.manners.doubt();
            self.backoff.failed(now);
        }
        // Only a write speaks for the others: some devices take writes and answer no read.
        if is_write {
            dispatcher.fail_writes(status);
        }
    }

    fn count_success(&mut self) {
        let dispatcher = &mut self.desk.dispatcher;
        if self.silence.heard() {
            dispatcher
                .log
                .device_recovered(Status::NoCommunication, "answering again");
            dispatcher.poll_all_now();
        }
        if self.standing.succeeded() {
            dispatcher.device_status.set_demoted(false);
            dispatcher.log.inform("no longer demoted");
            dispatcher.poll_all_now();
        }
    }

    pub(super) fn count_failure(&mut self) {
        let (dispatcher, now) = (&mut self.desk.dispatcher, Instant::now());
        let was_demoted = self.standing.is_demoted();
        let Some(period) = self.standing.failed(now) else {
            return;
        };
        if !was_demoted {
            dispatcher.device_status.set_demoted(true);
            let (status, millis) = (Status::OutOfService, period.as_millis());
            dispatcher.log.warn(format_args!(
                "{status}: demoted after repeated failures; it is tried every {millis} ms"
            ));
        }
        dispatcher.fail_reads(Status::OutOfService, now, |_, _| true);
    }

    /// Fails everything that is watched or waiting.
    pub(super) fn spoil_all(&mut self, status: Status) {
        let dispatcher = &mut self.desk.dispatcher;
        dispatcher.device_status.set_in_error(true);
        dispatcher.fail_writes(status);
        // A demoted device's tags keep saying so.
        if !self.standing.is_demoted() {
            dispatcher.fail_reads(status, Instant::now(), |_, _| true);
        }
    }
}
