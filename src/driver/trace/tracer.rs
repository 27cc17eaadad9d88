//! Hands a channel's events to its listeners, and never waits for one.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use parking_lot::Mutex;
use tokio::sync::mpsc;

use super::{TraceEvent, TraceKind};

/// For each listener. Events past it are dropped, and counted.
const MAX_WAITING_BYTES: usize = 8 << 20;

/// Belongs to a channel, and outlasts the restarts of its devices.
#[derive(Default)]
pub(crate) struct Tracer {
    is_on: AtomicBool,
    senders: Mutex<Vec<TraceSender>>,
    restart_asked: AtomicBool,
}

struct TraceSender {
    /// Bounded by `waiting_bytes`.
    events: mpsc::UnboundedSender<(TraceEvent, usize)>,
    waiting_bytes: Arc<AtomicUsize>,
    dropped: u64,
}

pub(crate) struct TraceReceiver {
    events: mpsc::UnboundedReceiver<(TraceEvent, usize)>,
    waiting_bytes: Arc<AtomicUsize>,
}

impl Tracer {
    pub(crate) fn listen(&self) -> TraceReceiver {
        let (sender, events) = mpsc::unbounded_channel();
        let waiting_bytes = Arc::<AtomicUsize>::default();
        let mut senders = self.senders.lock();
        senders.retain(|sender| !sender.events.is_closed());
        senders.push(TraceSender {
            events: sender,
            waiting_bytes: waiting_bytes.clone(),
            dropped: 0,
        });
        self.is_on.store(true, Relaxed);
        TraceReceiver {
            events,
            waiting_bytes,
        }
    }

    /// Has the channel restarted within a second, so that a recording starts with a fresh script.
    pub(crate) fn restart_channel(&self) {
        self.restart_asked.store(true, Relaxed);
    }

    pub(in crate::driver) fn take_restart(&self) -> bool {
        self.restart_asked.swap(false, Relaxed)
    }

    /// `what` is called only if someone listens.
    pub(in crate::driver) fn trace(&self, what: impl FnOnce() -> TraceKind) {
        if self.is_on.load(Relaxed) {
            self.send_to_all(&TraceEvent::now(what()));
        }
    }

    fn send_to_all(&self, event: &TraceEvent) {
        let size = event.size();
        let mut senders = self.senders.lock();
        senders.retain_mut(|sender| sender.offer(event, size));
        self.is_on.store(!senders.is_empty(), Relaxed);
    }
}

impl TraceSender {
    /// Returns whether the listener is still there.
    fn offer(&mut self, event: &TraceEvent, size: usize) -> bool {
        if self.waiting_bytes.load(Relaxed) + size > MAX_WAITING_BYTES {
            self.dropped += 1;
            return !self.events.is_closed();
        }
        if let count @ 1.. = std::mem::take(&mut self.dropped) {
            self.events
                .send((TraceEvent::now(TraceKind::Dropped { count }), 0))
                .ok();
        }
        self.waiting_bytes.fetch_add(size, Relaxed);
        self.events.send((event.clone(), size)).is_ok()
    }
}

impl TraceReceiver {
    /// `None` once the channel has been removed.
    pub(crate) async fn recv(&mut self) -> Option<TraceEvent> {
        let next = self.events.recv().await?;
        Some(self.taken(next))
    }

    pub(crate) fn try_recv(&mut self) -> Option<TraceEvent> {
        let next = self.events.try_recv().ok()?;
        Some(self.taken(next))
    }

    fn taken(&self, (event, size): (TraceEvent, usize)) -> TraceEvent {
        self.waiting_bytes.fetch_sub(size, Relaxed);
        event
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_event_is_made_while_nobody_listens() {
        let tracer = Tracer::default();
        tracer.trace(|| unreachable!());
        drop(tracer.listen());
        tracer.trace(|| TraceKind::Timeout);
        tracer.trace(|| unreachable!());
    }

    #[test]
    fn a_listener_that_falls_behind_loses_events_and_is_told_how_many() {
        let tracer = Tracer::default();
        let mut listener = tracer.listen();
        (0..10_000).for_each(|_| tracer.trace(|| TraceKind::Timeout));
        assert_eq!(std::iter::from_fn(|| listener.try_recv()).count(), 8_192);
        tracer.trace(|| TraceKind::Started);
        let next: Vec<_> = std::iter::from_fn(|| listener.try_recv())
            .map(|event| event.what)
            .collect();
        assert_eq!(
            next,
            [TraceKind::Dropped { count: 1_808 }, TraceKind::Started]
        );
    }
}
