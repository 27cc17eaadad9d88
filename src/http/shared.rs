//! What every route can reach.

use std::sync::Arc;

use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;
use tokio_util::sync::CancellationToken;

use super::auth::Authenticator;
use super::config::Jobs;
use super::refusals::Refusals;
use super::{ApiError, live};
use crate::driver::ChannelRegistry;
use crate::events::EventLog;
use crate::hub::Hub;
use crate::store::LiveProject;
use crate::ua::Observer;

/// A reply may be a whole project, which takes a core and much memory.
const PARALLEL_READS: usize = 4;

pub(super) struct Shared {
    pub project: LiveProject,
    pub plant: Plant,
    pub events: EventLog,
    pub authenticator: Authenticator,
    pub refusals: Refusals,
    pub jobs: Jobs,
    pub live: live::State,
    reads: Arc<Semaphore>,
}

/// The running server, as the routes reach it.
pub(crate) struct Plant {
    pub hub: Hub,
    pub directory: ChannelRegistry,
    pub opcua: Observer,
    /// Whoever is at this computer is an admin, without a login.
    pub is_demo: bool,
}

impl Shared {
    pub(super) fn new(
        project: LiveProject,
        plant: Plant,
        events: EventLog,
        stop: CancellationToken,
    ) -> Self {
        Self {
            live: live::State::new(&plant, stop),
            authenticator: Authenticator::new(plant.opcua.accounts()),
            project,
            plant,
            events,
            refusals: Refusals::default(),
            jobs: Jobs::default(),
            reads: Arc::new(Semaphore::new(PARALLEL_READS)),
        }
    }

    /// Does slow work off the threads that answer clients.
    pub(super) async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, ApiError> + Send + 'static,
    ) -> Result<T, ApiError> {
        let turn = self.reads.clone().acquire_owned().await;
        let done = spawn_blocking(move || {
            let _turn = turn;
            work()
        });
        done.await.map_err(ApiError::internal)?
    }
}
