//! Reading the log in a test.

use std::sync::Arc;

use parking_lot::Mutex;
use tracing::subscriber::DefaultGuard;
use tracing::{Event, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::{Context, SubscriberExt};

use super::EventLog;

/// Gathers what this thread logs until it is dropped.
pub(crate) struct Captured {
    log: Untaken,
    _guard: DefaultGuard,
}

/// Replaced by an empty log at each look, since a place in a full ring does not stay put.
#[derive(Clone, Default)]
struct Untaken(Arc<Mutex<EventLog>>);

impl Captured {
    pub(crate) fn start() -> Self {
        // With one subscriber alone, `tracing` lets a thread that has none switch a line off for all.
        static SECOND: std::sync::OnceLock<tracing::Dispatch> = std::sync::OnceLock::new();
        SECOND.get_or_init(|| tracing_subscriber::registry().into());
        let log = Untaken::default();
        Self {
            _guard: tracing::subscriber::set_default(
                tracing_subscriber::registry().with(log.clone()),
            ),
            log,
        }
    }

    /// The messages since the last call.
    pub(crate) fn take(&self) -> Vec<String> {
        let events = std::mem::take(&mut *self.log.0.lock()).events();
        events.into_iter().map(|event| event.message).collect()
    }
}

impl<S: Subscriber> Layer<S> for Untaken {
    fn enabled(&self, metadata: &Metadata<'_>, context: Context<'_, S>) -> bool {
        self.0.lock().enabled(metadata, context)
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        self.0.lock().on_event(event, context);
    }
}

#[test]
fn a_line_is_seen_after_more_than_the_ring_holds() {
    let log = Captured::start();
    (0..10_001).for_each(|_| tracing::info!("old"));
    assert_eq!(log.take().len(), 10_000);
    tracing::info!("new");
    assert_eq!(log.take(), ["new"]);
}
