//! Between what a device holds and what clients see: scaling, and NaN and infinity.

use std::sync::Arc;

use super::points::Binding;
use crate::hub::QueuedWrite;
use crate::project::FloatHandling;
use crate::tag::{Number, Sample, Status, Value};

#[inline(always)]
pub(super) fn for_client<T>(binding: &Binding<T>, floats: FloatHandling, raw: &Sample) -> Sample {
    let is_plain = binding.scaling.is_none() && floats == FloatHandling::Unmodified;
    match raw.value.as_ref().filter(|_| !is_plain) {
        Some(value) => convert(binding, floats, raw, value),
        None => raw.clone(),
    }
}

fn convert<T>(binding: &Binding<T>, floats: FloatHandling, raw: &Sample, value: &Value) -> Sample {
    let conditioned = each_element(value, |element| {
        let is_zeroed = |value: &Value| floats == FloatHandling::Zero && is_not_finite(value);
        let scaled = match &binding.scaling {
            // A raw 0 would be scaled to what looks like a reading, such as -25.
            Some(scaling) if is_zeroed(element) => {
                scaling.scaled_type.coerce_number(Number::Whole(0))?
            }
            Some(scaling) => scaling.scale(element)?,
            None => element.clone(),
        };
        Ok(match scaled {
            Value::F32(_) if is_zeroed(&scaled) => Value::F32(0.0),
            Value::F64(_) if is_zeroed(&scaled) => Value::F64(0.0),
            _ => scaled,
        })
    });
    Sample {
        status: conditioned.as_ref().err().copied().unwrap_or(raw.status),
        value: conditioned.ok(),
        ..*raw
    }
}

/// `rest` is the whole array as the device holds it, for a write of part of it.
pub(super) fn for_device<T>(
    binding: &Binding<T>,
    write: &QueuedWrite,
    rest: Option<Value>,
) -> Result<Value, Status> {
    let raw_type = binding.point.spec.tag_type.element;
    let raw = match &binding.scaling {
        Some(scaling) => each_element(&write.value, |element| scaling.unscale(element, raw_type))?,
        None => write.value.clone(),
    };
    match (write.first_element, rest, raw) {
        (None, _, raw) => Ok(raw),
        (Some(first), Some(Value::Array(mut whole)), Value::Array(part)) => {
            let places = Arc::make_mut(&mut whole).iter_mut().skip(first as usize);
            places
                .zip(part.iter())
                .for_each(|(place, element)| *place = element.clone());
            Ok(Value::Array(whole))
        }
        _ => Err(Status::TypeMismatch),
    }
}

fn is_not_finite(value: &Value) -> bool {
    matches!(value.number(), Some(Number::Real(real)) if !real.is_finite())
}

fn each_element(
    value: &Value,
    convert: impl Fn(&Value) -> Result<Value, Status>,
) -> Result<Value, Status> {
    match value {
        Value::Array(elements) => elements
            .iter()
            .map(convert)
            .collect::<Result<_, _>>()
            .map(Value::array),
        scalar => convert(scalar),
    }
}
