//! The way from whoever changes the project to the server that runs it.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::{ConfigError, Project};

#[derive(Clone)]
pub(crate) struct Applier(mpsc::Sender<Change>);

pub(crate) struct Change {
    pub project: Arc<Project>,
    pub restarts_all: bool,
    pub done: oneshot::Sender<Vec<ConfigError>>,
}

impl Applier {
    /// The server takes the changes from the receiver, one at a time.
    pub(crate) fn new() -> (Self, mpsc::Receiver<Change>) {
        let (sender, receiver) = mpsc::channel(1);
        (Self(sender), receiver)
    }

    /// Restarts only what differs. Returns the errors, in what changed, that affect only a part.
    pub(crate) async fn apply(&self, project: Arc<Project>) -> Vec<ConfigError> {
        self.send(project, false).await
    }

    /// Restarts every channel and advanced tag. Clients stay connected.
    pub(crate) async fn restart(&self, project: Arc<Project>) -> Vec<ConfigError> {
        self.send(project, true).await
    }

    async fn send(&self, project: Arc<Project>, restarts_all: bool) -> Vec<ConfigError> {
        let (done, errors) = oneshot::channel();
        self.0
            .send(Change {
                project,
                restarts_all,
                done,
            })
            .await
            .ok();
        // A server that is stopping applies nothing, and finds no error.
        errors.await.unwrap_or_default()
    }
}
