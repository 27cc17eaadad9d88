//! The kinds of advanced tag, and their settings.
//!
//! A row here gives a kind its table in the file, its routes, its import and export, and its form.

use super::common::*;
use super::kind_table::kinds;
use super::link::Link;
use crate::project::property::*;
use crate::project::reader::{Item, Table};
use crate::tag::{DataType, DeclaredType, Value};

// In the order of a project's JSON.
kinds! {
    Average(Statistic) {
        key: "average",
        help: "The mean of a tag while a run tag is on",
        rows: [AVERAGE_SOURCE, ALWAYS_DOUBLE, RUN],
        read: Statistic::read,
        data_type: |_| DataType::Double,
    }
    Complex(Complex) {
        key: "complex",
        help: "The values of several tags, collected as XML",
        rows: [ALWAYS_STRING, Complex::ROWS],
        read: Complex::from_table,
        data_type: |_| DataType::String,
    }
    Cumulative(Cumulative) {
        key: "cumulative",
        help: "The increase of a counter since its last reading",
        rows: [COUNTER, COUNTER_TYPE, COUNTER_MAXIMUM],
        read: Cumulative::read,
        data_type: |cumulative| cumulative.data_type,
    }
    Derived(Derived) {
        key: "derived",
        help: "The result of an expression over other tags",
        rows: [Derived::ROWS],
        read: Derived::from_table,
        data_type: |derived| derived.data_type,
    }
    // Boxed, since it is twice the size of the others.
    Link(Box<Link>) {
        key: "link",
        help: "Writes the value of one tag to another",
        rows: [ALWAYS_STRING, Link::ROWS],
        read: Link::from_table,
        data_type: |_| DataType::String,
    }
    Maximum(Statistic) {
        key: "maximum",
        help: "The highest value of a tag while a run tag is on",
        rows: [MAXIMUM_SOURCE, ALWAYS_DOUBLE, RUN],
        read: Statistic::read,
        data_type: |_| DataType::Double,
    }
    Minimum(Statistic) {
        key: "minimum",
        help: "The lowest value of a tag while a run tag is on",
        rows: [MINIMUM_SOURCE, ALWAYS_DOUBLE, RUN],
        read: Statistic::read,
        data_type: |_| DataType::Double,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Statistic {
    pub source: String,
    pub run: String,
}

const AVERAGE_SOURCE: Setting<String> = source("advanced_tags.AVERAGE_TAG");
const MAXIMUM_SOURCE: Setting<String> = source("advanced_tags.MAXIMUM_TAG");
const MINIMUM_SOURCE: Setting<String> = source("advanced_tags.MINIMUM_TAG");
const RUN: Setting<String> = required_tag("run")
    .kepware("advanced_tags.RUN_TAG", "Run Tag")
    .title("Run tag");

impl Statistic {
    fn read(table: &mut Table) -> Option<Self> {
        // The three sources differ only in Kepware's name for them.
        let (source, run) = (AVERAGE_SOURCE.read(table), RUN.read(table));
        table.get("type", |item| match item.declared_type()? {
            Some(other @ DeclaredType { element, is_array })
                if is_array || element != DataType::Double =>
            {
                Err(format!(
                    "must be \"Double\" for this kind of tag, not \"{other}\""
                ))
            }
            _ => Ok(()),
        });
        Some(Self {
            source: source?,
            run: run?,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cumulative {
    pub source: String,
    /// A numeric type.
    pub data_type: DataType,
    /// Above zero, and of `data_type`. `None` stands for the most that an integer type holds.
    pub maximum: Option<Value>,
}

const COUNTER: Setting<String> = source("advanced_tags.CUMULATIVE_TAG");
const COUNTER_TYPE: Setting<DataType> = numeric_type("type", DataType::Word)
    .kepware(DATA_TYPE, "Data Type")
    .title("Type");
const COUNTER_MAXIMUM: Setting<Option<Value>> = scalar("maximum", None)
    .kepware("advanced_tags.MAXIMUM_VALUE", "Maximum Value")
    .title("Maximum")
    .help("The value at which the counter rolls over.");

impl Cumulative {
    fn read(table: &mut Table) -> Option<Self> {
        let (source, data_type) = (COUNTER.read(table), COUNTER_TYPE.if_valid(table));
        let maximum = table.get(COUNTER_MAXIMUM.property.key, |item| match data_type {
            Some(data_type) => Self::parse_maximum(item, data_type),
            None => item.scalar(),
        });
        Some(Self {
            source: source?,
            data_type: data_type.unwrap_or(DataType::Double),
            maximum,
        })
    }

    fn parse_maximum(item: Item, data_type: DataType) -> Result<Value, String> {
        let given = item.real().and_then(|_| item.scalar())?;
        let maximum = match data_type {
            DataType::Float => data_type.coerce(&given),
            _ => data_type.accept(&given),
        };
        let is_positive = |value: &Value| value.number().is_some_and(|n| n.to_f64() > 0.0);
        maximum.ok().filter(is_positive).ok_or_else(|| {
            format!("must be a number above 0 that a {data_type} holds, not {given}; correct it or `type`")
        })
    }
}

settings! {
    pub(crate) struct Derived {
        expression: String = text("expression")
            .kepware(Derived::EXPRESSION, "Expression")
            .required("\"TAG(Line1.PLC.Level) / 10\"")
            .input(Input::Expression).wide(),
        data_type: DataType = scalar_type("type", Derived::DEFAULT_TYPE)
            .kepware(DATA_TYPE, "Data Type")
            .title("Type"),
        schedule: Schedule = SCHEDULE,
    }
}

impl Derived {
    pub(crate) const DEFAULT_TYPE: DataType = DataType::Double;
    /// Kepware's name for `expression`.
    pub(crate) const EXPRESSION: &str = "advanced_tags.DERIVED_EXPRESSION";
}

settings! {
    pub(crate) struct Complex {
        schedule: Schedule = SCHEDULE,
        elements: Vec<Element> = ELEMENTS,
    }
}

settings! {
    pub(crate) struct Element {
        tag: String = required_tag("tag")
            .kepware("advanced_tags.ELEMENT_TAG", "Tag Name")
            .title("Tag"),
        schedule: Schedule = SCHEDULE,
    }
}

/// The properties of each entry in a Complex tag's elements.
pub(crate) const ELEMENT: Rows = Element::ROWS;

const ELEMENT_LIST: Setting<()> = custom("elements", ValueType::Elements, |_, _| Ok(()))
    .kepware("advanced_tags.COMPLEX_ELEMENTS", "Elements")
    .wide();

const ELEMENTS: SettingGroup<Vec<Element>> = SettingGroup {
    rows: Rows(&[ELEMENT_LIST.row()]),
    read: |table| {
        let elements = table.tables("elements", Element::from_table);
        let (count, most) = (elements.len(), Complex::MAX_ELEMENTS);
        if count > most {
            let problem =
                format!("holds at most {most}, not {count}; move some to another Complex tag");
            table.reject("elements", problem);
        }
        (count <= most).then_some(elements)
    },
};

impl Complex {
    pub(crate) const MAX_ELEMENTS: usize = 20;
}
