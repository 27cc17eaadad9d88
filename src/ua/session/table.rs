//! All sessions of the server, open and closed.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use opcua::types::{ByteString, NodeId, StatusCode};
use parking_lot::Mutex;
use tokio::time::Instant;

use super::state::Session;
use crate::security::Role;
use crate::ua::audit::ClientRefusal;
use crate::ua::diagnostics::Diagnostics;
use crate::ua::identity::Identity;
use crate::ua::quota::Quota;
use crate::ua::space::AddressSpace;
use crate::ua::transport::ConnectionHandle;

pub(in crate::ua) struct SessionTable {
    open: Mutex<foldhash::HashMap<NodeId, Arc<Session>>>,
    /// Closed sessions, which last while they have subscriptions that another may take over.
    closed: Mutex<Vec<Weak<Session>>>,
    diagnostics: Arc<Diagnostics>,
}

impl SessionTable {
    pub(in crate::ua) fn new(diagnostics: Arc<Diagnostics>) -> Self {
        Self {
            open: Mutex::default(),
            closed: Mutex::default(),
            diagnostics,
        }
    }

    /// At the limit, a session that was never activated is closed to make room; if there is none, one whose
    /// connection is gone.
    pub(in crate::ua) fn add(
        &self,
        session: Arc<Session>,
        limit: usize,
    ) -> Result<(), ClientRefusal> {
        let mut open = self.open.lock();
        let mut displaced = None;
        if open.len() >= limit {
            let idle = open
                .values()
                .filter(|other| other.identity().is_none() || other.connection().is_closed());
            let idlest =
                idle.min_by_key(|other| (other.identity().is_some(), other.last_request_at()));
            let token = idlest
                .ok_or_else(|| {
                    ClientRefusal::limit_exceeded(StatusCode::BadTooManySessions, "sessions", limit)
                })?
                .token
                .clone();
            displaced = open.remove(&token);
        }
        open.insert(session.token.clone(), session);
        drop(open);
        if let Some(displaced) = displaced {
            self.diagnostics.sessions_aborted.count();
            self.finish_closing(&displaced);
        }
        Ok(())
    }

    pub(in crate::ua) fn find(&self, token: &NodeId) -> Result<Arc<Session>, StatusCode> {
        self.open
            .lock()
            .get(token)
            .cloned()
            .ok_or(StatusCode::BadSessionIdInvalid)
    }

    /// Open and closed.
    pub(in crate::ua) fn all(&self) -> Vec<Arc<Session>> {
        let mut all: Vec<_> = self.open.lock().values().cloned().collect();
        all.extend(self.closed.lock().iter().filter_map(Weak::upgrade));
        all
    }

    pub(in crate::ua) fn activate(
        &self,
        session: &Session,
        connection: &Arc<ConnectionHandle>,
        identity: Identity,
        signed: &ByteString,
    ) -> Result<ByteString, ClientRefusal> {
        session.activate(connection, identity, signed, || {
            self.diagnostics.active_sessions.fetch_add(1, Relaxed);
        })
    }

    /// Its subscriptions live on until they are transferred or expire.
    pub(in crate::ua) fn close(&self, session: &Session) {
        let removed = self.open.lock().remove(&session.token);
        removed.inspect(|session| self.finish_closing(session));
    }

    /// Ends the subscriptions of clients that have gone, longest gone first, until `wanted` is left
    /// of `quota`. Otherwise one that keeps crashing would lock all out for up to an hour.
    ///
    /// Call with no publisher locked.
    pub(in crate::ua) fn evict_abandoned_subscriptions(&self, quota: &Quota, wanted: usize) {
        if quota.left() >= wanted {
            return;
        }
        let mut gone = self.all();
        gone.retain(|session| session.is_closed() || session.connection().is_closed());
        gone.sort_by_cached_key(|session| session.last_request_at());
        for session in gone.iter().take_while(|_| quota.left() < wanted) {
            session
                .publisher
                .lock()
                .remove_all_with_status(StatusCode::BadTimeout);
            session.changed.notify_one();
        }
    }

    /// Ends the sessions and subscriptions of those who may no longer use the server.
    pub(in crate::ua) fn end_sessions_of(&self, has_lost_access: impl Fn(&Identity) -> bool) {
        for session in self.all() {
            let Some(identity) = session.identity().filter(&has_lost_access) else {
                continue;
            };
            // Closed before it is logged, so that no request gets through after the log line.
            let was_open = !session.is_closed();
            self.close(&session);
            session.publisher.lock().delete_all();
            session.changed.notify_one();
            if was_open {
                let (user, peer) = (identity.label(), session.connection().peer);
                tracing::info!(
                    target: "security",
                    "session of {user} from {peer} ended: the user, or what they logged in \
                     with, was removed or revoked"
                );
                self.diagnostics.sessions_aborted.count();
            }
        }
    }

    pub(in crate::ua) fn shut_down(&self, space: &AddressSpace) {
        for session in self.all() {
            session
                .publisher
                .lock()
                .shut_down(Instant::now(), space, Role::Viewer);
            self.close(&session);
            session.changed.notify_one();
        }
    }

    fn finish_closing(&self, session: &Arc<Session>) {
        let mut closed = self.closed.lock();
        closed.retain(|other| other.strong_count() > 0);
        closed.push(Arc::downgrade(session));
        drop(closed);
        if session.close() {
            self.diagnostics.active_sessions.fetch_sub(1, Relaxed);
        }
    }
}
