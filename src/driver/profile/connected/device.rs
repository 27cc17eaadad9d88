//! One device on a connection: its script and its tags.

use std::rc::Rc;

use tokio::time::Instant;

use super::health::Health;
use crate::driver::connection::{ConnectionEvent, OpenReason, UnsolicitedResponse};
use crate::driver::context::DeviceContext;
use crate::driver::dispatch::{Dispatcher, Job, LastRead, Point};
use crate::driver::error_backoff::ErrorBackoff;
use crate::driver::profile::addressing::ProfileAddressing;
use crate::driver::{Counter, TraceKind};
use crate::project::ConnectionSettings;
use crate::script::{Action, Event, Reply, Script};
use crate::tag::Status;

pub(in crate::driver) struct ConnectedDevice {
    pub(super) dispatcher: Dispatcher<()>,
    pub(super) addressing: ProfileAddressing,
    pub(super) script: Rc<Script>,
    pub(super) settings: ConnectionSettings,
    pub(super) health: Health,
    /// The last error on unsolicited data that was logged.
    unsolicited_error: Option<String>,
    /// For an `onData` that runs out of time on all that the device sends.
    unsolicited_backoff: ErrorBackoff,
    /// Whether the profile has ever taken unsolicited data, and ever returned tags for it.
    has_unsolicited_data: bool,
    has_unsolicited_tags: bool,
}

impl ConnectedDevice {
    pub(in crate::driver) fn new(
        dispatcher: Dispatcher<()>,
        addressing: ProfileAddressing,
        script: Rc<Script>,
        settings: ConnectionSettings,
        context: &DeviceContext,
    ) -> Self {
        Self {
            dispatcher,
            addressing,
            script,
            health: Health::new(settings.demotion),
            settings,
            unsolicited_error: None,
            has_unsolicited_data: false,
            has_unsolicited_tags: false,
            unsolicited_backoff: ErrorBackoff::new(context.overrun_permits.clone()),
        }
    }

    pub(super) fn next_job(&mut self, now: Instant) -> Option<Job<()>> {
        self.dispatcher.accept_waiting(&self.addressing);
        self.addressing.deliver_input();
        self.dispatcher.next_job(now)
    }

    pub(super) fn is_enabled(&self) -> bool {
        self.dispatcher.device_status.is_enabled()
    }

    /// `None` if it polls nothing.
    pub(super) fn polling_from(&self, now: Instant) -> Option<Instant> {
        let is_polling = self.is_enabled() && self.dispatcher.is_polling();
        is_polling.then(|| self.health.demotion.off_scan_until(now).unwrap_or(now))
    }

    pub(super) fn on_event(&mut self, event: ConnectionEvent) {
        self.trace(event);
        let dispatcher = &mut self.dispatcher;
        let status = Status::NotConnected;
        match event {
            ConnectionEvent::Listening { address } => {
                (dispatcher.log).device_recovered(status, &format!("listening on {address}"));
            }
            ConnectionEvent::Opened { reason, .. } => {
                dispatcher.log.device_recovered(status, "connected");
                self.health.connected(dispatcher);
                self.poll_on_new_connection(reason);
            }
            ConnectionEvent::OpenFailed { cause, is_slow } => {
                dispatcher.log.device_failed(status, cause);
                self.health.connect_failed(dispatcher, is_slow);
            }
            ConnectionEvent::WaitingForDevice { cause, was_lost } => {
                dispatcher.log.device_failed(status, cause);
                if was_lost {
                    self.health.fail_everything(dispatcher, status);
                }
            }
            ConnectionEvent::Reset => {
                if let Err(error) = self.script.connection_reset(self.settings.serve_offline) {
                    dispatcher.log.warn(error);
                }
            }
            ConnectionEvent::Sent(bytes) => {
                dispatcher.device_status.add(Counter::TxBytes, bytes.len());
            }
            ConnectionEvent::Received(bytes) => {
                dispatcher.device_status.add(Counter::RxBytes, bytes.len());
            }
            ConnectionEvent::Closed { .. } | ConnectionEvent::TimedOut => {}
        }
    }

    pub(super) fn on_unsolicited(&mut self, bytes: &[u8]) -> UnsolicitedResponse {
        let Some(reply) = self.call_on_data(bytes) else {
            return UnsolicitedResponse::default();
        };
        if reply.action == Action::Fail {
            self.log_unsolicited_error("the profile returned \"Fail\"".into());
        } else {
            if self.unsolicited_error.take().is_some() {
                self.dispatcher
                    .log
                    .info("unsolicited data is handled again");
            }
            self.health.received_unsolicited(&mut self.dispatcher);
            self.dispatcher.publish_pushed(&reply);
            self.has_unsolicited_data = true;
            self.has_unsolicited_tags |= !reply.tags.pushed.is_empty();
        }
        UnsolicitedResponse {
            is_incomplete: reply.action == Action::Receive,
            closes_connection: reply.closes_connection,
            send: reply.data,
        }
    }

    /// If so, what the profile has cached is out of date.
    pub(super) fn drops_unsolicited_data(&self) -> bool {
        self.unsolicited_backoff.paused_until().is_some()
    }

    fn call_on_data(&mut self, bytes: &[u8]) -> Option<Reply> {
        let _permit = self.unsolicited_backoff.admit(Instant::now())?;
        let reply = self.script.handle(Event::Data(bytes), None);
        if !reply.as_ref().is_err_and(|error| error.overran) {
            self.unsolicited_backoff.reset();
        } else if self.unsolicited_backoff.failed(Instant::now(), true) {
            self.dispatcher.log.warn(
                "onData keeps running out of time, so unsolicited data is dropped between its tries",
            );
            let is_cached = |point: &Point<()>, _| point.last_read.get() == LastRead::FromCache;
            (self.dispatcher).fail_reads(Status::InternalError, Instant::now(), is_cached);
        }
        reply
            .map_err(|error| self.log_unsolicited_error(error.to_string()))
            .ok()
    }

    /// A subscription or a login ends with its connection, and only a poll makes it again.
    fn poll_on_new_connection(&mut self, reason: OpenReason) {
        let relies_on_pushed_data = self.relies_on_pushed_data();
        let dispatcher = &mut self.dispatcher;
        let is_for_reconnect = dispatcher.is_polling_after_reconnect();
        match reason {
            OpenReason::FirstUse => {}
            OpenReason::Outage => {
                dispatcher.device_status.set_in_error(false);
                dispatcher.poll_all_now();
            }
            // Its first reply has everything polled.
            OpenReason::Timeout if self.health.silence.silent_since().is_some() => {}
            // Each poll ends in a close here, so it must not cause the next poll.
            OpenReason::RoutineClose if !relies_on_pushed_data || is_for_reconnect => {}
            OpenReason::Lost if !relies_on_pushed_data && is_for_reconnect => {}
            // A request that gets no reply would end this connection too, and so on for ever.
            OpenReason::Lost | OpenReason::Timeout | OpenReason::RoutineClose => {
                dispatcher.poll_after_reconnect(|last_read| last_read != LastRead::Unanswered);
            }
        }
    }

    /// Whether values come by themselves, and so may stop coming when a connection ends.
    fn relies_on_pushed_data(&self) -> bool {
        self.has_unsolicited_tags
            || (self.has_unsolicited_data && self.dispatcher.is_demanded(LastRead::FromCache))
    }

    fn log_unsolicited_error(&mut self, error: String) {
        if self.unsolicited_error.as_ref() != Some(&error) {
            (self.dispatcher.log).warn(format_args!("on unsolicited data, {error}"));
            self.unsolicited_error = Some(error);
        }
    }

    fn trace(&self, event: ConnectionEvent) {
        let tracer = &self.dispatcher.tracer;
        match event {
            ConnectionEvent::Opened { by_device, .. } => {
                tracer.trace(|| TraceKind::Connected { by_device });
            }
            ConnectionEvent::Closed { by_device } => {
                tracer.trace(|| TraceKind::Closed { by_device })
            }
            ConnectionEvent::OpenFailed { cause, .. }
            | ConnectionEvent::WaitingForDevice { cause, .. } => {
                tracer.trace(|| TraceKind::Unreachable {
                    cause: cause.to_owned(),
                });
            }
            ConnectionEvent::Sent(bytes) => tracer.trace(|| TraceKind::Sent {
                bytes: TraceKind::clip(bytes),
            }),
            ConnectionEvent::Received(bytes) => tracer.trace(|| TraceKind::Received {
                bytes: TraceKind::clip(bytes),
            }),
            ConnectionEvent::TimedOut => tracer.trace(|| TraceKind::Timeout),
            ConnectionEvent::Listening { .. } | ConnectionEvent::Reset => {}
        }
    }
}
