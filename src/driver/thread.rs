//! Starting a device's thread.
//!
//! With a thread each, the system shares the processor fairly whatever a script does, and a
//! reply goes from socket to script to hub without a hand-over.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;

use super::Tracer;
use super::builder::{DeviceBuilder, LoadResult};
use super::config::DeviceConfig;
use super::context::DeviceContext;
use super::error_backoff::OverrunPermits;
use super::load::load;
use super::profile::STUCK_CHECK_PERIOD;
use super::restart::Predecessor;
use crate::script::THREAD_STACK_BYTES;

/// Devices that load at one time. With a thousand, a script could wait seconds for a processor.
const MAX_LOADING: usize = 32;
/// A device that loads for longer no longer counts, so that a looping script holds up no other.
const LONGEST_TURN: Duration = Duration::from_millis(500);

/// Closes with the thread, and first gives the message of a panic.
pub(super) type ThreadEnd = oneshot::Receiver<String>;

pub(super) fn new_context(config: &DeviceConfig, tracer: Arc<Tracer>) -> DeviceContext {
    static LOADED: AtomicUsize = AtomicUsize::new(0);
    static EPOCH: LazyLock<std::time::Instant> = LazyLock::new(std::time::Instant::now);
    static OVERRUN_PERMITS: LazyLock<OverrunPermits> = LazyLock::new(OverrunPermits::default);
    DeviceContext {
        epoch: (*EPOCH).into(),
        overrun_permits: OVERRUN_PERMITS.clone(),
        ..DeviceContext::new(config, LOADED.fetch_add(1, Ordering::Relaxed), tracer)
    }
}

/// Returns once the device has loaded; `None` if its script got stuck in that.
pub(super) async fn spawn(
    config: DeviceConfig,
    context: &DeviceContext,
    predecessor: Option<Predecessor>,
) -> io::Result<Option<(LoadResult, ThreadEnd)>> {
    static LOADING: Semaphore = Semaphore::const_new(MAX_LOADING);
    let permit = LOADING.acquire().await;
    let (report, loaded) = oneshot::channel();
    let (running, ended) = oneshot::channel();
    let own_context = context.clone();
    let thread = std::thread::Builder::new()
        .name("device".into())
        .stack_size(THREAD_STACK_BYTES);
    thread.spawn(move || {
        // What a panic may leave half-done is the device's own, and is never used again.
        let run = AssertUnwindSafe(|| run(config, own_context, predecessor, report));
        if let Err(panic) = catch_unwind(run) {
            running.send(message_of(&*panic).to_owned()).ok();
        }
    })?;
    let Some(loaded) = with_load_permit(permit, unless_blocked(context, loaded)).await else {
        return Ok(None);
    };
    let loaded = loaded.map_err(|_| io::Error::other("its thread ended"))??;
    Ok(Some((loaded, ended)))
}

/// Waits for an answer of the device's thread, unless that is blocked.
pub(super) async fn unless_blocked<T>(
    context: &DeviceContext,
    mut answer: impl Future<Output = T> + Unpin,
) -> Option<T> {
    while context.blocked_by().is_none() {
        if let Ok(answer) = timeout(STUCK_CHECK_PERIOD, &mut answer).await {
            return Some(answer);
        }
    }
    None
}

fn run(
    config: DeviceConfig,
    context: DeviceContext,
    predecessor: Option<Predecessor>,
    report: oneshot::Sender<io::Result<LoadResult>>,
) {
    let runtime = match tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
    {
        Ok(runtime) => runtime,
        Err(error) => return drop(report.send(Err(error))),
    };
    runtime.block_on(async move {
        let builder = DeviceBuilder {
            predecessor,
            ..DeviceBuilder::new(&config, &context)
        };
        let (mut loaded, task) = load(builder, |transport| transport);
        drop((config, context));
        let start_error = loaded.start_error.take();
        report.send(start_error.map_or(Ok(loaded), Err)).ok();
        task.await;
    });
    // A look-up of a host name cannot be cancelled, and is not worth waiting for.
    runtime.shutdown_background();
}

fn message_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}

/// Holds `permit` until the loading ends, or has had its time.
async fn with_load_permit<Permit, T>(permit: Permit, loading: impl Future<Output = T>) -> T {
    let mut loading = std::pin::pin!(loading);
    let early = timeout(LONGEST_TURN, &mut loading).await;
    drop(permit);
    match early {
        Ok(loaded) => loaded,
        Err(_) => loading.await,
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::{Instant, sleep};

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_slow_device_gives_up_its_turn_and_goes_on_loading() {
        for (loading_ms, turn_ms) in [(100, 100), (60_000, 500)] {
            let (turns, start) = (Semaphore::new(1), Instant::now());
            let loading = async {
                sleep(Duration::from_millis(loading_ms)).await;
                start.elapsed()
            };
            let next = async {
                let _turn = turns.acquire().await;
                start.elapsed()
            };
            let turn = turns.acquire().await;
            let times = tokio::join!(with_load_permit(turn, loading), next);
            assert_eq!(
                <[_; 2]>::from(times),
                [loading_ms, turn_ms].map(Duration::from_millis)
            );
        }
    }
}
