//! Lets the server see that a device's thread hangs in a call that cannot be cancelled.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// On the real clock, even in a test that pauses the other.
#[derive(Clone, Default)]
pub(super) struct Watchdog(Arc<Mutex<Option<BlockingCall>>>);

struct BlockingCall {
    what: Cow<'static, str>,
    started_at: Instant,
    limit: Duration,
}

impl Watchdog {
    /// `what` names the call in the log, should it take longer than `limit`.
    pub(super) fn watch<R>(
        &self,
        what: impl Into<Cow<'static, str>>,
        limit: Duration,
        call: impl FnOnce() -> R,
    ) -> R {
        *self.0.lock() = Some(BlockingCall {
            what: what.into(),
            started_at: Instant::now(),
            limit,
        });
        let result = call();
        *self.0.lock() = None;
        result
    }

    pub(super) fn is_in_call(&self) -> bool {
        self.0.lock().is_some()
    }

    /// The cause for the log, if a call is past its limit.
    pub(super) fn overdue_call(&self) -> Option<String> {
        let call = self.0.lock();
        let call = (call.as_ref()).filter(|call| call.started_at.elapsed() > call.limit)?;
        Some(format!(
            "{} has not ended after {} ms; check the disk or the network share, and whether another program holds the file",
            call.what,
            call.limit.as_millis()
        ))
    }
}
