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

use super::Tap;
use super::assembly::{Assembled, Assembly, Plan, STUCK_CHECK_PERIOD, Wiring, stuck_fault};
use super::dispatch::Retag;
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
const RETAG_WAIT: Duration = Duration::from_secs(30);
/// A device that takes longer to stop is stuck in its script, or in a long write. It is left to
/// that, but may send no more.
const STOP_WAIT: Duration = Duration::from_secs(3);

pub(super) struct DeviceHandle {
    pub plan: Plan,
    pub wiring: Wiring,
    assembled: Assembled,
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
        mut plan: Plan,
        tap: Arc<Tap>,
        faults: &mut Vec<ConfigError>,
    ) -> io::Result<Self> {
        if let Some(device) = Self::spawn(plan.clone(), tap.clone(), faults).await? {
            return Ok(device);
        }
        // That thread is lost. Another serves the tags as Bad, and runs no script.
        let intended = plan.clone();
        plan.profile
            .iter_mut()
            .for_each(|profile| profile.source = Err(stuck_fault(profile)));
        let device = Self::spawn(plan, tap, faults)
            .await?
            .ok_or(io::ErrorKind::TimedOut)?;
        Ok(Self {
            plan: intended,
            ..device
        })
    }

    /// `None` if the script got stuck.
    async fn spawn(
        plan: Plan,
        tap: Arc<Tap>,
        faults: &mut Vec<ConfigError>,
    ) -> io::Result<Option<Self>> {
        static LOADED: AtomicUsize = AtomicUsize::new(0);
        static LOADING: Semaphore = Semaphore::const_new(MAX_LOADING);
        static EPOCH: LazyLock<std::time::Instant> = LazyLock::new(std::time::Instant::now);
        let turn = LOADING.acquire().await;
        let wiring = Wiring {
            epoch: (*EPOCH).into(),
            ..Wiring::new(&plan, LOADED.fetch_add(1, Ordering::Relaxed), tap)
        };
        let (report, assembled) = oneshot::channel();

        let (running, ended) = oneshot::channel();
        let stop_on_drop = wiring.stop.clone().drop_guard();
        let parts = (plan.clone(), wiring.clone());
        let thread = std::thread::Builder::new()
            .name("device".into())
            .stack_size(THREAD_STACK_BYTES);
        thread.spawn(move || {
            // What a panic may leave half-done is the device's own, and is never used again.
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| run_thread(parts, report))) {
                running.send(message_of(&*panic).to_owned()).ok();
            }
        })?;
        let Some(assembled) = in_turn(turn, unless_stuck(&wiring, assembled)).await else {
            return Ok(None);
        };
        let mut assembled = assembled.map_err(|_| io::Error::other("its thread ended"))??;
        faults.append(&mut assembled.faults);
        Ok(Some(Self {
            plan,
            wiring,
            assembled,
            condition: Condition::Running,
            _stop_on_drop: stop_on_drop,
            ended,
        }))
    }

    pub(super) fn start(&self) {
        self.wiring.hold.cancel();
    }

    /// Takes up a plan that [`Plan::can_become`] allows. `None` if the device did not answer.
    pub(super) async fn update(&mut self, plan: Plan) -> Option<Vec<ConfigError>> {
        let (old, new) = (self.plan.device(), plan.device());
        if old.enabled != new.enabled {
            self.wiring.vitals.set_enabled(new.enabled);
        }
        let mut unclaimed: foldhash::HashMap<&str, (&TagConfig, &Tag)> = old
            .tags
            .iter()
            .zip(&self.assembled.tags)
            .map(|pair| (pair.0.name.as_str(), pair))
            .collect();
        let keep = |config: &TagConfig| {
            let (was, _) = unclaimed.get(config.name.as_str())?;
            let is_same = was.is_same_as(config);
            let (_, tag) = is_same.then(|| unclaimed.remove(config.name.as_str()))??;
            Some(tag.clone())
        };
        let (done, answer) = oneshot::channel();
        let retag = Retag {
            kept: new.tags.iter().map(keep).collect(),
            dropped: unclaimed.values().map(|(_, tag)| tag.slot()).collect(),
            new_input: Some(new.connection.input.clone())
                .filter(|input| *input != old.connection.input),
            plan: plan.clone(),
            done,
        };
        self.assembled.retags.as_ref()?.try_send(retag).ok()?;
        let (tags, faults) = timeout(RETAG_WAIT, unless_stuck(&self.wiring, answer))
            .await
            .ok()??
            .ok()?;
        (self.assembled.tags, self.plan) = (tags, plan);
        Some(faults)
    }

    pub(super) fn add_to(&self, branch: &mut Branch) {
        let path = &self.wiring.vitals.path;
        branch.describe(path, &self.plan.device().description);
        branch.set_device(path, self.wiring.provider.clone());
        for group in &self.plan.device().groups {
            branch.describe(&format!("{path}.{}", group.name), &group.description);
        }
        self.assembled
            .tags
            .iter()
            .for_each(|tag| branch.add_tag(tag.clone()));
    }

    /// Does what the device's own thread cannot be relied on for. Call it about once a second.
    pub(super) fn supervise(&mut self) {
        let Wiring {
            vitals,
            provider,
            script_throttle,
            fault_throttle,
            ..
        } = &self.wiring;
        for throttle in [script_throttle, fault_throttle].map(Arc::as_ref) {
            throttle.report_dropped(&vitals.path);
        }
        if self.has_crashed() {
            return;
        }
        let status = Status::InternalError;
        if let Ok(panic) = self.ended.try_recv() {
            let news = format!(
                "{status}: the driver has crashed, and will be restarted; report this fault in Tagwright: {panic}"
            );
            tracing::error!("{}: {news}", vitals.path);
            vitals.set_last_error(&news);
            vitals.set_in_error(true);
            self.condition = Condition::Crashed;
        } else if !self.wiring.host.deadline.is_stuck() {
            self.condition = Condition::Running;
        } else if self.condition == Condition::Running {
            tracing::warn!(
                "{}: {status}: the profile is past its time limit in a call that cannot be interrupted",
                vitals.path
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
        self.wiring.stop.cancel();
        if !self.has_crashed() {
            timeout(STOP_WAIT, &mut self.ended).await.ok();
        }
        self.wiring.vitals.abandon();
        self.wiring.provider.close();
    }
}

fn message_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}

/// Holds `turn` until the loading ends, or has had its time.
async fn in_turn<Turn, T>(turn: Turn, loading: impl Future<Output = T>) -> T {
    let mut loading = std::pin::pin!(loading);
    let early = timeout(LONGEST_TURN, &mut loading).await;
    drop(turn);
    match early {
        Ok(loaded) => loaded,
        Err(_) => loading.await,
    }
}

async fn unless_stuck<T>(
    wiring: &Wiring,
    mut answer: impl Future<Output = T> + Unpin,
) -> Option<T> {
    while !wiring.host.deadline.is_stuck() {
        if let Ok(answer) = timeout(STUCK_CHECK_PERIOD, &mut answer).await {
            return Some(answer);
        }
    }
    None
}

fn run_thread(parts: (Plan, Wiring), report: oneshot::Sender<io::Result<Assembled>>) {
    let runtime = match tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
    {
        Ok(runtime) => runtime,
        Err(error) => return drop(report.send(Err(error))),
    };
    runtime.block_on(async move {
        let (mut assembled, task) = Assembly::prepare(&parts.0, &parts.1, real_socket);
        drop(parts);
        let obstacle = assembled.obstacle.take();
        report.send(obstacle.map_or(Ok(assembled), Err)).ok();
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
