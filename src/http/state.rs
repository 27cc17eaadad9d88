//! What every route can reach.

use std::sync::Arc;

use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;
use tokio_util::sync::CancellationToken;

use super::ApiError;
use super::auth::{Authenticator, Tokens};
use super::config::Jobs;
use super::denied_changes::DeniedChanges;
use super::live::LiveState;
use crate::driver::ChannelRegistry;
use crate::events::EventLog;
use crate::hub::Hub;
use crate::store::LiveProject;
use crate::ua::Observer;

/// A reply may be a whole project, which takes a core and much memory.
const PARALLEL_READS: usize = 4;

pub(super) struct AppState {
    pub project: LiveProject,
    pub backend: Backend,
    pub events: EventLog,
    pub authenticator: Authenticator,
    pub tokens: Tokens,
    pub denied_changes: DeniedChanges,
    pub jobs: Jobs,
    pub live: LiveState,
    reads: Arc<Semaphore>,
}

/// The running server, as the routes reach it.
pub(crate) struct Backend {
    pub hub: Hub,
    pub directory: ChannelRegistry,
    pub opcua: Observer,
    /// Whoever is at this computer is an admin, without a login.
    pub is_demo: bool,
}

impl AppState {
    pub(super) fn new(
        project: LiveProject,
        backend: Backend,
        events: EventLog,
        stop: CancellationToken,
    ) -> Self {
        Self {
            live: LiveState::new(&backend.hub, stop),
            authenticator: Authenticator::new(backend.opcua.accounts()),
            tokens: Tokens::default(),
            project,
            backend,
            events,
            denied_changes: DeniedChanges::default(),
            jobs: Jobs::default(),
            reads: Arc::new(Semaphore::new(PARALLEL_READS)),
        }
    }

    /// Does slow work off the threads that answer clients.
    pub(super) async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, ApiError> + Send + 'static,
    ) -> Result<T, ApiError> {
        let permit = self.reads.clone().acquire_owned().await;
        let done = spawn_blocking(move || {
            let _permit = permit;
            work()
        });
        done.await.map_err(ApiError::internal)?
    }
}
