//! Derived: an expression, evaluated at a rate or on a trigger.

use std::ops::Range;
use std::sync::Arc;

use tokio::time::Instant;

use super::capture::{Capture, Edge, Snapshot};
use super::context::ErrorLatch;
use super::timing::Timing;
use super::{Accepts, Action, Context, Event, Events, Location, Machine, Port, References, Role};
use crate::expression::{self, EvalError, Expression};
use crate::hub::{Delivery, Tag};
use crate::project::advanced::{self as config, Schedule};
use crate::tag::{DataType, Sample, Status};

#[derive(Clone)]
pub(super) struct Derived {
    /// Its references are the first ports, in their order.
    expression: Arc<Expression>,
    data_type: DataType,
    timing: Timing,
    /// Only a triggered tag has one.
    capture: Option<Box<Capture>>,
    /// The first result does not wait for its tick, which may be days away.
    lacks_result: bool,
    failure: ErrorLatch,
}

impl Machine for Derived {
    fn handle(&mut self, event: Event, cx: &mut Context) {
        if let Some(capture) = &mut self.capture {
            match self.timing.handle(&event, cx) {
                Some(time) => capture.add(Edge { time, trigger: 0 }),
                None => capture.handle(event),
            }
        }
    }

    fn advance(&mut self, cx: &mut Context) -> Option<Instant> {
        let operands = self.operands();
        let is_due = self.timing.is_due(cx);
        if is_due || (self.lacks_result && !operands.clone().any(|port| cx.is_waiting_for(port))) {
            self.lacks_result =
                self.evaluate(&Snapshot::default(), cx) == Status::WaitingForInitialData;
        }
        while let Some(capture) = &mut self.capture
            && let Some(snapshot) = capture.poll(cx, |_| operands.clone())
        {
            self.evaluate(&snapshot, cx);
            self.timing.complete(cx);
        }
        self.timing.next_due()
    }

    /// Passes if an operand is an invalid tag, which has neither a type nor ever a value.
    fn validate(&self, tags: &[Tag]) -> Vec<String> {
        let type_of = |tag: &Tag| Some(tag.info().tag_type?.element);
        let types: Option<Vec<_>> = tags[self.operands()].iter().map(type_of).collect();
        let checked = types.map(|types| self.expression.check(&types, self.data_type));
        Vec::from_iter(checked.and_then(Result::err).map(invalid))
    }

    fn backlog(&self) -> Option<Range<u64>> {
        self.capture.as_deref().map(Capture::backlog)
    }
}

impl Derived {
    pub(super) fn new(config: &config::Derived, refs: &mut References) -> Result<Self, String> {
        let expression = Expression::parse(&config.expression).map_err(invalid)?;
        let is_triggered = matches!(config.schedule, Schedule::Trigger { .. });
        // A trigger must know how old each operand's latest sample is.
        let delivery = if is_triggered {
            Delivery::EverySample
        } else {
            Delivery::Changes
        };
        let role = Role::watched("operand", Accepts::Scalar, delivery, Events::None);
        for expression::Reference { name, at } in expression.references() {
            refs.add_at(Some(Location::Expression(*at)), name, role);
        }
        Ok(Self {
            expression: Arc::new(expression),
            data_type: config.data_type,
            timing: Timing::new(&config.schedule, None, refs),
            capture: is_triggered.then(Box::default),
            lacks_result: !is_triggered,
            failure: ErrorLatch::default(),
        })
    }

    fn operands(&self) -> Range<Port> {
        0..self.expression.references().len()
    }

    fn evaluate(&mut self, snapshot: &Snapshot, cx: &mut Context) -> Status {
        let sample_of = |port| snapshot.sample(port, cx);
        match self.expression.evaluate(sample_of, self.data_type) {
            Ok((value, status)) => {
                self.failure.clear(cx, "has a value again");
                cx.act(Action::Publish(Sample {
                    pushed: self.capture.is_some(),
                    ..Sample::new(Some(value), status, cx.time)
                }));
                status
            }
            Err(failure) => {
                let status = failure.status();
                if !matches!(failure, EvalError::BadTag(_)) {
                    self.failure.raise(cx, format_args!("{status}: {failure}"));
                }
                cx.publish_bad(status);
                status
            }
        }
    }
}

fn invalid(error: expression::Error) -> String {
    format!("its expression is invalid at {error}")
}
