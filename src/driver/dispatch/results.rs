//! How the result of a job reaches the hub, the log and the statistics.

use std::rc::Rc;

use tokio::time::Instant;

use super::bulks::BulkKey;
use super::dispatcher::MAX_BULK_TAGS;
use super::entries::Entries;
use super::job::JobKind;
use super::writes::WriteGroup;
use super::{Dispatcher, Failure, Job, JobResult, Point, ScriptFailure};
use crate::driver::{Counter, TagResult, TraceKind};
use crate::hub::Refresh;
use crate::tag::{Sample, Status};

impl<T> Dispatcher<T> {
    pub(in crate::driver) fn finish(&mut self, job: Job<T>, result: JobResult) {
        self.back_off_if_failing(&job, &result);
        self.count(&job, &result);
        let reply = job.reply.take();
        if let Some(reply) = &reply {
            self.trace_pushed(reply);
        }
        if job.has_begun {
            self.tracer.trace(|| done(&job, &result));
        }
        let Job { entries, kind, .. } = job;
        if let Some(reply) = reply
            .as_ref()
            .filter(|_| !matches!(kind, JobKind::Read { .. }))
        {
            self.publish_batch(self.pushed_samples(&reply.tags.pushed, reply.time));
        }
        match (kind, result) {
            // It was read with the old `input`, and is read again with the new.
            (JobKind::Read { .. }, _) if self.has_new_input => self.current_read = None,
            (JobKind::Read { .. }, result) => {
                let is_silent = matches!(&result, JobResult::Failed(failure) if failure.status == Status::NoCommunication);
                self.publish_read(&entries.points, result, reply.as_ref());
                let Some(read) = self.current_read.take() else {
                    return;
                };
                finish_waiters(read.waiters);
                // A read that came meanwhile need not sit through the same timeouts again.
                if is_silent && self.bulks.is_asked(read.key) {
                    self.fail_bulk(read.key, Status::NoCommunication, Instant::now());
                }
            }
            (JobKind::ReadBeforeWrite(group), JobResult::Read(mut samples)) => {
                let Some(Sample {
                    value: rest,
                    status: Status::Good,
                    ..
                }) = samples.pop()
                else {
                    let cause = "the rest of the array could not be read";
                    return self.fail_group(group, &Failure::new(Status::Bad, cause));
                };
                let kind = JobKind::Write {
                    group,
                    rest,
                    raw: None,
                };
                self.staged = Some(Job::new(Entries::new(entries.points.clone()), kind));
            }
            (JobKind::Write { group, .. }, JobResult::Written(status)) if !status.is_bad() => {
                group.into_iter().for_each(|write| write.finish(status));
            }
            (JobKind::Write { group, .. } | JobKind::ReadBeforeWrite(group), result) => {
                let failure = match result {
                    JobResult::Failed(failure) => failure,
                    _ => Failure::new(Status::Bad, "the profile reported it Bad"),
                };
                self.fail_group(group, &failure);
            }
        }
    }

    /// Fails the bulks in demand that have a chosen point, without asking the device.
    ///
    /// `chosen` is also told whether a client waits for the bulk.
    pub(in crate::driver) fn fail_reads(
        &mut self,
        status: Status,
        now: Instant,
        chosen: impl Fn(&Point<T>, bool) -> bool,
    ) {
        for key in self.bulks.keys(chosen) {
            self.fail_bulk(key, status, now);
        }
    }

    /// Answers every waiting write. None of them is sent.
    pub(in crate::driver) fn fail_writes(&mut self, status: Status) {
        while let Some(job) = self.staged.take().or_else(|| self.next_write()) {
            self.finish(job, JobResult::Failed(Failure::already_logged(status)));
        }
    }

    fn fail_bulk(&mut self, key: BulkKey, status: Status, now: Instant) {
        if let Some(read) = self.bulks.take(key, now) {
            let failed = JobResult::Failed(Failure::already_logged(status));
            self.publish_read(&read.entries.points, failed, None);
            finish_waiters(read.waiters);
        }
    }

    pub(super) fn fail_group(&self, group: WriteGroup, failure: &Failure) {
        if let (Some(write), Some(cause)) = (group.last(), &failure.cause) {
            let message = format_args!(
                "the write of {} failed with {}: {cause}",
                write.value, failure.status
            );
            self.log.warn_about(write.tag().path(), message);
        }
        group
            .into_iter()
            .for_each(|write| write.finish(failure.status));
    }

    fn back_off_if_failing(&mut self, job: &Job<T>, result: &JobResult) {
        let Some(read) = self.current_read.as_ref().filter(|_| !job.is_write()) else {
            return;
        };
        match result {
            JobResult::Read(_) => {
                self.bulks.set_failed(read.key, false);
                self.error_backoff.reset();
            }
            JobResult::Failed(Failure {
                script: Some(failure),
                ..
            }) => {
                self.bulks.set_failed(read.key, true);
                let has_overrun = *failure == ScriptFailure::Overrun;
                if self.is_polling()
                    && self.is_every_poll_failing()
                    && self.error_backoff.failed(Instant::now(), has_overrun)
                {
                    (self.log).info(
                        "every poll fails, so the device is polled less often until one succeeds",
                    );
                }
            }
            JobResult::Failed(_) | JobResult::Written(_) => {}
        }
    }

    fn count(&self, job: &Job<T>, result: &JobResult) {
        let (succeeded, failed) = if job.is_write() {
            (Counter::SuccessfulWrites, Counter::FailedWrites)
        } else {
            (Counter::SuccessfulReads, Counter::FailedReads)
        };
        let (counter, in_error) = match result {
            // The device was not asked.
            JobResult::Failed(Failure {
                status: Status::OutOfService,
                ..
            }) => return,
            JobResult::Failed(Failure { status, .. }) => {
                let is_device_error = matches!(
                    status,
                    Status::NotConnected | Status::NoCommunication | Status::DeviceFailure
                ) || (*status == Status::InternalError
                    && self.is_every_poll_failing());
                (failed, is_device_error.then_some(true))
            }
            JobResult::Written(status) if status.is_bad() => (failed, Some(false)),
            JobResult::Read(samples) if samples.iter().all(|sample| sample.status.is_bad()) => {
                (failed, Some(false))
            }
            JobResult::Read(_) | JobResult::Written(_) => (succeeded, Some(false)),
        };
        self.device_status.add(counter, 1);
        self.device_status
            .metrics
            .lock()
            .add_transaction(job.taken_at.elapsed(), counter == failed);
        if let Some(in_error) = in_error.filter(|in_error| *in_error || !self.keeps_error) {
            self.device_status.set_in_error(in_error);
        }
    }
}

/// A refresh is finished by whichever of its bulks is read last.
pub(super) fn finish_waiters(waiters: Vec<Rc<Refresh>>) {
    waiters
        .into_iter()
        .filter_map(Rc::into_inner)
        .for_each(Refresh::finish);
}

fn done<T>(job: &Job<T>, result: &JobResult) -> TraceKind {
    let tag_result = |(place, point): (usize, &Rc<Point<T>>)| match result {
        JobResult::Read(samples) => TagResult::new(
            &point.spec,
            samples[place].status,
            samples[place].value.as_ref(),
        ),
        JobResult::Written(status) | JobResult::Failed(Failure { status, .. }) => {
            TagResult::new(&point.spec, *status, None)
        }
    };
    TraceKind::Done {
        results: job
            .points()
            .iter()
            .take(MAX_BULK_TAGS)
            .enumerate()
            .map(tag_result)
            .collect(),
    }
}
