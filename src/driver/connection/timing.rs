//! What holds back the next request on a connection.

use std::time::Duration;

use tokio::time::Instant;

#[derive(Default)]
pub(super) struct Timing {
    /// No request starts before this: the inter-request delay, or the wait for a late reply.
    pub quiet_until: Option<Instant>,
    /// When the request under way last sent something.
    pub sent_at: Option<Instant>,
    /// Tries of the request under way that timed out, and whose replies may still come.
    pub late_replies: u32,
    /// How long the last reply took that completed a request.
    pub reply_time: Duration,
    /// Set by the first part of an unsolicited message. Requests wait for its end, until this.
    pub message_deadline: Option<Instant>,
    pub last_unsolicited_at: Option<Instant>,
}

impl Timing {
    /// A stream that never ends its message holds requests back once. After a gap longer than
    /// `timeout`, a new message starts.
    pub(super) fn unsolicited_data(
        &mut self,
        now: Instant,
        timeout: Duration,
        is_incomplete: bool,
    ) {
        let last = self.last_unsolicited_at.replace(now);
        let goes_on = last.is_some_and(|last| now - last <= timeout);
        let deadline = self.message_deadline.filter(|_| goes_on);
        self.message_deadline = is_incomplete.then(|| deadline.unwrap_or(now + timeout));
    }

    pub(super) fn message_ended(&mut self) {
        self.message_deadline = None;
    }
}
