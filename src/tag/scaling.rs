//! Between a device's raw numbers and engineering units.

use super::{DataType, Number, Status, Value};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scaling {
    pub curve: Curve,
    /// Low and high; they differ.
    pub raw: [f64; 2],
    /// What the two raw ends stand for; they differ.
    pub scaled: [f64; 2],
    pub scaled_type: DataType,
    pub clamp_low: bool,
    pub clamp_high: bool,
    pub negate: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Curve {
    Linear,
    SquareRoot,
}

impl Scaling {
    /// The scaled ends as clients see them, lesser first.
    pub(crate) fn range(&self) -> [f64; 2] {
        let [a, b] = self.scaled.map(|end| self.signed(end));
        [a.min(b), a.max(b)]
    }

    pub(crate) fn scale(&self, raw: &Value) -> Result<Value, Status> {
        let raw = raw.number().ok_or(Status::TypeMismatch)?.to_f64();
        let ([raw_low, raw_high], [low, high]) = (self.raw, self.scaled);
        let share = (raw - raw_low) / (raw_high - raw_low);
        let scaled = match self.curve {
            _ if share < 0.0 && self.clamp_low => low,
            _ if share > 1.0 && self.clamp_high => high,
            // Multiplying first keeps round numbers round.
            Curve::Linear => low + (high - low) * (raw - raw_low) / (raw_high - raw_low),
            Curve::SquareRoot if share < 0.0 => return Err(Status::OutOfRange),
            Curve::SquareRoot => low + (high - low) * share.sqrt(),
        };
        nearest(self.scaled_type, self.signed(scaled))
    }

    /// A value past a clamp is refused: the device must not get one that nobody wrote.
    pub(crate) fn unscale(&self, scaled: &Value, raw_type: DataType) -> Result<Value, Status> {
        let scaled = self.signed(scaled.number().ok_or(Status::TypeMismatch)?.to_f64());
        let ([raw_low, raw_high], [low, high]) = (self.raw, self.scaled);
        // A Float cannot hold an end such as 0.3, and the nearest that it can may lie past it.
        let is_single = self.scaled_type == DataType::Float;
        let stands_for = |end: &f64| is_single && f64::from(*end as f32) == scaled;
        let scaled = self.scaled.into_iter().find(stands_for).unwrap_or(scaled);
        let share = (scaled - low) / (high - low);
        let has_floor = self.clamp_low || self.curve == Curve::SquareRoot;
        if !share.is_finite() || (share < 0.0 && has_floor) || (share > 1.0 && self.clamp_high) {
            return Err(Status::OutOfRange);
        }
        let share = match self.curve {
            Curve::Linear => share,
            Curve::SquareRoot => share * share,
        };
        nearest(raw_type, raw_low + (raw_high - raw_low) * share)
    }

    fn signed(&self, value: f64) -> f64 {
        // Subtracting, unlike negating, never gives -0.
        if self.negate { 0.0 - value } else { value }
    }
}

/// Rounds for an integer type: cutting would turn 49.999999 into 49.
fn nearest(data_type: DataType, value: f64) -> Result<Value, Status> {
    let is_real = matches!(data_type, DataType::Float | DataType::Double);
    data_type.coerce_number(Number::Real(if is_real { value } else { value.round() }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn percent(curve: Curve) -> Scaling {
        Scaling {
            curve,
            raw: [4_000.0, 20_000.0],
            scaled: [0.0, 100.0],
            scaled_type: DataType::Double,
            clamp_low: false,
            clamp_high: false,
            negate: false,
        }
    }

    #[test]
    fn both_curves_scale_both_ways() {
        for (curve, scaled) in [(Curve::Linear, 25.0), (Curve::SquareRoot, 50.0)] {
            let (raw, scaled) = (Value::U16(8_000), Value::F64(scaled));
            assert_eq!(percent(curve).scale(&raw), Ok(scaled.clone()));
            assert_eq!(percent(curve).unscale(&scaled, DataType::Word), Ok(raw));
        }
    }

    #[test]
    fn every_raw_value_survives_the_round_trip() {
        let scaling = percent(Curve::SquareRoot);
        for raw in (4_000..=u16::MAX).map(Value::U16) {
            let scaled = scaling.scale(&raw).unwrap();
            assert_eq!(scaling.unscale(&scaled, DataType::Word), Ok(raw));
        }
    }

    #[test]
    fn clamps_limit_reads_and_refuse_writes() {
        let mut scaling = percent(Curve::Linear);
        assert_eq!(scaling.scale(&Value::U16(0)), Ok(Value::F64(-25.0)));
        (scaling.clamp_low, scaling.clamp_high) = (true, true);
        assert_eq!(scaling.scale(&Value::U16(0)), Ok(Value::F64(0.0)));
        assert_eq!(scaling.scale(&Value::U16(30_000)), Ok(Value::F64(100.0)));
        for outside in [-1.0, 101.0, f64::NAN] {
            let written = scaling.unscale(&Value::F64(outside), DataType::Word);
            assert_eq!(written, Err(Status::OutOfRange));
        }
    }

    #[test]
    fn the_ends_that_a_float_shows_can_be_written() {
        for (curve, negate) in [(Curve::Linear, false), (Curve::SquareRoot, true)] {
            let scaling = Scaling {
                scaled: [0.7, 1.1],
                scaled_type: DataType::Float,
                clamp_low: true,
                clamp_high: true,
                negate,
                ..percent(curve)
            };
            for raw in [4_000, 20_000].map(Value::U16) {
                let shown = scaling.scale(&raw).unwrap();
                assert_eq!(scaling.unscale(&shown, DataType::Word), Ok(raw));
            }
            let past = Value::F64(scaling.signed(1.1_f32.next_up().into()));
            assert_eq!(
                scaling.unscale(&past, DataType::Word),
                Err(Status::OutOfRange)
            );
        }
    }

    #[test]
    fn a_root_has_no_value_below_its_range() {
        let scaling = percent(Curve::SquareRoot);
        assert_eq!(scaling.scale(&Value::U16(3_999)), Err(Status::OutOfRange));
        let written = scaling.unscale(&Value::F64(-50.0), DataType::Word);
        assert_eq!(written, Err(Status::OutOfRange));
    }

    #[test]
    fn negating_turns_the_value_and_the_range() {
        let scaling = Scaling {
            negate: true,
            ..percent(Curve::Linear)
        };
        assert_eq!(scaling.scale(&Value::U16(8_000)), Ok(Value::F64(-25.0)));
        let written = scaling.unscale(&Value::F64(-25.0), DataType::Word);
        assert_eq!(written, Ok(Value::U16(8_000)));
        assert_eq!(scaling.range(), [-100.0, 0.0]);
    }
}
