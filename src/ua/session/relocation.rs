//! Keeping monitored items on their names while tags are deleted, replaced and added.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;

use tokio::time::Instant;

use super::Session;
use crate::hub::NameFollower;
use crate::ua::context::ServerContext;

/// How long a profile has to validate dynamic addresses again. Those that it misses turn Bad
/// until it has answered.
const LOOKUP_TIME: Duration = Duration::from_secs(1);

/// Never returns.
pub(in crate::ua) async fn follow_names(shared: &ServerContext) {
    let follower = shared.space.follow_names(LOOKUP_TIME);
    loop {
        let sessions = shared.sessions.all().into_iter();
        join_all(sessions.map(|session| relocate(session, shared, &follower))).await;
        tokio::select! {
            () = follower.changed() => {}
            () = shared.stale_items.notified() => {}
        }
    }
}

async fn relocate(session: Arc<Session>, shared: &ServerContext, follower: &NameFollower) {
    session.registered.lock().retain(|_, tag| !tag.is_retired());
    let stale = session.publisher.lock().stale_items();
    if stale.is_empty() {
        return;
    }
    let ids = stale.iter().map(|item| &item.node_id).collect();
    let nodes = shared.space.resolve_again(follower, ids).await;
    let role = shared.reading_role(&session);
    let found = stale.into_iter().zip(nodes);
    session
        .publisher
        .lock()
        .relocate(found, &shared.space, role, Instant::now());
    session.changed.notify_one();
}
