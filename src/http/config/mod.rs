//! Kepware's Configuration API.

mod about;
mod add;
mod address;
mod edit;
mod jobs;
mod logs;
mod openapi;
mod paging;
mod read;
mod saved;
mod services;

use std::sync::Arc;

use axum::Router;
use axum::middleware::from_fn_with_state;
use axum::routing::{get, put};

use self::address::ROOT;
pub(super) use self::jobs::Jobs;
use super::AppState;
use super::audit::authorize_and_audit;

pub(super) fn routes(state: &Arc<AppState>) -> Router<Arc<AppState>> {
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
        ("/project/services/{service}/jobs/{job}", get(services::job)),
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
    let router = router.route_layer(from_fn_with_state(state.clone(), authorize_and_audit));
    open.into_iter().fold(router, add)
}
