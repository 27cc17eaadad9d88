//! One client's connection, from Hello to its end.

use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use opcua::core::comms::tcp_types::MessageType;
use opcua::types::{ObjectId, ResponseHeader, ServiceFault, StatusCode};
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval_at, timeout};
use tokio_util::sync::CancellationToken;

use super::assembly::{AssemblyResult, ChunkAssembler};
use super::channel::Channel;
use super::connection_handle::PendingResponse;
use super::connection_limits::ConnectionPermit;
use super::framed_socket::{CloseReason, Frame, FramedSocket};
use super::open_request::OpenRequest;
use super::{ConnectionHandle, Request, hello};
use crate::security::Certificate;
use crate::ua::audit::ClientRefusal;
use crate::ua::context::ServerContext;
use crate::ua::services;

/// The largest request from a connection that has no active session.
const MAX_BYTES_WITHOUT_SESSION: usize = 64 << 10;
/// How long a connection may go without an active session: time for a person to answer a dialog.
const MAX_TIME_WITHOUT_SESSION: Duration = Duration::from_secs(120);
const MAX_STALL_TIME: Duration = Duration::from_secs(60);
const CHECK_PERIOD: Duration = Duration::from_secs(1);

pub(super) async fn serve(
    mut socket: FramedSocket,
    peer: SocketAddr,
    permit: ConnectionPermit,
    shared: Arc<ServerContext>,
    closing: CancellationToken,
) {
    let opening = timeout(
        shared.settings.limits.hello_timeout,
        Connection::open(&mut socket, peer, &shared),
    );
    let end = match closing.run_until_cancelled(opening).await {
        Some(Ok(Ok(connection))) => connection.run(&mut socket, &closing).await,
        Some(Ok(Err(end))) => end,
        Some(Err(_)) => {
            let reason = "it did not open a channel in time; for a slow network, raise \
                `hello_timeout_ms` under [opcua.limits] in config/server.toml";
            ClientRefusal::new(StatusCode::BadTimeout, reason).into()
        }
        None => CloseReason::Shutdown,
    };
    match end {
        CloseReason::PeerClosed => {}
        CloseReason::Shutdown => socket.close(Some(StatusCode::BadServerHalted)).await,
        CloseReason::Refused(refusal) => {
            socket
                .close(Some(shared.audit.refuse("connection", peer, &refusal)))
                .await
        }
    }
    drop(permit);
}

struct Connection {
    shared: Arc<ServerContext>,
    handle: Arc<ConnectionHandle>,
    answers: mpsc::UnboundedReceiver<PendingResponse>,
    channel: Channel,
    assembly: ChunkAssembler,
    offered_issuers: Vec<Certificate>,
    /// The revision of the trust list by which the client was last validated.
    trust_revision: u64,
    had_session_at: Instant,
}

impl Connection {
    async fn open(
        socket: &mut FramedSocket,
        peer: SocketAddr,
        shared: &Arc<ServerContext>,
    ) -> Result<Self, CloseReason> {
        let limits = &shared.settings.limits;
        let (parameters, acknowledge) = hello::answer(&socket.next_frame().await?, limits)?;
        socket.max_frame_bytes = parameters.receive_chunk_bytes;
        socket.send(acknowledge);
        let frame = socket.next_frame().await?;
        let trust_revision = shared.pki.revision();
        let opening = shared
            .blocking(move |shared| OpenRequest::read(&frame.bytes, shared))
            .await?;
        let id = shared.next_channel_id();
        let (channel, frames) = Channel::open(
            id,
            &opening,
            &shared.application,
            parameters.send_chunk_bytes,
        )?;
        frames.into_iter().for_each(|frame| socket.send(frame));
        let local = socket
            .local_address()
            .map_err(|_| CloseReason::PeerClosed)?;
        let url = parameters
            .url
            .unwrap_or_else(|| format!("opc.tcp://{local}"));
        let abandoned = shared.cancel_requests.child_token();
        let (handle, answers) = ConnectionHandle::new(
            peer,
            url,
            opening.security,
            parameters.max_response_bytes,
            limits,
            abandoned,
        );
        Ok(Self {
            shared: shared.clone(),
            handle,
            answers,
            channel,
            assembly: ChunkAssembler::default(),
            offered_issuers: opening.issuers,
            trust_revision,
            had_session_at: Instant::now(),
        })
    }

    async fn run(mut self, socket: &mut FramedSocket, closing: &CancellationToken) -> CloseReason {
        // Once nobody can be told a write's result, it must not reach the device later.
        let _withdraw = self.handle.abandoned.clone().drop_guard();
        let mut checks = interval_at(
            self.shared.timer_grid.floor(Instant::now(), CHECK_PERIOD),
            CHECK_PERIOD,
        );
        checks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut closing = std::pin::pin!(closing.cancelled());
        loop {
            if let Err(end) = self.process_buffered(socket).await {
                return end;
            }
            let step = tokio::select! {
                exchanged = socket.exchange() => exchanged,
                Some(outgoing) = self.answers.recv(), if !socket.has_send_backlog() => {
                    self.send(socket, outgoing)
                }
                _ = checks.tick() => self.check_expiry_and_trust(socket).await,
                () = &mut closing => self.send_answers(socket).and(Err(CloseReason::Shutdown)),
            };
            if let Err(end) = step {
                return end;
            }
        }
    }

    /// Answers go first, so that they never pile up behind requests.
    async fn process_buffered(&mut self, socket: &mut FramedSocket) -> Result<(), CloseReason> {
        self.send_answers(socket)?;
        while !socket.has_send_backlog()
            && let Some(frame) = socket.take_frame()?
        {
            self.receive(socket, frame).await?;
            self.send_answers(socket)?;
        }
        Ok(())
    }

    async fn receive(
        &mut self,
        socket: &mut FramedSocket,
        frame: Frame,
    ) -> Result<(), CloseReason> {
        if frame.kind != MessageType::Chunk {
            return Err(ClientRefusal::new(
                StatusCode::BadTcpMessageTypeInvalid,
                "it sent something other than a chunk after Hello",
            )
            .into());
        }
        if frame.bytes.starts_with(b"OPN") {
            let opening = self
                .shared
                .blocking(move |shared| OpenRequest::read(&frame.bytes, shared))
                .await?;
            let frames = self.channel.renew(&opening, &self.shared.application)?;
            frames.into_iter().for_each(|frame| socket.send(frame));
            return Ok(());
        }
        let chunk = self.channel.decode_chunk(frame.bytes)?;
        let limits = &self.shared.settings.limits;
        let max_bytes = if self.has_session() {
            limits.message_bytes
        } else {
            MAX_BYTES_WITHOUT_SESSION
        };
        let (bytes, is_whole) = match self.assembly.add(&chunk, max_bytes, limits.chunks)? {
            AssemblyResult::Nothing => return Ok(()),
            AssemblyResult::Whole(bytes) => (bytes, true),
            AssemblyResult::TooLarge(start) => (start, false),
        };
        let size = bytes.len();
        let request = Request::new(bytes, limits.nesting)?;
        if request.kind == Some(ObjectId::CloseSecureChannelRequest_Encoding_DefaultBinary) {
            return Err(CloseReason::PeerClosed);
        }
        let mut responder = self
            .handle
            .responder(chunk.request_id, request.header.request_handle);
        responder.request_info.unread_for = socket.unread_for();
        let refusal = if !is_whole {
            self.too_large(size)
        } else if !responder.admit(size) {
            ClientRefusal::limit_exceeded(
                StatusCode::BadTooManyOperations,
                "requests_in_flight",
                limits.requests_in_flight,
            )
        } else {
            services::dispatch(&self.shared, &request, responder);
            return Ok(());
        };
        let status = self
            .shared
            .audit
            .refuse("request", self.handle.peer, &refusal);
        services::refuse(&self.shared, &request, responder, status);
        Ok(())
    }

    fn too_large(&self, size: usize) -> ClientRefusal {
        let (status, limits) = (StatusCode::BadRequestTooLarge, &self.shared.settings.limits);
        if size > limits.message_bytes {
            ClientRefusal::limit_exceeded(status, "message_bytes", limits.message_bytes)
        } else if size > MAX_BYTES_WITHOUT_SESSION && !self.has_session() {
            ClientRefusal::new(
                status,
                format!("it is over {MAX_BYTES_WITHOUT_SESSION} bytes, and no session is active"),
            )
        } else {
            ClientRefusal::limit_exceeded(status, "chunks", limits.chunks)
        }
    }

    fn send_answers(&mut self, socket: &mut FramedSocket) -> Result<(), CloseReason> {
        while !socket.has_send_backlog()
            && let Ok(outgoing) = self.answers.try_recv()
        {
            self.send(socket, outgoing)?;
        }
        // Withdraws this task's waker. Most requests are answered from within the task, and the
        // runtime takes a task that wakes itself as a reason to rouse another thread.
        if !socket.has_send_backlog()
            && let Poll::Ready(Some(outgoing)) = self
                .answers
                .poll_recv(&mut Context::from_waker(Waker::noop()))
        {
            self.send(socket, outgoing)?;
        }
        Ok(())
    }

    fn send(
        &mut self,
        socket: &mut FramedSocket,
        PendingResponse {
            request_info,
            answer,
        }: PendingResponse,
    ) -> Result<(), CloseReason> {
        let encoded = answer().and_then(|response| {
            self.channel.encode_response(
                request_info.request_id,
                &response,
                request_info.max_response_bytes,
            )
        });
        let encoded = encoded.or_else(|status| {
            self.shared.diagnostics.refused_requests.count(status);
            let response_header =
                ResponseHeader::new_service_result(request_info.request_handle, status);
            self.channel.encode_response(
                request_info.request_id,
                &ServiceFault { response_header }.into(),
                0,
            )
        });
        let frames = encoded
            .map_err(|status| ClientRefusal::new(status, "a response could not be secured"))?;
        frames.into_iter().for_each(|frame| socket.send(frame));
        Ok(())
    }

    /// Closes a connection whose token has expired, that is unused or stalled, or is no longer trusted.
    async fn check_expiry_and_trust(&mut self, socket: &FramedSocket) -> Result<(), CloseReason> {
        let now = Instant::now();
        let end = |status, reason| Err(ClientRefusal::new(status, reason).into());
        if self.has_session() {
            self.had_session_at = now;
        }
        if self.channel.has_expired(now) {
            return end(
                StatusCode::BadSecureChannelClosed,
                "it did not renew its channel in time",
            );
        }
        if now > self.had_session_at + MAX_TIME_WITHOUT_SESSION {
            return end(
                StatusCode::BadTimeout,
                "it has had no active session for two minutes",
            );
        }
        if socket.stalled_for() > MAX_STALL_TIME {
            return end(StatusCode::BadTimeout, "it has read nothing for a minute");
        }
        let revision = self.shared.pki.revision();
        if std::mem::replace(&mut self.trust_revision, revision) != revision
            && let Some(client) = self.handle.security.client.clone()
        {
            let issuers = self.offered_issuers.clone();
            self.shared
                .blocking(move |shared| Ok(shared.pki.check_client(&client, &issuers)?))
                .await?;
        }
        Ok(())
    }

    fn has_session(&self) -> bool {
        self.handle.sessions.used() > 0
    }
}
