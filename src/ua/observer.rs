//! What the OPC UA server shows of itself to the console and the metrics.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use opcua::crypto::SecurityPolicy;
use serde::Serialize;

use super::context::ServerContext;
use super::identity::Identity;
use super::session::Session;
use super::transport::ChannelSecurity;
use crate::events::one_line;
use crate::security::Accounts;

pub(crate) struct Observer {
    pub(super) shared: Arc<ServerContext>,
    pub endpoints: Vec<String>,
}

/// An active session. The JSON form is served to other programs, so its names must stay.
#[derive(Serialize)]
pub(crate) struct ClientView {
    /// The URI that the client gave for itself.
    application: String,
    /// `None` for an anonymous client.
    user: Option<String>,
    address: SocketAddr,
    security: String,
    /// A session outlasts its connection, until it times out.
    connected: bool,
    subscriptions: usize,
    items: usize,
}

#[derive(Debug)]
pub(crate) struct Usage {
    pub sessions: usize,
    pub subscriptions: usize,
    pub items: usize,
    pub dropped_notifications: u64,
}

impl Observer {
    /// The users whom the server lets in.
    pub(crate) fn accounts(&self) -> Accounts {
        self.shared.accounts.clone()
    }

    pub(crate) fn clients(&self) -> Vec<ClientView> {
        let sessions = self.shared.sessions.all();
        let open = sessions.iter().filter(|session| !session.is_closed());
        let mut clients: Vec<_> = open.filter_map(|session| ClientView::of(session)).collect();
        clients.sort_by_key(|client| client.address);
        clients
    }

    pub(crate) fn usage(&self) -> Usage {
        let ServerContext {
            diagnostics,
            quotas,
            ..
        } = &*self.shared;
        Usage {
            sessions: diagnostics.active_sessions.load(Relaxed) as usize,
            subscriptions: quotas.subscriptions.used(),
            items: quotas.items.used(),
            dropped_notifications: quotas.overflows.load(Relaxed),
        }
    }
}

impl ClientView {
    /// `None` until the session is activated.
    fn of(session: &Session) -> Option<Self> {
        let user = match session.identity()? {
            Identity::Anonymous => None,
            Identity::User(login) => Some(login.name().to_owned()),
        };
        let connection = session.connection();
        let ChannelSecurity { policy, mode, .. } = connection.security;
        let publisher = session.publisher.lock();
        Some(Self {
            application: one_line(&session.client.application_uri),
            user,
            address: connection.peer,
            security: match policy {
                SecurityPolicy::None => "None".to_owned(),
                _ => format!("{policy:?}, {mode:?}"),
            },
            connected: !connection.is_closed(),
            subscriptions: publisher.len(),
            items: publisher.item_count(),
        })
    }
}
