//! Cumulative: how far a counter has moved since its last Good sample.

use chrono::TimeDelta;

use super::context::{ErrorLatch, finite_number};
use super::timing::greatest;
use super::{Action, Context, Event, Machine, Port, References, Role};
use crate::project::advanced as config;
use crate::tag::{DataType, Number, Sample, Status, Timestamp, Value};

/// A sample that is this much older than the last shows that the clock was set back.
const CLOCK_STEP: TimeDelta = TimeDelta::milliseconds(100);

#[derive(Clone)]
pub(super) struct Cumulative {
    source: Port,
    data_type: DataType,
    /// `None` for a Float or Double that was given none.
    maximum: Option<Value>,
    /// Zero at first, so that the first delta is the counter's own value.
    last: Value,
    last_time: Option<Timestamp>,
    out_of_range: ErrorLatch,
}

impl Machine for Cumulative {
    fn handle(&mut self, event: Event, cx: &mut Context) {
        let Event::Sample(_, sample) = event else {
            return;
        };
        let reading = match (&sample.value, sample.status) {
            (Some(reading), Status::Good) => reading,
            // What the counter did meanwhile is in the next Good delta.
            (_, Status::Uncertain) => &self.last.clone(),
            (_, status) => return cx.publish_bad(status),
        };
        let Some(delta) = self.count(reading, finite_number(&sample).is_some()) else {
            let source = cx.tag(self.source).path();
            let message = format_args!(
                "{}: {source} is {reading}, which a counter of this `type` and `maximum` cannot reach; correct them",
                Status::OutOfRange
            );
            self.out_of_range.raise(cx, message);
            return cx.publish_bad(Status::OutOfRange);
        };
        self.out_of_range.clear(cx, "has a value again");
        let source_time = self.own_time(sample.source_time);
        // A difference that a sampling interval skipped would be lost from the client's sum.
        let delta = Sample::new(Some(delta), sample.status, sample.server_time).pushed();
        cx.act(Action::Publish(delta.with_source_time(source_time)));
    }
}

impl Cumulative {
    pub(super) fn new(config: &config::Cumulative, refs: &mut References) -> Self {
        Self {
            source: refs.add(&config.source, Role::SOURCE),
            data_type: config.data_type,
            maximum: config.maximum.clone().or(greatest(config.data_type)),
            last: Value::U8(0),
            last_time: None,
            out_of_range: ErrorLatch::default(),
        }
    }

    fn count(&mut self, reading: &Value, is_finite: bool) -> Option<Value> {
        let reading = self.data_type.coerce(reading).ok().filter(|_| is_finite)?;
        let (new, last) = (reading.number()?, self.last.number()?);
        let maximum = self.maximum.as_ref().and_then(Value::number);
        if new.to_f64() < 0.0 || maximum.is_some_and(|maximum| minus(maximum, new).to_f64() < 0.0) {
            return None;
        }
        self.last = reading;
        let delta = match minus(new, last) {
            // It has rolled over: `maximum - last + new`.
            step if step.to_f64() < 0.0 => minus(maximum?, minus(last, new)),
            step => step,
        };
        self.data_type.coerce_number(delta).ok()
    }

    /// Two equal deltas differ only by their time, so no two may share one.
    fn own_time(&mut self, time: Timestamp) -> Timestamp {
        let just_after = |last: Timestamp| Timestamp::from_ticks(last.ticks() + 1);
        let is_near = |last: &Timestamp| last.to_utc() - time.to_utc() < CLOCK_STEP;
        let earliest = self.last_time.filter(is_near).and_then(just_after);
        *self
            .last_time
            .insert(earliest.map_or(time, |earliest| earliest.max(time)))
    }
}

fn minus(left: Number, right: Number) -> Number {
    match (left, right) {
        (Number::Whole(left), Number::Whole(right)) => Number::Whole(left - right),
        _ => Number::Real(left.to_f64() - right.to_f64()),
    }
}
