//! What could not be taken over as it was.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::Value as Json;

use super::Property;
use super::property::ValueType;
use crate::project::KeyError;
use crate::store::{ObjectKind, StoreError};

/// Of each kind.
pub(super) const MAX_NOTES: usize = 1_000;
const MAX_IGNORED_VALUE_BYTES: usize = 4 << 10;

#[derive(Default)]
pub(crate) struct Notes {
    /// Values that were changed, and names that were guessed.
    pub corrected: NoteList,
    /// Objects of a kind that this server lacks, each with the way to bring it over.
    pub unsupported: NoteList,
    /// Objects that were left out for an error, or because their name is in use.
    pub errors: NoteList,
    /// Properties without a meaning here, and the first value of each.
    pub ignored: BTreeMap<String, Json>,
}

/// Keeps the first notes, and counts the rest.
#[derive(Default)]
pub(crate) struct NoteList {
    pub listed: Vec<String>,
    unlisted: usize,
}

/// Why an object cannot be taken.
#[derive(Debug)]
pub(crate) struct ValidationError {
    /// Kepware's name for the property that is wrong. Empty if it is the object as a whole.
    pub property: String,
    /// Continues a sentence that starts with the property.
    pub problem: String,
    /// The object, where that is not the one that the request is about.
    pub within: String,
}

impl Notes {
    pub(super) fn ignore(&mut self, name: &str, value: Json) {
        if self.ignored.len() < MAX_NOTES && !self.ignored.contains_key(name) {
            let is_short = value.to_string().len() <= MAX_IGNORED_VALUE_BYTES;
            let value = if is_short { value } else { Json::Null };
            self.ignored.insert(name.to_owned(), value);
        }
    }
}

impl NoteList {
    pub(super) fn push(&mut self, note: String) {
        if self.listed.len() < MAX_NOTES {
            self.listed.push(note);
        } else {
            self.unlisted += 1;
        }
    }

    /// With those that are not listed.
    pub(crate) fn count(&self) -> usize {
        self.listed.len() + self.unlisted
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// The listed ones, and then the count of the rest.
    pub(crate) fn lines(&self) -> impl Iterator<Item = String> {
        let rest = (self.unlisted > 0).then(|| format!("and {} more", self.unlisted));
        self.listed.iter().cloned().chain(rest)
    }
}

impl ValidationError {
    pub(crate) fn new(property: &str, problem: impl Into<String>) -> Self {
        Self {
            property: property.to_owned(),
            problem: problem.into(),
            within: String::new(),
        }
    }

    /// Puts an error in a file's terms into Kepware's.
    fn of_key_error(kind: ObjectKind, KeyError { key, problem }: KeyError) -> Self {
        let all = || {
            [true, false]
                .into_iter()
                .flat_map(|simulator| Property::of(kind, simulator))
        };
        let outer = key.split('.').next();
        let property = all().find(|property| property.key == key);
        let property = property.or_else(|| all().find(|property| Some(property.key) == outer));
        let problem = match property.map(|property| property.value_type) {
            // A range is one key, but two properties.
            Some(ValueType::End(_)) => "must differ from the high end of its range".to_owned(),
            _ => problem,
        };
        Self::new(property.map_or(&key, |property| property.name), problem)
    }
}

impl From<StoreError> for ValidationError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Invalid(kind, error) if !error.key.is_empty() => {
                Self::of_key_error(kind, error)
            }
            other => Self::new("", other.to_string()),
        }
    }
}

impl fmt::Display for ValidationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.within.is_empty() {
            write!(f, "{}: ", self.within)?;
        }
        if !self.property.is_empty() {
            write!(f, "{} ", self.property)?;
        }
        f.write_str(&self.problem)
    }
}
