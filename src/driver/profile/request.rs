//! What the requests of a profile have in common, in every mode.

use std::time::Duration;

use crate::driver::dispatch::{Failure, JobResult};
use crate::script::{Action, Pending, Reply};

const LONGEST_ATTEMPT_IN_TIMEOUTS: u32 = 20;
const LEAST_LONGEST_ATTEMPT: Duration = Duration::from_secs(10);

/// How long one try may last, although it keeps making progress.
pub(super) fn longest_attempt(request_timeout: Duration) -> Duration {
    (request_timeout * LONGEST_ATTEMPT_IN_TIMEOUTS).max(LEAST_LONGEST_ATTEMPT)
}

/// For a reply that ends its request.
pub(super) fn result_of(reply: &Reply, pending: Pending) -> JobResult {
    let answers = &reply.tags.answers;
    match (&reply.action, pending.write) {
        (Action::Fail, _) => JobResult::Failed(Failure::returned_fail()),
        (_, Some(_)) => JobResult::Written(pending.batch.write_status(answers)),
        (_, None) => JobResult::Read(pending.batch.samples(answers, reply.time)),
    }
}
