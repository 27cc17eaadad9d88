//! Kepware's Configuration API.

mod about;
mod address;
mod edit;
mod jobs;
mod logs;
mod openapi;
mod query;
mod read;
mod refusals;
mod saved;
mod services;

use std::sync::Arc;

use axum::extract::{Request, State as With};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, put};
use axum::{Extension, Router};
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

pub(super) use self::query::Query;
use super::auth::Caller;
use super::{ApiError, Shared};
use crate::security::Role;
use crate::store::{AuditEntry, AuditLog};

const ROOT: &str = "/config/v1";
/// A reply may be a whole project, which takes a core and much memory.
const PARALLEL_READS: usize = 4;

pub(super) struct State {
    jobs: jobs::Jobs,
    refusals: refusals::Refusals,
    reads: Arc<Semaphore>,
}

/// On a reply: what the change was, for the audit log. Names, never values, which may be secret.
#[derive(Clone, Default)]
pub(super) struct Details(pub String);

pub(super) fn routes(shared: &Arc<Shared>) -> Router<Arc<Shared>> {
    let objects = get(read::get)
        .post(edit::post)
        .put(edit::put)
        .delete(edit::delete);
    let guarded = [
        ("/project", objects.clone()),
        ("/project/", objects.clone()),
        ("/project/{*path}", objects),
        ("/project/backups", get(saved::list_backups)),
        ("/project/services", get(services::list)),
        ("/project/services/{service}", put(services::run)),
        ("/project/services/{service}/jobs/{job}", get(jobs::get)),
        ("/event_log", get(logs::events)),
        ("/log", get(logs::changes)),
        ("/transaction_log", get(logs::changes)),
        ("/audit_log", get(logs::changes)),
        ("/doc", get(about::doc)),
        ("/doc/", get(about::doc)),
        ("/doc/{*path}", get(about::doc)),
    ];
    let open = [
        ("/status", get(about::status)),
        ("/about", get(about::product)),
        ("/openapi.json", get(openapi::get)),
    ];
    let add = |router: Router<_>, (path, methods)| router.route(&format!("{ROOT}{path}"), methods);
    let router = guarded.into_iter().fold(Router::new(), add);
    let router = router.route_layer(from_fn_with_state(shared.clone(), guard));
    open.into_iter().fold(router, add)
}

/// Every user reads. Only admins change, and attempts are recorded.
pub(super) async fn guard(
    With(shared): With<Arc<Shared>>,
    caller: Caller,
    request: Request,
    next: Next,
) -> Response {
    if request.method().is_safe() {
        return next.run(request).await;
    }
    let mut entry = AuditEntry {
        user: caller.name().to_owned(),
        interface: "Configuration API".to_owned(),
        action: request.method().to_string(),
        endpoint: request.uri().path().to_owned(),
        source: caller.address.to_string(),
        ..AuditEntry::default()
    };
    // A task of its own, so that hanging up leaves no change unrecorded.
    let change = tokio::spawn(async move {
        let mut response = match caller.require(Role::Admin) {
            Ok(()) => next.run(request).await,
            Err(forbidden) => match shared.config.refusals.count(caller.name()) {
                Some(details) => (Extension(Details(details)), forbidden).into_response(),
                None => return forbidden.into_response(),
            },
        };
        entry.response = response.status().as_u16();
        entry.details = response
            .extensions_mut()
            .remove::<Details>()
            .unwrap_or_default()
            .0;
        let log = AuditLog::of(&shared.project.current().project.home);
        spawn_blocking(move || log.append(entry)).await.ok();
        response
    });
    change.await.map_err(ApiError::internal).into_response()
}

impl State {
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

impl Default for State {
    fn default() -> Self {
        Self {
            jobs: jobs::Jobs::default(),
            refusals: refusals::Refusals::default(),
            reads: Arc::new(Semaphore::new(PARALLEL_READS)),
        }
    }
}
