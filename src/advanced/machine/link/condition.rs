//! A link's trigger: a tag that is compared with a value.

use std::cmp::Ordering;

use super::convert;
use crate::advanced::machine::{Accepts, Context, Events, Port, References, Role, Usage};
use crate::hub::Tag;
use crate::project::advanced::{Comparison, LinkTrigger};
use crate::tag::{Number, Sample, ScanRate, Status, Value};

#[derive(Clone)]
pub(super) struct Condition {
    port: Port,
    comparison: Comparison,
    value: Value,
    last_good: Option<Value>,
}

#[derive(Default)]
pub(super) struct ConditionState {
    /// Never while the trigger tag is not Good.
    pub holds: bool,
    /// From one Good value to another, so not at start-up, nor through an outage alone.
    pub has_changed: bool,
}

impl Condition {
    pub(super) fn new(config: &LinkTrigger, refs: &mut References) -> Self {
        let rate = ScanRate::from_millis(config.scan_rate_ms);
        let role = Role {
            noun: "trigger",
            accepts: Accepts::Scalar,
            usage: Usage::changes_at(rate, Events::First),
        };
        Self {
            port: refs.add(&config.tag, role),
            comparison: config.comparison,
            value: config.value.clone(),
            last_good: None,
        }
    }

    pub(super) fn check(&self, tags: &[Tag], output: &Tag) -> Result<(), String> {
        let trigger = &tags[self.port];
        if trigger == output {
            return Err(format!(
                "its trigger and its output cannot be the same tag, {}, or it would trigger itself; change one of them",
                output.path()
            ));
        }
        match trigger.info().tag_type {
            Some(_) => convert::constant("the trigger's `value`", &self.value, trigger).map(drop),
            None => Ok(()),
        }
    }

    pub(super) fn evaluate(&mut self, sample: &Sample, cx: &Context) -> ConditionState {
        let (Some(value), Status::Good) = (&sample.value, sample.status) else {
            return ConditionState::default();
        };
        let tag_type = cx.tag(self.port).info().tag_type;
        let threshold = tag_type.and_then(|known| known.element.coerce(&self.value).ok());
        let ordering = threshold.and_then(|threshold| compare(value, &threshold));
        let last = self.last_good.replace(value.clone());
        ConditionState {
            holds: ordering.is_some_and(|ordering| self.admits(ordering)),
            has_changed: last.is_some_and(|last| last != *value),
        }
    }

    fn admits(&self, ordering: Ordering) -> bool {
        match self.comparison {
            Comparison::Equal => ordering.is_eq(),
            Comparison::NotEqual => ordering.is_ne(),
            Comparison::Greater => ordering.is_gt(),
            Comparison::GreaterOrEqual => ordering.is_ge(),
            Comparison::Less => ordering.is_lt(),
            Comparison::LessOrEqual => ordering.is_le(),
        }
    }
}

/// Both are of one type. NaN satisfies no comparison.
fn compare(left: &Value, right: &Value) -> Option<Ordering> {
    match (left, right) {
        (Value::Bool(left), Value::Bool(right)) => Some(left.cmp(right)),
        (Value::Text(left), Value::Text(right)) => Some(left.cmp(right)),
        (Value::Date(left), Value::Date(right)) => Some(left.cmp(right)),
        _ => match (left.number()?, right.number()?) {
            (Number::Whole(left), Number::Whole(right)) => Some(left.cmp(&right)),
            (left, right) => left.to_f64().partial_cmp(&right.to_f64()),
        },
    }
}
