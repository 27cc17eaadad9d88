//! Puts the layers together for one project, and takes them down in order.

mod aliases;
mod providers;
mod signals;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use self::providers::Providers;
use crate::hub::Hub;
use crate::project::{Applier, Fault, Project};
use crate::{driver, ua};

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("{0}")]
    OpcUa(ua::StartError),

    #[error("cannot watch for signals: {0}")]
    Signals(std::io::Error),
}

/// Serves until SIGINT or SIGTERM. `ready` gets the endpoints once they accept connections.
pub(crate) async fn serve(
    project: Project,
    ready: impl FnOnce(&[String]),
) -> Result<(), StartError> {
    let signal = signals::stop_requested().map_err(StartError::Signals)?;
    let hub = Hub::new(project.server.max_dynamic_tags);
    // First, so that a second server on one home stops before it touches a device.
    let opcua = ua::Server::bind(&project.server, &project.home, hub.clone()).await;
    let opcua = opcua.map_err(StartError::OpcUa)?;
    let (providers, faults) = Providers::load(&project, &hub, opcua.client_count()).await;
    let (_applier, changes) = Applier::new();
    for fault in faults {
        tracing::error!("{fault}");
    }
    let (stop_clients, stop_providers) = (CancellationToken::new(), CancellationToken::new());
    ready(&opcua.endpoint_urls());
    let watch = async {
        signal.await;
        tracing::info!("stopping");
        stop_clients.cancel();
    };
    let clients = async {
        opcua.serve(stop_clients.clone()).await;
        // Only now, so that writes under way have been answered with their true result.
        stop_providers.cancel();
    };
    tokio::join!(watch, clients, providers.serve(changes, &stop_providers));
    Ok(())
}

/// Finds what only loading can: faulty profiles, addresses and references. Touches no device.
pub(crate) async fn check(project: Project) -> Vec<Fault> {
    let hub = Hub::new(project.server.max_dynamic_tags);
    let unused = driver::check_unused_profiles(&project);
    let (_, faults) = Providers::load(&project, &hub, Arc::default()).await;
    [unused, faults].concat()
}
