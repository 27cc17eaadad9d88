//! One session: its user, the channel that it is bound to, and what it holds.

use std::sync::Arc;
use std::time::Duration;

use opcua::crypto::random;
use opcua::types::{ByteString, NodeId, StatusCode};
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::continuations::ContinuationPoints;
use super::in_flight::RequestsInFlight;
use super::write_order::WriteOrder;
use crate::hub::Tag;
use crate::ua::audit::ClientRefusal;
use crate::ua::identity::Identity;
use crate::ua::quota::Share;
use crate::ua::subscription::Publisher;
use crate::ua::transport::{ChannelSecurity, ConnectionHandle};

const SECRET_BYTES: usize = 32;

pub(in crate::ua) struct Session {
    /// The secret that each request carries.
    pub token: NodeId,
    pub client: ClientInfo,
    pub publisher: Mutex<Publisher>,
    /// Wakes the session's task when its publisher has changed.
    pub changed: Notify,
    pub continuations: Mutex<ContinuationPoints>,
    /// Dynamic tags that are kept, so that their addresses are not validated at every use.
    pub registered: Mutex<foldhash::HashMap<NodeId, Tag>>,
    pub in_flight: Mutex<RequestsInFlight>,
    pub write_order: WriteOrder,
    state: Mutex<SessionState>,
}

/// What the client said and showed when it created the session.
pub(in crate::ua) struct ClientInfo {
    pub application_uri: String,
    pub security: ChannelSecurity,
    pub timeout: Duration,
    pub max_response_bytes: usize,
}

struct SessionState {
    connection: Arc<ConnectionHandle>,
    /// What the next activation must sign.
    nonce: ByteString,
    /// `None` until the first activation.
    identity: Option<Identity>,
    /// Counts this session on its connection while it is active.
    counted_on_connection: Option<Share>,
    last_request_at: Instant,
    is_closed: bool,
}

impl Session {
    pub(in crate::ua) fn new(client: ClientInfo, connection: Arc<ConnectionHandle>) -> Self {
        let nonce = random::byte_string(SECRET_BYTES);
        Self {
            token: NodeId::new(0, random::byte_string(SECRET_BYTES)),
            client,
            publisher: Mutex::default(),
            changed: Notify::new(),
            continuations: Mutex::default(),
            registered: Mutex::default(),
            in_flight: Mutex::default(),
            write_order: WriteOrder::default(),
            state: Mutex::new(SessionState {
                connection,
                nonce,
                identity: None,
                counted_on_connection: None,
                last_request_at: Instant::now(),
                is_closed: false,
            }),
        }
    }

    pub(in crate::ua) fn nonce(&self) -> ByteString {
        self.state.lock().nonce.clone()
    }

    pub(in crate::ua) fn identity(&self) -> Option<Identity> {
        self.state.lock().identity.clone()
    }

    pub(in crate::ua) fn connection(&self) -> Arc<ConnectionHandle> {
        self.state.lock().connection.clone()
    }

    pub(in crate::ua) fn is_closed(&self) -> bool {
        self.state.lock().is_closed
    }

    /// When its last request came.
    pub(super) fn last_request_at(&self) -> Instant {
        self.state.lock().last_request_at
    }

    /// When the session times out, unless a request comes first.
    pub(super) fn deadline(&self) -> Instant {
        self.last_request_at() + self.client.timeout
    }

    /// Lets a request in if it came by the session's channel. Returns the user, once there is one.
    pub(in crate::ua) fn accept_request(
        &self,
        connection: &Arc<ConnectionHandle>,
    ) -> Result<Option<Identity>, ClientRefusal> {
        let mut state = self.state.lock();
        if !Arc::ptr_eq(&state.connection, connection) {
            let reason = "its session belongs to another channel; a client that reconnects \
                must activate it again";
            return Err(ClientRefusal::new(
                StatusCode::BadSecureChannelIdInvalid,
                reason,
            ));
        }
        state.last_request_at = Instant::now();
        Ok(state.identity.clone())
    }

    /// Only an active session may move to another channel, and only to one that is just as secure.
    pub(in crate::ua) fn check_channel(
        &self,
        connection: &Arc<ConnectionHandle>,
    ) -> Result<(), ClientRefusal> {
        if self.identity().is_none() {
            self.accept_request(connection)?;
        }
        if connection.security != self.client.security {
            let reason = "its session was made with another certificate or security; it \
                must create a new one";
            return Err(ClientRefusal::new(
                StatusCode::BadSecurityChecksFailed,
                reason,
            ));
        }
        Ok(())
    }

    /// `signed` is the nonce that the proofs were checked against: it is good for one activation.
    ///
    /// Returns the next nonce. `on_first` is called if the session was not active before.
    pub(super) fn activate(
        &self,
        connection: &Arc<ConnectionHandle>,
        identity: Identity,
        signed: &ByteString,
        on_first: impl FnOnce(),
    ) -> Result<ByteString, ClientRefusal> {
        let mut state = self.state.lock();
        if state.is_closed {
            return Err(ClientRefusal::new(
                StatusCode::BadSessionClosed,
                "its session ended meanwhile",
            ));
        }
        if state.nonce != *signed {
            return Err(ClientRefusal::new(
                StatusCode::BadNonceInvalid,
                "its session was activated twice at once",
            ));
        }
        let moves = !Arc::ptr_eq(&state.connection, connection);
        match &state.identity {
            None => on_first(),
            Some(own) if moves && *own != identity => {
                return Err(ClientRefusal::new(
                    StatusCode::BadIdentityTokenRejected,
                    "its session is another user's; it must create a new one",
                ));
            }
            Some(_) => {}
        }
        let nonce = random::byte_string(SECRET_BYTES);
        *state = SessionState {
            connection: connection.clone(),
            nonce: nonce.clone(),
            identity: Some(identity),
            counted_on_connection: connection.sessions.take(1),
            last_request_at: Instant::now(),
            is_closed: false,
        };
        drop(state);
        if moves {
            self.end_requests(StatusCode::BadSecureChannelClosed);
        }
        Ok(nonce)
    }

    /// Ends all but the subscriptions. Returns whether the session was active.
    pub(super) fn close(&self) -> bool {
        let mut state = self.state.lock();
        state.is_closed = true;
        let was_active = state.counted_on_connection.take().is_some();
        drop(state);
        self.end_requests(StatusCode::BadSessionClosed);
        *self.continuations.lock() = ContinuationPoints::default();
        self.registered.lock().clear();
        self.changed.notify_one();
        was_active
    }

    fn end_requests(&self, why: StatusCode) {
        self.in_flight.lock().cancel(None);
        self.publisher.lock().fail_requests(None, why);
    }
}
