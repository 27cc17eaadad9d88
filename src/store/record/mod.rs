//! The keys and values of a TOML file, without its layout: what an edit works on.

mod patch;
mod rows;
#[cfg(test)]
mod tests;

use std::fmt;

use ecow::EcoString;
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml_writer::{TomlStringBuilder, TomlWrite};

pub(super) use self::patch::patch;
use crate::project::Outline;
use crate::tag::fold_case;

/// A table. A key with a dot, such as `scaling.raw`, reaches into a table inside it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Record {
    fields: Vec<(EcoString, Field)>,
    /// Its index in its list when the file was read, by which it finds its comments again.
    origin: Option<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Field {
    Text(String),
    Whole(i64),
    Real(f64),
    Flag(bool),
    List(Vec<Field>),
    Table(Record),
}

impl Record {
    pub(crate) fn named(name: &str) -> Self {
        let mut record = Self::default();
        record.set("name", name.into());
        record
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let outline = Outline::of(text);
        Self::from_toml(DeTable::parse(&outline.text).ok()?.get_ref(), &outline)
    }

    /// How many values it holds at any depth, and how many bytes of text.
    pub(crate) fn size(&self) -> (usize, usize) {
        sum_sizes(self.fields.iter().map(|(_, field)| field))
    }

    pub(crate) fn name(&self) -> &str {
        self.text("name").unwrap_or_default()
    }

    pub(crate) fn text(&self, key: &str) -> Option<&str> {
        match self.get(key)? {
            Field::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Field> {
        let Some((outer, inner)) = key.split_once('.') else {
            return Some(&self.fields[self.index_of(key)?].1);
        };
        self.get(outer)?.as_table()?.get(inner)
    }

    pub(crate) fn set(&mut self, key: &'static str, field: Field) {
        match key.split_once('.') {
            None => *self.slot(key, || Field::Flag(false)) = field,
            Some((outer, inner)) => {
                if let Field::Table(table) = self.slot(outer, || Field::Table(Self::default())) {
                    table.set(inner, field);
                }
            }
        }
    }

    pub(crate) fn remove(&mut self, key: &str) -> Option<Field> {
        let Some((outer, inner)) = key.split_once('.') else {
            return Some(self.fields.remove(self.index_of(key)?).1);
        };
        let index = self.index_of(outer)?;
        self.fields[index].1.as_table_mut()?.remove(inner)
    }

    /// The tables in the list under `key`.
    pub(crate) fn entries(&self, key: &str) -> impl Iterator<Item = &Self> {
        let list = match self.get(key) {
            Some(Field::List(list)) => list.as_slice(),
            _ => &[],
        };
        list.iter().filter_map(Field::as_table)
    }

    pub(super) fn entries_mut(&mut self, key: &str) -> impl Iterator<Item = &mut Self> {
        let list = self.list_mut(key).into_iter().flatten();
        list.filter_map(Field::as_table_mut)
    }

    pub(super) fn entry_at(&mut self, key: &str, index: usize) -> Option<&mut Self> {
        self.list_mut(key)?.get_mut(index)?.as_table_mut()
    }

    pub(crate) fn push(&mut self, key: &'static str, entry: Self) {
        if let Field::List(list) = self.slot(key, || Field::List(Vec::new())) {
            list.push(Field::Table(entry));
        }
    }

    pub(super) fn retain(&mut self, key: &str, mut keep: impl FnMut(&Self) -> bool) {
        if let Some(list) = self.list_mut(key) {
            list.retain(|entry| entry.as_table().is_none_or(&mut keep));
        }
    }

    /// A copy that lacks some keys.
    pub(super) fn without(&self, keys: &[&str]) -> Self {
        let kept = self
            .fields
            .iter()
            .filter(|(key, _)| !keys.contains(&&**key));
        Self {
            fields: kept.cloned().collect(),
            origin: None,
        }
    }

    /// Takes the place of this record, and of each of its entries that has the same name.
    pub(super) fn replace(&mut self, mut next: Self) {
        next.inherit(self);
        *self = next;
    }

    /// As [`Record::replace`], but the lists under `kept` stay as they are.
    pub(super) fn replace_except(&mut self, mut next: Self, kept: &[&str]) {
        let lists = self
            .fields
            .extract_if(.., |(key, _)| kept.contains(&&**key));
        next.fields.extend(lists);
        self.fields = next.fields;
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = (&str, &Field)> {
        self.fields.iter().map(|(key, field)| (&**key, field))
    }

    fn inherit(&mut self, old: &Self) {
        self.origin = old.origin;
        for (key, field) in &mut self.fields {
            let Field::List(list) = field else { continue };
            let by_name = old
                .entries(key)
                .map(|entry| (fold_case(entry.name()), entry));
            let mut by_name: foldhash::HashMap<_, _> = by_name.collect();
            for entry in list.iter_mut().filter_map(Field::as_table_mut) {
                if let Some(old) = by_name.remove(&fold_case(entry.name())) {
                    entry.inherit(old);
                }
            }
        }
    }

    fn from_toml(table: &DeTable, outline: &Outline) -> Option<Self> {
        let mut fields = Vec::with_capacity(table.len());
        for (key, value) in table {
            let key: &str = key.get_ref();
            fields.push((key.into(), Field::from_toml(value, outline)?));
        }
        Some(Self {
            fields,
            origin: None,
        })
    }

    fn origin(&self) -> Option<usize> {
        self.origin.map(|index| index as usize)
    }

    fn index_of(&self, key: &str) -> Option<usize> {
        self.fields
            .iter()
            .position(|(known, _)| known.as_str() == key)
    }

    fn slot(&mut self, key: &'static str, fresh: impl FnOnce() -> Field) -> &mut Field {
        let index = self.index_of(key).unwrap_or_else(|| {
            self.fields.push((key.into(), fresh()));
            self.fields.len() - 1
        });
        &mut self.fields[index].1
    }

    fn list_mut(&mut self, key: &str) -> Option<&mut Vec<Field>> {
        let index = self.index_of(key)?;
        match &mut self.fields[index].1 {
            Field::List(list) => Some(list),
            _ => None,
        }
    }
}

impl Field {
    pub(crate) fn as_table(&self) -> Option<&Record> {
        match self {
            Self::Table(record) => Some(record),
            _ => None,
        }
    }

    fn as_table_mut(&mut self) -> Option<&mut Record> {
        match self {
            Self::Table(record) => Some(record),
            _ => None,
        }
    }

    /// `value` is a part of `outline`.
    fn from_toml(value: &Spanned<DeValue>, outline: &Outline) -> Option<Self> {
        Some(match value.get_ref() {
            DeValue::String(text) => Self::Text(text.to_string()),
            DeValue::Integer(whole) => i64::from_str_radix(whole.as_str(), whole.radix())
                .map_or_else(|_| Self::Text(whole.to_string()), Self::Whole),
            DeValue::Float(real) => Self::Real(real.as_str().parse().unwrap_or_default()),
            DeValue::Boolean(flag) => Self::Flag(*flag),
            DeValue::Datetime(date) => Self::Text(date.to_string()),
            DeValue::Table(table) => Self::Table(Record::from_toml(table, outline)?),
            DeValue::Array(first) => {
                let entries = first.iter().map(|entry| Self::from_toml(entry, outline));
                let mut list: Vec<_> = entries.collect::<Option<_>>()?;
                for (_, piece) in outline.pieces(value.span()) {
                    let piece = DeValue::parse(&piece).ok()?;
                    for entry in piece.get_ref().as_array()? {
                        list.push(Self::from_toml(entry, &Outline::of(""))?);
                    }
                }
                list.shrink_to_fit();
                let tables = list.iter_mut().map(Self::as_table_mut).zip(0..);
                for (table, index) in tables {
                    table
                        .into_iter()
                        .for_each(|table| table.origin = Some(index));
                }
                Self::List(list)
            }
        })
    }
}

fn sum_sizes<'a>(fields: impl Iterator<Item = &'a Field>) -> (usize, usize) {
    fields.fold((0, 0), |(count, bytes), field| {
        let (inner, text) = match field {
            Field::Text(text) => (0, text.len()),
            Field::List(list) => sum_sizes(list.iter()),
            Field::Table(record) => record.size(),
            _ => (0, 0),
        };
        (count + 1 + inner, bytes + text)
    })
}

impl From<&str> for Field {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// As TOML, always on one line.
impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => {
                let styles = TomlStringBuilder::new(text);
                let unescaped = styles.as_basic_pretty().or_else(|| styles.as_literal());
                f.value(unescaped.unwrap_or_else(|| styles.as_basic()))
            }
            Self::Whole(whole) => write!(f, "{whole}"),
            Self::Real(real) => write!(f, "{real:?}"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::List(list) => {
                f.write_str("[")?;
                for (index, entry) in list.iter().enumerate() {
                    write!(f, "{}{entry}", if index == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
            Self::Table(record) => {
                f.write_str("{")?;
                for (index, (key, field)) in record.fields().enumerate() {
                    write!(f, "{} {key} = {field}", if index == 0 { "" } else { "," })?;
                }
                f.write_str(" }")
            }
        }
    }
}
