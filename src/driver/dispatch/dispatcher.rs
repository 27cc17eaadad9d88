//! Chooses a device's next job.

use std::rc::Rc;
use std::sync::Arc;

use parking_lot::Mutex;
use smallvec::smallvec;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;

use super::bulks::{BulkKey, Bulks};
use super::entries::Entries;
use super::error_log::{ErrorLog, usual_cause};
use super::job::JobKind;
use super::points::{BulkKind, Points};
use super::scan::Scan;
use super::writes::WriteQueue;
use super::{Addressing, Failure, Job, JobResult, LastRead, LiveEdit, conversion};
use crate::driver::config::DeviceConfig;
use crate::driver::context::DeviceContext;
use crate::driver::error_backoff::{CallPermit, ErrorBackoff};
use crate::driver::restart::{DynamicAddress, PendingWork};
use crate::driver::{Counter, DeviceStatus, TraceKind, Tracer};
use crate::hub::{Provider, Refresh, Slot};
use crate::project::FloatHandling;
use crate::tag::Status;

/// Kepware's limit, which profiles are written to.
pub(super) const MAX_BULK_TAGS: usize = 8_000;

const NEW_INPUT: &str = "`input` has changed, so it was not sent; make it again";

/// `intake.rs` holds how tags and requests come in, and `results.rs` how results go out.
pub(in crate::driver) struct Dispatcher<T> {
    pub(super) provider: Provider,
    pub(super) edits: mpsc::Receiver<LiveEdit>,
    pub device_status: Arc<DeviceStatus>,
    pub log: ErrorLog,
    pub tracer: Arc<Tracer>,
    /// While set, a job that succeeds does not end the device's error.
    pub keeps_error: bool,
    /// Set while a request is unlikely to end before a timeout. A read of a polled tag that is
    /// Bad is then answered at once.
    pub is_unreachable: bool,
    pub(super) points: Points<T>,
    pub(super) dynamic_tags: foldhash::HashMap<Slot, DynamicAddress>,
    pub(super) current_read: Option<CurrentRead>,
    pub(super) error_backoff: ErrorBackoff,
    pub(super) bulks: Bulks<T>,
    pub(super) writes: WriteQueue,
    /// A write of part of an array, which follows its read with nothing between.
    pub(super) staged: Option<Job<T>>,
    pub(super) floats: FloatHandling,
    /// Since the job under way was taken.
    pub(super) has_new_input: bool,
    start: CancellationToken,
    successor: Arc<Mutex<Option<oneshot::Sender<PendingWork>>>>,
    duty_cycle: u32,
    writes_in_a_row: u32,
    is_enabled: bool,
}

/// The read of a bulk that is under way.
pub(super) struct CurrentRead {
    pub key: BulkKey,
    /// Each is finished by the last of its bulks.
    pub waiters: Vec<Rc<Refresh>>,
    is_for_reconnect: bool,
    _permit: Option<CallPermit>,
}

impl<T> Dispatcher<T> {
    pub(in crate::driver) fn new(
        config: &DeviceConfig,
        context: &DeviceContext,
        edits: mpsc::Receiver<LiveEdit>,
    ) -> Self {
        let (channel, device) = (&config.channel, config.device());
        (context.provider).serve_initial_from_store(device.settings.initial_updates_from_cache);
        Self {
            provider: context.provider.clone(),
            device_status: context.device_status.clone(),
            log: ErrorLog::new(
                context.device_status.clone(),
                context.error_throttle.clone(),
            ),
            tracer: context.tracer.clone(),
            keeps_error: false,
            is_unreachable: false,
            dynamic_tags: foldhash::HashMap::default(),
            current_read: None,
            error_backoff: ErrorBackoff::new(context.overrun_permits.clone()),
            edits,
            points: Points::new(),
            bulks: Bulks::new(Scan::new(device, context.epoch, context.phase)),
            writes: WriteQueue::new(channel.settings.write_optimization),
            staged: None,
            has_new_input: false,
            floats: channel.settings.float_handling,
            start: context.start.clone(),
            successor: context.successor.clone(),
            duty_cycle: channel.settings.write_duty_cycle,
            writes_in_a_row: 0,
            is_enabled: true,
        }
    }

    /// Answers look-ups, and queues all else, until the device may be touched.
    pub(in crate::driver) async fn wait_for_start(
        &mut self,
        addressing: &impl Addressing<Target = T>,
    ) {
        let start = self.start.clone();
        while start
            .run_until_cancelled(self.accept_next(addressing))
            .await
            .is_some()
        {}
    }

    /// Waits until there may be a job.
    pub(in crate::driver) async fn idle(&mut self, addressing: &impl Addressing<Target = T>) {
        let paused_until = self.error_backoff.paused_until();
        match self
            .bulks
            .next_due()
            .map(|due| due.max(paused_until.unwrap_or(due)))
        {
            Some(due) => drop(timeout_at(due, self.accept_next(addressing)).await),
            None => self.accept_next(addressing).await,
        }
    }

    /// Writes come first, as far as the duty cycle lets them.
    pub(in crate::driver) fn next_job(&mut self, now: Instant) -> Option<Job<T>> {
        self.apply_switches(now);
        self.apply_new_input();
        loop {
            let job = match self.staged.take() {
                Some(job) => Some(job),
                None if self.writes_in_a_row < self.duty_cycle => {
                    self.next_write().or_else(|| self.next_read(now))
                }
                None => self.next_read(now).or_else(|| self.next_write()),
            };
            self.update_pending_counts();
            match job? {
                job if self.is_enabled => return Some(job),
                job => self.finish(
                    job,
                    JobResult::Failed(Failure::already_logged(Status::OutOfService)),
                ),
            }
        }
    }

    /// The last check before the device is involved. On an error, finish the job with it.
    pub(in crate::driver) fn begin(&self, job: &mut Job<T>, now: Instant) -> Result<(), Failure> {
        let count = job.points().len();
        if count > MAX_BULK_TAGS && job.points()[0].bulk_kind != BulkKind::ByRate {
            let cause = format!(
                "a bulk holds at most {MAX_BULK_TAGS} tags, not {count}; have the profile use more bulkIds"
            );
            return Err(Failure::new(Status::ConfigurationError, cause));
        }
        self.claim_write(job, now)?;
        job.has_begun = true;
        let specs = job
            .points()
            .iter()
            .take(MAX_BULK_TAGS)
            .map(|point| &point.spec);
        self.tracer
            .trace(|| TraceKind::request(&specs.collect::<Vec<_>>(), job.value()));
        Ok(())
    }

    /// From here on the write can no longer be withdrawn.
    fn claim_write(&self, job: &mut Job<T>, now: Instant) -> Result<(), Failure> {
        let JobKind::Write { group, rest, raw } = &mut job.kind else {
            return Ok(());
        };
        if self.has_new_input {
            return Err(Failure::new(Status::OutOfService, NEW_INPUT));
        }
        for write in std::mem::take(group) {
            if !self.points.has_same_destination(&write) {
                let cause = "its tag was changed or deleted, so it was not sent; make it again";
                self.fail_group(
                    smallvec![write],
                    &Failure::new(Status::NodeIdUnknown, cause),
                );
            } else if write.begin(now) {
                group.push(write);
            }
        }
        let last = group
            .last()
            .and_then(|write| Some((write, self.points.binding(write.slot())?)));
        let prepared = last
            .ok_or(Status::Timeout)
            .and_then(|(write, binding)| conversion::for_device(binding, write, rest.take()));
        *raw = Some(prepared.map_err(|status| Failure::new(status, usual_cause(status)))?);
        Ok(())
    }

    pub(in crate::driver) fn is_polling(&self) -> bool {
        self.bulks.next_due().is_some()
    }

    /// Whether any point in demand went this way the last time.
    pub(in crate::driver) fn is_demanded(&self, reach: LastRead) -> bool {
        self.bulks.any_point(|point| point.last_read.get() == reach)
    }

    /// Brings every poll forward, as when a device has come back.
    pub(in crate::driver) fn poll_all_now(&mut self) {
        self.bulks.ask_all(false);
    }

    /// Polls what is watched now, but for the read under way and the points that `chosen` rejects.
    pub(in crate::driver) fn poll_after_reconnect(&mut self, chosen: impl Fn(LastRead) -> bool) {
        if self.error_backoff.paused_until().is_none() {
            let under_way = self.current_read.as_ref().map(|read| read.key);
            (self.bulks).ask_for_reconnect(under_way, |point| chosen(point.last_read.get()));
        }
    }

    pub(in crate::driver) fn is_polling_after_reconnect(&self) -> bool {
        (self.current_read.as_ref()).is_some_and(|read| read.is_for_reconnect)
    }

    /// Whether the profile has failed the last read of everything that is polled.
    pub(in crate::driver) fn is_every_poll_failing(&self) -> bool {
        self.bulks.is_every_poll_failing()
    }

    /// Gives every poll another try at its usual rate.
    pub(in crate::driver) fn end_backoff(&mut self) {
        self.error_backoff.reset();
        self.bulks.forget_failures();
    }

    /// For a job that a stop has cut short, unless it is a write that has begun.
    pub(in crate::driver) fn put_back(&mut self, job: Job<T>) {
        self.staged = Some(job);
    }

    /// Gives the provider, with all that waits, to the device that replaces this one, if one does.
    pub(super) fn hand_over(&mut self) {
        let Some(successor) = self.successor.lock().take() else {
            return;
        };
        let mut writes = Vec::from_iter(self.staged.take().into_iter().flat_map(Job::into_writes));
        writes.extend(std::iter::from_fn(|| self.writes.pop()).flatten());
        let under_way = self.current_read.take().into_iter();
        let waiters = (under_way.flat_map(|read| read.waiters)).chain(self.bulks.take_waiters());
        let work = PendingWork {
            dynamic_tags: self.dynamic_tags.drain().collect(),
            writes,
            reads: waiters.filter_map(Rc::into_inner).collect(),
        };
        // A write may still be under way here. Whatever else this device does now reaches no tag.
        self.points = Points::new();
        std::mem::replace(&mut self.provider, Provider::new()).make_bad(Status::OutOfService);
        successor.send(work).ok();
    }

    /// Makes the next read one that the device has been answering.
    pub(in crate::driver) fn probe(&mut self) {
        self.bulks.probe();
    }

    pub(super) fn update_pending_counts(&self) {
        self.device_status
            .set(Counter::PendingReads, self.bulks.asked_count());
        self.device_status
            .set(Counter::PendingWrites, self.writes.len());
    }

    fn apply_switches(&mut self, now: Instant) {
        if self.provider.resume() {
            self.log.info("the call that was hanging has ended");
            self.poll_after_reconnect(|_| true);
        }
        if self.device_status.take_demanded_poll() {
            self.bulks.ask_all(true);
        }
        let was_enabled = std::mem::replace(&mut self.is_enabled, self.device_status.is_enabled());
        if was_enabled && !self.is_enabled {
            let cause =
                "the device is disabled; set `enabled = true`, or write true to _System._Enabled";
            self.log.device_failed(Status::OutOfService, cause);
            self.device_status.set_in_error(false);
            self.fail_reads(Status::OutOfService, now, |_, _| true);
        } else if self.is_enabled && !was_enabled {
            self.log.device_recovered(Status::OutOfService, "enabled");
            self.poll_all_now();
        }
    }

    /// Nothing that was read with the old `input` counts any longer.
    fn apply_new_input(&mut self) {
        if !std::mem::take(&mut self.has_new_input) {
            return;
        }
        if let Some(job) = self.staged.take() {
            self.finish(
                job,
                JobResult::Failed(Failure::new(Status::OutOfService, NEW_INPUT)),
            );
        }
        self.provider.invalidate_stored();
        self.bulks.ask_all(true);
    }

    fn next_read(&mut self, now: Instant) -> Option<Job<T>> {
        // A tag that is newly watched may work, and must not wait out the pauses.
        if self.error_backoff.paused_until().is_some() && !self.is_every_poll_failing() {
            self.error_backoff.reset();
        }
        let is_due = self.bulks.next_due().is_some_and(|due| due <= now);
        let permit = is_due.then(|| self.error_backoff.admit(now)).flatten();
        let read = self.bulks.next_read(now, permit.is_some())?;
        self.writes_in_a_row = 0;
        let missed_polls = std::mem::take(&mut self.bulks.missed_polls);
        self.device_status.metrics.lock().missed_polls += missed_polls;
        let is_awaited = !read.waiters.is_empty();
        self.current_read = Some(CurrentRead {
            key: read.key,
            waiters: read.waiters,
            is_for_reconnect: read.is_for_reconnect,
            _permit: permit,
        });
        Some(Job::new(read.entries, JobKind::Read { is_awaited }))
    }

    pub(super) fn next_write(&mut self) -> Option<Job<T>> {
        let group = self.writes.pop()?;
        self.writes_in_a_row = self.writes_in_a_row.saturating_add(1);
        let point = self.points.binding(group[0].slot())?.point.clone();
        let kind = match group[0].first_element {
            Some(_) => JobKind::ReadBeforeWrite(group),
            None => JobKind::Write {
                group,
                rest: None,
                raw: None,
            },
        };
        Some(Job::new(Entries::new(vec![point]), kind))
    }
}

/// However the device's thread ends, a panic included, no value stays Good and nobody waits.
impl<T> Drop for Dispatcher<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.hand_over();
        }
        self.provider.close();
        self.provider.make_bad(if std::thread::panicking() {
            Status::InternalError
        } else {
            Status::OutOfService
        });
    }
}
