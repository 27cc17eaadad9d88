//! Reading the log in a test.

use std::cell::Cell;

use tracing::subscriber::DefaultGuard;
use tracing_subscriber::layer::SubscriberExt;

use super::EventLog;

/// Gathers what this thread logs until it is dropped.
pub(crate) struct Captured {
    log: EventLog,
    taken: Cell<usize>,
    _guard: DefaultGuard,
}

impl Captured {
    pub(crate) fn start() -> Self {
        // With one subscriber alone, `tracing` lets a thread that has none switch a line off for all.
        static SECOND: std::sync::OnceLock<tracing::Dispatch> = std::sync::OnceLock::new();
        SECOND.get_or_init(|| tracing_subscriber::registry().into());
        let log = EventLog::default();
        Self {
            _guard: tracing::subscriber::set_default(
                tracing_subscriber::registry().with(log.clone()),
            ),
            taken: Cell::new(0),
            log,
        }
    }

    /// The messages since the last call.
    pub(crate) fn take(&self) -> Vec<String> {
        let events = self.log.events();
        let seen = self.taken.replace(events.len());
        events
            .into_iter()
            .skip(seen)
            .map(|event| event.message)
            .collect()
    }
}
