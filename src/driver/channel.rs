//! A channel's thread, and the handle by which the server holds it.
//!
//! Each channel has a thread of its own: the system then shares the processor fairly, whatever a
//! script does, and a reply goes from socket to script to hub without a hand-over.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use super::Vitals;
use super::assembly::Assembly;
use crate::events::Throttle;
use crate::hub::{Branch, Provider};
use crate::project::{Fault, Project};
use crate::script::{Deadline, THREAD_STACK_BYTES};
use crate::tag::Status;

/// How far past its time limit a script must be to count as stuck.
const STUCK_AFTER: Duration = Duration::from_secs(1);

/// A channel whose tags are validated. It touches no device until it is started.
pub(crate) struct LoadedChannel {
    pub branch: Branch,
    /// Each spoils only the channel or one of its tags.
    pub faults: Vec<Fault>,
    pub handle: ChannelHandle,
}

pub(crate) struct ChannelHandle {
    pub name: String,
    pub devices: Vec<(Arc<Vitals>, Provider)>,
    throttles: [Arc<Throttle>; 2],
    script_deadline: Option<Deadline>,
    is_stuck: bool,
    start: Option<oneshot::Sender<()>>,
    stop: CancellationToken,
    ended: oneshot::Receiver<()>,
}

impl LoadedChannel {
    /// Loads every channel, side by side.
    pub(crate) async fn load_all(project: &Arc<Project>) -> Result<Vec<Self>, Fault> {
        let loading = (0..project.channels.len()).map(|index| Self::load(project.clone(), index));
        join_all(loading).await.into_iter().collect()
    }

    async fn load(project: Arc<Project>, index: usize) -> Result<Self, Fault> {
        let place = project.channels[index].place.clone();
        let (report, loaded) = oneshot::channel();
        let thread = std::thread::Builder::new().name(format!("channel {index}"));
        let spawned = thread
            .stack_size(THREAD_STACK_BYTES)
            .spawn(move || run_thread(project, index, report));
        let loaded = match spawned {
            Ok(_) => loaded
                .await
                .unwrap_or_else(|_| Err(std::io::Error::other("its thread ended"))),
            Err(error) => Err(error),
        };
        loaded.map_err(|error| {
            place.fault(format!(
                "the channel cannot start: {error}; check the limits on open files and threads"
            ))
        })
    }
}

fn run_thread(
    project: Arc<Project>,
    index: usize,
    report: oneshot::Sender<std::io::Result<LoadedChannel>>,
) {
    let runtime = match tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
    {
        Ok(runtime) => runtime,
        Err(error) => return drop(report.send(Err(error))),
    };
    let (start, started) = oneshot::channel();
    let (_running, ended) = oneshot::channel();
    runtime.block_on(async move {
        let Assembly {
            channel,
            stop,
            branch,
            faults,
            devices,
            tasks,
            script_throttle,
            fault_throttle,
            script_deadline,
            ..
        } = Assembly::new(&project, index, CancellationToken::new());
        let handle = ChannelHandle {
            name: channel.name.clone(),
            devices,
            throttles: [script_throttle, fault_throttle],
            script_deadline,
            is_stuck: false,
            start: Some(start),
            stop,
            ended,
        };
        drop(project);
        report
            .send(Ok(LoadedChannel {
                branch,
                faults,
                handle,
            }))
            .ok();
        if started.await.is_ok() {
            join_all(tasks).await;
        }
    });
    // A look-up of a host name cannot be cancelled, and is not worth waiting for.
    runtime.shutdown_background();
}

impl ChannelHandle {
    pub(crate) fn start(&mut self) {
        if let Some(start) = self.start.take() {
            start.send(()).ok();
        }
    }

    /// Does what the channel's own thread cannot be relied on for. Call it about once a second.
    pub(crate) fn supervise(&mut self) {
        for throttle in &self.throttles {
            throttle.report_dropped(&self.name);
        }
        let is_stuck = self
            .script_deadline
            .as_ref()
            .is_some_and(|deadline| deadline.is_missed_by(STUCK_AFTER));
        if is_stuck && !self.is_stuck {
            let status = Status::InternalError;
            tracing::warn!(
                "{}: {status}: the profile is past its time limit in a call that cannot be interrupted",
                self.name
            );
            self.devices
                .iter()
                .for_each(|(_, provider)| provider.spoil(status));
        }
        self.is_stuck = is_stuck;
    }

    /// Asks the channel to stop. The future ends once it has, after any write under way.
    pub(crate) fn stop(self) -> impl Future<Output = ()> {
        self.stop.cancel();
        async { drop(self.ended.await) }
    }
}
