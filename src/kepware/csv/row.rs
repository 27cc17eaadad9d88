//! One row under its heading, read into an object's keys.

use serde_json::{Value as Json, json};

use super::lines::{Line, Quoting};
use super::numbers::Notation;
use crate::kepware::property::{ValueType, assign, normalize_name};
use crate::kepware::{Leniency, Notes, Property, ValidationError};
use crate::store::{Object, ObjectKind, Record};

/// The columns' titles, squashed.
pub(super) struct Heading(Vec<String>);

pub(super) struct Row<'a> {
    pub line: &'a Line,
    pub heading: &'a Heading,
    pub notation: Notation,
}

pub(super) type PropertyValues = Vec<(&'static Property, Json)>;

impl Heading {
    pub(super) fn of(line: &Line) -> Self {
        let mut titles: Vec<_> = line.cells.iter().map(normalize_name).collect();
        while titles.pop_if(|last| last.is_empty()).is_some() {}
        Self(titles)
    }

    /// `title` is squashed.
    pub(super) fn position(&self, title: &str) -> Option<usize> {
        self.0.iter().position(|own| own == title)
    }

    /// Notes the columns that nothing reads, since one may be a known one misspelt.
    pub(super) fn note_unknown(line: &Line, is_known: impl Fn(&str) -> bool, notes: &mut Notes) {
        for title in line
            .filled()
            .filter(|title| !is_known(&normalize_name(title)))
        {
            notes.ignore(&format!("the column \"{title}\""), Json::Null);
        }
    }
}

impl<'a> Row<'a> {
    /// The first of these columns that is not blank.
    pub(super) fn cell(&self, titles: &[&str]) -> Option<&'a str> {
        titles
            .iter()
            .find_map(|title| self.cell_at(self.heading.position(title)?))
    }

    pub(super) fn cell_at(&self, column: usize) -> Option<&'a str> {
        self.line.cells.get(column).filter(|cell| !cell.is_empty())
    }

    /// Whether the cell is `""`, and not merely blank.
    pub(super) fn has_empty_text(&self, title: &str) -> bool {
        let column = self.heading.position(title);
        column.is_some_and(|column| self.line.quoted_blanks.contains(&column))
    }

    /// Checks that each cell is in the column that it was meant for.
    pub(super) fn check_cells(&self, notes: &mut Notes) -> Result<(), String> {
        match self.line.quoting {
            Quoting::Ambiguous => return Err(
                "its quotes do not show where each cell ends; write each quote inside a cell as two, like \"Set to \"\"auto\"\"\"".to_owned(),
            ),
            Quoting::Guessed => self.correct(
                notes,
                "it has two quotes together, but other rows do not double their quotes; check whether its text should have one quote or two",
            ),
            _ => {}
        }
        self.check_width()
    }

    /// A delimiter too many has moved every cell after it into the wrong column.
    fn check_width(&self) -> Result<(), String> {
        match self
            .line
            .cells
            .iter()
            .skip(self.heading.0.len())
            .find(|cell| !cell.is_empty())
        {
            Some(extra) => Err(format!(
                "\"{extra}\" is under no heading; put a cell that holds the delimiter in quotes"
            )),
            None => Ok(()),
        }
    }

    pub(super) fn value(&self, property: &Property, cell: &str) -> Result<Json, String> {
        let number = match property.value_type {
            ValueType::Whole(_) => self.notation.read(cell, true),
            ValueType::End(_) => self.notation.read(cell, false),
            _ => return Ok(json!(cell)),
        };
        number
            .map(Json::from)
            .map_err(|problem| format!("{} {problem}", property.label))
    }

    /// The result is not checked yet.
    pub(super) fn assign(
        &self,
        all: impl Iterator<Item = &'static Property> + Clone,
        given: PropertyValues,
        notes: &mut Notes,
    ) -> Result<Record, String> {
        let mut keys = Record::default();
        let assigned = assign(all.clone(), &mut keys, given, Leniency::Correcting);
        for (property, correction) in assigned.map_err(|error| by_label(all, error))?.corrected {
            self.correct(notes, &format!("{} {correction}", property.label));
        }
        Ok(keys)
    }

    pub(super) fn correct(&self, notes: &mut Notes, what: &str) {
        notes
            .corrected
            .push(format!("line {}: {what}", self.line.number));
    }

    pub(super) fn leave_out(&self, notes: &mut Notes, name: Option<&str>, problem: &str) {
        let name = name.map(|name| format!(" \"{name}\":")).unwrap_or_default();
        notes
            .errors
            .push(format!("line {}:{name} {problem}", self.line.number));
    }
}

pub(super) fn checked(kind: ObjectKind, keys: Record) -> Result<Object, String> {
    let object = Object::new(kind, keys);
    object
        .check()
        .map_err(|error| by_label(Property::of(kind, false), error.into()))?;
    Ok(object)
}

/// A spreadsheet's user knows the column, not the property's name.
fn by_label(
    mut all: impl Iterator<Item = &'static Property>,
    mut error: ValidationError,
) -> String {
    if let Some(property) = all.find(|property| property.name == error.property) {
        property.label.clone_into(&mut error.property);
    }
    error.to_string()
}
