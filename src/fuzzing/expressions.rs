//! The expressions of Derived tags.

use crate::expression::{EvalError, Expression};
use crate::tag::{DataType, Sample, Status, Timestamp, Value};

/// The input is an expression. The last character of a tag's name picks its type and value.
pub fn expressions(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    let expression = match Expression::parse(&text) {
        Ok(expression) => expression,
        Err(error) => {
            let line = text.split('\n').nth(error.at.line as usize - 1);
            let columns = line.expect("a line of the text").chars().count() + 1;
            assert!(error.at.column as usize <= columns, "{error}");
            return false;
        }
    };
    let commented = Expression::parse(&format!("{text} # )\n")).expect("a comment is harmless");
    assert_eq!(commented, expression);

    let tags = expression.references().iter();
    let (types, samples): (Vec<_>, Vec<_>) = tags.map(|tag| tag_named(&tag.name)).unzip();
    let is_all_good = samples.iter().all(|sample| sample.status == Status::Good);
    let mut has_value = false;
    for result in DataType::ALL {
        let outcome = expression.evaluate(|index| &samples[index], result);
        if expression.check(&types, result).is_err() {
            continue;
        }
        match outcome {
            Ok((value, status)) => {
                assert_eq!(result.accept(&value).as_ref(), Ok(&value), "as {result}");
                assert!(value.number().is_none_or(|it| it.to_f64().is_finite()));
                assert!(status == Status::Good || (status == Status::Uncertain && !is_all_good));
                has_value = true;
            }
            Err(EvalError::Mixed(at)) => panic!("the check as {result} missed a mix at {at}"),
            Err(EvalError::BadTag(_)) => assert!(!is_all_good),
            Err(_) => {}
        }
    }
    has_value
}

fn tag_named(name: &str) -> (DataType, Sample) {
    let now = Timestamp::now();
    let (data_type, value) = match name.chars().next_back() {
        Some('b') => (DataType::Boolean, Value::Bool(true)),
        Some('c') => (DataType::Char, Value::I8(i8::MIN)),
        Some('d') => (DataType::Date, Value::Date(now)),
        Some('f') => (DataType::Float, Value::F32(f32::NAN)),
        Some('l') => (DataType::LLong, Value::I64(i64::MIN)),
        Some('m') => (DataType::Double, Value::F64(f64::MAX)),
        Some('q') => (DataType::QWord, Value::U64(u64::MAX)),
        Some('s') => (DataType::String, Value::text("é".repeat(3_000))),
        Some('x') => return (DataType::Word, Sample::bad(Status::NotConnected, now)),
        _ => (DataType::Word, Value::U16(3)),
    };
    let mut sample = Sample::good(value, now);
    if name.ends_with('u') {
        sample.status = Status::Uncertain;
    }
    (data_type, sample)
}
