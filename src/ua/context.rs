//! What all connections and sessions of one server have in common.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use opcua::types::StatusCode;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::application::ApplicationInstance;
use super::audit::{AuditLog, ClientRefusal};
use super::diagnostics::Diagnostics;
use super::identity::Identity;
use super::session::{Session, SessionTable};
use super::space::{AddressSpace, ServerObject};
use super::subscription::Quotas;
use super::timer_grid::TimerGrid;
use crate::hub::Hub;
use crate::project::{AnonymousAccess, OpcUaSettings};
use crate::security::{Accounts, Pki, Role};

pub(super) struct ServerContext {
    pub settings: OpcUaSettings,
    pub application: ApplicationInstance,
    pub pki: Pki,
    pub accounts: Accounts,
    pub audit: AuditLog,
    pub space: AddressSpace,
    pub sessions: SessionTable,
    pub quotas: Quotas,
    pub timer_grid: TimerGrid,
    /// Told of items that came to a session too late for the last change of names.
    pub stale_items: Notify,
    /// Differs between runs, so that an id kept from before a restart names no one's subscription.
    pub first_subscription_id: u32,
    /// Starts at random, for the same reason.
    pub last_channel_id: AtomicU32,
    pub diagnostics: Arc<Diagnostics>,
    /// The requests that are waiting for something, such as a device.
    pub requests: TaskTracker,
    /// Cancels all of those, during shutdown.
    pub cancel_requests: CancellationToken,
}

impl ServerContext {
    pub(super) fn new(
        settings: OpcUaSettings,
        application: ApplicationInstance,
        pki: Pki,
        accounts: Accounts,
        hub: Hub,
    ) -> Self {
        let quotas = Quotas::new(&settings.limits);
        let diagnostics = Arc::new(Diagnostics::new(quotas.subscriptions.clone()));
        Self {
            space: AddressSpace::new(
                hub,
                ServerObject::new(&settings, &application.uri, diagnostics.clone()),
            ),
            sessions: SessionTable::new(diagnostics.clone()),
            settings,
            application,
            pki,
            accounts,
            audit: AuditLog::default(),
            quotas,
            timer_grid: TimerGrid::starting_now(),
            stale_items: Notify::new(),
            first_subscription_id: fastrand::u32(..1 << 30),
            last_channel_id: fastrand::u32(..1 << 30).into(),
            diagnostics,
            requests: TaskTracker::new(),
            cancel_requests: CancellationToken::new(),
        }
    }

    /// Never 0, which stands for no channel.
    pub(super) fn next_channel_id(&self) -> u32 {
        self.last_channel_id.fetch_add(1, Ordering::Relaxed) % u32::MAX + 1
    }

    /// Runs a check that waits on the disk or on RSA, away from the threads that answer clients.
    pub(super) async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        check: impl FnOnce(&Self) -> Result<T, ClientRefusal> + Send + 'static,
    ) -> Result<T, ClientRefusal> {
        let shared = self.clone();
        let outcome = tokio::task::spawn_blocking(move || check(&shared)).await;
        outcome.unwrap_or_else(|error| {
            Err(ClientRefusal::new(
                StatusCode::BadInternalError,
                error.to_string(),
            ))
        })
    }

    /// The role in which a session's monitored items read.
    pub(super) fn reading_role(&self, session: &Session) -> Role {
        let role = session.identity().and_then(|user| self.role_of(&user));
        role.unwrap_or(Role::Viewer)
    }

    /// `None` for someone who may not, or may no longer, use the server.
    pub(super) fn role_of(&self, identity: &Identity) -> Option<Role> {
        match (identity, self.settings.anonymous) {
            (Identity::User(login), _) => self.accounts.role_of(login),
            (Identity::Anonymous, AnonymousAccess::Off) => None,
            (Identity::Anonymous, AnonymousAccess::Read) => Some(Role::Viewer),
            (Identity::Anonymous, AnonymousAccess::Write) => Some(Role::Operator),
        }
    }
}
