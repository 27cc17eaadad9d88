//! A Link tag, and the trigger that switches it on.

use std::ops::RangeInclusive;

use super::common::{DEFAULT_RATE_MS, TAG_EXAMPLE, required_tag};
use crate::project::property::*;
use crate::project::reader::{Item, Table};
use crate::tag::Value;

const RATE_RANGE_MS: RangeInclusive<u32> = 50..=1_800_000_000;

settings! {
    pub(crate) struct Link {
        input: String = required_tag("input")
            .kepware("advanced_tags.LINK_INPUT_TAG", "Input Tag")
            .title("Input tag"),
        output: String = required_tag("output")
            .kepware("advanced_tags.LINK_OUTPUT_TAG", "Output Tag")
            .title("Output tag"),
        /// A scalar of any type, text included; it is converted to the output's when loaded.
        dead_value: Option<Value> = scalar("dead_value", None)
            .kepware("advanced_tags.LINK_DEAD_VALUE", "Dead Value")
            .title("Dead value").help("It is written when the input becomes Bad."),
        mode: LinkMode = choice("mode")
            .kepware("advanced_tags.LINK_MODE", "Link Mode")
            .title("Write"),
        rate_ms: u32 = whole("rate_ms", RATE_RANGE_MS, DEFAULT_RATE_MS)
            .kepware("advanced_tags.LINK_RATE_MS", "Link Rate")
            .title("Rate (ms)"),
        /// `None` for a link that is always active.
        trigger: Option<LinkTrigger> = TRIGGER,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LinkTrigger {
    pub when: TriggerCondition,
    pub tag: String,
    pub comparison: Comparison,
    /// A scalar of any type, text included; it is converted to the trigger tag's when loaded.
    pub value: Value,
    pub scan_rate_ms: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TriggerCondition {
    WhileTrue,
    OnTrue,
}

choices! {
    #[allow(clippy::enum_variant_names, reason = "named as in the file")]
    pub(crate) enum LinkMode (default OnChange) {
        OnChange = ("on-change", "On Data Change of Input Tag", "On a change"),
        OnChangeIgnoreInitial = ("on-change-ignore-initial", "On Data Change of Input Tag (Ignore Initial Update)", "On a change, but not at first"),
        OnInterval = ("on-interval", "On Interval", "At the rate"),
    }
}

choices! {
    enum TriggerMode (default WhileTrue) {
        Always = ("always", "Always", "Always"),
        WhileTrue = ("while-true", "While Trigger Comparison True", "While a test holds"),
        OnTrue = ("on-true", "On Trigger Comparison True", "When a test becomes true"),
    }
}

choices! {
    /// The trigger tag is on the left, and the value on the right.
    pub(crate) enum Comparison (default Equal) {
        Equal = ("==", "Trigger Tag == Value", "=="),
        NotEqual = ("!=", "Trigger Tag != Value", "!="),
        Greater = (">", "Trigger Tag > Value", ">"),
        GreaterOrEqual = (">=", "Trigger Tag >= Value", ">="),
        Less = ("<", "Trigger Tag < Value", "<"),
        LessOrEqual = ("<=", "Trigger Tag <= Value", "<="),
    }
}

const TRIGGER: SettingGroup<Option<LinkTrigger>> = SettingGroup {
    rows: Rows(&[
        MODE.row(),
        TAG.row(),
        COMPARISON.row(),
        VALUE.row(),
        SCAN_RATE.row(),
    ]),
    read: |link| Some(link.table("trigger", read_trigger).flatten()),
};

const MODE: Setting<TriggerMode> = switch("trigger.when")
    .kepware("advanced_tags.LINK_TRIGGER_TYPE", "Trigger Link Mode")
    .title("Active")
    .required_in_file("\"while-true\"");
const TAG: Setting<String> = tag_name("trigger.tag")
    .kepware("advanced_tags.LINK_TRIGGER_TAG", "Trigger Tag")
    .title("Tested tag")
    .required_in_file(TAG_EXAMPLE)
    .only_with(&MODE);
const COMPARISON: Setting<Comparison> = choice("trigger.comparison")
    .kepware("advanced_tags.LINK_COMPARISON", "Comparison")
    .only_with(&MODE);
const VALUE: Setting<Option<Value>> = scalar("trigger.value", Some(0))
    .kepware("advanced_tags.LINK_COMPARISON_VALUE", "Value")
    .required_in_file("1")
    .only_with(&MODE);
const SCAN_RATE: Setting<u32> = whole("trigger.scan_rate_ms", RATE_RANGE_MS, DEFAULT_RATE_MS)
    .kepware(
        "advanced_tags.LINK_TRIGGER_SCAN_RATE_MS",
        "Trigger Scan Rate",
    )
    .title("Test rate (ms)")
    .only_with(&MODE);

fn read_trigger(table: &mut Table) -> Option<LinkTrigger> {
    let mode = MODE.read(table);
    let comparison = COMPARISON.or_default(table);
    let scan_rate_ms = SCAN_RATE.or_default(table);
    let when = match mode {
        Some(TriggerMode::WhileTrue) => TriggerCondition::WhileTrue,
        Some(TriggerMode::OnTrue) => TriggerCondition::OnTrue,
        // If it is off, the other keys are only kept for later, and need not be complete.
        Some(TriggerMode::Always) | None => {
            table.get("tag", Item::text);
            VALUE.given(table);
            return None;
        }
    };
    let (tag, value) = (TAG.read(table), VALUE.read(table));
    Some(LinkTrigger {
        when,
        comparison,
        scan_rate_ms,
        tag: tag?,
        value: value.flatten()?,
    })
}
