//! Reads the keys that each kind of advanced tag has of its own.

use super::{
    Cadence, Comparison, Complex, Cumulative, Derived, Element, Kind, Link, LinkMode, LinkTrigger,
    Statistic, When,
};
use crate::project::{Item, Table};
use crate::tag::{DataType, DeclaredType, Value};

type Reader = fn(&mut Table) -> Option<Kind>;

/// Each kind, by the name of its `[[table]]`.
pub(super) const READERS: [(&str, Reader); 7] = [
    ("average", |table| statistic(table).map(Kind::Average)),
    ("minimum", |table| statistic(table).map(Kind::Minimum)),
    ("maximum", |table| statistic(table).map(Kind::Maximum)),
    ("cumulative", cumulative),
    ("derived", derived),
    ("complex", complex),
    ("link", link),
];

fn statistic(table: &mut Table) -> Option<Statistic> {
    let source = require_reference(table, "source");
    let run = require_reference(table, "run");
    data_type(table, "\"Double\" for this kind of tag", |data_type| {
        data_type == DataType::Double
    });
    Some(Statistic {
        source: source?,
        run: run?,
    })
}

fn cumulative(table: &mut Table) -> Option<Kind> {
    let source = require_reference(table, "source");
    let data_type = data_type(table, "a numeric type, like \"Word\"", DataType::is_numeric)
        .unwrap_or(Cumulative::DEFAULT_TYPE);
    let is_positive = |value: &Value| value.number().is_some_and(|number| number.to_f64() > 0.0);
    let maximum = table.get("maximum", |item| {
        let given = item.real().and_then(|_| item.scalar())?;
        let maximum = match data_type {
            DataType::Float => data_type.coerce(&given),
            _ => data_type.accept(&given),
        };
        maximum.ok().filter(is_positive).ok_or_else(|| {
            format!("must be a number above 0 that a {data_type} holds, not {given}; correct it or `type`")
        })
    });
    Some(Kind::Cumulative(Cumulative {
        source: source?,
        data_type,
        maximum,
    }))
}

fn derived(table: &mut Table) -> Option<Kind> {
    let expression = table.require("expression", "\"TAG(Line1.PLC.Level) / 10\"", Item::text);
    let data_type = data_type(table, "the type of one value, like \"Double\"", |_| true);
    let cadence = cadence(table);
    Some(Kind::Derived(Derived {
        expression: expression?.to_owned(),
        data_type: data_type.unwrap_or(Derived::DEFAULT_TYPE),
        cadence: cadence?,
    }))
}

fn complex(table: &mut Table) -> Option<Kind> {
    let elements = table.tables("elements", |element| {
        let tag = require_reference(element, "tag");
        let cadence = cadence(element)?;
        Some(Element { tag: tag?, cadence })
    });
    if elements.len() > Complex::MAX_ELEMENTS {
        let message = format!(
            "`elements` holds at most {}, not {}; move some to another Complex tag",
            Complex::MAX_ELEMENTS,
            elements.len()
        );
        table.report("elements", message);
    }
    let cadence = cadence(table)?;
    (elements.len() <= Complex::MAX_ELEMENTS)
        .then_some(Kind::Complex(Complex { cadence, elements }))
}

fn link(table: &mut Table) -> Option<Kind> {
    let input = require_reference(table, "input");
    let output = require_reference(table, "output");
    Some(Kind::Link(Box::new(Link {
        mode: table.choice("mode", &LinkMode::NAMES).unwrap_or_default(),
        rate_ms: link_rate(table, "rate_ms"),
        dead_value: table.get("dead_value", Item::scalar),
        trigger: table.table("trigger", link_trigger).flatten(),
        input: input?,
        output: output?,
    })))
}

fn link_trigger(table: &mut Table) -> Option<LinkTrigger> {
    let when = table.require("when", "\"while-true\"", |item| item.choice(&When::NAMES));
    let comparison = table.choice("comparison", &Comparison::NAMES);
    let scan_rate_ms = link_rate(table, "scan_rate_ms");
    if when == Some(None) {
        // Switched off: the rest is only kept for later, and need not be complete.
        table.get("tag", Item::text);
        table.get("value", Item::scalar);
        return None;
    }
    let tag = require_reference(table, "tag");
    let value = table.require("value", "1", Item::scalar);
    Some(LinkTrigger {
        comparison: comparison.unwrap_or_default(),
        scan_rate_ms,
        when: when.flatten()?,
        tag: tag?,
        value: value?,
    })
}

fn link_rate(table: &mut Table, key: &'static str) -> u32 {
    let millis = table.whole(key, Link::RATE_MS);
    millis.unwrap_or(Cadence::DEFAULT_RATE_MS)
}

fn cadence(table: &mut Table) -> Option<Cadence> {
    let millis = table.whole("rate_ms", Cadence::RATE_MS);
    let trigger = table.get("trigger", reference);
    let complete = table.get("complete", reference);
    if table.has("trigger") {
        if table.has("rate_ms") {
            let message = "`rate_ms` and `trigger` exclude each other; remove one of them";
            table.report("rate_ms", message);
        }
        return trigger.map(|tag| Cadence::Trigger { tag, complete });
    }
    if table.has("complete") {
        let message = "`complete` answers a trigger; add `trigger`, or remove `complete`";
        table.report("complete", message);
    }
    let millis = millis.unwrap_or(Cadence::DEFAULT_RATE_MS);
    Some(Cadence::Rate { millis })
}

/// Reads `type`, which is never an array. `wanted` describes the types that `allows` takes.
fn data_type(table: &mut Table, wanted: &str, allows: fn(DataType) -> bool) -> Option<DataType> {
    let allowed = |item: Item| match item.declared_type()? {
        None => Ok(None),
        Some(DeclaredType { element, is_array }) if !is_array && allows(element) => {
            Ok(Some(element))
        }
        Some(other) => Err(format!("must be {wanted}, not \"{other}\"")),
    };
    table.get("type", allowed).flatten()
}

fn require_reference(table: &mut Table, key: &'static str) -> Option<String> {
    table.require(key, "\"Line1.PLC.Level\"", reference)
}

fn reference(item: Item) -> Result<String, String> {
    match item.text()? {
        blank if blank.trim().is_empty() => {
            Err("must be a tag's full name, like \"Line1.PLC.Level\"".to_owned())
        }
        name => Ok(name.to_owned()),
    }
}
