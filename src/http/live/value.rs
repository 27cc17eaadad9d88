//! Values as JSON, in both directions without loss.

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::tag::{DataType, Number, Status, TagType, Value};

/// From here on a Double no longer holds every whole number.
const FIRST_INEXACT_WHOLE: f64 = (1_u64 << 53) as f64;

/// What a JSON number cannot carry to every reader is text: 64-bit integers, NaN and infinity.
pub(super) struct AsJson<'a>(pub &'a Value);

impl Serialize for AsJson<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match (self.0, self.0.number()) {
            (Value::Bool(flag), _) => out.serialize_bool(*flag),
            (Value::Array(elements), _) => out.collect_seq(elements.iter().map(AsJson)),
            (Value::I64(_) | Value::U64(_), _) | (_, None) => out.collect_str(self.0),
            (_, Some(Number::Whole(whole))) => out.serialize_i128(whole),
            (_, Some(Number::Real(real))) if !real.is_finite() => out.serialize_str(name_of(real)),
            (Value::F32(single), _) => out.serialize_f32(*single),
            (_, Some(Number::Real(real))) => out.serialize_f64(real),
        }
    }
}

/// The value to write to a tag of this type. A number may also come as text.
pub(super) fn from_json(json: &RawValue, tag_type: TagType) -> Result<Value, Status> {
    if tag_type.array_len.is_none() {
        return scalar(json, tag_type.element);
    }
    let elements: Vec<&RawValue> =
        serde_json::from_str(json.get()).map_err(|_| Status::TypeMismatch)?;
    let elements = elements.iter().map(|json| scalar(json, tag_type.element));
    elements.collect::<Result<_, _>>().map(Value::array)
}

fn scalar(json: &RawValue, data_type: DataType) -> Result<Value, Status> {
    let text = serde_json::from_str::<String>(json.get()).ok();
    match data_type {
        DataType::Boolean => (json.get().parse().map(Value::Bool)).or(Err(Status::TypeMismatch)),
        DataType::String | DataType::Date => {
            data_type.coerce_text(&text.ok_or(Status::TypeMismatch)?)
        }
        _ => number(text.as_deref().unwrap_or(json.get()), data_type),
    }
}

/// A whole number must fit exactly. A decimal fraction becomes the nearest Float or Double.
fn number(digits: &str, data_type: DataType) -> Result<Value, Status> {
    if let Ok(whole) = digits.parse::<i64>() {
        return data_type.accept(&Value::I64(whole));
    }
    if let Ok(whole) = digits.parse::<u64>() {
        return data_type.accept(&Value::U64(whole));
    }
    let real: f64 = digits.parse().map_err(|_| Status::TypeMismatch)?;
    if !real.is_finite() && digits != name_of(real) {
        let has_digit = digits.bytes().any(|byte| byte.is_ascii_digit());
        return Err(if has_digit {
            Status::OutOfRange
        } else {
            Status::TypeMismatch
        });
    }
    match data_type {
        DataType::Float | DataType::Double => data_type.coerce_number(Number::Real(real)),
        _ if real.abs() < FIRST_INEXACT_WHOLE => data_type.accept(&Value::F64(real)),
        _ => Err(Status::OutOfRange),
    }
}

fn name_of(not_finite: f64) -> &'static str {
    match not_finite {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    }
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroU32;

    use super::DataType::*;
    use super::Status::{OutOfRange, TypeMismatch};
    use super::*;

    fn parse(json: &str, tag_type: impl Into<TagType>) -> Result<Value, Status> {
        from_json(serde_json::from_str(json).unwrap(), tag_type.into())
    }

    #[test]
    fn what_is_read_can_be_written_back() {
        let cases = [
            (Boolean, Value::Bool(true), "true"),
            (Short, Value::I16(-7), "-7"),
            (LLong, Value::I64(i64::MIN), r#""-9223372036854775808""#),
            (QWord, Value::U64(u64::MAX), r#""18446744073709551615""#),
            (Float, Value::F32(0.1), "0.1"),
            (Float, Value::F32(f32::NAN), r#""NaN""#),
            (Double, Value::F64(f64::NEG_INFINITY), r#""-Infinity""#),
            (String, Value::text(" \"a\" "), r#"" \"a\" ""#),
        ];
        for (data_type, value, json) in cases {
            assert_eq!(serde_json::to_string(&AsJson(&value)).unwrap(), json);
            assert_eq!(parse(json, data_type), Ok(value));
        }
    }

    #[test]
    fn a_written_value_is_never_cut_or_guessed_at() {
        let cases = [
            (Word, "512.0", Ok(Value::U16(512))),
            (Word, r#""1e2""#, Ok(Value::U16(100))),
            (LLong, "9007199254740993", Ok(Value::I64((1 << 53) + 1))),
            (LLong, "9007199254740993.0", Err(OutOfRange)),
            (QWord, "18446744073709551616", Err(OutOfRange)),
            (Word, "1.5", Err(OutOfRange)),
            (Word, "-1", Err(OutOfRange)),
            (Word, r#""NaN""#, Err(OutOfRange)),
            (Float, "16777217", Err(OutOfRange)),
            (Float, "1e39", Err(OutOfRange)),
            (Double, "1e999", Err(OutOfRange)),
            (Double, r#""inf""#, Err(TypeMismatch)),
            (Double, r#""1,5""#, Err(TypeMismatch)),
            (Word, r#""""#, Err(TypeMismatch)),
            (Word, "true", Err(TypeMismatch)),
            (Word, "null", Err(TypeMismatch)),
            (Word, "[1]", Err(TypeMismatch)),
            (Boolean, "1", Err(TypeMismatch)),
            (String, "1", Err(TypeMismatch)),
            (Date, r#""soon""#, Err(TypeMismatch)),
        ];
        for (data_type, json, expected) in cases {
            assert_eq!(parse(json, data_type), expected, "{json} as {data_type}");
        }
    }

    #[test]
    fn an_array_is_converted_element_by_element() {
        let pair = TagType {
            element: Byte,
            array_len: NonZeroU32::new(2),
        };
        let expected = Value::array(vec![Value::U8(1), Value::U8(2)]);
        assert_eq!(parse(r#"[1, "2"]"#, pair), Ok(expected));
        assert_eq!(parse("[1, 256]", pair), Err(OutOfRange));
        assert_eq!(parse("1", pair), Err(TypeMismatch));
    }
}
