//! A device's thread, and the handle by which the server holds it.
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
use tokio_util::sync::DropGuard;

use super::Tracer;
use super::builder::{
    DeviceBuilder, DeviceConfig, DeviceContext, LoadResult, STUCK_CHECK_PERIOD, stuck_error,
};
use super::dispatch::LiveEdit;
use crate::hub::{Branch, Tag};
use crate::project::{ConfigError, ConnectionSettings, Protocol, TagConfig};
use crate::script::THREAD_STACK_BYTES;
use crate::tag::Status;
use crate::transport::{Endpoint, Socket, TcpClient, TcpServer, Udp};

/// Devices that load at one time. With a thousand, a script could wait seconds for a processor.
const MAX_LOADING: usize = 32;
/// A device that loads for longer no longer counts, so that a looping script holds up no other.
const LONGEST_TURN: Duration = Duration::from_millis(500);
/// Enough to validate a million tags. A device that takes longer is restarted.
const EDIT_WAIT: Duration = Duration::from_secs(30);
/// A device that takes longer to stop is stuck in its script, or in a long write. It is left to
/// that, but may send no more.
const STOP_WAIT: Duration = Duration::from_secs(3);

pub(super) struct DeviceHandle {
    pub config: DeviceConfig,
    pub context: DeviceContext,
    loaded: LoadResult,
    condition: Condition,
    _stop_on_drop: DropGuard,
    /// Closes with the thread, and first gives the message of a panic.
    ended: oneshot::Receiver<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Condition {
    Running,
    Stuck,
    Crashed,
}

impl DeviceHandle {
    /// Loads and validates. The device is not touched until [`DeviceHandle::start`].
    pub(super) async fn load(
        mut config: DeviceConfig,
        tracer: Arc<Tracer>,
        errors: &mut Vec<ConfigError>,
    ) -> io::Result<Self> {
        if let Some(device) = Self::spawn(config.clone(), tracer.clone(), errors).await? {
            return Ok(device);
        }
        // That thread is lost. Another serves the tags as Bad, and runs no script.
        let intended = config.clone();
        config
            .profile
            .iter_mut()
            .for_each(|profile| profile.source = Err(stuck_error(profile)));
        let device = Self::spawn(config, tracer, errors)
            .await?
            .ok_or(io::ErrorKind::TimedOut)?;
        Ok(Self {
            config: intended,
            ..device
        })
    }

    /// `None` if the script got stuck.
    async fn spawn(
        config: DeviceConfig,
        tracer: Arc<Tracer>,
        errors: &mut Vec<ConfigError>,
    ) -> io::Result<Option<Self>> {
        static LOADED: AtomicUsize = AtomicUsize::new(0);
        static LOADING: Semaphore = Semaphore::const_new(MAX_LOADING);
        static EPOCH: LazyLock<std::time::Instant> = LazyLock::new(std::time::Instant::now);
        let turn = LOADING.acquire().await;
        let context = DeviceContext {
            epoch: (*EPOCH).into(),
            ..DeviceContext::new(&config, LOADED.fetch_add(1, Ordering::Relaxed), tracer)
        };
        let (report, loaded) = oneshot::channel();

        let (running, ended) = oneshot::channel();
        let stop_on_drop = context.stop.clone().drop_guard();
        let parts = (config.clone(), context.clone());
        let thread = std::thread::Builder::new()
            .name("device".into())
            .stack_size(THREAD_STACK_BYTES);
        thread.spawn(move || {
            // What a panic may leave half-done is the device's own, and is never used again.
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| run_thread(parts, report))) {
                running.send(message_of(&*panic).to_owned()).ok();
            }
        })?;
        let Some(loaded) = in_turn(turn, unless_stuck(&context, loaded)).await else {
            return Ok(None);
        };
        let mut loaded = loaded.map_err(|_| io::Error::other("its thread ended"))??;
        errors.append(&mut loaded.errors);
        Ok(Some(Self {
            config,
            context,
            loaded,
            condition: Condition::Running,
            _stop_on_drop: stop_on_drop,
            ended,
        }))
    }

    pub(super) fn start(&self) {
        self.context.hold.cancel();
    }

    /// Takes up a config that [`DeviceConfig::can_become`] allows. `None` if the device did not answer.
    pub(super) async fn update(&mut self, config: DeviceConfig) -> Option<Vec<ConfigError>> {
        let (old, new) = (self.config.device(), config.device());
        if old.settings.enabled != new.settings.enabled {
            self.context.device_status.set_enabled(new.settings.enabled);
        }
        let mut unclaimed: foldhash::HashMap<&str, (&TagConfig, &Tag)> = old
            .tags
            .iter()
            .zip(&self.loaded.tags)
            .map(|pair| (pair.0.name.as_str(), pair))
            .collect();
        let keep = |config: &TagConfig| {
            let (was, _) = unclaimed.get(config.name.as_str())?;
            let is_same = was.is_same_as(config);
            let (_, tag) = is_same.then(|| unclaimed.remove(config.name.as_str()))??;
            Some(tag.clone())
        };
        let (done, answer) = oneshot::channel();
        let edit = LiveEdit {
            kept: new.tags.iter().map(keep).collect(),
            dropped: unclaimed.values().map(|(_, tag)| tag.slot()).collect(),
            new_input: Some(new.connection.input.clone())
                .filter(|input| *input != old.connection.input),
            config: config.clone(),
            done,
        };
        self.loaded.edits.as_ref()?.try_send(edit).ok()?;
        let (tags, errors) = timeout(EDIT_WAIT, unless_stuck(&self.context, answer))
            .await
            .ok()??
            .ok()?;
        (self.loaded.tags, self.config) = (tags, config);
        Some(errors)
    }

    pub(super) fn add_to(&self, branch: &mut Branch) {
        let path = &self.context.device_status.path;
        branch.describe(path, &self.config.device().description);
        branch.set_device(path, self.context.provider.clone());
        for group in &self.config.device().groups {
            branch.describe(&format!("{path}.{}", group.name), &group.description);
        }
        self.loaded
            .tags
            .iter()
            .for_each(|tag| branch.add_tag(tag.clone()));
    }

    /// Does what the device's own thread cannot be relied on for. Call it about once a second.
    pub(super) fn supervise(&mut self) {
        let DeviceContext {
            device_status,
            provider,
            script_throttle,
            error_throttle,
            ..
        } = &self.context;
        for throttle in [script_throttle, error_throttle].map(Arc::as_ref) {
            throttle.report_dropped(&device_status.path);
        }
        if self.has_crashed() {
            return;
        }
        let status = Status::InternalError;
        if let Ok(panic) = self.ended.try_recv() {
            let news = format!(
                "{status}: the driver has crashed, and will be restarted; report this error in Tagwright: {panic}"
            );
            tracing::error!("{}: {news}", device_status.path);
            device_status.set_last_error(&news);
            device_status.set_in_error(true);
            self.condition = Condition::Crashed;
        } else if !self.context.host.deadline.is_stuck() {
            self.condition = Condition::Running;
        } else if self.condition == Condition::Running {
            tracing::warn!(
                "{}: {status}: the profile is past its time limit in a call that cannot be interrupted",
                device_status.path
            );
            provider.make_bad(status);
            self.condition = Condition::Stuck;
        }
    }

    /// As [`DeviceHandle::supervise`] last found it.
    pub(super) fn has_crashed(&self) -> bool {
        self.condition == Condition::Crashed
    }

    /// Returns once the device has stopped, after any write under way.
    pub(super) async fn stop(mut self) {
        self.context.stop.cancel();
        if !self.has_crashed() {
            timeout(STOP_WAIT, &mut self.ended).await.ok();
        }
        self.context.device_status.abandon();
        self.context.provider.close();
    }
}

fn message_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}

/// Holds `turn` until the loading ends, or has had its time.
async fn in_turn<BulkRead, T>(turn: BulkRead, loading: impl Future<Output = T>) -> T {
    let mut loading = std::pin::pin!(loading);
    let early = timeout(LONGEST_TURN, &mut loading).await;
    drop(turn);
    match early {
        Ok(loaded) => loaded,
        Err(_) => loading.await,
    }
}

async fn unless_stuck<T>(
    context: &DeviceContext,
    mut answer: impl Future<Output = T> + Unpin,
) -> Option<T> {
    while !context.host.deadline.is_stuck() {
        if let Ok(answer) = timeout(STUCK_CHECK_PERIOD, &mut answer).await {
            return Some(answer);
        }
    }
    None
}

fn run_thread(
    parts: (DeviceConfig, DeviceContext),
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
        let (mut loaded, task) = DeviceBuilder::prepare(&parts.0, &parts.1, real_socket);
        drop(parts);
        let start_error = loaded.start_error.take();
        report.send(start_error.map_or(Ok(loaded), Err)).ok();
        task.await;
    });
    // A look-up of a host name cannot be cancelled, and is not worth waiting for.
    runtime.shutdown_background();
}

fn real_socket(endpoint: Endpoint, connection: &ConnectionSettings, is_server: bool) -> Socket {
    match (connection.protocol, is_server) {
        (Protocol::Tcp, false) => Socket::TcpClient(TcpClient::new(endpoint)),
        (Protocol::Tcp, true) => Socket::TcpServer(TcpServer::new(endpoint)),
        (Protocol::Udp, false) => Socket::Udp(Udp::client(endpoint, connection.local_port)),
        (Protocol::Udp, true) => Socket::Udp(Udp::server(endpoint)),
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
            let times = tokio::join!(in_turn(turn, loading), next);
            assert_eq!(
                <[_; 2]>::from(times),
                [loading_ms, turn_ms].map(Duration::from_millis)
            );
        }
    }
}
