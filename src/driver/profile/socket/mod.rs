//! The shell around the state machines, for a profile in Client or Server mode.

mod backoff;
mod connection;
mod exchange;
mod manners;
mod silence;
mod standing;
mod stragglers;
mod unsolicited;
mod verdicts;

use std::rc::Rc;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use self::backoff::Backoff;
use self::manners::Manners;
use self::silence::Silence;
use self::standing::Standing;
use super::addressing::ProfileAddressing;
use crate::driver::dispatch::Dispatcher;
use crate::driver::{Counter, TraceKind};
use crate::project::ConnectionSettings;
use crate::script::Script;
use crate::transport::{Endpoint, Transport};

pub(in crate::driver) struct SocketDriver<T> {
    desk: Desk,
    transport: T,
    script: Rc<Script>,
    rules: Rc<ConnectionSettings>,
    endpoint: Endpoint,
    backoff: Backoff,
    manners: Manners,
    silence: Silence,
    standing: Standing,
    unsolicited: unsolicited::Progress,
    /// Whether the profile may hold bytes of a connection, and so must be told when it ends.
    has_connection: bool,
    /// No request has used the connection yet.
    is_connection_fresh: bool,
    /// When to connect again unasked, to learn whether a device that hung up is still there.
    reconnect_at: Option<Instant>,
    /// No request starts before this: the inter-request delay, or the wait for a late reply.
    quiet_until: Option<Instant>,
    /// When the transaction under way last sent something.
    sent_at: Option<Instant>,
    /// How long the last reply took that completed a request.
    reply_time: Duration,
}

/// The part that goes on serving clients while the device is waited for.
struct Desk {
    dispatcher: Dispatcher<()>,
    addressing: ProfileAddressing,
}

impl<T: Transport> SocketDriver<T> {
    pub(in crate::driver) fn new(
        dispatcher: Dispatcher<()>,
        addressing: ProfileAddressing,
        script: Rc<Script>,
        rules: ConnectionSettings,
        endpoint: Endpoint,
        transport: T,
    ) -> Self {
        Self {
            desk: Desk {
                dispatcher,
                addressing,
            },
            transport,
            script,
            endpoint,
            backoff: Backoff::default(),
            manners: Manners::default(),
            silence: Silence::default(),
            standing: Standing::new(rules.demotion),
            rules: Rc::new(rules),
            unsolicited: unsolicited::Progress::default(),
            has_connection: false,
            is_connection_fresh: false,
            reconnect_at: None,
            quiet_until: None,
            sent_at: None,
            reply_time: Duration::ZERO,
        }
    }

    /// Returns once `stop` is cancelled, but never in the middle of a write that has begun.
    pub(in crate::driver) async fn run(mut self, stop: CancellationToken) {
        stop.run_until_cancelled(self.desk.dispatcher.await_start(&self.desk.addressing))
            .await;
        while stop
            .run_until_cancelled(self.tend_connection())
            .await
            .is_some()
        {
            self.desk.dispatcher.accept_waiting(&self.desk.addressing);
            self.desk.addressing.deliver_input();
            match self.desk.dispatcher.next_job(Instant::now()) {
                Some(job) if job.is_write() => self.perform(job, &stop).await,
                Some(job) => drop(stop.run_until_cancelled(self.perform(job, &stop)).await),
                None => drop(stop.run_until_cancelled(self.idle()).await),
            }
            if self.transport.listens() {
                // Lets the runtime see new connections, also while every job ends at once.
                tokio::task::yield_now().await;
            } else {
                tokio::task::coop::consume_budget().await;
            }
        }
    }

    fn trace(&self, what: impl FnOnce() -> TraceKind) {
        self.desk.dispatcher.tracer.note(what);
    }

    fn note_received(&mut self, bytes: &[u8]) {
        self.manners.heard();
        self.desk
            .dispatcher
            .device_status
            .add(Counter::RxBytes, bytes.len());
        self.trace(|| TraceKind::Received {
            bytes: TraceKind::clip(bytes),
        });
    }

    async fn idle(&mut self) {
        let open_at = self.open_at(Instant::now());
        tokio::select! {
            incoming = self.transport.next() => self.on_incoming(incoming).await,
            () = self.desk.dispatcher.idle(&self.desk.addressing) => {}
            () = sleep_until(open_at.unwrap_or_else(Instant::now)), if open_at.is_some() => {}
        }
    }
}

impl Desk {
    /// Waits for `work`, and meanwhile queues requests and answers look-ups.
    async fn attend<R>(&mut self, work: impl Future<Output = R>) -> R {
        let mut work = std::pin::pin!(work);
        loop {
            tokio::select! {
                result = &mut work => return result,
                () = self.dispatcher.accept_next(&self.addressing) => {}
            }
        }
    }
}
