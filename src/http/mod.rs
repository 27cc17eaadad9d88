//! The HTTP server: its listener, who may call, and the routes.

mod auth;
mod body;
mod config;
mod error;
mod listener;
mod live;
mod origin;
mod tls;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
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

use self::auth::Authenticator;
use self::error::ApiError;
pub(crate) use self::live::Plant;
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

/// What every route can reach.
struct Shared {
    project: LiveProject,
    plant: Plant,
    events: EventLog,
    authenticator: Authenticator,
    config: config::State,
    live: live::State,
}

impl Server {
    /// Listens, and makes a certificate if it needs one. Clients wait until [`Server::serve`].
    /// `hostnames` are further names of this machine. The error says what to do.
    pub(crate) async fn bind(
        settings: &HttpListener,
        hostnames: &[String],
        home: &Path,
    ) -> Result<Self, String> {
        let unbound = |error: std::io::Error| {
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
        let listener = TcpListener::bind(settings.address).await.map_err(unbound)?;
        let tls = settings
            .tls
            .then(|| tls::acceptor(settings, hostnames, home));
        if !settings.tls && !settings.address.ip().is_loopback() {
            tracing::warn!(target: "security", "HTTP passwords cross the network in the clear; remove `tls = false` under [http] in {SERVER_FILE}");
        }
        Ok(Self {
            address: listener.local_addr().map_err(unbound)?,
            listener,
            tls: tls.transpose()?,
        })
    }

    /// One that works from this machine.
    pub(crate) fn url(&self) -> String {
        let ip: IpAddr = match self.address.ip() {
            IpAddr::V4(any) if any.is_unspecified() => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(any) if any.is_unspecified() => Ipv6Addr::LOCALHOST.into(),
            one => one,
        };
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{}", SocketAddr::new(ip, self.address.port()))
    }

    /// Serves until `stop`, and then answers the requests under way.
    pub(crate) async fn serve(
        self,
        project: LiveProject,
        plant: Plant,
        events: EventLog,
        stop: CancellationToken,
    ) {
        let shared = Arc::new(Shared {
            live: live::State::new(&plant, stop.clone()),
            authenticator: Authenticator::new(plant.opcua.accounts()),
            project,
            plant,
            events,
            config: config::State::default(),
        });
        listener::serve(self.listener, self.tls, router(shared), stop).await;
    }
}

/// A route asks for a login by taking an [`auth::Caller`].
fn router(shared: Arc<Shared>) -> Router {
    let unknown = async || {
        ApiError::new(
            StatusCode::NOT_FOUND,
            "there is no such route; /config/v1/openapi.json lists them",
        )
    };
    Router::new()
        .merge(config::routes(&shared))
        .merge(live::routes(&shared))
        .merge(console::routes())
        .fallback(unknown)
        .method_not_allowed_fallback(async || ApiError::wrong_method())
        .layer(from_fn(origin::refuse_other_origins))
        .layer(from_fn(harden))
        .with_state(shared)
}

/// Replies hold users' text, and perhaps secrets: a browser must neither run nor keep them.
async fn harden(request: Request, next: Next) -> Response {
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
