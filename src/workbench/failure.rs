//! How a case failed, and the report of it.

use std::path::Path;

use super::run::Journal;
use crate::events::{EventKind, EventLog};
use crate::project::FileLocation;

const SHOWN_WARNINGS: usize = 3;

pub(crate) struct Failure {
    place: FileLocation,
    problem: String,
    cut: Cut,
    journal: Journal,
    /// The latest of the engine's own, which tell why a tag is Bad or an address is refused.
    warnings: Vec<String>,
}

/// Where the device's messages are cut.
#[derive(Clone, Copy)]
pub(super) enum Cut {
    Nowhere,
    After(usize),
    EveryByte,
}

impl Failure {
    pub(super) fn new(place: FileLocation, problem: String, cut: Cut, journal: Journal) -> Self {
        Self {
            place,
            problem,
            cut,
            journal,
            warnings: Vec::new(),
        }
    }

    pub(super) fn explained_by(mut self, log: &EventLog) -> Self {
        let mut events = log.events();
        events.retain(|event| matches!(event.kind, EventKind::Warning | EventKind::Error));
        let latest = events.drain(events.len().saturating_sub(SHOWN_WARNINGS)..);
        self.warnings = latest.map(|event| event.message).collect();
        self
    }

    /// The step, what differed, the script's line, and what led up to it.
    pub(crate) fn report(&self, profile: &Path) -> String {
        let mut lines = vec![format!("{}: {}", self.place, self.problem)];
        match self.cut {
            Cut::Nowhere => {}
            Cut::After(count) => lines.push(format!("  with each message cut after byte {count}")),
            Cut::EveryByte => lines.push("  with each message sent a byte at a time".into()),
        }
        if let Some((name, line)) = &self.journal.last_handler {
            lines.push(format!(
                "  last in the script: {}:{line}, {name}",
                profile.display()
            ));
        }
        lines.extend(
            self.warnings
                .iter()
                .map(|warning| format!("  in the event log: {warning}")),
        );
        lines.extend(
            self.journal
                .latest
                .iter()
                .map(|event| format!("    {event}")),
        );
        lines.join("\n") + "\n"
    }
}

impl Cut {
    pub(super) fn apply(self, bytes: &[u8]) -> Vec<&[u8]> {
        match self {
            Self::After(count) if count < bytes.len() => vec![&bytes[..count], &bytes[count..]],
            Self::EveryByte => bytes.chunks(1).collect(),
            _ => vec![bytes],
        }
    }
}
