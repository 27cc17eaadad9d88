//! Test signals. Each is a function of the time since the start, so none needs a timer.

use std::f64::consts::TAU;
use std::time::Duration;

use crate::tag::{DataType, DeclaredType, Number, Status, Value};

pub(super) struct Signal {
    step_ms: u64,
    shape: Shape,
}

enum Shape {
    /// Counts from `start`, and starts again after `count` values.
    Ramp {
        start: f64,
        step: f64,
        count: u64,
    },
    Random {
        low: f64,
        high: f64,
        seed: u64,
    },
    Sine {
        low: f64,
        high: f64,
        hertz: f64,
        degrees: f64,
    },
    User(Vec<Value>),
}

const FORMS: &str = "write RAMP (ms, low, high, step), RANDOM (ms, low, high), SINE (ms, low, high, Hz, phase) or USER (ms, v1, v2, …)";

impl Signal {
    pub(super) fn parse(
        address: &str,
        declared: Option<DeclaredType>,
    ) -> Result<(Self, DataType), String> {
        let call = address
            .trim()
            .strip_suffix(')')
            .and_then(|call| call.split_once('('));
        let (name, arguments) = call.ok_or(FORMS)?;
        let (name, arguments) = (name.trim().to_ascii_uppercase(), split_arguments(arguments));
        let step_ms = arguments[0].trim().parse().ok().filter(|ms| *ms > 0);
        let step_ms =
            step_ms.ok_or("a signal starts with its rate, a whole number of milliseconds")?;
        let data_type = match (declared, name.as_str()) {
            (Some(DeclaredType { is_array: true, .. }), _) => {
                return Err("a signal cannot be an array".into());
            }
            (Some(declared), _) => declared.element,
            (None, "USER") => DataType::String,
            (None, "SINE") => DataType::Float,
            (None, _) => DataType::Long,
        };
        let shape = match (name.as_str(), &arguments[1..]) {
            ("USER", values @ [_, ..]) => {
                let parse = |text: &String| {
                    data_type
                        .coerce_text(text)
                        .map_err(|_| format!("\"{text}\" is not a {data_type}"))
                };
                Shape::User(values.iter().map(parse).collect::<Result<_, _>>()?)
            }
            (name, numbers) => Shape::numeric(name, numbers, data_type)?,
        };
        Ok((Self { step_ms, shape }, data_type))
    }

    pub(super) fn value(&self, elapsed: Duration, data_type: DataType) -> Result<Value, Status> {
        let steps = elapsed.as_millis() as u64 / self.step_ms;
        let number = match self.shape {
            Shape::User(ref values) => {
                return Ok(values[(steps % values.len() as u64) as usize].clone());
            }
            Shape::Ramp { start, step, count } => start + step * (steps % count) as f64,
            Shape::Random { low, high, seed } => {
                let share = fastrand::Rng::with_seed(seed.wrapping_add(steps)).f64();
                match data_type {
                    DataType::Float | DataType::Double => low + (high - low) * share,
                    _ => (low + (high - low + 1.0) * share).floor().min(high),
                }
            }
            Shape::Sine {
                low,
                high,
                hertz,
                degrees,
            } => {
                let seconds = (steps * self.step_ms) as f64 / 1_000.0;
                let swing = (TAU * (hertz * seconds).fract() + degrees.to_radians()).sin();
                (low + (high - low) * (swing + 1.0) / 2.0).min(high)
            }
        };
        data_type.coerce_number(Number::Real(number))
    }
}

impl Shape {
    fn numeric(name: &str, arguments: &[String], data_type: DataType) -> Result<Self, String> {
        let parse = |text: &String| {
            text.trim()
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
        };
        let numbers: Vec<f64> = arguments
            .iter()
            .map(parse)
            .collect::<Option<_>>()
            .ok_or(FORMS)?;
        let [low, high, ref rest @ ..] = numbers[..] else {
            return Err(FORMS.into());
        };
        let fits = |end| data_type.coerce_number(Number::Real(end)).is_ok();
        if low > high || !data_type.is_numeric() || !fits(low) || !fits(high) {
            return Err(format!(
                "a signal needs a numeric type that holds its range, low first; {low} to {high} as {data_type} is not that"
            ));
        }
        match (name, rest) {
            ("RAMP", &[step]) => Ok(Self::Ramp {
                start: if step < 0.0 { high } else { low },
                step,
                // The margin keeps the last value of 0 to 0.3 by 0.1, which binary fractions would lose.
                count: (((high - low) / step.abs() + 1e-9) as u64).saturating_add(1),
            }),
            ("RANDOM", []) => Ok(Self::Random {
                low,
                high,
                seed: fastrand::u64(..),
            }),
            ("SINE", &[hertz, degrees]) => Ok(Self::Sine {
                low,
                high,
                hertz,
                degrees,
            }),
            _ => Err(FORMS.into()),
        }
    }
}

/// Splits at commas, but for `\,`. Never empty.
fn split_arguments(text: &str) -> Vec<String> {
    let mut arguments: Vec<String> = Vec::new();
    for piece in text.split(',') {
        match arguments.last_mut().filter(|last| last.ends_with('\\')) {
            Some(last) => last.replace_range(last.len() - 1.., &format!(",{piece}")),
            None => arguments.push(piece.to_owned()),
        }
    }
    arguments
}
