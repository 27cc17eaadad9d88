//! A request within an active session: who made it, and how long it may take.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use opcua::types::{NodeId, RequestHeader, ResponseHeader, StatusCode, TimestampsToReturn};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::result::ServiceResult;
use crate::security::Role;
use crate::ua::audit::ClientRefusal;
use crate::ua::context::ServerContext;
use crate::ua::identity::Identity;
use crate::ua::session::Session;
use crate::ua::space::Node;
use crate::ua::transport::{ConnectionHandle, Enumeration, Responder, ResponseBuilder};

/// For a request that names no timeout, or a longer one.
const MAX_WAIT: Duration = Duration::from_secs(60);
/// A tenth of the client's timeout, up to this, is left for the answer to reach it.
const MAX_MARGIN: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub(super) struct ServiceCall {
    pub shared: Arc<ServerContext>,
    pub session: Arc<Session>,
    pub connection: Arc<ConnectionHandle>,
    pub identity: Identity,
    pub role: Role,
    pub arrived_at: Instant,
    pub max_response_bytes: usize,
    /// By the client, or by the end of its session, its connection or the server.
    pub cancelled: CancellationToken,
    /// Its number among the session's requests in flight, once it is tracked.
    pub number: u64,
    handle: u32,
    timeout: Option<Duration>,
    unread_for: Duration,
}

impl ServiceCall {
    pub(super) fn admit(
        shared: &Arc<ServerContext>,
        header: &RequestHeader,
        responder: &mut Responder,
    ) -> ServiceResult<Self> {
        let connection = responder.connection.clone();
        let session = shared.sessions.find(&header.authentication_token)?;
        let accepted = session
            .accept_request(&connection)
            .map_err(|refusal| shared.audit.refuse("request", connection.peer, &refusal))?;
        let identity = accepted.ok_or(StatusCode::BadSessionNotActivated)?;
        let role = shared
            .role_of(&identity)
            .ok_or(StatusCode::BadSessionIdInvalid)?;
        let max_response_bytes = responder
            .request_info
            .max_response_bytes
            .min(session.client.max_response_bytes);
        responder.request_info.max_response_bytes = max_response_bytes;
        Ok(Self {
            shared: shared.clone(),
            session,
            cancelled: connection.abandoned.child_token(),
            connection,
            identity,
            role,
            arrived_at: Instant::now(),
            max_response_bytes,
            number: 0,
            unread_for: responder.request_info.unread_for,
            handle: header.request_handle,
            timeout: (header.timeout_hint > 0)
                .then(|| Duration::from_millis(header.timeout_hint.into())),
        })
    }

    /// For a service that can be dropped wherever it waits.
    pub(super) fn cancellable<R: Send + 'static, F>(
        self,
        service: fn(Self, R) -> F,
        request: R,
    ) -> BoxFuture<'static, ServiceResult<ResponseBuilder>>
    where
        F: Future<Output = ServiceResult<ResponseBuilder>> + Send + 'static,
    {
        let guarded = move |call: Self, request| async move {
            let served = call
                .cancelled
                .run_until_cancelled(service(call.clone(), request))
                .await;
            served.unwrap_or_else(|| Err(call.why_cancelled()))
        };
        self.tracked(guarded, request)
    }

    /// For a service that sees to its own cancellation.
    pub(super) fn tracked<R, F>(
        self,
        service: impl FnOnce(Self, R) -> F,
        request: R,
    ) -> BoxFuture<'static, ServiceResult<ResponseBuilder>>
    where
        F: Future<Output = ServiceResult<ResponseBuilder>> + Send + 'static,
    {
        let session = self.session.clone();
        let number = session
            .in_flight
            .lock()
            .add(self.handle, self.cancelled.clone());
        let served = service(Self { number, ..self }, request)
            .inspect(move |_| session.in_flight.lock().remove(number));
        served.boxed()
    }

    pub(super) fn why_cancelled(&self) -> StatusCode {
        if self.shared.diagnostics.is_stopping() {
            StatusCode::BadShutdown
        } else if self.session.is_closed() {
            StatusCode::BadSessionClosed
        } else if self.connection.abandoned.is_cancelled() {
            StatusCode::BadSecureChannelClosed
        } else {
            StatusCode::BadRequestCancelledByClient
        }
    }

    /// When the TimeoutHint has passed. No request is answered BadTimeout before then.
    pub(super) fn client_deadline(&self) -> Option<Instant> {
        self.timeout.map(|timeout| self.arrived_at + timeout)
    }

    /// Until when a device is waited for. The request itself then succeeds, with a status for each
    /// item, and that answer must reach the client while it still waits: otherwise one silent
    /// device would cost it the values of all the others, and the result of a write.
    pub(super) fn deadline(&self) -> Instant {
        let in_time = |timeout: Duration| timeout - MAX_MARGIN.min(timeout / 10);
        self.arrived_at + self.timeout.map_or(MAX_WAIT, in_time).min(MAX_WAIT)
    }

    /// Counted from the earliest moment at which the request can have been sent, so that a write
    /// does not begin after its client has given up.
    pub(super) fn write_deadline(&self) -> Instant {
        self.deadline()
            .checked_sub(self.unread_for)
            .unwrap_or(self.arrived_at)
    }

    pub(super) fn header(&self) -> ResponseHeader {
        ResponseHeader::new_good(self.handle)
    }

    /// A request's list, if it is neither empty nor too long.
    pub(super) fn operations<T>(&self, list: Option<Vec<T>>) -> ServiceResult<Vec<T>> {
        let list = list.unwrap_or_default();
        self.check_operations(list.len()).map(|()| list)
    }

    pub(super) fn check_operations(&self, count: usize) -> ServiceResult<()> {
        let limit = self.shared.settings.limits.operations_per_request;
        match count {
            0 => Err(StatusCode::BadNothingToDo),
            _ if count > limit => Err(self.limit_exceeded(
                StatusCode::BadTooManyOperations,
                "operations_per_request",
                limit,
            )),
            _ => Ok(()),
        }
    }

    /// Logs which setting would let the request through, and returns `status`.
    pub(super) fn limit_exceeded(&self, status: StatusCode, key: &str, limit: usize) -> StatusCode {
        self.shared.audit.refuse(
            "request",
            self.connection.peer,
            &ClientRefusal::limit_exceeded(status, key, limit),
        )
    }

    pub(super) fn resolve<'a, Ids: Iterator<Item = &'a NodeId>>(
        &self,
        ids: Ids,
    ) -> impl Future<Output = Vec<ServiceResult<Node>>> + Send + use<'a, Ids> {
        self.shared.space.resolve(ids, self.deadline())
    }
}

pub(super) fn valid_timestamps(
    asked: Enumeration<TimestampsToReturn>,
) -> ServiceResult<TimestampsToReturn> {
    asked
        .known()
        .filter(|asked| *asked != TimestampsToReturn::Invalid)
        .ok_or(StatusCode::BadTimestampsToReturnInvalid)
}
