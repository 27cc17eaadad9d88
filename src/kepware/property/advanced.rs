//! The properties of advanced tags. `docs/migrating-from-kepware.md` says which names are ours.

use super::form::Options;
use super::{Form, Property, flag, property, text, type_code, whole};
use crate::project::advanced::{Cadence, Cumulative, Derived, Link};
use crate::project::numbers::{Number, number};
use crate::store::Kind;
use crate::tag::DataType;

const LINK_MODES: Options = &[
    ("On Data Change of Input Tag", "on-change"),
    (
        "On Data Change of Input Tag (Ignore Initial Update)",
        "on-change-ignore-initial",
    ),
    ("On Interval", "on-interval"),
];
const TRIGGER_TYPES: Options = &[
    ("Always", "always"),
    ("While Trigger Comparison True", "while-true"),
    ("On Trigger Comparison True", "on-true"),
];
const COMPARISONS: Options = &[
    ("Trigger Tag == Value", "=="),
    ("Trigger Tag != Value", "!="),
    ("Trigger Tag > Value", ">"),
    ("Trigger Tag >= Value", ">="),
    ("Trigger Tag < Value", "<"),
    ("Trigger Tag <= Value", "<="),
];

const CADENCE_RATE: Number = number("rate_ms", Cadence::RATE_MS, Cadence::DEFAULT_RATE_MS);
const LINK_RATE: Number = number("rate_ms", Link::RATE_MS, Cadence::DEFAULT_RATE_MS);
const TRIGGER_RATE: Number = number(
    "trigger.scan_rate_ms",
    Link::RATE_MS,
    Cadence::DEFAULT_RATE_MS,
);

const DOUBLE: Property = data_type("", Form::Fixed(type_code(DataType::Double)));
const STRING: Property = data_type("", Form::Fixed(type_code(DataType::String)));
const RUN: Property = text("advanced_tags.RUN_TAG", "Run Tag", "run").required();
const RATE: Property = whole("advanced_tags.RATE_MS", "Rate", &CADENCE_RATE);
const TRIGGER: Property = text("advanced_tags.TRIGGER_TAG", "Trigger Tag", "trigger");
const COMPLETE: Property = text("advanced_tags.COMPLETE_TAG", "Complete Tag", "complete");

pub(in crate::kepware) const EXPRESSION: &str = "advanced_tags.DERIVED_EXPRESSION";
pub(in crate::kepware) const ENABLED: Property =
    flag("advanced_tags.ENABLED", "Enabled", "enabled", true);
pub(super) const COMMON: &[Property] = &[ENABLED];

const AVERAGE: &[Property] = &[source("advanced_tags.AVERAGE_TAG"), DOUBLE, RUN];
const MINIMUM: &[Property] = &[source("advanced_tags.MINIMUM_TAG"), DOUBLE, RUN];
const MAXIMUM: &[Property] = &[source("advanced_tags.MAXIMUM_TAG"), DOUBLE, RUN];

const CUMULATIVE: &[Property] = &[
    source("advanced_tags.CUMULATIVE_TAG"),
    data_type("type", Form::DataType(Some(Cumulative::DEFAULT_TYPE))),
    property(
        "advanced_tags.MAXIMUM_VALUE",
        "Maximum Value",
        "maximum",
        Form::Scalar(None),
    ),
];

const DERIVED: &[Property] = &[
    text(EXPRESSION, "Expression", "expression").required(),
    data_type("type", Form::DataType(Some(Derived::DEFAULT_TYPE))),
    RATE,
    TRIGGER,
    COMPLETE,
];

const COMPLEX: &[Property] = &[
    STRING,
    RATE,
    TRIGGER,
    COMPLETE,
    property(
        "advanced_tags.COMPLEX_ELEMENTS",
        "Elements",
        "elements",
        Form::Elements,
    ),
];

/// Of each entry in a Complex tag's elements.
pub(in crate::kepware) const ELEMENT: &[Property] = &[
    text("advanced_tags.ELEMENT_TAG", "Tag Name", "tag").required(),
    RATE,
    TRIGGER,
    COMPLETE,
];

#[rustfmt::skip]
pub(super) const TRIGGER_TYPE: Property = property("advanced_tags.LINK_TRIGGER_TYPE", "Trigger Link Mode", "trigger.when", Form::Switch(TRIGGER_TYPES));

#[rustfmt::skip]
const LINK: &[Property] = &[
    STRING,
    text("advanced_tags.LINK_INPUT_TAG", "Input Tag", "input").required(),
    text("advanced_tags.LINK_OUTPUT_TAG", "Output Tag", "output").required(),
    property("advanced_tags.LINK_DEAD_VALUE", "Dead Value", "dead_value", Form::Scalar(None)),
    property("advanced_tags.LINK_MODE", "Link Mode", "mode", Form::Choice(LINK_MODES, 0)),
    whole("advanced_tags.LINK_RATE_MS", "Link Rate", &LINK_RATE),
    TRIGGER_TYPE,
    text("advanced_tags.LINK_TRIGGER_TAG", "Trigger Tag", "trigger.tag"),
    property("advanced_tags.LINK_COMPARISON", "Comparison", "trigger.comparison", Form::Choice(COMPARISONS, 0)),
    property("advanced_tags.LINK_COMPARISON_VALUE", "Value", "trigger.value", Form::Scalar(Some(0))),
    whole("advanced_tags.LINK_TRIGGER_SCAN_RATE_MS", "Trigger Scan Rate", &TRIGGER_RATE),
];

pub(super) fn own(kind: Kind) -> &'static [Property] {
    match kind {
        Kind::Average => AVERAGE,
        Kind::Complex => COMPLEX,
        Kind::Cumulative => CUMULATIVE,
        Kind::Derived => DERIVED,
        Kind::Link => LINK,
        Kind::Maximum => MAXIMUM,
        Kind::Minimum => MINIMUM,
        _ => &[],
    }
}

const fn source(name: &'static str) -> Property {
    text(name, "Source", "source").required()
}

const fn data_type(key: &'static str, form: Form) -> Property {
    property("advanced_tags.DATATYPE", "Data Type", key, form)
}
