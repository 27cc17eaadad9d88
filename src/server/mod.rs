//! Puts the layers together for one project, and takes them down in order.

mod aliases;
mod allocator;
mod backoff;
mod providers;
mod signals;
#[cfg(test)]
mod tests;

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use self::providers::Providers;
pub(crate) use self::signals::{handle_sigxfsz, stop_requested};
use crate::events::EventLog;
use crate::hub::Hub;
use crate::project::{Applier, ConfigError, Project};
use crate::store::{LiveProject, Store};
use crate::{driver, http, ua};

/// More than an orderly stop can take, and less than the 10 s that a container is given.
const STOP_LIMIT: Duration = Duration::from_secs(8);

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("{0}")]
    OpcUa(ua::StartError),
    #[error("{0}")]
    Http(String),
    #[error("cannot watch for signals: {0}")]
    Signals(std::io::Error),
}

/// Where clients reach a server.
pub(crate) struct Endpoints {
    pub opcua: Vec<String>,
    pub http: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ServerMode {
    Plant,
    /// The console and the REST routes need no login from this computer.
    Demo,
}

/// Serves until a signal to stop. `ready` is called once connections are accepted.
pub(crate) async fn serve(
    store: Store,
    events: EventLog,
    mode: ServerMode,
    ready: impl FnOnce(&Endpoints),
) -> Result<(), StartError> {
    allocator::set_release_thresholds();
    let project = store.current().project.clone();
    let (settings, home) = (&project.server, &project.home);
    let mut signal = pin!(stop_requested().map_err(StartError::Signals)?);
    let hub = Hub::new(settings.opcua.limits.dynamic_tags);
    // First, so that a server whose port is taken stops before it touches a device.
    let opcua = ua::Server::bind(settings, home, hub.clone()).await;
    let opcua = opcua.map_err(StartError::OpcUa)?;
    let http = http::Server::bind(&settings.http.listener, &settings.opcua.hostnames, home).await;
    let http = http.map_err(StartError::Http)?;
    let (providers, errors) = tokio::select! {
        loaded = Providers::load(&project, &hub, opcua.client_count()) => loaded,
        () = &mut signal => return Ok(()),
    };
    drop(project);
    let backend = http::Backend {
        hub,
        directory: providers.directory.clone(),
        opcua: opcua.observer(),
        is_demo: mode == ServerMode::Demo,
    };
    let (applier, changes) = Applier::new();
    let live = LiveProject::new(store, applier);
    for error in errors {
        tracing::error!("{error}");
    }
    let (stop_clients, stop_providers) = (CancellationToken::new(), CancellationToken::new());
    ready(&Endpoints {
        opcua: opcua.endpoint_urls(),
        http: http.url(),
    });
    let clients = async {
        tokio::join!(
            opcua.serve(stop_clients.clone()),
            http.serve(live.clone(), backend, events, stop_clients.clone()),
            stop_clients.run_until_cancelled(live.follow_files()),
        );
        // Only now, so that writes under way have been answered with their true result.
        stop_providers.cancel();
    };
    let mut serving =
        Box::pin(async { tokio::join!(clients, providers.serve(changes, &stop_providers)) });
    tokio::select! {
        _ = &mut serving => return Ok(()),
        () = signal => tracing::info!("stopping"),
    }
    stop_clients.cancel();
    if timeout(STOP_LIMIT, &mut serving).await.is_err() {
        tracing::warn!("stopped without waiting for a change of the project to be applied");
        // Taken down out of order, a link could see its input end and write its dead value.
        std::mem::forget(serving);
    }
    Ok(())
}

/// Finds what only loading can: errors in profiles, addresses and references. Touches no device.
pub(crate) async fn check(project: Project) -> Vec<ConfigError> {
    let hub = Hub::new(project.server.opcua.limits.dynamic_tags);
    let unused = driver::check_unused_profiles(&project, &[]);
    let (_, errors) = Providers::load(&project, &hub, Arc::default()).await;
    [unused, errors].concat()
}
