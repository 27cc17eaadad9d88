//! When things are due: at a rate, or on the edge of a trigger.

use tokio::time::Instant;

use super::context::{ErrorLatch, finite_number};
use super::ticker::Ticker;
use super::{Accepts, Action, Context, Event, Events, Location, Port, References, Role};
use crate::hub::Delivery;
use crate::project::advanced::Schedule;
use crate::tag::{DataType, Number, Sample, Status, Timestamp, Value};

const TRIGGER: Role = Role::watched(
    "trigger",
    Accepts::Number,
    Delivery::Changes,
    Events::InOrder,
);
const COMPLETE: Role = Role::written("Complete tag", Accepts::Number);

#[derive(Clone)]
pub(super) enum Timing {
    Rate(Ticker),
    Trigger(Trigger),
}

impl Timing {
    pub(super) fn new(schedule: &Schedule, element: Option<&str>, refs: &mut References) -> Self {
        let location = || element.map(|tag| Location::Element(tag.to_owned()));
        match schedule {
            Schedule::Rate { millis } => Self::Rate(Ticker::new(*millis)),
            Schedule::Trigger { tag, complete } => Self::Trigger(Trigger {
                port: refs.add_at(location(), tag, TRIGGER),
                complete: (complete.as_ref()).map(|tag| refs.add_at(location(), tag, COMPLETE)),
                was_on: None,
                write_error: ErrorLatch::default(),
            }),
        }
    }

    /// Returns the time of the trigger's edge, if the event is one.
    pub(super) fn handle(&mut self, event: &Event, cx: &mut Context) -> Option<Timestamp> {
        let Self::Trigger(trigger) = self else {
            return None;
        };
        match event {
            Event::Sample(port, sample) if *port == trigger.port => {
                return trigger.rises(sample).then_some(sample.server_time);
            }
            Event::Written(port, status) if Some(*port) == trigger.complete => {
                trigger.write_error.note_write(cx, *port, *status);
            }
            _ => {}
        }
        None
    }

    pub(super) fn is_due(&mut self, cx: &Context) -> bool {
        match self {
            Self::Rate(ticker) => ticker.is_due(cx.epoch, cx.now),
            Self::Trigger(_) => false,
        }
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        match self {
            Self::Rate(ticker) => ticker.next_due(),
            Self::Trigger(_) => None,
        }
    }

    /// Writes the Complete tag, if there is one. Never twice: its owner may have acted on the first.
    pub(super) fn complete(&self, cx: &mut Context) {
        if let Self::Trigger(Trigger {
            complete: Some(port),
            ..
        }) = *self
            && let Some(tag_type) = cx.tag(port).info().tag_type
        {
            cx.act(Action::Write(port, true_as(tag_type.element)));
        }
    }
}

#[derive(Clone)]
pub(super) struct Trigger {
    port: Port,
    complete: Option<Port>,
    /// Kept while the tag is not Good, so that an edge during an outage is still answered.
    was_on: Option<bool>,
    write_error: ErrorLatch,
}

impl Trigger {
    fn rises(&mut self, sample: &Sample) -> bool {
        let number = finite_number(sample).filter(|_| sample.status == Status::Good);
        let Some(is_on) = number.map(|number| number != 0.0) else {
            return false;
        };
        self.was_on.replace(is_on) == Some(false) && is_on
    }
}

/// -1 for a signed type, and the maximum for an unsigned one.
fn true_as(data_type: DataType) -> Value {
    let minus_one = || data_type.coerce(&Value::I8(-1)).unwrap_or(Value::I8(-1));
    match data_type {
        DataType::Char | DataType::Short | DataType::Long | DataType::LLong => minus_one(),
        _ => greatest(data_type).unwrap_or_else(minus_one),
    }
}

/// `None` for a type that does not count in whole numbers.
pub(super) fn greatest(data_type: DataType) -> Option<Value> {
    let (_, highest) = data_type
        .integer_range()
        .or((data_type == DataType::Boolean).then_some((0, 1)))?;
    data_type.coerce_number(Number::Whole(highest)).ok()
}
