//! How a case failed, and the report of it.

use std::path::Path;

use crate::driver::Happening;
use crate::project::Place;

const SHOWN_EVENTS: usize = 12;

pub(crate) struct Failure {
    pub(super) place: Place,
    pub(super) problem: String,
    pub(super) cut: Cut,
    pub(super) trace: Vec<Happening>,
}

/// Where the device's messages are cut.
#[derive(Clone, Copy)]
pub(super) enum Cut {
    Nowhere,
    After(usize),
    EveryByte,
}

impl Failure {
    /// The step, what differed, the script's line, and what led up to it.
    pub(crate) fn report(&self, profile: &Path) -> String {
        let mut lines = vec![format!("{}: {}", self.place, self.problem)];
        match self.cut {
            Cut::Nowhere => {}
            Cut::After(count) => lines.push(format!("  with each message cut after byte {count}")),
            Cut::EveryByte => lines.push("  with each message sent a byte at a time".into()),
        }
        lines.extend(self.trace.iter().rev().find_map(|event| match event {
            Happening::Handler { name, line, .. } => Some(format!(
                "  last in the script: {}:{line}, {name}",
                profile.display()
            )),
            _ => None,
        }));
        let latest = &self.trace[self.trace.len().saturating_sub(SHOWN_EVENTS)..];
        lines.extend(latest.iter().map(|event| format!("    {event}")));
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
