//! What unanswered requests say about a device as a whole.

use tokio::time::Instant;

use crate::driver::dispatch::LastRead;

/// Unanswered requests in a row that prove a device silent, when none is known to work.
const SILENT_AFTER: u32 = 3;

/// Tells a device that has stopped answering from one that ignores certain requests.
///
/// Without it, a hundred bulks would time out one after another, Good until their turn.
#[derive(Default)]
pub(super) struct Silence {
    /// Requests that have newly gone unanswered since anything was heard.
    suspicions: u32,
    silent_since: Option<Instant>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// That request has gone unanswered before.
    NoNews,
    /// Try one that is known to work.
    Suspect,
    NewlySilent,
    StillSilent,
}

impl Silence {
    /// Returns whether the device had been silent.
    pub(super) fn heard(&mut self) -> bool {
        std::mem::take(self).silent_since.is_some()
    }

    pub(super) fn has_doubts(&self) -> bool {
        self.suspicions > 0
    }

    /// One try is enough for the request that settles a suspicion.
    pub(super) fn is_probe(&self, before: LastRead) -> bool {
        self.has_doubts() && self.silent_since.is_none() && before == LastRead::Answered
    }

    pub(super) fn silent_since(&self) -> Option<Instant> {
        self.silent_since
    }

    /// `is_last_witness` says that no other request in demand could show the device to be alive.
    pub(super) fn unanswered(
        &mut self,
        now: Instant,
        before: LastRead,
        is_last_witness: impl FnOnce() -> bool,
    ) -> Verdict {
        if self.silent_since.is_some() {
            return Verdict::StillSilent;
        }
        if before == LastRead::Unanswered {
            return Verdict::NoNews;
        }
        self.suspicions += 1;
        let has_stopped =
            before == LastRead::Answered && (self.suspicions > 1 || is_last_witness());
        if has_stopped || self.suspicions >= SILENT_AFTER {
            self.silent_since = Some(now);
            return Verdict::NewlySilent;
        }
        Verdict::Suspect
    }
}
