//! The HTTP server: its listener, who may call, and the routes.

mod audit;
mod auth;
mod body;
mod config;
mod denied_changes;
mod error;
mod listener;
mod live;
mod origin;
mod query;
mod state;
mod tls;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::Response;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use self::error::ApiError;
use self::query::Query;
use self::state::AppState;
pub(crate) use self::state::Backend;
pub(crate) use self::tls::{crypto_provider, own_certificate};
use crate::console;
use crate::events::EventLog;
use crate::project::{HttpListener, SERVER_FILE};
use crate::store::LiveProject;

pub(crate) struct Server {
    listener: TcpListener,
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
}

impl Server {
    /// Listens, and makes a certificate if it needs one. Clients wait until [`Server::serve`].
    /// `hostnames` are further names of this machine. The error says what to do.
    pub(crate) async fn bind(
        settings: &HttpListener,
        hostnames: &[String],
        home: &Path,
    ) -> Result<Self, String> {
        let cannot_listen = |error: std::io::Error| {
            let problem = match error.kind() {
                std::io::ErrorKind::AddrInUse => {
                    "the port is in use; stop the program that holds it, or".to_owned()
                }
                _ => format!("{error};"),
            };
            format!(
                "HTTP cannot listen on {}: {problem} change `listen` under [http] in {SERVER_FILE}",
                settings.address
            )
        };
        let listener = TcpListener::bind(settings.address)
            .await
            .map_err(cannot_listen)?;
        let tls = settings
            .tls
            .then(|| tls::acceptor(settings, hostnames, home));
        if !settings.tls && !settings.address.ip().is_loopback() {
            tracing::warn!(target: "security", "HTTP passwords cross the network in the clear; remove `tls = false` under [http] in {SERVER_FILE}");
        }
        Ok(Self {
            address: listener.local_addr().map_err(cannot_listen)?,
            listener,
            tls: tls.transpose()?,
        })
    }

    /// One that works from this machine.
    pub(crate) fn url(&self) -> String {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{}", reachable(self.address))
    }

    /// Serves until `stop`, and then answers the requests under way.
    pub(crate) async fn serve(
        self,
        project: LiveProject,
        backend: Backend,
        events: EventLog,
        stop: CancellationToken,
    ) {
        let state = Arc::new(AppState::new(project, backend, events, stop.clone()));
        listener::serve(self.listener, self.tls, router(state), stop).await;
    }
}

/// The address at which this machine reaches a listener of its own.
pub(crate) fn reachable(listener: SocketAddr) -> SocketAddr {
    match listener {
        _ if !listener.ip().is_unspecified() => listener,
        SocketAddr::V4(_) => (Ipv4Addr::LOCALHOST, listener.port()).into(),
        SocketAddr::V6(_) => (Ipv6Addr::LOCALHOST, listener.port()).into(),
    }
}

fn router(state: Arc<AppState>) -> Router {
    let unknown = async || {
        ApiError::new(
            StatusCode::NOT_FOUND,
            "there is no such route; /config/v1/openapi.json lists them",
        )
    };
    Router::new()
        .merge(config::routes(&state))
        .merge(live::routes(&state))
        .merge(console::routes())
        .fallback(unknown)
        .method_not_allowed_fallback(async || ApiError::wrong_method())
        .layer(from_fn(origin::refuse_other_origins))
        .layer(from_fn(add_security_headers))
        .with_state(state)
}

/// Replies hold users' text, and perhaps secrets: a browser must neither run nor keep them.
async fn add_security_headers(request: Request, next: Next) -> Response {
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response
            .headers_mut()
            .entry(name)
            .or_insert(HeaderValue::from_static(value));
    }
    response
}
