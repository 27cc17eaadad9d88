//! The loop of a device that has no connection: the simulator, a simulated device, or File mode.

use std::time::Duration;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::context::DeviceContext;
use super::dispatch::{Addressing, Dispatcher, Failure, Job, JobResult};
use super::watchdog::Watchdog;

/// Writes that share one [`BlockingDevice::commit`].
const MAX_WRITES_PER_COMMIT: usize = 1_024;
/// A commit that takes longer counts as hanging.
const LONGEST_COMMIT: Duration = Duration::from_secs(10);

type Target<P> = <<P as BlockingDevice>::Addressing as Addressing>::Target;

pub(super) trait BlockingDevice {
    type Addressing: Addressing;

    fn addressing(&self) -> &Self::Addressing;

    fn perform(&mut self, job: &Job<Target<Self>>) -> JobResult;

    /// Whether a write may be answered only after [`BlockingDevice::commit`].
    fn needs_commit(&self) -> bool {
        false
    }

    /// Makes the writes since the last call last, or else undoes them.
    fn commit(&mut self) -> Result<(), Failure> {
        Ok(())
    }
}

pub(super) fn serve<P: BlockingDevice>(
    mut dispatcher: Dispatcher<Target<P>>,
    mut device: P,
    context: &DeviceContext,
) -> impl Future<Output = ()> + use<P> {
    let (stop, watchdog) = (context.stop.clone(), context.watchdog.clone());
    async move {
        stop.run_until_cancelled(dispatcher.wait_for_start(device.addressing()))
            .await;
        while !stop.is_cancelled() {
            dispatcher.accept_waiting(device.addressing());
            if work(&mut dispatcher, &mut device, &watchdog, &stop) {
                // Lets the runtime's timers and the stop be seen under constant load.
                tokio::task::coop::consume_budget().await;
            } else {
                stop.run_until_cancelled(dispatcher.idle(device.addressing()))
                    .await;
            }
        }
    }
}

/// Performs writes up to the first read. Returns whether there was anything to do.
fn work<P: BlockingDevice>(
    dispatcher: &mut Dispatcher<Target<P>>,
    device: &mut P,
    watchdog: &Watchdog,
    stop: &CancellationToken,
) -> bool {
    let mut uncommitted = Vec::new();
    let mut worked = false;
    for _ in (0..MAX_WRITES_PER_COMMIT).take_while(|_| !stop.is_cancelled()) {
        let now = Instant::now();
        let Some(mut job) = dispatcher.next_job(now) else {
            break;
        };
        worked = true;
        if !job.is_write() {
            // A read must not show a value that may yet be undone.
            commit(
                dispatcher,
                device,
                watchdog,
                std::mem::take(&mut uncommitted),
            );
        }
        let result = match dispatcher.begin(&mut job, now) {
            Ok(()) => device.perform(&job),
            Err(failure) => JobResult::Failed(failure),
        };
        if !job.is_write() {
            dispatcher.finish(job, result);
            break;
        } else if device.needs_commit() {
            uncommitted.push((job, result));
        } else {
            dispatcher.finish(job, result);
        }
    }
    commit(dispatcher, device, watchdog, uncommitted);
    worked
}

fn commit<P: BlockingDevice>(
    dispatcher: &mut Dispatcher<Target<P>>,
    device: &mut P,
    watchdog: &Watchdog,
    writes: Vec<(Job<Target<P>>, JobResult)>,
) {
    if writes.is_empty() {
        return;
    }
    let failure = watchdog
        .watch("saving the memory", LONGEST_COMMIT, || device.commit())
        .err();
    for (job, result) in writes {
        dispatcher.finish(job, failure.clone().map_or(result, JobResult::Failed));
    }
}
