//! Carries out one job of one device, step by step, on the connection.

use std::time::Duration;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::ConnectedDevice;
use super::devices::Devices;
use super::health::ReplyState;
use super::transaction::{AttemptEnd, AttemptRules, Step, Transaction};
use crate::driver::connection::{Connection, NotConnected, Received, Request};
use crate::driver::dispatch::{Failure, Job, JobResult, LastRead, Point, WaitCause};
use crate::tag::Status;

pub(super) struct Exchange<'a> {
    pub connection: &'a mut Connection,
    pub devices: &'a mut Devices,
    /// The place of the device whose turn it is.
    pub device: usize,
}

struct Completion {
    result: JobResult,
    reply_state: ReplyState,
    /// How long ago the request last sent something that needed a reply.
    sent_ago: Option<Duration>,
}

impl Exchange<'_> {
    /// A stop ends a read at once, and a write unless it has begun. Such a job is put back.
    pub(super) async fn perform(mut self, mut job: Job<()>, stop: &CancellationToken) {
        let (request, before) = (request_of(&job), last_read_of(&job));
        let completion = match stop.run_until_cancelled(self.begin(&mut job)).await {
            Some(Ok(())) if request.is_write => Some(self.transact(&job, before).await),
            Some(Ok(())) => stop.run_until_cancelled(self.transact(&job, before)).await,
            Some(Err(failure)) => Some(Completion {
                result: JobResult::Failed(failure),
                reply_state: ReplyState::None,
                sent_ago: None,
            }),
            None => None,
        };
        let Some(completion) = completion else {
            return self.device().dispatcher.put_back(job);
        };
        let (first, closes_connection) = (job.points()[0].clone(), job.closes_connection());
        let script_failure = completion.result.script_failure_status();
        let (reply_state, sent_ago) = (completion.reply_state, completion.sent_ago);
        self.finish(job, completion, before);
        if closes_connection {
            self.connection.close_for_profile(self.devices);
        }
        if let Some(ago) = sent_ago.filter(|_| reply_state == ReplyState::Answered) {
            let waiting = self.hold_back_after_script_failure(&first, script_failure, ago);
            stop.run_until_cancelled(waiting).await;
        }
    }

    fn device(&mut self) -> &mut ConnectedDevice {
        &mut self.devices[self.device]
    }

    /// A write is begun only once there is a connection, so that until then it can be withdrawn.
    async fn begin(&mut self, job: &mut Job<()>) -> Result<(), Failure> {
        let ConnectedDevice {
            health, dispatcher, ..
        } = &self.devices[self.device];
        if health.demotion.refuses(Instant::now(), job.is_write()) {
            return Err(Failure::already_logged(Status::OutOfService));
        }
        if last_read_of(job) == LastRead::FromCache
            && health.is_cache_stale(dispatcher, self.connection)
        {
            return Err(Failure::already_logged(Status::NoCommunication));
        }
        if last_read_of(job) == LastRead::FromCache && self.device().drops_unsolicited_data() {
            return Err(Failure::already_logged(Status::InternalError));
        }
        self.wait_for_turn(job).await?;
        self.device().dispatcher.begin(job, Instant::now())
    }

    async fn wait_for_turn(&mut self, job: &Job<()>) -> Result<(), Failure> {
        let turn = self.connection.wait_for_turn(self.devices, request_of(job));
        let status = match turn.await {
            Err(NotConnected) => Status::NotConnected,
            // It may have been disabled during the wait.
            Ok(()) if !self.device().is_enabled() => Status::OutOfService,
            Ok(()) => return Ok(()),
        };
        Err(Failure::already_logged(status))
    }

    async fn transact(&mut self, job: &Job<()>, before: LastRead) -> Completion {
        let device = &self.devices[self.device];
        let (script, settings) = (device.script.clone(), &device.settings);
        let is_probe =
            device.health.demotion.is_demoted() || device.health.silence.is_probe(before);
        let rules = AttemptRules {
            attempts: if is_probe { 1 } else { settings.attempts },
            timeout: settings.request_timeout,
            retries_writes: settings.retry_writes,
            retries_after_timeout: !self.connection.closes_on_every_timeout(),
            send_by: job.deadline(),
        };
        let mut transaction = Transaction::new(&script, job.pending(&script), rules);
        let (result, reply_state) = match self.run_steps(job, &mut transaction).await {
            Ok(result) => {
                let reply_state = reply_state_of(&transaction, &result);
                (result, reply_state)
            }
            Err(failure) => (JobResult::Failed(failure), ReplyState::None),
        };
        let is_exchange = transaction.has_sent && !matches!(reply_state, ReplyState::Unanswered(_));
        Completion {
            result,
            reply_state,
            sent_ago: (self.connection).end_turn(is_exchange, transaction.has_received),
        }
    }

    /// The error is for a retry that got no turn.
    async fn run_steps(
        &mut self,
        job: &Job<()>,
        transaction: &mut Transaction<'_>,
    ) -> Result<JobResult, Failure> {
        let mut step = transaction.begin(Instant::now(), self.connection.begin_attempt());
        loop {
            if let Some(reply) = transaction.last_reply.take() {
                match step {
                    Step::Done { .. } => job.attach_reply(reply),
                    _ => self.device().dispatcher.publish_pushed(&reply),
                }
            }
            step = match step {
                Step::Exchange { send, deadline } => {
                    match self
                        .connection
                        .exchange(self.devices, &send, deadline)
                        .await
                    {
                        Received::Data(bytes) => transaction.on_bytes(Instant::now(), &bytes),
                        Received::ConnectionLost => transaction.on_closed(Instant::now()),
                        Received::Timeout => transaction.on_timeout(Instant::now()),
                    }
                }
                Step::Retry(end) => {
                    self.end_attempt(job, transaction, end);
                    self.wait_for_turn(job).await?;
                    transaction.begin(Instant::now(), self.connection.begin_attempt())
                }
                Step::Done { result, send, end } => {
                    let sent = self.connection.send_last(self.devices, &send).await;
                    self.end_attempt(job, transaction, end);
                    // A read has its values, whatever became of its acknowledgement.
                    return Ok(match (sent, result) {
                        (Err(error), JobResult::Written(_)) => JobResult::Failed(Failure::new(
                            Status::NotConnected,
                            format!("cannot send: {error}"),
                        )),
                        (_, result) => result,
                    });
                }
            };
        }
    }

    fn end_attempt(&mut self, job: &Job<()>, transaction: &Transaction, end: AttemptEnd) {
        match end {
            AttemptEnd::NoReplyOwed => {}
            AttemptEnd::TimedOut => {
                (self.connection).close_after_timeout(self.devices, request_of(job));
            }
            AttemptEnd::WriteCutShort => self.connection.abort_write(self.devices),
        }
        if transaction.has_sent {
            self.connection.start_inter_request_delay();
        }
    }

    fn finish(&mut self, job: Job<()>, completion: Completion, before: LastRead) {
        let Completion {
            result,
            reply_state,
            ..
        } = completion;
        let ConnectedDevice {
            health, dispatcher, ..
        } = &mut self.devices[self.device];
        let request = request_of(&job);
        if let Some(last_read) = reply_state.last_read().filter(|_| !request.is_write) {
            (job.points().iter()).for_each(|point| point.last_read.set(last_read));
        }
        // A value from the profile's cache is no sign that the device has recovered.
        dispatcher.keeps_error =
            health.silence.is_suspected() && reply_state == ReplyState::NoReplyNeeded;
        let has_profile_failed = result.script_failure_status().is_some();
        dispatcher.finish(job, result);
        match reply_state {
            ReplyState::Unanswered(status) => {
                health.request_unanswered(dispatcher, self.connection, status, before, request);
            }
            _ if has_profile_failed => health.profile_failed(dispatcher, reply_state, request),
            _ => health.request_ended(dispatcher, reply_state),
        }
    }

    /// A profile may throw or fail on noise, while the true reply is still to come. The connection
    /// stays, so the next request is held back, or that reply would complete it.
    ///
    /// `point` is the first of the request, which was sent `ago`.
    async fn hold_back_after_script_failure(
        &mut self,
        point: &Point<()>,
        script_failure: Option<Status>,
        ago: Duration,
    ) {
        let timeout = self.device().settings.request_timeout;
        let (wait, cause) = match script_failure {
            None => {
                point.silent_waits.reset(WaitCause::Throw);
                point.silent_waits.reset(WaitCause::Fail);
                *self.connection.reply_time() = ago;
                return;
            }
            // The usual way to report a refusal, and so not worth a timeout.
            Some(Status::DeviceFailure) => (
                (2 * *self.connection.reply_time())
                    .saturating_sub(ago)
                    .min(timeout),
                WaitCause::Fail,
            ),
            Some(_) => (timeout, WaitCause::Throw),
        };
        // It recurs with every poll, and must not slow the other tags for good.
        if wait.is_zero() || point.silent_waits.is_at_limit(cause) {
            return;
        }
        let (status, end) = (
            self.device().dispatcher.device_status.clone(),
            Instant::now() + wait,
        );
        let before = self.connection.last_unsolicited_at();
        *status.held_until.lock() = Some(end);
        let stayed_open = self.connection.wait_for_late_reply(self.devices, end).await;
        *status.held_until.lock() = None;
        if self.connection.last_unsolicited_at() != before {
            point.silent_waits.reset(cause);
        } else if stayed_open {
            point.silent_waits.add(cause);
        }
    }
}

fn request_of(job: &Job<()>) -> Request {
    Request {
        is_write: job.is_write(),
        is_awaited: job.is_awaited(),
    }
}

/// A bulk that has gained a tag is still the bulk that the device answered.
fn last_read_of(job: &Job<()>) -> LastRead {
    let mut known = job.points().iter().map(|point| point.last_read.get());
    let tried = known.find(|last_read| *last_read != LastRead::Untried);
    tried
        .filter(|_| !job.is_write())
        .unwrap_or(LastRead::Untried)
}

fn reply_state_of(transaction: &Transaction, result: &JobResult) -> ReplyState {
    let status = match result {
        JobResult::Failed(failure) => Some(failure.status),
        JobResult::Read(_) | JobResult::Written(_) => None,
    };
    match status {
        Some(status @ (Status::NoCommunication | Status::NotConnected)) => {
            ReplyState::Unanswered(status)
        }
        _ if transaction.has_received => ReplyState::Answered,
        None if !transaction.has_waited => ReplyState::NoReplyNeeded,
        _ => ReplyState::None,
    }
}
