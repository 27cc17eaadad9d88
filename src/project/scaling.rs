//! A tag's `scaling` table.

use super::property::*;
use super::reader::{Item, Table};
use crate::tag::{Curve, DataType, Scaling};

pub(super) const SCALING: SettingGroup<Option<Scaling>> = SettingGroup {
    rows: Rows(&[
        KIND.row(),
        RAW.row(),
        RAW_HIGH.row(),
        SCALED.row(),
        SCALED_HIGH.row(),
        TYPE.row(),
        Flags::ROWS.row(),
    ]),
    read: |tag| Some(tag.table("scaling", read).flatten()),
};

choices! {
    enum ScalingKind (default Linear) {
        None = ("none", "None", "None"),
        Linear = ("linear", "Linear", "Linear"),
        SquareRoot = ("square-root", "Square Root", "Square root"),
    }
}

const KIND: Setting<ScalingKind> =
    switch("scaling.kind").kepware("servermain.TAG_SCALING_TYPE", "Scaling");

const RAW: Setting<[f64; 2]> = range_end("scaling.raw", 0)
    .kepware("servermain.TAG_SCALING_RAW_LOW", "Raw Low")
    .title("Raw low")
    .required_in_file("[0, 27648]");
const RAW_HIGH: Setting<[f64; 2]> = range_end("scaling.raw", 1)
    .kepware("servermain.TAG_SCALING_RAW_HIGH", "Raw High")
    .title("Raw high");
const SCALED: Setting<[f64; 2]> = range_end("scaling.scaled", 0)
    .kepware("servermain.TAG_SCALING_SCALED_LOW", "Scaled Low")
    .title("Scaled low")
    .required_in_file("[0.0, 100.0]");
const SCALED_HIGH: Setting<[f64; 2]> = range_end("scaling.scaled", 1)
    .kepware("servermain.TAG_SCALING_SCALED_HIGH", "Scaled High")
    .title("Scaled high");

const TYPE: Setting<DataType> = numeric_type("scaling.type", DataType::Double)
    .kepware(
        "servermain.TAG_SCALING_SCALED_DATA_TYPE",
        "Scaled Data Type",
    )
    .title("Scaled type")
    .only_with(&KIND);

settings! {
    struct Flags {
        clamp_low: bool = flag("scaling.clamp_low", false)
            .kepware("servermain.TAG_SCALING_CLAMP_LOW", "Clamp Low")
            .title("Clamp at low").only_with(&KIND),
        clamp_high: bool = flag("scaling.clamp_high", false)
            .kepware("servermain.TAG_SCALING_CLAMP_HIGH", "Clamp High")
            .title("Clamp at high").only_with(&KIND),
        negate: bool = flag("scaling.negate", false)
            .kepware("servermain.TAG_SCALING_NEGATE_VALUE", "Negate Value")
            .title("Negate").only_with(&KIND),
    }
}

/// A range is one key in a file, but two properties in Kepware. Either row reads both ends.
const fn range_end(key: &'static str, end: usize) -> Setting<[f64; 2]> {
    let range = custom(key, ValueType::End(end), |item, _| match item.pair()? {
        [low, high] if low == high => Err("must be two different numbers".to_owned()),
        ends => Ok(ends),
    });
    range.only_with(&KIND)
}

fn read(table: &mut Table) -> Option<Scaling> {
    let flags = Flags::from_table(table)?;
    let curve = match KIND.if_valid(table) {
        Some(ScalingKind::Linear) => Curve::Linear,
        Some(ScalingKind::SquareRoot) => Curve::SquareRoot,
        // If it is off, the other keys are only kept for later, and need not be complete.
        Some(ScalingKind::None) | None => {
            table.get("raw", Item::pair);
            table.get("scaled", Item::pair);
            table.get("type", Item::declared_type);
            return None;
        }
    };
    let (raw, scaled) = (RAW.read(table), SCALED.read(table));
    Some(Scaling {
        curve,
        scaled_type: TYPE.or_default(table),
        clamp_low: flags.clamp_low,
        clamp_high: flags.clamp_high,
        negate: flags.negate,
        raw: raw?,
        scaled: scaled?,
    })
}
