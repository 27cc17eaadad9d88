//! How a case failed, and the report of it.

use std::path::Path;

use super::split::Split;
use super::trace_history::TraceHistory;
use crate::events::{EventKind, EventLog};
use crate::project::FileLocation;

const SHOWN_WARNINGS: usize = 3;

pub(crate) struct CaseFailure {
    place: FileLocation,
    problem: String,
    split: Split,
    history: TraceHistory,
    /// The latest of the engine's own, which tell why a tag is Bad or an address is refused.
    warnings: Vec<String>,
}

impl CaseFailure {
    pub(super) fn new(
        place: FileLocation,
        problem: String,
        split: Split,
        history: TraceHistory,
    ) -> Self {
        Self {
            place,
            problem,
            split,
            history,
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
        match self.split {
            Split::Nowhere => {}
            Split::After(count) => {
                lines.push(format!("  with each message cut after byte {count}"))
            }
            Split::EveryByte => lines.push("  with each message sent a byte at a time".into()),
        }
        if let Some((name, line)) = &self.history.last_handler {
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
            self.history
                .latest
                .iter()
                .map(|event| format!("    {event}")),
        );
        lines.join("\n") + "\n"
    }
}
