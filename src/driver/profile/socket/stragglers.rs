//! A profile may throw or fail on noise, while the true reply is still to come. The connection
//! stays, so the next request is held back, or that reply would complete it.

use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::SocketDriver;
use super::verdicts::Contact;
use crate::driver::dispatch::{JobResult, Point};
use crate::tag::Status;
use crate::transport::Transport;

/// After this many vain waits in a row, it is the reply itself that the profile refuses.
const MAX_VAIN_WAITS: u8 = 5;

/// How a transaction that sent something came to its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Completed,
    Failed,
    Threw,
}

impl Ending {
    /// `None` if the profile had no reply to misjudge.
    pub(super) fn of(outcome: &JobResult, contact: Contact) -> Option<Self> {
        match (outcome, contact) {
            (JobResult::Failed(failure), Contact::Answered) => match failure.status {
                Status::InternalError => Some(Self::Threw),
                Status::DeviceFailure => Some(Self::Failed),
                _ => None,
            },
            (_, Contact::Answered) => Some(Self::Completed),
            _ => None,
        }
    }
}

impl<T: Transport> SocketDriver<T> {
    /// `point` is the first of the request, which was sent `ago`.
    pub(super) async fn await_stragglers(
        &mut self,
        point: &Point<()>,
        ending: Ending,
        ago: Duration,
    ) {
        let timeout = self.rules.request_timeout;
        // Counted apart: the short waits say nothing of what a long one would hear.
        let (wait, vain_waits) = match ending {
            Ending::Completed => {
                point.silent_waits_after_throw.set(0);
                point.silent_waits_after_fail.set(0);
                self.reply_time = ago;
                return;
            }
            Ending::Threw => (timeout, &point.silent_waits_after_throw),
            // The usual way to report a refusal, and so not worth a timeout.
            Ending::Failed => (
                (2 * self.reply_time).saturating_sub(ago).min(timeout),
                &point.silent_waits_after_fail,
            ),
        };
        // It recurs with every poll, and must not slow the other tags for good.
        if vain_waits.get() >= MAX_VAIN_WAITS {
            return;
        }
        let (end, heard_before) = (Instant::now() + wait, self.unsolicited.last_heard_at);
        *self.desk.dispatcher.device_status.held_until.lock() = Some(end);
        while self.has_connection && Instant::now() < end {
            let incoming = timeout_at(end, self.transport.next());
            if let Ok(incoming) = self.desk.attend(incoming).await {
                self.on_incoming(incoming).await;
            }
        }
        *self.desk.dispatcher.device_status.held_until.lock() = None;
        if self.unsolicited.last_heard_at != heard_before {
            vain_waits.set(0);
        } else if !wait.is_zero() && self.has_connection {
            vain_waits.update(|count| count.saturating_add(1));
        }
    }
}
