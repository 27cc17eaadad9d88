//! One session: its user, the channel that it is bound to, and what it holds.

use std::sync::Arc;
use std::time::Duration;

use opcua::crypto::random;
use opcua::types::{ByteString, NodeId, StatusCode};
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::continuations::Continuations;
use super::in_flight::InFlight;
use super::write_order::WriteOrder;
use crate::hub::Tag;
use crate::ua::audit::Refusal;
use crate::ua::identity::Identity;
use crate::ua::quota::Share;
use crate::ua::subscription::Publisher;
use crate::ua::transport::{ChannelSecurity, Link};

const SECRET_BYTES: usize = 32;

pub(in crate::ua) struct Session {
    /// The secret that each request carries.
    pub token: NodeId,
    pub client: Client,
    pub publisher: Mutex<Publisher>,
    /// Wakes the session's task when its publisher has changed.
    pub changed: Notify,
    pub continuations: Mutex<Continuations>,
    /// Dynamic tags that are kept, so that their addresses are not judged at every use.
    pub registered: Mutex<foldhash::HashMap<NodeId, Tag>>,
    pub in_flight: Mutex<InFlight>,
    pub write_order: WriteOrder,
    standing: Mutex<Standing>,
}

/// What the client said and showed when it created the session.
pub(in crate::ua) struct Client {
    pub application_uri: String,
    pub security: ChannelSecurity,
    pub timeout: Duration,
    pub max_response_bytes: usize,
}

struct Standing {
    link: Arc<Link>,
    /// What the next activation must sign.
    nonce: ByteString,
    /// `None` until the first activation.
    identity: Option<Identity>,
    /// Counts this session on its link while it is active.
    presence: Option<Share>,
    heard_at: Instant,
    is_closed: bool,
}

impl Session {
    pub(in crate::ua) fn new(client: Client, link: Arc<Link>) -> Self {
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
            standing: Mutex::new(Standing {
                link,
                nonce,
                identity: None,
                presence: None,
                heard_at: Instant::now(),
                is_closed: false,
            }),
        }
    }

    pub(in crate::ua) fn nonce(&self) -> ByteString {
        self.standing.lock().nonce.clone()
    }

    pub(in crate::ua) fn identity(&self) -> Option<Identity> {
        self.standing.lock().identity.clone()
    }

    pub(in crate::ua) fn link(&self) -> Arc<Link> {
        self.standing.lock().link.clone()
    }

    pub(in crate::ua) fn is_closed(&self) -> bool {
        self.standing.lock().is_closed
    }

    /// When its last request came.
    pub(super) fn heard_at(&self) -> Instant {
        self.standing.lock().heard_at
    }

    /// When the session times out, unless a request comes first.
    pub(super) fn deadline(&self) -> Instant {
        self.heard_at() + self.client.timeout
    }

    /// Lets a request in if it came by the session's channel. Returns the user, once there is one.
    pub(in crate::ua) fn hear(&self, link: &Arc<Link>) -> Result<Option<Identity>, Refusal> {
        let mut standing = self.standing.lock();
        if !Arc::ptr_eq(&standing.link, link) {
            let reason = "its session belongs to another channel; a client that reconnects \
                must activate it again";
            return Err(Refusal::new(StatusCode::BadSecureChannelIdInvalid, reason));
        }
        standing.heard_at = Instant::now();
        Ok(standing.identity.clone())
    }

    /// Only an active session may move to another channel, and only to one that is just as secure.
    pub(in crate::ua) fn check_channel(&self, link: &Arc<Link>) -> Result<(), Refusal> {
        if self.identity().is_none() {
            self.hear(link)?;
        }
        if link.security != self.client.security {
            let reason = "its session was made with another certificate or security; it \
                must create a new one";
            return Err(Refusal::new(StatusCode::BadSecurityChecksFailed, reason));
        }
        Ok(())
    }

    /// `signed` is the nonce that the proofs were checked against: it is good for one activation.
    ///
    /// Returns the next nonce. `on_first` is called if the session was not active before.
    pub(super) fn activate(
        &self,
        link: &Arc<Link>,
        identity: Identity,
        signed: &ByteString,
        on_first: impl FnOnce(),
    ) -> Result<ByteString, Refusal> {
        let mut standing = self.standing.lock();
        if standing.is_closed {
            return Err(Refusal::new(
                StatusCode::BadSessionClosed,
                "its session ended meanwhile",
            ));
        }
        if standing.nonce != *signed {
            return Err(Refusal::new(
                StatusCode::BadNonceInvalid,
                "its session was activated twice at once",
            ));
        }
        let moves = !Arc::ptr_eq(&standing.link, link);
        match &standing.identity {
            None => on_first(),
            Some(own) if moves && *own != identity => {
                return Err(Refusal::new(
                    StatusCode::BadIdentityTokenRejected,
                    "its session is another user's; it must create a new one",
                ));
            }
            Some(_) => {}
        }
        let nonce = random::byte_string(SECRET_BYTES);
        *standing = Standing {
            link: link.clone(),
            nonce: nonce.clone(),
            identity: Some(identity),
            presence: link.sessions.take(1),
            heard_at: Instant::now(),
            is_closed: false,
        };
        drop(standing);
        if moves {
            self.end_requests(StatusCode::BadSecureChannelClosed);
        }
        Ok(nonce)
    }

    /// Ends all but the subscriptions. Returns whether the session was active.
    pub(super) fn close(&self) -> bool {
        let mut standing = self.standing.lock();
        standing.is_closed = true;
        let was_active = standing.presence.take().is_some();
        drop(standing);
        self.end_requests(StatusCode::BadSessionClosed);
        *self.continuations.lock() = Continuations::default();
        self.registered.lock().clear();
        self.changed.notify_one();
        was_active
    }

    fn end_requests(&self, why: StatusCode) {
        self.in_flight.lock().cancel(None);
        self.publisher.lock().fail_requests(None, why);
    }
}
