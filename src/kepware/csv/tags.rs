//! The tag CSV: one device's tags, with their groups as a dotted prefix.

use super::lines::{Format, Line};
use super::numbers::Notation;
use super::row::{Heading, Row, checked};
use super::sheet::Sheet;
use super::writer::{Cell, Writer};
use crate::kepware::property::{ValueType, normalize_name};
use crate::kepware::{ImportBudget, Notes, Property};
use crate::store::{Object, ObjectKind};

const TAG_NAME: &str = "Tag Name";
/// Whether a client may ask for another type. Here it never may.
const RESPECT_DATA_TYPE: &str = "Respect Data Type";

/// But for the two above, each is the label of a property.
const COLUMNS: [&str; 17] = [
    TAG_NAME,
    "Address",
    "Data Type",
    RESPECT_DATA_TYPE,
    "Client Access",
    "Scan Rate",
    "Scaling",
    "Raw Low",
    "Raw High",
    "Scaled Low",
    "Scaled High",
    "Scaled Data Type",
    "Clamp Low",
    "Clamp High",
    "Eng Units",
    "Description",
    "Negate Value",
];

pub(super) const FORMAT: Format = Format {
    is_advanced: false,
    is_heading,
    holds_text: |title| {
        let title = normalize_name(title);
        let is_unknown = !title.is_empty() && !is_column(&title);
        is_unknown || ["address", "engunits", "description"].contains(&title.as_str())
    },
};

fn is_heading(line: &Line) -> bool {
    // The cheap test first, since every row is asked.
    let is_address = |cell: &str| cell.trim().eq_ignore_ascii_case("address");
    let is_known = |cell: &&str| property_under(&normalize_name(cell)).is_some();
    line.filled().any(is_address)
        && line
            .filled()
            .any(|cell| matches!(normalize_name(cell).as_str(), "tagname" | "name"))
        && line.filled().filter(is_known).count() * 2 > line.filled().count().min(COLUMNS.len())
}

pub(super) fn read_tags(sheet: &Sheet, notes: &mut Notes) -> Result<Vec<(u32, Object)>, String> {
    let (mut tags, mut budget) = (Vec::new(), ImportBudget::default());
    let (mut rows, mut section) = (sheet.rows(), None);
    while let Some(line) = rows.next() {
        let line = &line?;
        if line.is_heading {
            Heading::note_unknown(line, is_column, notes);
            let columns = line.cells.iter().enumerate();
            let columns: Vec<_> = columns
                .filter_map(|(at, title)| Some((at, property_under(&normalize_name(title))?)))
                .collect();
            let below = rows.clone().map_while(Result::ok);
            let notation = notation_of(sheet, &columns, below.take_while(|row| !row.is_heading));
            section = Some((Heading::of(line), columns, notation));
        } else if let Some((heading, columns, notation)) = &section
            && !line.is_comment
        {
            let row = Row {
                line,
                heading,
                notation: *notation,
            };
            match read_tag(&row, columns, notes) {
                Ok(tag) => {
                    budget.take(&tag.keys, 0)?;
                    tags.push((line.number, tag));
                }
                Err(problem) => row.leave_out(notes, row.cell(&["tagname", "name"]), &problem),
            }
        }
    }
    Ok(tags)
}

/// By the ends of the scalings, which are the only numbers that may have a fraction.
fn notation_of(
    sheet: &Sheet,
    columns: &[(usize, &'static Property)],
    rows: impl Iterator<Item = Line>,
) -> Notation {
    let is_end =
        |(_, property): &&(usize, &Property)| matches!(property.value_type, ValueType::End(_));
    let ends: Vec<_> = columns.iter().filter(is_end).map(|(at, _)| *at).collect();
    let rows = rows.take_while(|_| !ends.is_empty());
    let numbers = rows.filter(|line| !line.is_comment).flat_map(|line| {
        let cell = move |at: &usize| line.cells.get(*at).map(str::to_owned);
        ends.iter().filter_map(cell)
    });
    Notation::of(sheet.delimiter, numbers)
}

/// `tags` are named by their paths.
pub(in crate::kepware) fn write_tags(tags: &[Object]) -> Vec<u8> {
    let mut writer = Writer::default();
    writer.words(&COLUMNS);
    let properties = COLUMNS.map(|title| property_under(&normalize_name(title)));
    for tag in tags.iter().filter(|tag| tag.kind == ObjectKind::Tag) {
        let cell = |property: Option<_>| {
            property.map_or_else(|| Cell::word("1"), |own| Cell::of(own, &tag.keys))
        };
        writer.row(properties.map(cell));
    }
    writer.finish()
}

fn read_tag(
    row: &Row,
    columns: &[(usize, &'static Property)],
    notes: &mut Notes,
) -> Result<Object, String> {
    row.check_cells(notes)?;
    let mut given = Vec::with_capacity(columns.len());
    for &(column, property) in columns {
        if let Some(cell) = row.cell_at(column) {
            given.push((property, row.value(property, cell)?));
        }
    }
    checked(
        ObjectKind::Tag,
        row.assign(Property::of(ObjectKind::Tag, false), given, notes)?,
    )
}

/// `title` is squashed.
fn is_column(title: &str) -> bool {
    property_under(title).is_some() || title == normalize_name(RESPECT_DATA_TYPE)
}

/// `title` is squashed.
fn property_under(title: &str) -> Option<&'static Property> {
    let title = if title == normalize_name(TAG_NAME) {
        "name"
    } else {
        title
    };
    Property::of(ObjectKind::Tag, false).find(|property| normalize_name(property.label) == title)
}
