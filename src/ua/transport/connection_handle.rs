//! What services know of the connection that a request came by, and how they answer on it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use opcua::core::ResponseMessage;
use opcua::crypto::SecurityPolicy;
use opcua::types::{MessageSecurityMode, StatusCode};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::Response;
use crate::project::Limits;
use crate::security::Certificate;
use crate::ua::quota::{Quota, Share};

/// With this much published but not yet taken by the connection, publishing waits.
const MAX_PUBLISHED_BYTES: usize = 4 << 20;

pub(in crate::ua) struct ConnectionHandle {
    pub peer: SocketAddr,
    /// The server's URL as the client dialled it.
    pub url: String,
    pub security: ChannelSecurity,
    /// Cancelled when the connection ends, or shutdown can wait no longer.
    pub abandoned: CancellationToken,
    /// Counts the active sessions that use this connection.
    pub sessions: Quota,
    max_response_bytes: usize,
    requests: Quota,
    request_bytes: Quota,
    published_bytes: Quota,
    /// Limited by `requests`, but for refusals, which are taken before the next request is read.
    outbox: mpsc::UnboundedSender<PendingResponse>,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::ua) struct ChannelSecurity {
    pub policy: SecurityPolicy,
    pub mode: MessageSecurityMode,
    /// `None` exactly when the policy is None.
    pub client: Option<Certificate>,
}

/// Builds a response once the connection can send it, so that a client which does not read
/// cannot pile up large ones.
pub(in crate::ua) type ResponseBuilder = Box<dyn FnOnce() -> Result<Response, StatusCode> + Send>;

/// Answers one request, exactly once.
pub(in crate::ua) struct Responder {
    pub connection: Arc<ConnectionHandle>,
    pub request_info: RequestInfo,
}

pub(in crate::ua) struct RequestInfo {
    pub request_id: u32,
    pub request_handle: u32,
    pub max_response_bytes: usize,
    /// How long the request may have lain unread, behind responses that its client was
    /// slow to take.
    pub unread_for: Duration,
    shares: smallvec::SmallVec<[Share; 3]>,
}

pub(in crate::ua) struct PendingResponse {
    pub request_info: RequestInfo,
    pub answer: ResponseBuilder,
}

impl ConnectionHandle {
    pub(in crate::ua) fn new(
        peer: SocketAddr,
        url: String,
        security: ChannelSecurity,
        max_response_bytes: usize,
        limits: &Limits,
        abandoned: CancellationToken,
    ) -> (Arc<Self>, mpsc::UnboundedReceiver<PendingResponse>) {
        let (outbox, answers) = mpsc::unbounded_channel();
        let connection = Self {
            peer,
            url,
            security,
            abandoned,
            sessions: Quota::of(usize::MAX),
            max_response_bytes,
            requests: Quota::of(limits.requests_in_flight),
            request_bytes: Quota::of(limits.message_bytes.saturating_mul(2)),
            published_bytes: Quota::of(usize::MAX),
            outbox,
        };
        (Arc::new(connection), answers)
    }

    pub(in crate::ua) fn is_closed(&self) -> bool {
        self.outbox.is_closed()
    }

    pub(in crate::ua) fn is_congested(&self) -> bool {
        self.published_bytes.used() >= MAX_PUBLISHED_BYTES
    }

    pub(in crate::ua) fn responder(
        self: &Arc<Self>,
        request_id: u32,
        request_handle: u32,
    ) -> Responder {
        let request_info = RequestInfo {
            request_id,
            request_handle,
            max_response_bytes: self.max_response_bytes,
            unread_for: Duration::ZERO,
            shares: Default::default(),
        };
        Responder {
            connection: self.clone(),
            request_info,
        }
    }
}

impl Responder {
    /// Counts the request as in flight until it is answered. `false` if too much already is.
    pub(super) fn admit(&mut self, request_bytes: usize) -> bool {
        let shares = self
            .connection
            .requests
            .take(1)
            .zip(self.connection.request_bytes.take(request_bytes));
        shares
            .map(|(one, bytes)| self.request_info.shares.extend([one, bytes]))
            .is_some()
    }

    pub(in crate::ua) fn answer(self, answer: ResponseBuilder) {
        self.connection
            .outbox
            .send(PendingResponse {
                request_info: self.request_info,
                answer,
            })
            .ok();
    }

    pub(in crate::ua) fn fail(self, status: StatusCode) {
        self.answer(Box::new(move || Err(status)));
    }

    /// For a response that is already built, and holds `bytes` of notifications.
    pub(in crate::ua) fn publish(mut self, response: ResponseMessage, bytes: usize) {
        self.request_info
            .shares
            .extend(self.connection.published_bytes.take(bytes));
        self.answer(Box::new(|| Ok(response.into())));
    }
}
