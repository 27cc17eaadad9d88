//! Writes the Advanced Tags CSV: a section for each kind of tag.

use std::sync::LazyLock;

use super::writer::{Cell, Writer};
use crate::kepware::Property;
use crate::kepware::property::ELEMENT;
use crate::project::advanced::AdvancedKind;
use crate::store::{Field, Object, ObjectKind, Record};

pub(super) struct Section {
    pub kind: ObjectKind,
    pub title: String,
    pub record_type: String,
    /// After those that every section has.
    pub columns: Vec<&'static str>,
    /// Kepware does not know it, so it is written only if it is needed.
    is_ours: bool,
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

/// Each kind that Kepware has, with its record type and its columns, in the order of its files.
#[rustfmt::skip]
const KEPWARE_SECTIONS: [(AdvancedKind, &str, &[&str]); 7] = [
    (AdvancedKind::Average, "Average Tag", &["Source", "Data Type", "Run Tag"]),
    (AdvancedKind::Cumulative, "Oracle Cumulative Tag", &["Source", "Data Type", "Maximum Value"]),
    (AdvancedKind::Complex, "Complex Tag", &["Update By", "Rate", "Rate Units", "Trigger Tag", "Complete Tag"]),
    (AdvancedKind::Derived, "Derived Tag", &["Data Type", "Expression", "Run By", "Rate", "Rate Units", "Trigger Tag", "Complete Tag"]),
    (AdvancedKind::Link, "Link Tag", &[
        "Input Tag", "Output Tag", "Dead Value", "Link Mode", "Link Rate", "Trigger Tag", "Comparison", "Value", "Trigger Link Mode", "Trigger Scan Rate",
    ]),
    (AdvancedKind::Maximum, "Maximum Tag", &["Input Tag", "Data Type", "Run Tag"]),
    (AdvancedKind::Minimum, "Minimum Tag", &["Input Tag", "Data Type", "Run Tag"]),
];

/// Kepware's, then one for each other kind, and last one for groups. Without that, the tags of a
/// disabled group would be enabled by an import.
pub(super) static SECTIONS: LazyLock<Vec<Section>> = LazyLock::new(|| {
    let section = |kind, record_type: String, columns, is_ours| Section {
        kind,
        title: record_type.replace(' ', ""),
        record_type,
        columns,
        is_ours,
    };
    let mut all = Vec::from_iter(KEPWARE_SECTIONS.map(|(kind, record_type, columns)| {
        section(
            ObjectKind::Advanced(kind),
            record_type.to_owned(),
            columns.to_vec(),
            false,
        )
    }));
    for &own in AdvancedKind::ALL {
        let kind = ObjectKind::Advanced(own);
        if all.iter().all(|section| section.kind != kind) {
            all.push(section(
                kind,
                format!("{} Tag", own.name()),
                columns_of(kind),
                true,
            ));
        }
    }
    all.push(section(
        ObjectKind::AdvancedGroup,
        "Tag Group".to_owned(),
        Vec::new(),
        true,
    ));
    all
});

fn columns_of(kind: ObjectKind) -> Vec<&'static str> {
    let mut columns = Vec::from_iter(Property::of(kind, false).map(|property| property.label));
    columns.retain(|label| !COMMON_COLUMNS.contains(label));
    if columns.contains(&"Rate") {
        columns.extend(["Rate Units", "Run By"]);
    }
    columns
}

/// `objects` are named by their paths, each group before what is in it.
pub(in crate::kepware) fn write_advanced(objects: &[Object]) -> Vec<u8> {
    let mut writer = Writer::default();
    let needs_groups = objects
        .iter()
        .enumerate()
        .any(|(at, object)| needs_own_row(object, objects.get(at + 1)));
    for Section {
        kind,
        title,
        record_type,
        columns,
        is_ours,
    } in SECTIONS.iter()
    {
        let is_needed = match kind {
            ObjectKind::AdvancedGroup => needs_groups,
            _ => objects.iter().any(|object| object.kind == *kind),
        };
        if *is_ours && !is_needed {
            continue;
        }
        let columns = [&COMMON_COLUMNS, &columns[..]].concat();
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
fn needs_own_row(object: &Object, next: Option<&Object>) -> bool {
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
