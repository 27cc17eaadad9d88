//! The latest events, kept for whoever asks later.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use chrono::{DateTime, SecondsFormat, Utc};
use parking_lot::Mutex;

const MAX_EVENTS: usize = 10_000;

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub time: DateTime<Utc>,
    pub kind: EventKind,
    /// The part of the server that speaks, such as `driver`, or `script` for a profile's `log()`.
    pub source: &'static str,
    pub message: String,
}

/// Kepware's four kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EventKind {
    Information,
    Warning,
    Error,
    Security,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = self.time.to_rfc3339_opts(SecondsFormat::Millis, true);
        let kind = match self.kind {
            EventKind::Information => "INFO ",
            EventKind::Warning => "WARN ",
            EventKind::Error => "ERROR",
            EventKind::Security => "AUDIT",
        };
        write!(f, "{time} {kind} {}: {}", self.source, self.message)
    }
}

#[derive(Default)]
pub(super) struct Ring(Mutex<VecDeque<Arc<Event>>>);

impl Ring {
    pub(super) fn push(&self, event: Arc<Event>) {
        let mut events = self.0.lock();
        if events.len() == MAX_EVENTS {
            events.pop_front();
        }
        events.push_back(event);
    }

    /// Oldest first.
    pub(super) fn events(&self) -> Vec<Event> {
        self.0
            .lock()
            .iter()
            .map(|event| Event::clone(event))
            .collect()
    }
}
