//! Writes the Advanced Tags CSV: a section for each kind of tag.

use super::writer::{Cell, Writer};
use crate::kepware::Property;
use crate::kepware::property::ELEMENT;
use crate::store::{Field, Kind, Object, Record};

pub(super) struct Section {
    pub kind: Kind,
    pub title: &'static str,
    pub record_type: &'static str,
    /// After those that every section has.
    pub columns: &'static [&'static str],
}

pub(super) const COMMON_COLUMNS: [&str; 4] = ["Record Type", "Name", "Description", "Enabled"];
pub(super) const ELEMENTS_TITLE: &str = "ComplexTagElement";
pub(super) const ELEMENT_COLUMNS: [&str; 7] = [
    "Complex Tag Reference",
    "Tag Name",
    "Insert By",
    "Rate",
    "Rate Units",
    "Trigger Tag",
    "Complete Tag",
];

/// The last is ours. Without it, the tags of a disabled group would come back running.
#[rustfmt::skip]
pub(super) const SECTIONS: [Section; 8] = [
    section(Kind::Average, "AverageTag", "Average Tag", &["Source", "Data Type", "Run Tag"]),
    section(Kind::Cumulative, "OracleCumulativeTag", "Oracle Cumulative Tag", &["Source", "Data Type", "Maximum Value"]),
    section(Kind::Complex, "ComplexTag", "Complex Tag", &["Update By", "Rate", "Rate Units", "Trigger Tag", "Complete Tag"]),
    section(Kind::Derived, "DerivedTag", "Derived Tag", &["Data Type", "Expression", "Run By", "Rate", "Rate Units", "Trigger Tag", "Complete Tag"]),
    section(Kind::Link, "LinkTag", "Link Tag", &[
        "Input Tag", "Output Tag", "Dead Value", "Link Mode", "Link Rate", "Trigger Tag", "Comparison", "Value", "Trigger Link Mode", "Trigger Scan Rate",
    ]),
    section(Kind::Maximum, "MaximumTag", "Maximum Tag", &["Input Tag", "Data Type", "Run Tag"]),
    section(Kind::Minimum, "MinimumTag", "Minimum Tag", &["Input Tag", "Data Type", "Run Tag"]),
    section(Kind::AdvancedGroup, "TagGroup", "Tag Group", &[]),
];

const fn section(
    kind: Kind,
    title: &'static str,
    record_type: &'static str,
    columns: &'static [&'static str],
) -> Section {
    Section {
        kind,
        title,
        record_type,
        columns,
    }
}

/// `objects` are named by their paths, each group before what is in it.
pub(in crate::kepware) fn write_advanced(objects: &[Object]) -> Vec<u8> {
    let mut writer = Writer::default();
    let needs_groups = objects
        .iter()
        .enumerate()
        .any(|(at, object)| is_telling_group(object, objects.get(at + 1)));
    for Section {
        kind,
        title,
        record_type,
        columns,
    } in &SECTIONS
    {
        if *kind == Kind::AdvancedGroup && !needs_groups {
            continue;
        }
        let columns = [&COMMON_COLUMNS, *columns].concat();
        writer.words(&[title]);
        writer.words(&columns);
        for object in objects.iter().filter(|object| object.kind == *kind) {
            let own = columns[1..]
                .iter()
                .map(|column| cell(column, Property::of(*kind, false), &object.keys));
            writer.row([Cell::word(record_type)].into_iter().chain(own));
        }
    }
    writer.words(&[ELEMENTS_TITLE]);
    writer.words(&ELEMENT_COLUMNS);
    for complex in objects {
        for element in complex.keys.entries("elements") {
            let own = ELEMENT_COLUMNS[1..]
                .iter()
                .map(|column| cell(column, ELEMENT.iter(), element));
            writer.row(
                [Cell::Text(complex.name().to_owned())]
                    .into_iter()
                    .chain(own),
            );
        }
    }
    writer.finish()
}

/// Whether it is a group that the names of the tags do not give back.
fn is_telling_group(object: &Object, next: Option<&Object>) -> bool {
    let is_inside = |next: &Object| {
        next.name()
            .strip_prefix(object.name())
            .is_some_and(|rest| rest.starts_with('.'))
    };
    object.kind.is_group()
        && (object.keys.get("enabled") == Some(&Field::Flag(false))
            || object
                .keys
                .text("description")
                .is_some_and(|text| !text.is_empty())
            || !next.is_some_and(is_inside))
}

fn cell(column: &str, mut all: impl Iterator<Item = &'static Property>, keys: &Record) -> Cell {
    let is_under = |property: &&Property| {
        property.label == column || (column == "Input Tag" && property.key == "source")
    };
    match (all.find(is_under), column) {
        (Some(property), _) => Cell::of(property, keys),
        (None, "Rate Units") => Cell::word("milliseconds"),
        (None, _) if keys.text("trigger").is_some() => Cell::word("Trigger"),
        (None, _) => Cell::word("Rate"),
    }
}
