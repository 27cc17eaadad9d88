//! What a run keeps of its device's trace.

use std::collections::VecDeque;

use crate::driver::{TraceKind, TraceReceiver};

const MAX_EVENTS: usize = 12;
const MAX_LOG_LINES: usize = 10_000;

#[derive(Default)]
pub(super) struct TraceHistory {
    /// For the report of a failure.
    pub latest: VecDeque<TraceKind>,
    /// Its name and line.
    pub last_handler: Option<(String, u32)>,
    /// One that no step has expected.
    pub script_error: Option<String>,
    log: VecDeque<String>,
}

impl TraceHistory {
    pub(super) fn catch_up(&mut self, trace: &mut TraceReceiver) {
        while let Some(event) = trace.try_recv() {
            self.note(event.what);
        }
    }

    pub(super) fn note(&mut self, event: TraceKind) {
        match &event {
            TraceKind::Handler {
                name,
                line,
                result,
                failed,
                ..
            } => {
                self.last_handler = Some((name.clone(), *line));
                if *failed {
                    self.script_error = Some(format!("line {line}: {result}"));
                }
            }
            TraceKind::Log { line } => keep(&mut self.log, line.clone(), MAX_LOG_LINES),
            _ => {}
        }
        keep(&mut self.latest, event, MAX_EVENTS);
    }

    pub(super) fn has_logged(&self, words: &str) -> bool {
        self.log.iter().any(|line| line.contains(words))
    }
}

fn keep<T>(latest: &mut VecDeque<T>, item: T, limit: usize) {
    if latest.len() == limit {
        latest.pop_front();
    }
    latest.push_back(item);
}
