//! Advanced tags as configured. Their references and expressions are checked when they are loaded.

use std::ops::RangeInclusive;

use crate::tag::{DataType, Value};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Group {
    /// Below `_AdvancedTags`; dots make nested groups.
    pub name: String,
    pub description: String,
    pub enabled: bool,
    pub line: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AdvancedTag {
    /// Below `_AdvancedTags`; dots make groups.
    pub name: String,
    pub description: String,
    /// Its own switch. A group above it may still disable it.
    pub enabled: bool,
    pub kind: Kind,
    pub line: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Average(Statistic),
    Minimum(Statistic),
    Maximum(Statistic),
    Cumulative(Cumulative),
    Derived(Derived),
    Complex(Complex),
    /// Boxed, since it is twice the size of the others.
    Link(Box<Link>),
}

impl Kind {
    /// The type of the advanced tag's own value.
    pub(crate) fn data_type(&self) -> DataType {
        match self {
            Self::Average(_) | Self::Minimum(_) | Self::Maximum(_) => DataType::Double,
            Self::Cumulative(Cumulative { data_type, .. })
            | Self::Derived(Derived { data_type, .. }) => *data_type,
            Self::Complex(_) | Self::Link(_) => DataType::String,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Statistic {
    pub source: String,
    pub run: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cumulative {
    pub source: String,
    /// A numeric type.
    pub data_type: DataType,
    /// Above zero, and of `data_type`. `None` stands for the most that an integer type holds.
    pub maximum: Option<Value>,
}

impl Cumulative {
    pub(crate) const DEFAULT_TYPE: DataType = DataType::Word;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Derived {
    pub expression: String,
    pub data_type: DataType,
    pub cadence: Cadence,
}

impl Derived {
    pub(crate) const DEFAULT_TYPE: DataType = DataType::Double;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Complex {
    pub cadence: Cadence,
    pub elements: Vec<Element>,
}

impl Complex {
    pub(crate) const MAX_ELEMENTS: usize = 20;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Element {
    pub tag: String,
    pub cadence: Cadence,
}

/// When an expression is evaluated, an element inserted or a Complex tag updated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cadence {
    /// Within [`Cadence::RATE_MS`].
    Rate { millis: u32 },
    Trigger {
        tag: String,
        complete: Option<String>,
    },
}

impl Cadence {
    /// Up to 49 days.
    pub(crate) const RATE_MS: RangeInclusive<u32> = 10..=4_233_600_000;
    /// Also that of a link and of its trigger.
    pub(crate) const DEFAULT_RATE_MS: u32 = 1_000;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    pub input: String,
    pub output: String,
    pub mode: LinkMode,
    /// Within [`Link::RATE_MS`].
    pub rate_ms: u32,
    /// A scalar of any type, text included; it is converted to the output's when loaded.
    pub dead_value: Option<Value>,
    /// `None` for a link that is always active.
    pub trigger: Option<LinkTrigger>,
}

impl Link {
    pub(crate) const RATE_MS: RangeInclusive<u32> = 50..=1_800_000_000;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "named as in the file")]
pub(crate) enum LinkMode {
    #[default]
    OnChange,
    OnChangeIgnoreInitial,
    OnInterval,
}

impl LinkMode {
    pub(crate) const NAMES: [(&str, Self); 3] = [
        ("on-change", Self::OnChange),
        ("on-change-ignore-initial", Self::OnChangeIgnoreInitial),
        ("on-interval", Self::OnInterval),
    ];
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LinkTrigger {
    pub when: When,
    pub tag: String,
    pub comparison: Comparison,
    /// A scalar of any type, text included; it is converted to the trigger tag's when loaded.
    pub value: Value,
    /// Within [`Link::RATE_MS`].
    pub scan_rate_ms: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum When {
    WhileTrue,
    OnTrue,
}

impl When {
    pub(crate) const NAMES: [(&str, Option<Self>); 3] = [
        ("while-true", Some(Self::WhileTrue)),
        ("on-true", Some(Self::OnTrue)),
        ("always", None),
    ];
}

/// The trigger tag is on the left, and the value on the right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Comparison {
    #[default]
    Equal,
    NotEqual,
    Greater,
    GreaterOrEqual,
    Less,
    LessOrEqual,
}

impl Comparison {
    pub(crate) const NAMES: [(&str, Self); 6] = [
        ("==", Self::Equal),
        ("!=", Self::NotEqual),
        (">", Self::Greater),
        (">=", Self::GreaterOrEqual),
        ("<", Self::Less),
        ("<=", Self::LessOrEqual),
    ];
}
