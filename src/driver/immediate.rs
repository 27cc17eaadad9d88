//! The loop of a device that never waits: the simulator, a simulated device, or File mode.

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::dispatch::{Addressing, Dispatcher, Failure, Job, Outcome};

/// Writes that share one [`Performer::commit`].
const MAX_WRITES_PER_COMMIT: usize = 1_024;

type Target<P> = <<P as Performer>::Addressing as Addressing>::Target;

pub(super) trait Performer {
    type Addressing: Addressing;

    fn addressing(&self) -> &Self::Addressing;

    fn perform(&mut self, job: &Job<Target<Self>>) -> Outcome;

    /// Whether a write may be answered only after [`Performer::commit`].
    fn needs_commit(&self) -> bool {
        false
    }

    /// Makes the writes since the last call last, or else undoes them.
    fn commit(&mut self) -> Result<(), Failure> {
        Ok(())
    }
}

pub(super) async fn serve<P: Performer>(
    mut dispatcher: Dispatcher<Target<P>>,
    mut performer: P,
    stop: CancellationToken,
) {
    stop.run_until_cancelled(dispatcher.await_start(performer.addressing()))
        .await;
    while !stop.is_cancelled() {
        dispatcher.accept_waiting(performer.addressing());
        if work(&mut dispatcher, &mut performer) {
            // Lets the runtime's timers and the stop be seen under constant load.
            tokio::task::coop::consume_budget().await;
        } else {
            stop.run_until_cancelled(dispatcher.idle(performer.addressing()))
                .await;
        }
    }
}

/// Performs writes up to the first read. Returns whether there was anything to do.
fn work<P: Performer>(dispatcher: &mut Dispatcher<Target<P>>, performer: &mut P) -> bool {
    let mut uncommitted = Vec::new();
    let mut worked = false;
    for _ in 0..MAX_WRITES_PER_COMMIT {
        let now = Instant::now();
        let Some(mut job) = dispatcher.next_job(now) else {
            break;
        };
        worked = true;
        if !job.is_write() {
            // A read must not show a value that may yet be undone.
            commit(dispatcher, performer, std::mem::take(&mut uncommitted));
        }
        let outcome = match dispatcher.begin(&mut job, now) {
            Ok(()) => performer.perform(&job),
            Err(failure) => Outcome::Failed(failure),
        };
        if !job.is_write() {
            dispatcher.finish(job, outcome);
            break;
        } else if performer.needs_commit() {
            uncommitted.push((job, outcome));
        } else {
            dispatcher.finish(job, outcome);
        }
    }
    commit(dispatcher, performer, uncommitted);
    worked
}

fn commit<P: Performer>(
    dispatcher: &mut Dispatcher<Target<P>>,
    performer: &mut P,
    writes: Vec<(Job<Target<P>>, Outcome)>,
) {
    if writes.is_empty() {
        return;
    }
    let failure = performer.commit().err();
    for (job, outcome) in writes {
        dispatcher.finish(job, failure.clone().map_or(outcome, Outcome::Failed));
    }
}
