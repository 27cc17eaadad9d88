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

use super::assembly::{Assembled, Assembly};
use super::channel::Channel;
use super::connection_limits::Seat;
use super::link::Outgoing;
use super::opening::Opening;
use super::wire::{End, Frame, Wire};
use super::{Link, Request, hello};
use crate::security::Certificate;
use crate::ua::audit::Refusal;
use crate::ua::services;
use crate::ua::shared::Shared;

/// The largest request from a connection that has no active session.
const STRANGER_MESSAGE_BYTES: usize = 64 << 10;
/// How long a connection may go without an active session: time for a person to answer a dialog.
const STRANGER_TIME: Duration = Duration::from_secs(120);
const STALL_TIME: Duration = Duration::from_secs(60);
const REVIEW_PERIOD: Duration = Duration::from_secs(1);

pub(super) async fn serve(
    mut wire: Wire,
    peer: SocketAddr,
    seat: Seat,
    shared: Arc<Shared>,
    closing: CancellationToken,
) {
    let opening = timeout(
        shared.settings.limits.hello_timeout,
        Connection::open(&mut wire, peer, &shared),
    );
    let end = match closing.run_until_cancelled(opening).await {
        Some(Ok(Ok(connection))) => connection.run(&mut wire, &closing).await,
        Some(Ok(Err(end))) => end,
        Some(Err(_)) => {
            let reason = "it did not open a channel in time; for a slow link, raise \
                `hello_timeout_ms` under [opcua.limits] in config/server.toml";
            Refusal::new(StatusCode::BadTimeout, reason).into()
        }
        None => End::Shutdown,
    };
    match end {
        End::PeerLeft => {}
        End::Shutdown => wire.close(Some(StatusCode::BadServerHalted)).await,
        End::Refused(refusal) => {
            wire.close(Some(shared.audit.refuse("connection", peer, &refusal)))
                .await
        }
    }
    drop(seat);
}

struct Connection {
    shared: Arc<Shared>,
    link: Arc<Link>,
    answers: mpsc::UnboundedReceiver<Outgoing>,
    channel: Channel,
    assembly: Assembly,
    offered_issuers: Vec<Certificate>,
    /// The revision of the trust list by which the client was last judged.
    trust_revision: u64,
    had_session_at: Instant,
}

impl Connection {
    async fn open(wire: &mut Wire, peer: SocketAddr, shared: &Arc<Shared>) -> Result<Self, End> {
        let limits = &shared.settings.limits;
        let (terms, acknowledge) = hello::answer(&wire.next_frame().await?, limits)?;
        wire.max_frame_bytes = terms.receive_chunk_bytes;
        wire.send(acknowledge);
        let frame = wire.next_frame().await?;
        let trust_revision = shared.pki.revision();
        let opening = shared
            .blocking(move |shared| Opening::read(&frame.bytes, shared))
            .await?;
        let id = shared.next_channel_id();
        let (channel, frames) =
            Channel::open(id, &opening, &shared.application, terms.send_chunk_bytes)?;
        frames.into_iter().for_each(|frame| wire.send(frame));
        let local = wire.local_address().map_err(|_| End::PeerLeft)?;
        let url = terms.url.unwrap_or_else(|| format!("opc.tcp://{local}"));
        let abandoned = shared.withdrawal.child_token();
        let (link, answers) = Link::new(
            peer,
            url,
            opening.security,
            terms.max_response_bytes,
            limits,
            abandoned,
        );
        Ok(Self {
            shared: shared.clone(),
            link,
            answers,
            channel,
            assembly: Assembly::default(),
            offered_issuers: opening.issuers,
            trust_revision,
            had_session_at: Instant::now(),
        })
    }

    async fn run(mut self, wire: &mut Wire, closing: &CancellationToken) -> End {
        // Once nobody can be told a write's result, it must not reach the device later.
        let _withdraw = self.link.abandoned.clone().drop_guard();
        let mut reviews = interval_at(
            self.shared.beat.last(Instant::now(), REVIEW_PERIOD),
            REVIEW_PERIOD,
        );
        reviews.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut closing = std::pin::pin!(closing.cancelled());
        loop {
            if let Err(end) = self.catch_up(wire).await {
                return end;
            }
            let step = tokio::select! {
                exchanged = wire.exchange() => exchanged,
                Some(outgoing) = self.answers.recv(), if !wire.is_backed_up() => {
                    self.send(wire, outgoing)
                }
                _ = reviews.tick() => self.review(wire).await,
                () = &mut closing => self.send_answers(wire).and(Err(End::Shutdown)),
            };
            if let Err(end) = step {
                return end;
            }
        }
    }

    /// Answers go first, so that they never pile up behind requests.
    async fn catch_up(&mut self, wire: &mut Wire) -> Result<(), End> {
        self.send_answers(wire)?;
        while !wire.is_backed_up()
            && let Some(frame) = wire.take_frame()?
        {
            self.receive(wire, frame).await?;
            self.send_answers(wire)?;
        }
        Ok(())
    }

    async fn receive(&mut self, wire: &mut Wire, frame: Frame) -> Result<(), End> {
        if frame.kind != MessageType::Chunk {
            return Err(Refusal::new(
                StatusCode::BadTcpMessageTypeInvalid,
                "it sent something other than a chunk after Hello",
            )
            .into());
        }
        if frame.bytes.starts_with(b"OPN") {
            let opening = self
                .shared
                .blocking(move |shared| Opening::read(&frame.bytes, shared))
                .await?;
            let frames = self.channel.renew(&opening, &self.shared.application)?;
            frames.into_iter().for_each(|frame| wire.send(frame));
            return Ok(());
        }
        let chunk = self.channel.unseal(frame.bytes)?;
        let limits = &self.shared.settings.limits;
        let max_bytes = if self.has_session() {
            limits.message_bytes
        } else {
            STRANGER_MESSAGE_BYTES
        };
        let (bytes, is_whole) = match self.assembly.add(&chunk, max_bytes, limits.chunks)? {
            Assembled::Nothing => return Ok(()),
            Assembled::Whole(bytes) => (bytes, true),
            Assembled::TooLarge(start) => (start, false),
        };
        let size = bytes.len();
        let request = Request::new(bytes, limits.nesting)?;
        if request.kind == Some(ObjectId::CloseSecureChannelRequest_Encoding_DefaultBinary) {
            return Err(End::PeerLeft);
        }
        let mut responder = self
            .link
            .responder(chunk.request_id, request.header.request_handle);
        responder.ticket.unread_for = wire.unread_for();
        let refusal = if !is_whole {
            self.too_large(size)
        } else if !responder.admit(size) {
            Refusal::past_limit(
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
            .refuse("request", self.link.peer, &refusal);
        services::refuse(&self.shared, &request, responder, status);
        Ok(())
    }

    fn too_large(&self, size: usize) -> Refusal {
        let (status, limits) = (StatusCode::BadRequestTooLarge, &self.shared.settings.limits);
        if size > limits.message_bytes {
            Refusal::past_limit(status, "message_bytes", limits.message_bytes)
        } else if size > STRANGER_MESSAGE_BYTES && !self.has_session() {
            Refusal::new(
                status,
                format!("it is over {STRANGER_MESSAGE_BYTES} bytes, and no session is active"),
            )
        } else {
            Refusal::past_limit(status, "chunks", limits.chunks)
        }
    }

    fn send_answers(&mut self, wire: &mut Wire) -> Result<(), End> {
        while !wire.is_backed_up()
            && let Ok(outgoing) = self.answers.try_recv()
        {
            self.send(wire, outgoing)?;
        }
        // Withdraws this task's waker. Most requests are answered from within the task, and the
        // runtime takes a task that wakes itself as a reason to rouse another thread.
        if !wire.is_backed_up()
            && let Poll::Ready(Some(outgoing)) = self
                .answers
                .poll_recv(&mut Context::from_waker(Waker::noop()))
        {
            self.send(wire, outgoing)?;
        }
        Ok(())
    }

    fn send(&mut self, wire: &mut Wire, Outgoing { ticket, answer }: Outgoing) -> Result<(), End> {
        let sealed = answer().and_then(|response| {
            self.channel
                .seal(ticket.request_id, &response, ticket.max_response_bytes)
        });
        let sealed = sealed.or_else(|status| {
            self.shared.diagnostics.refused_requests.count(status);
            let response_header = ResponseHeader::new_service_result(ticket.request_handle, status);
            self.channel.seal(
                ticket.request_id,
                &ServiceFault { response_header }.into(),
                0,
            )
        });
        let frames =
            sealed.map_err(|status| Refusal::new(status, "a response could not be secured"))?;
        frames.into_iter().for_each(|frame| wire.send(frame));
        Ok(())
    }

    /// Ends a connection that has outstayed its token, its use or its trust.
    async fn review(&mut self, wire: &Wire) -> Result<(), End> {
        let now = Instant::now();
        let end = |status, reason| Err(Refusal::new(status, reason).into());
        if self.has_session() {
            self.had_session_at = now;
        }
        if self.channel.has_expired(now) {
            return end(
                StatusCode::BadSecureChannelClosed,
                "it did not renew its channel in time",
            );
        }
        if now > self.had_session_at + STRANGER_TIME {
            return end(
                StatusCode::BadTimeout,
                "it has had no active session for two minutes",
            );
        }
        if wire.stalled_for() > STALL_TIME {
            return end(StatusCode::BadTimeout, "it has read nothing for a minute");
        }
        let revision = self.shared.pki.revision();
        if std::mem::replace(&mut self.trust_revision, revision) != revision
            && let Some(client) = self.link.security.client.clone()
        {
            let issuers = self.offered_issuers.clone();
            self.shared
                .blocking(move |shared| Ok(shared.pki.admit(&client, &issuers)?))
                .await?;
        }
        Ok(())
    }

    fn has_session(&self) -> bool {
        self.link.sessions.used() > 0
    }
}
