//! Joins the planner to the scheduler, and gives them a thread.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, OwnedMutexGuard, mpsc, oneshot};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::plan::Planner;
use super::scheduler::{Revision, Scheduler};
use crate::hub::{Hub, NameFollower, Provider};
use crate::project::ConfigError;
use crate::project::advanced::AdvancedTags;
use crate::tag::Timestamp;

/// A device that is still loading its profile is waited for, so that its tags are not reported missing.
const LOOKUP_TIME: Duration = Duration::from_secs(60);
const SCHEDULER_WAIT: Duration = Duration::from_secs(10);

pub(crate) struct Engine {
    follower: Arc<NameFollower>,
    provider: Provider,
    planner: Arc<Mutex<Planner>>,
    /// Held while names are looked up in the background, and throughout a change of the project. The
    /// planner's lock would not do: it is kept while a stuck device is waited for.
    names_lock: Arc<Mutex<()>>,
    /// `None` until it is started.
    running: Option<Running>,
}

struct Running {
    revisions: mpsc::Sender<Revision>,
    stop: CancellationToken,
}

impl Engine {
    pub(crate) fn new(hub: Hub) -> Self {
        let provider = Provider::new();
        Self {
            follower: Arc::new(hub.follow_names(LOOKUP_TIME)),
            planner: Arc::new(Mutex::new(Planner::new(hub, provider.clone()))),
            provider,
            names_lock: Arc::default(),
            running: None,
        }
    }

    /// Keep the result from before channels are mounted until after [`Engine::apply`], so that the
    /// outgoing advanced tags are never bound to the incoming channels.
    pub(crate) async fn expect_change(&self) -> OwnedMutexGuard<()> {
        self.names_lock.clone().lock_owned().await
    }

    /// Mounts the tags, and restarts those that differ. Returns the errors that are new.
    ///
    /// Once this returns, a link that was removed or disabled begins no further write.
    pub(crate) async fn apply(&mut self, tags: &Arc<AdvancedTags>) -> Vec<ConfigError> {
        let mut planner = self.planner.lock().await;
        planner.configure(tags);
        let errors = planner.bind(&self.follower, || ()).await;
        match &self.running {
            Some(running) => revise(&mut planner, &running.revisions).await,
            None => {
                let (plans, time) = (planner.plans(), Timestamp::now());
                let first = plans
                    .iter()
                    .map(|plan| (plan.tag.slot(), plan.first_sample(time)));
                self.provider.publish(first);
            }
        }
        errors
    }

    /// Until this is called, nothing is watched, read or written.
    pub(crate) fn start(&mut self) {
        let serving = self.serve();
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build();
        let thread = std::thread::Builder::new().name("advanced-tags".to_owned());
        let started = runtime.and_then(|runtime| thread.spawn(move || runtime.block_on(serving)));
        if let Err(error) = started {
            tracing::error!(
                "advanced tags cannot start: {error}; check the limits on open files and threads"
            );
        }
    }

    /// Whether its thread has panicked, or could not be started.
    pub(crate) fn has_failed(&self) -> bool {
        (self.running.as_ref()).is_some_and(|running| running.revisions.is_closed())
    }

    /// Writes that have not begun are withdrawn.
    pub(crate) async fn stop(self) {
        if let Some(Running { revisions, stop }) = &self.running {
            stop.cancel();
            timeout(SCHEDULER_WAIT, revisions.closed()).await.ok();
        }
    }

    /// All that the thread does.
    pub(super) fn serve(&mut self) -> impl Future<Output = ()> + Send + use<> {
        let (revisions, mut inbox) = mpsc::channel(1);
        let stop = CancellationToken::new();
        let following = follow_hub(
            self.planner.clone(),
            self.names_lock.clone(),
            self.follower.clone(),
            revisions.clone(),
        );
        let scheduler = Scheduler::new(self.provider.clone());
        self.running = Some(Running {
            revisions,
            stop: stop.clone(),
        });
        async move {
            tokio::select! {
                biased;
                () = stop.cancelled() => {}
                () = scheduler.serve(&mut inbox) => {}
                () = following => {}
            }
            // Only now that the scheduler has gone, since `stop` waits for this.
            drop(inbox);
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

/// Binds references again when the tags behind them come or go.
async fn follow_hub(
    planner: Arc<Mutex<Planner>>,
    names_lock: Arc<Mutex<()>>,
    follower: Arc<NameFollower>,
    revisions: mpsc::Sender<Revision>,
) {
    loop {
        let names_guard = names_lock.lock().await;
        let mut planner = planner.lock().await;

        for error in planner.bind(&follower, || drop(names_guard)).await {
            tracing::error!("{error}");
        }
        revise(&mut planner, &revisions).await;

        drop(planner);
        follower.changed().await;
    }
}

async fn revise(planner: &mut Planner, revisions: &mpsc::Sender<Revision>) {
    if !planner.take_changed() {
        return;
    }
    let (done, in_force) = oneshot::channel();
    let revision = Revision {
        plans: planner.plans(),
        done,
    };
    let handover = async {
        revisions.send(revision).await.ok()?;
        in_force.await.ok()
    };
    if !matches!(timeout(SCHEDULER_WAIT, handover).await, Ok(Some(()))) {
        tracing::error!(
            "advanced tags have not applied a change; if their values stay old, restart the server"
        );
    }
}
