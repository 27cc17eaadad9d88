//! Acts on what a job's end says about the device as a whole.

use tokio::time::Instant;

use super::SocketDriver;
use crate::driver::dispatch::{Outcome, Reach};
use crate::driver::profile::health::Verdict;
use crate::driver::profile::transaction::Transaction;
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
    /// It was not whole, or the connection ended first.
    Broken,
    Unanswered,
}

impl Contact {
    pub(super) fn of(transaction: &Transaction, outcome: &Outcome) -> Self {
        let status = match outcome {
            Outcome::Failed(failure) => Some(failure.status),
            Outcome::Read(_) | Outcome::Written(_) => None,
        };
        match status {
            Some(Status::NoCommunication) if !transaction.has_heard => Self::Unanswered,
            Some(Status::NoCommunication | Status::NotConnected) => Self::Broken,
            _ if transaction.has_heard => Self::Answered,
            None if !transaction.has_waited => Self::Needless,
            _ => Self::None,
        }
    }

    pub(super) fn reach(self) -> Option<Reach> {
        match self {
            Self::None | Self::Broken => None,
            Self::Needless => Some(Reach::Local),
            Self::Answered => Some(Reach::Answered),
            Self::Unanswered => Some(Reach::Unanswered),
        }
    }
}

impl<T: Transport> SocketDriver<T> {
    /// `before` is how the same request went the last time.
    pub(super) fn judge(
        &mut self,
        contact: Contact,
        before: Reach,
        is_write: bool,
        is_awaited: bool,
    ) {
        match contact {
            Contact::None => {}
            Contact::Answered => self.count_success(),
            // With a profile that never waits for a reply, a connection is all the proof there is.
            Contact::Needless if !self.silence.has_doubts() => self.count_success(),
            Contact::Needless => {}
            Contact::Broken => self.count_failure(),
            Contact::Unanswered => {
                self.weigh_silence(before, is_write, is_awaited);
                self.count_failure();
            }
        }
    }

    fn weigh_silence(&mut self, before: Reach, is_write: bool, is_awaited: bool) {
        const STATUS: Status = Status::NoCommunication;
        let (dispatcher, now) = (&mut self.desk.dispatcher, Instant::now());
        let verdict = self.silence.unanswered(before);
        match verdict {
            Verdict::NoNews => return,
            Verdict::Suspect => return dispatcher.probe(),
            Verdict::NewlySilent => {
                let cause = format!("{} has stopped answering; check the device", self.endpoint);
                dispatcher.log.device_failed(STATUS, cause);
                dispatcher.fail_reads(STATUS, now, |point, _| point.reach.get() != Reach::Local);
            }
            // Each request of a client gets one true try, but not one for each of its bulks.
            Verdict::StillSilent if is_awaited && !is_write => {
                dispatcher.fail_reads(STATUS, now, |point, awaited| {
                    awaited && point.reach.get() != Reach::Local
                });
            }
            Verdict::StillSilent => {}
        }
        // Only a write speaks for the others: some devices take writes and answer no read.
        if is_write {
            dispatcher.fail_writes(STATUS);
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
            dispatcher.vitals.set_demoted(false);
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
            dispatcher.vitals.set_demoted(true);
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
        dispatcher.vitals.set_in_error(true);
        dispatcher.fail_writes(status);
        // A demoted device's tags keep saying so.
        if !self.standing.is_demoted() {
            dispatcher.fail_reads(status, Instant::now(), |_, _| true);
        }
    }
}
