//! Which changes an item reports.

use opcua::types::{
    AttributeId, DataChangeFilter, DataChangeTrigger, DeadbandType, ExtensionObject, ObjectId,
    StatusCode,
};

use crate::hub::Delivery;
use crate::tag::{Number, Value};
use crate::ua::space::{Content, Reading, Selection};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Filter {
    Status,
    StatusValue,
    StatusValueTimestamp,
    /// A status, or a value that has moved by more than this.
    Deadband(f64),
}

impl Filter {
    pub(super) fn parse(
        filter: &ExtensionObject,
        selection: &Selection,
        is_numeric: bool,
    ) -> Result<Self, StatusCode> {
        if !matches!(
            selection.attribute,
            AttributeId::Value | AttributeId::EventNotifier
        ) {
            return Err(StatusCode::BadFilterNotAllowed);
        }
        if filter.binary_type_id().node_id == ObjectId::DataChangeFilter_Encoding_DefaultBinary
            && !filter.inner_is::<DataChangeFilter>()
        {
            return Err(StatusCode::BadMonitoredItemFilterInvalid);
        }
        let filter = filter
            .inner_as::<DataChangeFilter>()
            .filter(|_| selection.attribute == AttributeId::Value);
        let &DataChangeFilter {
            trigger,
            deadband_type,
            deadband_value,
        } = filter.ok_or(StatusCode::BadMonitoredItemFilterUnsupported)?;
        let range = selection.tag().and_then(|tag| tag.info().range);
        let deadband = match (DeadbandType::try_from(deadband_type as i32), range) {
            (Ok(DeadbandType::None), _) => None,
            (Ok(_), _) if !is_numeric => return Err(StatusCode::BadFilterNotAllowed),
            (Ok(DeadbandType::Absolute), _) if deadband_value >= 0.0 => Some(deadband_value),
            (Ok(DeadbandType::Percent), Some([low, high]))
                if (0.0..=100.0).contains(&deadband_value) =>
            {
                Some(deadband_value * (high - low).abs() / 100.0)
            }
            _ => return Err(StatusCode::BadDeadbandFilterInvalid),
        };
        Ok(match (trigger, deadband) {
            (DataChangeTrigger::Status, _) => Self::Status,
            (_, Some(deadband)) => Self::Deadband(deadband),
            (DataChangeTrigger::StatusValue, None) => Self::StatusValue,
            (DataChangeTrigger::StatusValueTimestamp, None) => Self::StatusValueTimestamp,
        })
    }

    pub(super) fn delivery(self) -> Delivery {
        match self {
            Self::StatusValueTimestamp => Delivery::EverySample,
            _ => Delivery::Changes,
        }
    }

    /// `last` is the last reading that passed.
    pub(super) fn passes(self, last: &Reading, new: &Reading) -> bool {
        last.status != new.status
            || match (self, &last.content, &new.content) {
                (Self::Status, ..) => false,
                (Self::Deadband(deadband), Content::Value(old), Content::Value(new)) => {
                    exceeds(old, new, deadband)
                }
                (Self::StatusValueTimestamp, ..) if last.source_time != new.source_time => true,
                (_, old, new) => old != new,
            }
    }
}

/// An array passes whole if any of its elements does.
fn exceeds(old: &Value, new: &Value, deadband: f64) -> bool {
    if let (Value::Array(old), Value::Array(new)) = (old, new) {
        return old.len() != new.len()
            || old
                .iter()
                .zip(new.iter())
                .any(|(old, new)| exceeds(old, new, deadband));
    }
    let distance = match (old.number(), new.number()) {
        (Some(Number::Whole(old)), Some(Number::Whole(new))) => old.abs_diff(new) as f64,
        (Some(old), Some(new)) => (old.to_f64() - new.to_f64()).abs(),
        _ => f64::NAN,
    };
    distance > deadband || (distance.is_nan() && old != new)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deadband_hides_neither_nan_nor_the_low_bits_of_a_large_integer() {
        let (nan, one) = (Value::F64(f64::NAN), Value::F64(1.0));
        assert!(exceeds(&one, &nan, 5.0) && exceeds(&nan, &one, 5.0) && !exceeds(&nan, &nan, 5.0));
        let near_the_top = |less| Value::U64(u64::MAX - less);
        assert!(
            exceeds(&near_the_top(0), &near_the_top(2), 1.0)
                && !exceeds(&near_the_top(0), &near_the_top(1), 1.0)
        );
    }
}
