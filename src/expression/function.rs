//! The functions of numbers. Angles are in degrees.

use std::ops::RangeInclusive;

/// A Double holds every whole number below this, and loses low bits from here on.
const EXACT_BELOW: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Abs,
    Acos,
    Asin,
    Atan,
    Bit,
    Ceil,
    Cos,
    Exp,
    Floor,
    Ln,
    Log10,
    Max,
    Min,
    Pow,
    Round,
    Sin,
    Sqrt,
    Tan,
}

impl Function {
    pub(super) const NAMES: [(&str, Self); 18] = [
        ("ABS", Self::Abs),
        ("ACOS", Self::Acos),
        ("ASIN", Self::Asin),
        ("ATAN", Self::Atan),
        ("BIT", Self::Bit),
        ("CEIL", Self::Ceil),
        ("COS", Self::Cos),
        ("EXP", Self::Exp),
        ("FLOOR", Self::Floor),
        ("LN", Self::Ln),
        ("LOG10", Self::Log10),
        ("MAX", Self::Max),
        ("MIN", Self::Min),
        ("POW", Self::Pow),
        ("ROUND", Self::Round),
        ("SIN", Self::Sin),
        ("SQRT", Self::Sqrt),
        ("TAN", Self::Tan),
    ];

    /// `name` is in upper case.
    pub(super) fn named(name: &str) -> Option<Self> {
        let known = Self::NAMES.iter().find(|(known, _)| *known == name);
        known.map(|(_, function)| *function)
    }

    pub(super) fn name(self) -> &'static str {
        let known = Self::NAMES.iter().find(|(_, known)| *known == self);
        known.map_or("", |(name, _)| name)
    }

    pub(super) fn arity(self) -> RangeInclusive<usize> {
        match self {
            Self::Min | Self::Max => 2..=usize::MAX,
            Self::Pow | Self::Bit => 2..=2,
            Self::Round => 1..=2,
            _ => 1..=1,
        }
    }

    /// `None` outside the function's domain, or if the result is too large.
    pub(super) fn apply(self, arguments: &[f64]) -> Option<f64> {
        let (&x, rest) = arguments.split_first()?;
        let second = rest.first().copied();
        let result = match self {
            Self::Abs => x.abs(),
            Self::Acos => inverse_angle(x.acos()),
            Self::Asin => inverse_angle(x.asin()),
            Self::Atan => inverse_angle(x.atan()),
            Self::Bit => bit(whole(x)?.into(), second?)?,
            Self::Ceil => x.ceil(),
            Self::Cos => of_angle(x, f64::cos),
            Self::Exp => x.exp(),
            Self::Floor => x.floor(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Max => rest.iter().copied().fold(x, f64::max),
            Self::Min => rest.iter().copied().fold(x, f64::min),
            Self::Pow => x.powf(second?),
            Self::Round => round(x, second.unwrap_or(0.0))?,
            Self::Sin => of_angle(x, f64::sin),
            Self::Sqrt => x.sqrt(),
            Self::Tan if (x % 180.0).abs() == 90.0 => return None,
            Self::Tan => of_angle(x, f64::tan),
        };
        result.is_finite().then_some(result)
    }
}

/// A negative value is taken in two's complement.
pub(super) fn bit(value: i128, index: f64) -> Option<f64> {
    let index = whole(index).filter(|index| (0..64).contains(index))?;
    Some(((value >> index) & 1) as f64)
}

fn whole(number: f64) -> Option<i64> {
    (number.fract() == 0.0 && number.abs() < EXACT_BELOW).then_some(number as i64)
}

fn round(number: f64, decimals: f64) -> Option<f64> {
    let decimals = whole(decimals).filter(|decimals| decimals.abs() <= 15)?;
    let scale = 10_f64.powi(decimals.abs() as i32);
    Some(match decimals {
        ..0 => (number / scale).round() * scale,
        _ if (number * scale).abs() >= EXACT_BELOW => number,
        _ => (number * scale).round() / scale,
    })
}

/// Radians are inexact, which would make SIN(180) differ from 0 and SIN(30) from 0.5.
fn of_angle(degrees: f64, function: fn(f64) -> f64) -> f64 {
    let result = function((degrees % 360.0).to_radians());
    if degrees % 15.0 == 0.0 {
        return snap(result, 0.5);
    }
    result
}

/// Likewise, or an integer tag would cut an angle of 59.999… to 59.
fn inverse_angle(radians: f64) -> f64 {
    match radians.to_degrees() {
        small if small.abs() < 1.0 => small,
        degrees => snap(degrees, 15.0),
    }
}

/// The nearest multiple of `step`, if only rounding errors lie between them.
fn snap(number: f64, step: f64) -> f64 {
    let nearest = (number / step).round() * step;
    if (number - nearest).abs() < step * 1e-14 {
        return nearest;
    }
    number
}
