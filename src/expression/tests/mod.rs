mod errors;
mod properties;
mod results;

use super::{EvalError, Expression};
use crate::tag::{DataType, Sample, Status, Timestamp, Value};

fn good(value: Value) -> Sample {
    Sample::good(value, Timestamp::now())
}

/// The samples are those of the tags in the order in which `text` first names them.
fn evaluate(
    text: &str,
    samples: &[Sample],
    result: DataType,
) -> Result<(Value, Status), EvalError> {
    let expression = Expression::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert_eq!(expression.references().len(), samples.len(), "{text}");
    expression.evaluate(|index| &samples[index], result)
}

fn number(text: &str, tags: &[f64]) -> f64 {
    let samples: Vec<_> = tags.iter().map(|tag| good(Value::F64(*tag))).collect();
    match evaluate(text, &samples, DataType::Double) {
        Ok((Value::F64(number), Status::Good)) => number,
        other => panic!("{text}: {other:?}"),
    }
}
