//! Reads the Advanced Tags CSV: its sections in any order, with or without their titles.

use super::advanced_out::{COMMON_COLUMNS, ELEMENT_COLUMNS, ELEMENTS_TITLE, SECTIONS};
use super::advanced_row::{OLDER_COLUMNS, read_element, read_tag};
use super::lines::{Format, Line};
use super::numbers::Notation;
use super::row::{Heading, Row};
use super::sheet::Sheet;
use crate::kepware::property::normalize_name;
use crate::kepware::{ImportBudget, Notes};
use crate::project::advanced::{AdvancedKind, Complex};
use crate::store::{Object, ObjectKind, Record};
use crate::tag::fold_case;

const REFERENCE: &str = "complextagreference";

/// The columns that can hold a quote, squashed.
const TEXT_COLUMNS: [&str; 5] = [
    "description",
    "expression",
    "deadvalue",
    "value",
    "triggervalue",
];

pub(super) const FORMAT: Format = Format {
    is_advanced: true,
    is_heading,
    holds_text: |title| {
        let title = normalize_name(title);
        TEXT_COLUMNS.contains(&title.as_str()) || !(title.is_empty() || is_column(&title))
    },
};

fn is_heading(line: &Line) -> bool {
    let titles = || line.filled().map(normalize_name);
    !line.is_comment
        && titles().any(|title| title == "name" || title == REFERENCE)
        && !line.filled().any(|cell| kind_named(cell).is_some())
        && titles().filter(|title| is_column(title)).count() * 2 > titles().count()
}

pub(super) fn read_advanced(
    sheet: &Sheet,
    notes: &mut Notes,
) -> Result<Vec<(u32, Object)>, String> {
    let mut budget = ImportBudget::default();
    let (mut tags, mut elements) = (Vec::new(), Vec::new());
    let (mut heading, mut titled) = (None, None);
    let notation = Notation::of(sheet.delimiter, std::iter::empty::<&str>());
    for line in sheet.rows() {
        let line = &line?;
        if line.is_heading {
            Heading::note_unknown(line, is_column, notes);
            heading = Some((Heading::of(line), titled.take()));
        } else if let Some(title) = title_of(line) {
            titled = kind_named(title);
        } else if let Some((heading, kind)) = heading.as_ref().filter(|_| !line.is_comment) {
            let row = Row {
                line,
                heading,
                notation,
            };
            match read_row(&row, titled.or(*kind), notes) {
                Ok(Entry::Tag(tag)) => {
                    budget.take(&tag.keys, 0)?;
                    tags.push((line.number, tag));
                }
                Ok(Entry::Element(element)) => {
                    budget.take(&element, 0)?;
                    let reference = row.cell(&[REFERENCE]).unwrap_or_default();
                    elements.push((line.number, reference.to_owned(), element));
                }
                Err(problem) => row.leave_out(notes, row.cell(&["name", "tagname"]), &problem),
            }
        }
    }
    attach(elements, &mut tags, notes);
    Ok(tags)
}

enum Entry {
    Tag(Object),
    Element(Record),
}

fn read_row(row: &Row, of_section: Option<ObjectKind>, notes: &mut Notes) -> Result<Entry, String> {
    row.check_cells(notes)?;
    match row.heading.position(REFERENCE) {
        Some(_) => read_element(row, notes).map(Entry::Element),
        None => read_tag(row, kind_of(row, of_section)?, notes).map(Entry::Tag),
    }
}

/// Last, so that the elements may come before their tags.
fn attach(elements: Vec<(u32, String, Record)>, tags: &mut [(u32, Object)], notes: &mut Notes) {
    let complex = tags
        .iter_mut()
        .rev()
        .filter(|(_, tag)| tag.kind == ObjectKind::Advanced(AdvancedKind::Complex));
    let mut complex: foldhash::HashMap<_, _> = complex
        .map(|(_, tag)| (fold_case(tag.name()), tag))
        .collect();
    for (number, reference, element) in elements {
        match complex.get_mut(&fold_case(&reference)) {
            Some(tag) if tag.keys.entries("elements").count() < Complex::MAX_ELEMENTS => tag.keys.push("elements", element),
            Some(_) => notes.errors.push(format!(
                "line {number}: \"{reference}\" has {} elements already; move this one to another Complex tag",
                Complex::MAX_ELEMENTS
            )),
            None => notes.errors.push(format!(
                "line {number}: this element's Complex tag \"{reference}\" is not in the file, or was left out"
            )),
        }
    }
}

fn kind_of(row: &Row, of_section: Option<ObjectKind>) -> Result<ObjectKind, String> {
    let Some(record_type) = row.cell(&["recordtype"]) else {
        return of_section
            .ok_or_else(|| "Record Type is missing; add it, like \"Derived Tag\"".to_owned());
    };
    kind_named(record_type).ok_or_else(|| {
        let known = Vec::from_iter(SECTIONS.iter().map(|section| &*section.record_type)).join(", ");
        format!("Record Type must be one of {known}, not \"{record_type}\"")
    })
}

/// A section's title is alone on its line, and may be written as a comment.
fn title_of(line: &Line) -> Option<&str> {
    let is_title = |cell: &&str| {
        kind_named(cell).is_some()
            || normalize_name(cell).starts_with(&normalize_name(ELEMENTS_TITLE))
    };
    line.filled()
        .next()
        .filter(is_title)
        .filter(|_| line.filled().count() == 1)
}

/// By a record type or a section's title, which differ only in their spaces.
fn kind_named(name: &str) -> Option<ObjectKind> {
    let name = normalize_name(name);
    let is_named =
        |title: &str| [name.clone(), format!("oracle{name}")].contains(&normalize_name(title));
    SECTIONS
        .iter()
        .find(|section| is_named(&section.title))
        .map(|section| section.kind)
}

/// `title` is squashed.
fn is_column(title: &str) -> bool {
    let own = SECTIONS.iter().flat_map(|section| &section.columns);
    let mut known = own.chain(&COMMON_COLUMNS).chain(&ELEMENT_COLUMNS);
    known.any(|known| normalize_name(known) == title)
        || OLDER_COLUMNS.iter().any(|(_, older)| *older == title)
}
