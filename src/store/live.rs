//! Keeps a running server in step with its store.

use std::sync::Arc;

use tokio::sync::Mutex;
use tokio::task::spawn_blocking;

use super::watcher::ChangeWatcher;
use super::{Draft, Snapshot, Store, StoreError};
use crate::project::{Applier, ConfigError, SERVER_FILE, ServerSettings};

#[derive(Clone)]
pub(crate) struct LiveProject {
    store: Arc<Store>,
    applier: Applier,
    /// What the server runs. Locked from the start of a change until it has taken effect.
    running: Arc<Mutex<Arc<Snapshot>>>,
    at_start: Arc<ServerSettings>,
}

pub(crate) struct Applied<T> {
    pub result: T,
    /// In what changed, and affecting only a part of the project.
    pub errors: Vec<ConfigError>,
}

impl LiveProject {
    /// The server runs the store's current project.
    pub(crate) fn new(store: Store, applier: Applier) -> Self {
        let running = store.current();
        Self {
            store: Arc::new(store),
            applier,
            at_start: Arc::new(running.project.server.clone()),
            running: Arc::new(Mutex::new(running)),
        }
    }

    pub(crate) fn current(&self) -> Arc<Snapshot> {
        self.store.current()
    }

    /// Returns when the edit is on disk and in effect.
    pub(crate) async fn edit<T: Send + 'static, E: From<StoreError> + Send + 'static>(
        &self,
        edit: impl FnOnce(&mut Draft) -> Result<T, E> + Send + 'static,
    ) -> Result<Applied<T>, E> {
        let Applied { result, errors } = self.change(move |store| store.edit(edit)).await?;
        Ok(Applied {
            result: result?,
            errors,
        })
    }

    /// Does all that [`LiveProject::edit`] does, but changes nothing.
    pub(crate) async fn dry_run<T: Send + 'static, E: From<StoreError> + Send + 'static>(
        &self,
        edit: impl FnOnce(&mut Draft) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E> {
        self.change(move |store| store.dry_run(edit)).await?.result
    }

    /// Loads what is on disk, and restarts every channel and advanced tag.
    pub(crate) async fn restart(&self) -> Result<Vec<ConfigError>, StoreError> {
        self.change(Store::reload).await?.result?;
        let running = self.running.lock().await;
        let fits = running.project.check_room_to_restart(&running.files);
        fits.map_err(StoreError::TooLarge)?;
        Ok(self.applier.restart(running.project.clone()).await)
    }

    /// Applies the files whenever they change. Never returns.
    pub(crate) async fn follow_files(&self) {
        let mut last_problem = None;
        let mut watcher = ChangeWatcher::new(&self.current().project.home);
        loop {
            let files = self.current().files.iter().count();
            watcher.wait(files).await;
            let reloaded = self
                .change(Store::reload)
                .await
                .and_then(|done| done.result);
            let problem = reloaded.err().map(|error| error.to_string());
            if let Some(new) = problem.as_ref().filter(|_| problem != last_problem) {
                tracing::error!("{new}");
            }
            last_problem = problem;
        }
    }

    /// If the caller gives up midway, the next look at the files applies what `work` has saved.
    async fn change<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Store) -> T + Send + 'static,
    ) -> Result<Applied<T>, StoreError> {
        let mut running = self.running.lock().await;
        let store = self.store.clone();
        let result = spawn_blocking(move || work(&store)).await;
        let result =
            result.map_err(|error| StoreError::Disk(format!("the change failed: {error}")))?;
        let (next, mut errors) = (self.current(), Vec::new());
        if next.id != running.id {
            self.note_restart(&running.project.server, &next.project.server);
            errors = self.applier.apply(next.project.clone()).await;
            *running = next;
        }
        Ok(Applied { result, errors })
    }

    fn note_restart(&self, before: &ServerSettings, next: &ServerSettings) {
        let start = &self.at_start;
        let (listener, opcua) = (&next.http.listener, &next.opcua);
        let changed = [
            ("opcua", *opcua != before.opcua && *opcua != start.opcua),
            (
                "http",
                *listener != before.http.listener && *listener != start.http.listener,
            ),
        ];
        for (section, _) in changed.iter().filter(|(_, is_changed)| *is_changed) {
            tracing::warn!(
                "{SERVER_FILE}: the change under [{section}] needs a restart of the server to take effect"
            );
        }
    }
}
