//! Carries out the steps of one transaction.

use tokio::time::{Instant, sleep_until, timeout_at};
use tokio_util::sync::CancellationToken;

use super::SocketDriver;
use super::stragglers::Ending;
use super::verdicts::Contact;
use crate::driver::TraceKind;
use crate::driver::dispatch::{Failure, Job, JobResult, LastRead};
use crate::driver::profile::transaction::{Step, Transaction};
use crate::project::Protocol;
use crate::tag::Status;
use crate::transport::{Incoming, Transport, Unsent};

impl<T: Transport> SocketDriver<T> {
    pub(super) async fn perform(&mut self, mut job: Job<()>, stop: &CancellationToken) {
        let (is_write, is_awaited) = (job.is_write(), job.is_awaited());
        let before = if is_write {
            LastRead::Untried
        } else {
            reach_of(&job)
        };
        let prepared = stop.run_until_cancelled(self.prepare(&mut job)).await;
        let stopped = Err(Failure::already_logged(Status::OutOfService));
        let (outcome, contact) = match prepared.unwrap_or(stopped) {
            Ok(()) => self.transact(&job, before).await,
            Err(failure) => (JobResult::Failed(failure), Contact::None),
        };
        if let Some(reach) = contact.reach().filter(|_| !is_write) {
            job.points()
                .iter()
                .for_each(|point| point.last_read.set(reach));
        }
        // A value from the profile's cache is no sign that the device has recovered.
        self.desk.dispatcher.keeps_error =
            self.silence.has_doubts() && matches!(contact, Contact::Needless);
        let (first, ending) = (job.points()[0].clone(), Ending::of(&outcome, contact));
        self.desk.dispatcher.finish(job, outcome);
        self.judge(contact, before, is_write, is_awaited);
        if let Some((sent_at, ending)) = self.sent_at.take().zip(ending) {
            let quiet = self.await_stragglers(&first, ending, sent_at.elapsed());
            stop.run_until_cancelled(quiet).await;
        }
    }

    /// A write is begun only once there is a connection, so that until then it can be withdrawn.
    async fn prepare(&mut self, job: &mut Job<()>) -> Result<(), Failure> {
        if self.standing.refuses(Instant::now(), job.is_write()) {
            return Err(Failure::already_logged(Status::OutOfService));
        }
        if self.is_cache_stale(job) {
            return Err(Failure::already_logged(Status::NoCommunication));
        }
        self.clear_the_line(job).await?;
        self.desk.dispatcher.begin(job, Instant::now())
    }

    /// Ends with a connection on which nothing is waiting that could be taken for a reply.
    async fn clear_the_line(&mut self, job: &Job<()>) -> Result<(), Failure> {
        if let Some(end) = self.quiet_until.take() {
            self.desk.attend(sleep_until(end)).await;
        }
        // What a device says first on a new connection, a banner say, belongs to the first request.
        if !self.is_connection_fresh || self.transport.listens() {
            self.drain().await;
            self.await_rest_of_message().await;
        }
        if job.is_write() && self.rules.protocol == Protocol::Tcp {
            self.await_close().await;
        }
        self.connect(job.is_awaited(), job.is_write()).await?;
        // It may have been disabled during any of those waits.
        let is_enabled = self.desk.dispatcher.device_status.is_enabled();
        is_enabled
            .then_some(())
            .ok_or(Failure::already_logged(Status::OutOfService))
    }

    async fn transact(&mut self, job: &Job<()>, before: LastRead) -> (JobResult, Contact) {
        let (script, rules) = (self.script.clone(), self.rules.clone());
        let is_probe = self.standing.is_demoted() || self.silence.is_probe(before);
        let attempts = if is_probe { 1 } else { rules.attempts };
        let mut transaction = Transaction::new(
            &script,
            job.pending(&script),
            &rules,
            attempts,
            job.deadline(),
        );
        let unsent = if job.is_write() {
            Unsent::Discard
        } else {
            Unsent::Deliver
        };
        let mut step = self.begin(&mut transaction);
        let outcome = loop {
            step = match step {
                Step::Exchange { send, deadline } => {
                    self.exchange(&mut transaction, &send, deadline).await
                }
                Step::Retry { hang_up } => {
                    self.end_attempt(&transaction, hang_up, unsent);
                    match self.clear_the_line(job).await {
                        Ok(()) => self.begin(&mut transaction),
                        Err(failure) => return (JobResult::Failed(failure), Contact::None),
                    }
                }
                Step::Done {
                    outcome,
                    send,
                    hang_up,
                } => {
                    let sent = self.send(&send).await;
                    self.end_attempt(&transaction, hang_up, unsent);
                    let Err(error) = sent else { break outcome };
                    self.hang_up(Unsent::Discard);
                    // A read has its values, whatever became of its acknowledgement.
                    break match outcome {
                        JobResult::Written(_) => JobResult::Failed(Failure::new(
                            Status::NotConnected,
                            format!("cannot send: {error}"),
                        )),
                        other => other,
                    };
                }
            };
        };
        let contact = Contact::of(&transaction, &outcome);
        if transaction.has_sent && self.has_connection && !matches!(contact, Contact::Unanswered(_))
        {
            self.manners
                .exchanged(Instant::now(), transaction.has_heard);
        }
        if transaction.has_heard {
            self.unsolicited.message_ended();
        }
        if transaction.replies_owed > 0 && self.can_hear_late_replies() {
            // A reply that is only late is given time to arrive unasked.
            let end = Instant::now() + rules.request_timeout * transaction.replies_owed;
            self.quiet_until = self.quiet_until.max(Some(end));
        }
        (outcome, contact)
    }

    /// After a timeout: whether the same connection, or the same UDP port, is used again.
    fn can_hear_late_replies(&self) -> bool {
        match self.transport.listens() {
            true => self.has_connection,
            false => self.rules.protocol == Protocol::Udp && self.rules.local_port.is_some(),
        }
    }

    fn begin(&mut self, transaction: &mut Transaction) -> Step {
        // Only a connection that we can make anew is worth a free repeat.
        let is_reused = !std::mem::take(&mut self.is_connection_fresh) && !self.transport.listens();
        transaction.begin(Instant::now(), is_reused)
    }

    async fn exchange(
        &mut self,
        transaction: &mut Transaction<'_>,
        send: &[u8],
        deadline: Instant,
    ) -> Step {
        if !send.is_empty() {
            self.sent_at = Some(Instant::now());
        }
        if self.send(send).await.is_err() {
            self.drain().await;
            self.hang_up(Unsent::Discard);
            return transaction.on_closed(Instant::now());
        }
        let incoming = self
            .desk
            .attend(timeout_at(deadline, self.transport.next()))
            .await;
        // The runtime may not have looked since a slow script held this thread.
        match incoming.ok().or_else(|| self.transport.try_next()) {
            Some(Incoming::Data(bytes)) => {
                self.note_received(&bytes);
                transaction.on_bytes(Instant::now(), &bytes)
            }
            Some(change) => {
                self.on_incoming(change).await;
                transaction.on_closed(Instant::now())
            }
            None => {
                self.trace(|| TraceKind::Timeout);
                transaction.on_timeout(Instant::now())
            }
        }
    }

    fn end_attempt(&mut self, transaction: &Transaction, hang_up: bool, unsent: Unsent) {
        // A device that called us might not call again, which only a write is worth risking.
        let keeps_caller = self.transport.listens()
            && unsent == Unsent::Deliver
            && !transaction.drops_caller_on_timeout();
        if hang_up && !keeps_caller {
            self.hang_up(unsent);
        }
        if transaction.has_sent && !self.rules.inter_request_delay.is_zero() {
            self.quiet_until = Some(Instant::now() + self.rules.inter_request_delay);
        }
    }
}

/// A bulk that has gained a tag is still the bulk that the device answered.
pub(super) fn reach_of(job: &Job<()>) -> LastRead {
    let mut known = job.points().iter().map(|point| point.last_read.get());
    known
        .find(|reach| *reach != LastRead::Untried)
        .unwrap_or(LastRead::Untried)
}
