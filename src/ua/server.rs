//! Starting, running and stopping the OPC UA server.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::Observer;
use super::application::{ApplicationInstance, host_name};
use super::context::ServerContext;
use super::maintenance::run_maintenance;
use super::session::follow_names;
use super::transport::Listener;
use crate::hub::Hub;
use crate::project::{AnonymousAccess, ConfigError, SERVER_FILE, ServerSettings};
use crate::security::{Accounts, Pki, Users};

/// At shutdown, the time for waiting requests to finish; then again for writes that have begun.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) struct Server {
    listener: Listener,
    address: SocketAddr,
    shared: Arc<ServerContext>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error(
        "OPC UA port {port} is in use on {ip}; stop the program that holds it, or change \
         `listen` under [opcua] in {SERVER_FILE}",
        port = .0.port(), ip = .0.ip()
    )]
    PortInUse(SocketAddr),
    #[error("OPC UA cannot listen on {0}: {1}; change `listen` under [opcua] in {SERVER_FILE}")]
    Listen(SocketAddr, io::Error),
    #[error("{}", .0.join("\n"))]
    Files(Vec<String>),
}

/// The errors in the home's users and certificates. Changes nothing.
pub(crate) fn check(home: &Path) -> Vec<String> {
    let pki = Pki::new(home);
    let mut errors = Users::load(home).err().map(lines).unwrap_or_default();
    errors.extend(ApplicationInstance::find(&pki).err());
    errors.extend(pki.errors());
    errors
}

impl Server {
    /// Listens, and makes the server's certificate if it has none. Clients wait until
    /// [`Server::serve`].
    pub(crate) async fn bind(
        settings: &ServerSettings,
        home: &Path,
        hub: Hub,
    ) -> Result<Self, StartError> {
        let (settings, home) = (settings.opcua.clone(), home.to_owned());
        let accounts = Accounts::open(&home).map_err(|errors| StartError::Files(lines(errors)))?;
        let (listener, address) =
            Listener::bind(settings.listen)
                .await
                .map_err(|error| match error.kind() {
                    io::ErrorKind::AddrInUse => StartError::PortInUse(settings.listen),
                    _ => StartError::Listen(settings.listen, error),
                })?;
        let prepare = move || {
            let pki = Pki::new(&home);
            let application = ApplicationInstance::find_or_make(&pki, &settings)?;
            Ok(ServerContext::new(
                settings,
                application,
                pki,
                accounts,
                hub,
            ))
        };
        let prepared = spawn_blocking(prepare)
            .await
            .unwrap_or_else(|error| Err(error.to_string()));
        let shared = prepared.map_err(|error| StartError::Files(vec![error]))?;
        if shared.settings.anonymous == AnonymousAccess::Off && shared.accounts.is_empty() {
            tracing::warn!(
                target: "security",
                "nobody can log in yet; add a user with `tagwright user add NAME --role \
                 admin`"
            );
        }
        Ok(Self {
            listener,
            address,
            shared: Arc::new(shared),
        })
    }

    /// The first is one that works from this machine.
    pub(crate) fn endpoint_urls(&self) -> Vec<String> {
        let mut hosts = match self.address.ip() {
            any if any.is_unspecified() => vec!["localhost".to_owned(), host_name()],
            one => vec![one.to_string()],
        };
        hosts.extend(self.shared.settings.hostnames.iter().cloned());
        hosts.dedup();
        let port = self.address.port();
        let url = |host: String| match host.parse::<IpAddr>() {
            Ok(address) => format!("opc.tcp://{}", SocketAddr::new(address, port)),
            Err(_) => format!("opc.tcp://{host}:{port}"),
        };
        hosts.into_iter().map(url).collect()
    }

    /// The number of active sessions.
    pub(crate) fn client_count(&self) -> Arc<AtomicU32> {
        self.shared.diagnostics.active_sessions.clone()
    }

    pub(crate) fn observer(&self) -> Observer {
        Observer {
            shared: self.shared.clone(),
            endpoints: self.endpoint_urls(),
        }
    }

    /// Serves until `shutdown`. Then answers the writes in flight, tells the clients, and returns.
    pub(crate) async fn serve(self, shutdown: CancellationToken) {
        let Self {
            mut listener,
            shared,
            ..
        } = self;
        tokio::select! {
            () = listener.accept_all(&shared) => {}
            () = run_maintenance(&shared) => {}
            () = follow_names(&shared) => {}
            () = shutdown.cancelled() => {}
        }
        shared.diagnostics.set_stopping();
        let connections = listener.stop();
        shared.requests.close();
        if timeout(GRACE, shared.requests.wait()).await.is_err() {
            shared.cancel_requests.cancel();
            timeout(GRACE, shared.requests.wait()).await.ok();
        }
        shared.sessions.shut_down(&shared.space);
        connections.close().await;
        shared.audit.report_omissions();
    }
}

fn lines(errors: Vec<ConfigError>) -> Vec<String> {
    errors.iter().map(ConfigError::to_string).collect()
}
