//! Turning a value into one of a given type. Nothing here wraps or clamps.

use std::num::NonZeroU32;

use chrono::DateTime;

use super::{DataType, Status, TagType, Timestamp, Value};

/// Any numeric value, held without loss.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Whole(i128),
    Real(f64),
}

impl Number {
    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Real(real) => real,
        }
    }

    /// Reads decimal or `0x` text, with white space around it.
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Some(hex) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
            return u64::from_str_radix(hex, 16)
                .ok()
                .map(|v| Self::Whole(v.into()));
        }
        let whole = text.parse().ok().map(Self::Whole);
        // Rust also reads "inf" and "NaN", which a device sends as words, not as values.
        let has_digit = text.bytes().any(|byte| byte.is_ascii_digit());
        whole.or_else(|| text.parse().ok().filter(|_| has_digit).map(Self::Real))
    }

    fn same_as(self, other: Self) -> bool {
        match (self, other) {
            (Self::Whole(a), Self::Whole(b)) => a == b,
            (Self::Real(a), Self::Real(b)) => a == b || (a.is_nan() && b.is_nan()),
            (Self::Whole(whole), Self::Real(real)) | (Self::Real(real), Self::Whole(whole)) => {
                real.fract() == 0.0 && real as i128 == whole
            }
        }
    }
}

impl Value {
    /// `None` for a Boolean, text, a date or an array.
    pub(crate) fn number(&self) -> Option<Number> {
        Some(match *self {
            Self::I8(v) => Number::Whole(v.into()),
            Self::U8(v) => Number::Whole(v.into()),
            Self::I16(v) => Number::Whole(v.into()),
            Self::U16(v) => Number::Whole(v.into()),
            Self::I32(v) => Number::Whole(v.into()),
            Self::U32(v) => Number::Whole(v.into()),
            Self::I64(v) => Number::Whole(v.into()),
            Self::U64(v) => Number::Whole(v.into()),
            Self::F32(v) => Number::Real(v.into()),
            Self::F64(v) => Number::Real(v),
            Self::Bool(_) | Self::Text(_) | Self::Date(_) | Self::Array(_) => return None,
        })
    }
}

impl DataType {
    /// For values that clients write: the right kind, and a number that fits exactly. Only a Double
    /// is rounded, to the nearest Float, since many clients have no other way to say 21.3.
    pub(crate) fn accept(self, value: &Value) -> Result<Value, Status> {
        match (self, value) {
            (Self::Boolean, Value::Bool(_))
            | (Self::String, Value::Text(_))
            | (Self::Date, Value::Date(_)) => Ok(value.clone()),
            (Self::Float, Value::F64(real)) => self.coerce_number(Number::Real(*real)),
            _ if self.is_numeric() => {
                let number = value.number().ok_or(Status::TypeMismatch)?;
                let converted = self.coerce_number(number)?;
                let exact = converted.number().is_some_and(|kept| kept.same_as(number));
                exact.then_some(converted).ok_or(Status::OutOfRange)
            }
            _ => Err(Status::TypeMismatch),
        }
    }

    /// For values that devices report: any scalar that can be read as this type.
    pub(crate) fn coerce(self, value: &Value) -> Result<Value, Status> {
        match (self, value) {
            (_, Value::Array(_)) => Err(Status::TypeMismatch),
            (Self::String, Value::Text(_)) | (Self::Date, Value::Date(_)) => Ok(value.clone()),
            (Self::String, _) => Ok(Value::text(value.to_string())),
            (_, Value::Text(text)) => self.coerce_text(text),
            (Self::Date, Value::Bool(_)) => Err(Status::TypeMismatch),
            (_, Value::Bool(flag)) => self.coerce_number(Number::Whole((*flag).into())),
            _ => self.coerce_number(value.number().ok_or(Status::TypeMismatch)?),
        }
    }

    /// Cuts a fraction toward zero for an integer type. A Date counts milliseconds from 1970.
    pub(crate) fn coerce_number(self, number: Number) -> Result<Value, Status> {
        let whole = || match number {
            Number::Whole(whole) => Some(whole),
            Number::Real(real) => real.is_finite().then_some(real as i128),
        };
        fn fit<T: TryFrom<i128>>(whole: Option<i128>) -> Option<T> {
            T::try_from(whole?).ok()
        }
        let real = number.to_f64();
        match self {
            Self::Boolean => (!real.is_nan()).then_some(Value::Bool(real != 0.0)),
            Self::Char => fit(whole()).map(Value::I8),
            Self::Byte => fit(whole()).map(Value::U8),
            Self::Short => fit(whole()).map(Value::I16),
            Self::Word => fit(whole()).map(Value::U16),
            Self::Long => fit(whole()).map(Value::I32),
            Self::DWord => fit(whole()).map(Value::U32),
            Self::LLong => fit(whole()).map(Value::I64),
            Self::QWord => fit(whole()).map(Value::U64),
            Self::Bcd => fit(whole()).filter(|v| *v <= 9_999).map(Value::U16),
            Self::Lbcd => fit(whole()).filter(|v| *v <= 99_999_999).map(Value::U32),
            Self::Float => {
                let single = real as f32;
                (single.is_finite() || !real.is_finite()).then_some(Value::F32(single))
            }
            Self::Double => Some(Value::F64(real)),
            Self::String => Some(Value::text(match number {
                Number::Whole(whole) => whole.to_string(),
                Number::Real(real) => real.to_string(),
            })),
            Self::Date => fit(whole())
                .and_then(DateTime::from_timestamp_millis)
                .and_then(Timestamp::from_utc)
                .map(Value::Date),
        }
        .ok_or(Status::OutOfRange)
    }

    pub(crate) fn coerce_text(self, text: &str) -> Result<Value, Status> {
        let word = text.trim();
        match self {
            Self::String => Ok(Value::text(text)),
            Self::Date => {
                let time = Timestamp::parse(word).ok_or(Status::TypeMismatch)?;
                Timestamp::from_utc(time)
                    .map(Value::Date)
                    .ok_or(Status::OutOfRange)
            }
            Self::Boolean if word.eq_ignore_ascii_case("true") => Ok(Value::Bool(true)),
            Self::Boolean if word.eq_ignore_ascii_case("false") => Ok(Value::Bool(false)),
            _ => match Number::parse(word).ok_or(Status::TypeMismatch)? {
                Number::Real(real) if real.is_infinite() => Err(Status::OutOfRange),
                // Cutting the text itself keeps digits that a Double would lose.
                Number::Real(real) if matches!(self, Self::LLong | Self::QWord) => {
                    let digits = word.split_once('.').filter(|_| !word.contains(['e', 'E']));
                    let whole = digits.and_then(|(whole, _)| whole.parse().ok());
                    self.coerce_number(whole.map_or(Number::Real(real), Number::Whole))
                }
                number => self.coerce_number(number),
            },
        }
    }
}

impl TagType {
    /// Applies [`DataType::accept`] to a scalar, or to an array of the right length.
    pub(crate) fn accept(self, value: &Value) -> Result<Value, Status> {
        self.convert(value, |element| self.element.accept(element))
    }

    /// What [`TagType::accept`] takes, in words for a message.
    pub(crate) fn describe_values(self) -> String {
        let element = self.element;
        let values = match (element, element.integer_range()) {
            (_, Some((low, high))) => format!("a whole number from {low} to {high}"),
            (DataType::Boolean, _) => "true or false".to_owned(),
            (DataType::String, _) => "text".to_owned(),
            (DataType::Date, _) => "a date and time".to_owned(),
            (DataType::Float, _) => {
                "a number up to 3.4e38; an integer must be one that a Float holds exactly"
                    .to_owned()
            }
            _ => "a number; an integer must be one that a Double holds exactly".to_owned(),
        };
        match self.array_len {
            Some(len) => format!("an array of {len} {element} values (each {values})"),
            None => format!("one {element} value ({values})"),
        }
    }

    /// What a tag holds before anything was put in it.
    pub(crate) fn blank(self) -> Value {
        let zero = self.element.coerce_number(Number::Whole(0)).ok();
        let element = zero.filter(|_| self.element != DataType::String);
        let element = element.unwrap_or_else(|| Value::text(""));
        match self.array_len {
            Some(len) => Value::array(vec![element; len.get() as usize]),
            None => element,
        }
    }

    /// Checks the shape of `value`, and converts it element by element.
    pub(crate) fn convert(
        self,
        value: &Value,
        convert: impl Fn(&Value) -> Result<Value, Status>,
    ) -> Result<Value, Status> {
        match (self.array_len.map(NonZeroU32::get), value) {
            (Some(len), Value::Array(elements)) if elements.len() == len as usize => elements
                .iter()
                .map(convert)
                .collect::<Result<_, _>>()
                .map(Value::array),
            (Some(_), _) | (None, Value::Array(_)) => Err(Status::TypeMismatch),
            (None, scalar) => convert(scalar),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::DataType::*;
    use super::Status::{OutOfRange, TypeMismatch};
    use super::*;

    #[test]
    fn a_written_number_must_fit_exactly() {
        let cases = [
            (Word, Value::F64(512.0), Ok(Value::U16(512))),
            (Word, Value::I64(65_535), Ok(Value::U16(65_535))),
            (Word, Value::I64(65_536), Err(OutOfRange)),
            (Word, Value::I8(-1), Err(OutOfRange)),
            (Word, Value::F64(1.5), Err(OutOfRange)),
            (Word, Value::F64(f64::NAN), Err(OutOfRange)),
            (Float, Value::F64(1.5), Ok(Value::F32(1.5))),
            (Float, Value::F64(21.3), Ok(Value::F32(21.3))),
            (Float, Value::F64(1e39), Err(OutOfRange)),
            (Float, Value::I32(16_777_217), Err(OutOfRange)),
            (Double, Value::U64(u64::MAX), Err(OutOfRange)),
            (QWord, Value::F64(2f64.powi(64)), Err(OutOfRange)),
            (Bcd, Value::U16(10_000), Err(OutOfRange)),
            (Word, Value::text("1"), Err(TypeMismatch)),
            (Word, Value::Bool(true), Err(TypeMismatch)),
            (Boolean, Value::U8(1), Err(TypeMismatch)),
            (String, Value::U8(1), Err(TypeMismatch)),
        ];
        for (data_type, value, expected) in cases {
            assert_eq!(data_type.accept(&value), expected, "{value} as {data_type}");
        }
    }

    #[test]
    fn reported_text_is_parsed_but_never_wrapped() {
        let cases = [
            (Float, "100.00\r\n", Ok(Value::F32(100.0))),
            (Short, "-7.9", Ok(Value::I16(-7))),
            (Word, "+0012", Ok(Value::U16(12))),
            (Word, "0x1F", Ok(Value::U16(31))),
            (Word, "65536", Err(OutOfRange)),
            (Word, "", Err(TypeMismatch)),
            (Word, "12 kg", Err(TypeMismatch)),
            (Double, "inf", Err(TypeMismatch)),
            (Double, "1e999", Err(OutOfRange)),
            (Float, "1e39", Err(OutOfRange)),
            (QWord, "18446744073709551615", Ok(Value::U64(u64::MAX))),
            (LLong, "9007199254740993.5", Ok(Value::I64((1 << 53) + 1))),
            (LLong, "1.5e3", Ok(Value::I64(1_500))),
            (Boolean, "False", Ok(Value::Bool(false))),
            (Boolean, "-1", Ok(Value::Bool(true))),
            (Boolean, "maybe", Err(TypeMismatch)),
            (String, " a ", Ok(Value::text(" a "))),
            (Date, "1500-01-01", Err(OutOfRange)),
        ];
        for (data_type, text, expected) in cases {
            assert_eq!(
                data_type.coerce_text(text),
                expected,
                "{text} as {data_type}"
            );
        }
    }

    #[test]
    fn dates_are_read_in_their_usual_forms() {
        let expected = Date.coerce_number(Number::Whole(1_700_000_000_000));
        assert_eq!(
            expected.clone().unwrap().to_string(),
            "2023-11-14T22:13:20.000Z"
        );
        for text in [
            "2023-11-14T22:13:20Z",
            "2023-11-14 22:13:20",
            "2023-11-14T23:13:20.000+01:00",
        ] {
            assert_eq!(Date.coerce_text(text), expected, "{text}");
        }
    }

    #[test]
    fn an_array_must_have_the_tags_length() {
        let pair = TagType {
            element: Byte,
            array_len: NonZeroU32::new(2),
        };
        let array = |len| Value::array(vec![Value::I32(7); len]);
        assert_eq!(
            pair.accept(&array(2)),
            Ok(Value::array(vec![Value::U8(7); 2]))
        );
        let floats = TagType {
            element: Float,
            ..pair
        };
        assert_eq!(
            floats.accept(&Value::array(vec![Value::F64(0.1); 2])),
            Ok(Value::array(vec![Value::F32(0.1); 2]))
        );
        assert_eq!(pair.accept(&array(3)), Err(TypeMismatch));
        assert_eq!(pair.accept(&Value::U8(7)), Err(TypeMismatch));
        assert_eq!(TagType::from(Byte).accept(&array(1)), Err(TypeMismatch));
    }
}
