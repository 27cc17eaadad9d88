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
    /// Requests that have newly gone unanswered since the last reply.
    suspicions: u32,
    silent_since: Option<Instant>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Diagnosis {
    /// That request has gone unanswered before.
    IgnoredRequest,
    /// Try one that is known to work.
    Suspected,
    NewlySilent,
    StillSilent,
}

impl Silence {
    /// Returns whether the device had been silent.
    pub(super) fn answered(&mut self) -> bool {
        std::mem::take(self).silent_since.is_some()
    }

    pub(super) fn is_suspected(&self) -> bool {
        self.suspicions > 0
    }

    /// One try is enough for the request that settles a suspicion.
    pub(super) fn is_probe(&self, before: LastRead) -> bool {
        self.is_suspected() && self.silent_since.is_none() && before == LastRead::Answered
    }

    pub(super) fn silent_since(&self) -> Option<Instant> {
        self.silent_since
    }

    /// `has_no_other_request` says that no other request in demand could show the device to be alive.
    pub(super) fn unanswered(
        &mut self,
        now: Instant,
        before: LastRead,
        has_no_other_request: impl FnOnce() -> bool,
    ) -> Diagnosis {
        if self.silent_since.is_some() {
            return Diagnosis::StillSilent;
        }
        if before == LastRead::Unanswered {
            return Diagnosis::IgnoredRequest;
        }
        self.suspicions += 1;
        let has_stopped =
            before == LastRead::Answered && (self.suspicions > 1 || has_no_other_request());
        if has_stopped || self.suspicions >= SILENT_AFTER {
            self.silent_since = Some(now);
            return Diagnosis::NewlySilent;
        }
        Diagnosis::Suspected
    }
}
