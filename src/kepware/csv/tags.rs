//! The tag CSV: one device's tags, with their groups as a dotted prefix.

use super::lines::Line;
use super::numbers::Notation;
use super::row::{Heading, Row, checked};
use super::sheet::Sheet;
use super::writer::{Cell, Writer};
use crate::kepware::property::{Form, squash};
use crate::kepware::{Notes, Property};
use crate::store::{Kind, Object};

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

pub(super) fn is_heading(line: &Line) -> bool {
    // The cheap test first, since every row is asked.
    let is_address = |cell: &str| cell.trim().eq_ignore_ascii_case("address");
    let is_known = |cell: &&str| property_under(&squash(cell)).is_some();
    line.filled().any(is_address)
        && line
            .filled()
            .any(|cell| matches!(squash(cell).as_str(), "tagname" | "name"))
        && line.filled().filter(is_known).count() * 2 > line.filled().count().min(COLUMNS.len())
}

pub(super) fn read_tags(sheet: &Sheet, notes: &mut Notes) -> Vec<(u32, Object)> {
    let mut tags = Vec::new();
    let sections = sheet.rows.chunk_by(|_, next| !is_heading(next));
    for (title, rows) in sections
        .filter_map(<[_]>::split_first)
        .filter(|(first, _)| is_heading(first))
    {
        let is_known =
            |title: &str| property_under(title).is_some() || title == squash(RESPECT_DATA_TYPE);
        Heading::note_unknown(title, is_known, notes);
        let columns = title.cells.iter().enumerate();
        let columns: Vec<_> = columns
            .filter_map(|(at, title)| Some((at, property_under(&squash(title))?)))
            .collect();
        let rows = || rows.iter().filter(|line| !line.is_comment);
        let ends = || {
            columns
                .iter()
                .filter(|(_, property)| matches!(property.form, Form::End(_)))
        };
        let numbers = rows().flat_map(|line| ends().filter_map(|(at, _)| line.cells.get(*at)));
        let (heading, notation) = (&Heading::of(title), Notation::of(sheet.delimiter, numbers));
        for line in rows() {
            let row = Row {
                line,
                heading,
                notation,
            };
            match read_tag(&row, &columns, notes) {
                Ok(tag) => tags.push((line.number, tag)),
                Err(problem) => row.leave_out(notes, row.cell(&["tagname", "name"]), &problem),
            }
        }
    }
    tags
}

/// `tags` are named by their paths.
pub(in crate::kepware) fn write_tags(tags: &[Object]) -> Vec<u8> {
    let mut writer = Writer::default();
    writer.words(&COLUMNS);
    let properties = COLUMNS.map(|title| property_under(&squash(title)));
    for tag in tags.iter().filter(|tag| tag.kind == Kind::Tag) {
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
    row.check_width()?;
    let mut given = Vec::with_capacity(columns.len());
    for &(column, property) in columns {
        if let Some(cell) = row.cell_at(column) {
            given.push((property, row.value(property, cell)?));
        }
    }
    checked(
        Kind::Tag,
        row.assign(Property::of(Kind::Tag, false), given, notes)?,
    )
}

/// `title` is squashed.
fn property_under(title: &str) -> Option<&'static Property> {
    let title = if title == squash(TAG_NAME) {
        "name"
    } else {
        title
    };
    Property::of(Kind::Tag, false).find(|property| squash(property.label) == title)
}
