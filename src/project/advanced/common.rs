//! The rows that several kinds of advanced tag share.

use std::ops::RangeInclusive;

use crate::project::property::*;
use crate::project::reader::Table;
use crate::tag::DataType;

/// When an expression is evaluated, an element inserted or a Complex tag updated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Schedule {
    Rate {
        millis: u32,
    },
    Trigger {
        tag: String,
        complete: Option<String>,
    },
}

pub(super) const DEFAULT_RATE_MS: u32 = 1_000;
/// Up to 49 days.
const RATE_RANGE_MS: RangeInclusive<u32> = 10..=4_233_600_000;
pub(super) const TAG_EXAMPLE: &str = "\"Line1.PLC.Level\"";
pub(super) const DATA_TYPE: &str = "advanced_tags.DATATYPE";

pub(crate) const ENABLED: Setting<bool> = flag("enabled", true)
    .kepware("advanced_tags.ENABLED", "Enabled")
    .wide();

/// Those of a group, which every kind of tag has too.
pub(in crate::project) const COMMON_ROWS: Rows = Rows(&[IDENTITY.row(), ENABLED.row()]);

pub(super) const ALWAYS_DOUBLE: Setting<()> = fixed_type(DataType::Double);
pub(super) const ALWAYS_STRING: Setting<()> = fixed_type(DataType::String);

pub(super) const SCHEDULE: SettingGroup<Schedule> = SettingGroup {
    rows: Rows(&[RATE.row(), TRIGGER.row(), COMPLETE.row()]),
    read: read_schedule,
};

const RATE: Setting<u32> = whole("rate_ms", RATE_RANGE_MS, DEFAULT_RATE_MS)
    .kepware("advanced_tags.RATE_MS", "Rate")
    .title("Rate (ms)")
    .only_if(&TRIGGER, "");
const TRIGGER: Setting<String> = tag_name("trigger")
    .kepware("advanced_tags.TRIGGER_TAG", "Trigger Tag")
    .title("Trigger tag")
    .help("If set, it is used in place of the rate.");
const COMPLETE: Setting<String> = tag_name("complete")
    .kepware("advanced_tags.COMPLETE_TAG", "Complete Tag")
    .title("Complete tag")
    .help("It is set when a trigger has been handled.")
    .only_with(&TRIGGER);

/// Kepware has a `name` of its own for the source of each kind.
pub(super) const fn source(name: &'static str) -> Setting<String> {
    required_tag("source")
        .kepware(name, "Source")
        .title("Source tag")
}

pub(super) const fn required_tag(key: &'static str) -> Setting<String> {
    tag_name(key).required(TAG_EXAMPLE)
}

const fn fixed_type(data_type: DataType) -> Setting<()> {
    not_stored(ValueType::Fixed(type_code(data_type))).kepware(DATA_TYPE, "Data Type")
}

fn read_schedule(table: &mut Table) -> Option<Schedule> {
    let millis = RATE.or_default(table);
    let (trigger, complete) = (TRIGGER.given(table), COMPLETE.given(table));
    if TRIGGER.is_in(table) {
        if RATE.is_in(table) {
            let problem = "and `trigger` exclude each other; remove one of them";
            table.reject("rate_ms", problem);
        }
        return trigger.map(|tag| Schedule::Trigger { tag, complete });
    }
    if COMPLETE.is_in(table) {
        let problem = "needs a trigger; add `trigger`, or remove `complete`";
        table.reject("complete", problem);
    }
    Some(Schedule::Rate { millis })
}
