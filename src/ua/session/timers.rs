//! The one task that each session has, for its timeout and its publishing.

use std::sync::Arc;

use tokio::time::{Instant, timeout_at};

use super::state::Session;
use crate::ua::context::ServerContext;

/// Runs until the session is closed and its last subscription is gone.
pub(in crate::ua) async fn run_timers(session: Arc<Session>, shared: Arc<ServerContext>) {
    loop {
        let now = Instant::now();
        if !session.is_closed() && session.deadline() <= now {
            shared.diagnostics.sessions_timed_out.count();
            shared.sessions.close(&session);
        }
        let role = shared.reading_role(&session);
        let publishing = session.publisher.lock().advance(now, &shared.space, role);
        let timeout = (!session.is_closed()).then(|| session.deadline());
        let Some(next) = publishing.into_iter().chain(timeout).min() else {
            return;
        };
        timeout_at(next, session.changed.notified()).await.ok();
    }
}
