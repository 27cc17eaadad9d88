//! Keeping monitored items on their names while tags are deleted, replaced and added.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use opcua::types::StatusCode;
use tokio::time::{Instant, sleep};

use super::Session;
use crate::ua::shared::Shared;

/// How long a profile has to judge dynamic addresses again. Those that it misses turn Bad, and
/// are asked about again after as long.
const PATIENCE: Duration = Duration::from_secs(1);

/// Never returns.
pub(in crate::ua) async fn follow_names(shared: &Shared) {
    let mut changes = shared.space.changes();
    loop {
        let sessions = shared.sessions.all().into_iter();
        let settled = join_all(sessions.map(|session| relocate(session, shared))).await;
        tokio::select! {
            Ok(()) = changes.changed() => {}
            () = shared.stale_items.notified() => {}
            () = sleep(PATIENCE), if settled.contains(&false) => {}
        }
    }
}

/// Returns whether every name got a definite answer.
async fn relocate(session: Arc<Session>, shared: &Shared) -> bool {
    session.registered.lock().retain(|_, tag| !tag.is_retired());
    let stale = session.publisher.lock().stale_items();
    if stale.is_empty() {
        return true;
    }
    let nodes = shared
        .space
        .resolve(
            stale.iter().map(|item| &item.node_id),
            Instant::now() + PATIENCE,
        )
        .await;
    let is_settled = nodes
        .iter()
        .all(|node| matches!(node, Ok(_) | Err(StatusCode::BadNodeIdUnknown)));
    let role = session.reading_role(shared);
    let found = stale.into_iter().zip(nodes);
    session
        .publisher
        .lock()
        .relocate(found, &shared.space, role, Instant::now());
    session.changed.notify_one();
    is_settled
}
