//! Turns what `tracing` reports into events.

use std::fmt::{self, Write};
use std::sync::Arc;

use tracing::field::{Field, Visit};
use tracing::{Level, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::{Context, SubscriberExt};

use super::ring::{Event, EventKind, Ring};
use super::stderr::Stderr;

const MAX_MESSAGE_CHARS: usize = 4_096;
const KEPT_END_CHARS: usize = 512;

#[derive(Clone, Default)]
pub(crate) struct EventLog {
    ring: Arc<Ring>,
    stderr: Option<Arc<Stderr>>,
}

impl EventLog {
    /// Becomes the log of the whole process.
    pub(crate) fn install() -> std::io::Result<Self> {
        let log = Self {
            ring: Arc::default(),
            stderr: Some(Arc::new(Stderr::start()?)),
        };
        let subscriber = tracing_subscriber::registry().with(log.clone());
        tracing::subscriber::set_global_default(subscriber).map_err(std::io::Error::other)?;
        Ok(log)
    }

    /// The latest events, oldest first.
    pub(crate) fn events(&self) -> Vec<Event> {
        self.ring.events()
    }

    /// Waits, briefly, until all that was logged is on standard error.
    pub(crate) fn flush(&self) {
        if let Some(stderr) = &self.stderr {
            stderr.flush();
        }
    }
}

impl<S: Subscriber> Layer<S> for EventLog {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= Level::INFO && source_of(metadata.target()).is_some()
    }

    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        let metadata = event.metadata();
        let mut message = Message::default();
        event.record(&mut message);
        let event = Arc::new(Event {
            time: chrono::Utc::now(),
            kind: match *metadata.level() {
                _ if metadata.target() == "security" => EventKind::Security,
                Level::ERROR => EventKind::Error,
                Level::WARN => EventKind::Warning,
                _ => EventKind::Information,
            },
            source: source_of(metadata.target()).unwrap_or_default(),
            message: one_line(&message.0),
        });
        if let Some(stderr) = &self.stderr {
            stderr.write(event.clone());
        }
        self.ring.push(event);
    }
}

/// `None` for a library: what a peer makes it log has no limit, and we log the outcome ourselves.
fn source_of(target: &str) -> Option<&str> {
    match target.strip_prefix("tagwright::") {
        Some(module) => module.split("::").next(),
        None => matches!(target, "script" | "security").then_some(target),
    }
}

/// Escapes control characters, so that no text can forge a line or steer a terminal.
///
/// A long text loses its middle, since an error that quotes a value ends with its fix.
pub(crate) fn one_line(text: &str) -> String {
    let is_unsafe = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    let width = |c: char| {
        if is_unsafe(c) {
            c.escape_default().len()
        } else {
            1
        }
    };
    let fits = |mut room: usize| {
        move |c: &char| {
            room.checked_sub(width(*c))
                .inspect(|left| room = *left)
                .is_some()
        }
    };
    let bytes = |c: char| c.len_utf8();
    let start = text
        .chars()
        .take_while(fits(MAX_MESSAGE_CHARS - KEPT_END_CHARS));
    let (start, rest) = text.split_at(start.map(bytes).sum());
    let end: usize = rest
        .chars()
        .rev()
        .take_while(fits(KEPT_END_CHARS))
        .map(bytes)
        .sum();
    let (middle, end) = rest.split_at(rest.len() - end);
    let mut line = String::with_capacity(start.len() + end.len());
    let gap = (!middle.is_empty()).then_some('…');
    for c in start.chars().chain(gap).chain(end.chars()) {
        if is_unsafe(c) {
            line.extend(c.escape_default());
        } else {
            line.push(c);
        }
    }
    line
}

#[derive(Default)]
struct Message(String);

impl Visit for Message {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        match field.name() {
            "message" => write!(self.0, "{value:?}"),
            name => write!(self.0, " {name}={value:?}"),
        }
        .ok();
    }
}

#[cfg(test)]
mod tests {
    use crate::events::testing::Captured;

    #[test]
    fn a_message_stays_on_one_short_line() {
        let log = Captured::start();
        tracing::warn!("a\r\nb\u{1b}[2J ü");
        tracing::info!(target: "script", "{}; fix this", "x".repeat(5_000));
        tracing::warn!("{}", "\t".repeat(5_000));
        tracing::error!(target: "some_library", "not ours");
        assert_eq!(
            log.take(),
            [
                r"a\r\nb\u{1b}[2J ü".to_owned(),
                "x".repeat(3_584) + "…" + &"x".repeat(502) + "; fix this",
                r"\t".repeat(1_792) + "…" + &r"\t".repeat(256),
            ]
        );
    }

    #[test]
    fn the_ring_keeps_the_latest() {
        let log = Captured::start();
        (0..10_005).for_each(|number| tracing::info!("{number}"));
        let kept = log.take();
        assert_eq!((kept.len(), kept[0].as_str()), (10_000, "5"));
    }
}
