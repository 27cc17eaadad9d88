//! How the outcome of a job reaches the hub, the log and the statistics.

use std::rc::Rc;

use tokio::time::Instant;

use super::bulks::BulkKey;
use super::dispatcher::MAX_BULK_TAGS;
use super::error_log::usual_cause;
use super::job::{Entries, Purpose};
use super::writes::WriteGroup;
use super::{Dispatcher, Failure, Job, JobResult, Point, conversion};
use crate::driver::{Counter, TagResult, TraceKind};
use crate::hub::Refresh;
use crate::script::Returned;
use crate::tag::{Sample, Status, Timestamp};

impl<T> Dispatcher<T> {
    pub(in crate::driver) fn finish(&mut self, job: Job<T>, outcome: JobResult) {
        self.count(&job, &outcome);
        if job.has_begun {
            self.tracer.note(|| done(&job, &outcome));
        }
        let Job {
            entries, purpose, ..
        } = job;
        match (purpose, outcome) {
            (Purpose::Read { key, waiters }, outcome) => {
                let is_silent = matches!(&outcome, JobResult::Failed(failure) if failure.status == Status::NoCommunication);
                self.publish_outcome(&entries.points, outcome);
                finish_waiters(waiters);
                // A read that came meanwhile need not sit through the same timeouts again.
                if is_silent && self.bulks.is_asked(key) {
                    self.fail_bulk(key, Status::NoCommunication, Instant::now());
                }
            }
            (Purpose::ReadBeforeWrite(group), JobResult::Read(mut samples)) => {
                let Some(Sample {
                    value: rest,
                    status: Status::Good,
                    ..
                }) = samples.pop()
                else {
                    let cause = "the rest of the array could not be read";
                    return self.fail_group(group, &Failure::new(Status::Bad, cause));
                };
                let purpose = Purpose::Write {
                    group,
                    rest,
                    raw: None,
                };
                self.staged = Some(Job::new(Entries::new(entries.points.clone()), purpose));
            }
            (Purpose::Write { group, .. }, JobResult::Written(status)) if !status.is_bad() => {
                group.into_iter().for_each(|write| write.finish(status));
            }
            (Purpose::Write { group, .. } | Purpose::ReadBeforeWrite(group), outcome) => {
                let failure = match outcome {
                    JobResult::Failed(failure) => failure,
                    _ => Failure::new(Status::Bad, "the profile reported it Bad"),
                };
                self.fail_group(group, &failure);
            }
        }
    }

    /// Publishes, in order, tags that a profile returned while nothing was pending.
    pub(in crate::driver) fn publish_unasked(&mut self, returned: &[Returned], time: Timestamp) {
        let mut results = Vec::new();
        for (tag, (address, declared)) in
            returned.iter().filter_map(|tag| Some((tag, tag.named()?)))
        {
            let is_typed = |point: &&Rc<Point<T>>| Some(point.spec.tag_type.declared()) == declared;
            let typed = self.points.at(address).find(is_typed);
            let twins = self.points.at(address).filter(|_| typed.is_none());
            let meant = typed.into_iter().chain(twins);
            results.extend(meant.map(|point| (point, tag.sample(point.spec.tag_type, time))));
        }
        if !results.is_empty() {
            let traced = results.iter().take(MAX_BULK_TAGS);
            let traced = traced.map(|(point, sample)| {
                TagResult::new(&point.spec, sample.status, sample.value.as_ref())
            });
            self.tracer.note(|| TraceKind::Pushed {
                results: traced.collect(),
            });
        }
        self.publish(results.iter().map(|(point, sample)| (*point, sample)), None);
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
        if let Some(turn) = self.bulks.take(key, now) {
            self.publish_outcome(
                &turn.entries.points,
                JobResult::Failed(Failure::already_logged(status)),
            );
            finish_waiters(turn.waiters);
        }
    }

    pub(super) fn fail_group(&self, group: WriteGroup, failure: &Failure) {
        if let (Some(write), Some(cause)) = (group.last(), &failure.cause) {
            let news = format_args!(
                "the write of {} failed with {}: {cause}",
                write.value, failure.status
            );
            self.log.warn_of(write.tag().path(), news);
        }
        group
            .into_iter()
            .for_each(|write| write.finish(failure.status));
    }

    fn publish_outcome(&self, points: &[Rc<Point<T>>], outcome: JobResult) {
        let failure = match outcome {
            JobResult::Read(samples) => return self.publish(points.iter().zip(&samples), None),
            JobResult::Written(status) => Failure::new(status, usual_cause(status)),
            JobResult::Failed(failure) => failure,
        };
        let sample = Sample::bad(failure.status, Timestamp::now());
        self.publish(points.iter().map(|point| (point, &sample)), Some(&failure));
    }

    fn publish<'a>(
        &'a self,
        results: impl ExactSizeIterator<Item = (&'a Rc<Point<T>>, &'a Sample)>,
        failure: Option<&Failure>,
    ) {
        let mut batch = Vec::with_capacity(results.len());
        let statuses = results.map(|(point, raw)| {
            let mut status = raw.status;
            for (slot, binding) in self.points.bound_to(point) {
                let sample = conversion::for_client(binding, self.floats, raw);
                if sample.status.is_bad() {
                    status = sample.status;
                }
                batch.push((slot, sample));
            }
            (point, status)
        });
        match failure.map(|failure| failure.cause.as_deref()) {
            Some(None) => statuses.for_each(drop),
            cause => self
                .log
                .note_statuses(&self.points, statuses, cause.flatten()),
        }
        self.provider.publish(batch);
    }

    fn count(&self, job: &Job<T>, outcome: &JobResult) {
        let (succeeded, failed) = if job.is_write() {
            (Counter::SuccessfulWrites, Counter::FailedWrites)
        } else {
            (Counter::SuccessfulReads, Counter::FailedReads)
        };
        let (counter, in_error) = match outcome {
            // The device was not asked.
            JobResult::Failed(Failure {
                status: Status::OutOfService,
                ..
            }) => return,
            JobResult::Failed(Failure { status, .. }) => {
                let blames_device = matches!(
                    status,
                    Status::NotConnected | Status::NoCommunication | Status::DeviceFailure
                );
                (failed, blames_device.then_some(true))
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
fn finish_waiters(waiters: Vec<Rc<Refresh>>) {
    waiters
        .into_iter()
        .filter_map(Rc::into_inner)
        .for_each(Refresh::finish);
}

fn done<T>(job: &Job<T>, outcome: &JobResult) -> TraceKind {
    let result = |(place, point): (usize, &Rc<Point<T>>)| match outcome {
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
            .map(result)
            .collect(),
    }
}
