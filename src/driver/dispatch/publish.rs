//! How the values that were read or pushed reach the hub.

use std::rc::Rc;

use super::dispatcher::MAX_BULK_TAGS;
use super::error_log::usual_cause;
use super::{Dispatcher, Failure, JobResult, Point, conversion};
use crate::driver::{TagResult, TraceKind};
use crate::hub::Slot;
use crate::script::{Reply, Returned};
use crate::tag::{Sample, Status, Timestamp};

type Batch = Vec<(Slot, Sample)>;

impl<T> Dispatcher<T> {
    /// Publishes, in order, the tags that a profile returned without being asked for them.
    pub(in crate::driver) fn publish_pushed(&self, reply: &Reply) {
        self.trace_pushed(reply);
        self.publish_batch(self.pushed_samples(&reply.tags.pushed, reply.time));
    }

    /// What was pushed with the answers goes in the same batch, in the order of the reply.
    pub(super) fn publish_read(
        &self,
        points: &[Rc<Point<T>>],
        result: JobResult,
        reply: Option<&Reply>,
    ) {
        let mut batch = match result {
            JobResult::Read(samples) => {
                let answers = reply.map_or(&[][..], |reply| &reply.tags.answers);
                self.for_clients(points.iter().zip(&samples), |point, status| {
                    let place = points.iter().position(|other| other.serial == point.serial);
                    let is_for_it =
                        |tag: &&Returned| tag.is_for(place.unwrap_or(0), &point.spec.address);
                    explain(point, status, answers.iter().rfind(is_for_it))
                })
            }
            JobResult::Written(status) => {
                self.all_bad(points, &Failure::new(status, usual_cause(status)))
            }
            JobResult::Failed(failure) => self.all_bad(points, &failure),
        };
        if let Some(Reply { tags, time, .. }) = reply.filter(|reply| !reply.tags.pushed.is_empty())
        {
            // They came among events, and may be events themselves.
            batch
                .iter_mut()
                .for_each(|(_, sample)| sample.pushed = true);
            let (before, after) = tags.pushed.split_at(tags.pushed_before_answers);
            batch.splice(..0, self.pushed_samples(before, *time));
            batch.extend(self.pushed_samples(after, *time));
        }
        self.publish_batch(batch);
    }

    pub(super) fn publish_batch(&self, batch: Batch) {
        if !batch.is_empty() {
            self.provider.publish(batch);
        }
    }

    pub(super) fn trace_pushed(&self, reply: &Reply) {
        if self.pushed_points(&reply.tags.pushed).next().is_none() {
            return;
        }
        let result = |(point, tag): (&Rc<Point<T>>, &Returned)| {
            let sample = tag.sample(point.spec.tag_type, reply.time);
            TagResult::new(&point.spec, sample.status, sample.value.as_ref())
        };
        let traced = self.pushed_points(&reply.tags.pushed).take(MAX_BULK_TAGS);
        self.tracer.trace(|| TraceKind::Pushed {
            results: traced.map(result).collect(),
        });
    }

    pub(super) fn pushed_samples(&self, pushed: &[Returned], time: Timestamp) -> Batch {
        let sample = |(point, tag): (_, &Returned)| {
            let point: &Rc<Point<T>> = point;
            (
                point.clone(),
                tag.sample(point.spec.tag_type, time).pushed(),
            )
        };
        let samples = Vec::from_iter(self.pushed_points(pushed).map(sample));
        let results = samples.iter().map(|(point, sample)| (point, sample));
        self.for_clients(results, |point, status| {
            let is_the_cause = |(other, tag): &(&Rc<Point<T>>, &Returned)| {
                other.serial == point.serial
                    && tag.sample(point.spec.tag_type, time).status == status
            };
            let cause = self.pushed_points(pushed).find(is_the_cause);
            explain(point, status, cause.map(|(_, tag)| tag))
        })
    }

    /// Without a type that one of them has, a pushed tag is for all the points of its address.
    fn pushed_points<'a>(
        &'a self,
        pushed: &'a [Returned],
    ) -> impl Iterator<Item = (&'a Rc<Point<T>>, &'a Returned)> {
        let named = pushed.iter().filter_map(|tag| Some((tag, tag.named()?)));
        named.flat_map(|(tag, (address, declared))| {
            let is_typed = |point: &&Rc<Point<T>>| Some(point.spec.tag_type.declared()) == declared;
            let typed = self.points.at(address).find(is_typed);
            let others = self.points.at(address).filter(move |_| typed.is_none());
            typed
                .into_iter()
                .chain(others)
                .map(move |point| (point, tag))
        })
    }

    fn all_bad(&self, points: &[Rc<Point<T>>], failure: &Failure) -> Batch {
        let sample = Sample::bad(failure.status, Timestamp::now());
        match &failure.cause {
            Some(cause) => self.for_clients(points.iter().map(|point| (point, &sample)), |_, _| {
                cause.clone()
            }),
            None => {
                let bound = points.iter().flat_map(|point| self.points.bound_to(point));
                bound.map(|(slot, _)| (slot, sample.clone())).collect()
            }
        }
    }

    /// Scales each point's sample for each of its tags, and logs the statuses that are new.
    fn for_clients<'a>(
        &'a self,
        results: impl ExactSizeIterator<Item = (&'a Rc<Point<T>>, &'a Sample)>,
        cause_of: impl Fn(&Point<T>, Status) -> String,
    ) -> Batch {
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
        self.log.note_statuses(&self.points, statuses, cause_of);
        batch
    }
}

/// Quotes a value that does not fit its tag.
fn explain<T>(point: &Point<T>, status: Status, returned: Option<&Returned>) -> String {
    let cause = usual_cause(status);
    let is_unfit = matches!(status, Status::TypeMismatch | Status::OutOfRange);
    match returned
        .filter(|_| is_unfit)
        .and_then(Returned::quoted_value)
    {
        Some(value) => format!(
            "{cause} (the profile returned {value} for a {})",
            point.spec.tag_type.declared()
        ),
        None => cause.to_owned(),
    }
}
