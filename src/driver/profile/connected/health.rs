//! What the end of each request says about the device as a whole: whether it is silent or demoted.

use tokio::time::Instant;

use super::demotion::DemotionState;
use super::silence::{Diagnosis, Silence};
use crate::driver::connection::{Connection, Request};
use crate::driver::dispatch::{Dispatcher, LastRead};
use crate::project::Demotion;
use crate::tag::Status;
use crate::transport::Framing;

pub(super) struct Health {
    pub silence: Silence,
    pub demotion: DemotionState,
    /// The last request that the profile failed had not involved the device.
    fails_by_itself: bool,
}

/// What passed between a request and the device.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ReplyState {
    /// Nothing that tells how the device is.
    None,
    /// The profile needed no reply.
    NoReplyNeeded,
    Answered,
    /// No whole reply came, before the timeout or before the connection ended.
    Unanswered(Status),
}

impl ReplyState {
    pub(super) fn last_read(self) -> Option<LastRead> {
        match self {
            Self::None => None,
            Self::NoReplyNeeded => Some(LastRead::FromCache),
            Self::Answered => Some(LastRead::Answered),
            Self::Unanswered(_) => Some(LastRead::Unanswered),
        }
    }
}

impl Health {
    pub(super) fn new(demotion: Option<Demotion>) -> Self {
        Self {
            silence: Silence::default(),
            demotion: DemotionState::new(demotion),
            fails_by_itself: false,
        }
    }

    pub(super) fn connected(&mut self, dispatcher: &mut Dispatcher<()>) {
        dispatcher.is_unreachable = self.silence.is_suspected();
    }

    pub(super) fn connect_failed(&mut self, dispatcher: &mut Dispatcher<()>, is_slow: bool) {
        self.fail_everything(dispatcher, Status::NotConnected);
        dispatcher.is_unreachable = is_slow;
        self.count_failure(dispatcher);
    }

    /// A profile that fails on an empty cache may work now.
    pub(super) fn received_unsolicited(&mut self, dispatcher: &mut Dispatcher<()>) {
        if std::mem::take(&mut self.fails_by_itself) {
            dispatcher.end_backoff();
        }
    }

    /// For a request that the profile ended without an error, or that showed nothing.
    pub(super) fn request_ended(
        &mut self,
        dispatcher: &mut Dispatcher<()>,
        reply_state: ReplyState,
    ) {
        // With a profile that never waits for a reply, a connection is all the proof there is.
        let is_alive = reply_state == ReplyState::NoReplyNeeded && !self.silence.is_suspected();
        if reply_state != ReplyState::Answered && !is_alive {
            return;
        }
        self.end_silence(dispatcher);
        if self.demotion.succeeded() {
            dispatcher.device_status.set_demoted(false);
            dispatcher.log.info("no longer demoted");
            dispatcher.poll_all_now();
        }
    }

    /// For a request that ended in a script error or in "Fail".
    ///
    /// A device may refuse a write or a few addresses, so this counts only if nothing works.
    pub(super) fn profile_failed(
        &mut self,
        dispatcher: &mut Dispatcher<()>,
        reply_state: ReplyState,
        request: Request,
    ) {
        self.fails_by_itself = reply_state != ReplyState::Answered;
        if reply_state == ReplyState::Answered {
            self.end_silence(dispatcher);
        }
        if !request.is_write && dispatcher.is_polling() && dispatcher.is_every_poll_failing() {
            self.count_failure(dispatcher);
        }
    }

    /// `before` is how the same request went the last time.
    pub(super) fn request_unanswered(
        &mut self,
        dispatcher: &mut Dispatcher<()>,
        connection: &mut Connection,
        status: Status,
        before: LastRead,
        request: Request,
    ) {
        if self.diagnose_silence(dispatcher, connection, status, before, request) {
            if status == Status::NotConnected {
                connection.device_closes_without_reply();
            }
            // Only a write speaks for the others: some devices take writes and answer no read.
            if request.is_write {
                dispatcher.fail_writes(status);
            }
        }
        dispatcher.is_unreachable = self.silence.is_suspected();
        self.count_failure(dispatcher);
    }

    /// With datagrams no lost connection shows that a device has gone, so its silence must also
    /// make Bad what the profile has cached.
    pub(super) fn is_cache_stale(
        &self,
        dispatcher: &Dispatcher<()>,
        connection: &Connection,
    ) -> bool {
        let has_sent_nothing = |since| connection.last_unsolicited_at() < Some(since);
        connection.capabilities.framing == Framing::Datagrams
            && self.silence.silent_since().is_some_and(has_sent_nothing)
            // Without a request that could be answered, the silence would never end.
            && dispatcher.is_demanded(LastRead::Unanswered)
    }

    /// Fails everything that is watched or waiting.
    pub(super) fn fail_everything(&self, dispatcher: &mut Dispatcher<()>, status: Status) {
        dispatcher.device_status.set_in_error(true);
        dispatcher.fail_writes(status);
        // A demoted device's tags keep saying so.
        if !self.demotion.is_demoted() {
            dispatcher.fail_reads(status, Instant::now(), |_, _| true);
        }
    }

    /// Returns whether the whole device is silent.
    fn diagnose_silence(
        &mut self,
        dispatcher: &mut Dispatcher<()>,
        connection: &Connection,
        status: Status,
        before: LastRead,
        request: Request,
    ) -> bool {
        let now = Instant::now();
        let has_no_other_request = || {
            !dispatcher.is_demanded(LastRead::Answered)
                && !dispatcher.is_demanded(LastRead::Untried)
        };
        let only_awaited = match self.silence.unanswered(now, before, has_no_other_request) {
            Diagnosis::IgnoredRequest => return false,
            Diagnosis::Suspected => {
                dispatcher.probe();
                return false;
            }
            Diagnosis::NewlySilent => {
                let cause = format!(
                    "{} has stopped answering; check the device",
                    connection.address()
                );
                dispatcher.log.device_failed(status, cause);
                false
            }
            // Each request of a client gets one true try, but not one for each of its bulks.
            Diagnosis::StillSilent if request.is_awaited && !request.is_write => true,
            Diagnosis::StillSilent => return true,
        };
        dispatcher.fail_reads(status, now, |point, is_awaited| {
            (is_awaited || !only_awaited) && point.last_read.get() != LastRead::FromCache
        });
        true
    }

    fn end_silence(&mut self, dispatcher: &mut Dispatcher<()>) {
        dispatcher.is_unreachable = false;
        if self.silence.answered() {
            (dispatcher.log).device_recovered(Status::NoCommunication, "answering again");
            dispatcher.poll_all_now();
        }
    }

    fn count_failure(&mut self, dispatcher: &mut Dispatcher<()>) {
        let (was_demoted, now) = (self.demotion.is_demoted(), Instant::now());
        let Some(period) = self.demotion.failed(now) else {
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
        // Or one address that the device always refuses could keep it demoted for good.
        dispatcher.end_backoff();
    }
}
