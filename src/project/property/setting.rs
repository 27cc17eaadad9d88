//! A row of the table, which reads its key from a file as a value of type `T`.

use super::definition::{Condition, Input, Property, Section, ValueType};
use super::effect::EditEffect;
use super::rows::{Row, Rows};
use crate::project::reader::{Item, Table};

/// The error continues a sentence that starts with the key.
pub(in crate::project) type Parse<T> = fn(Item, &Property) -> Result<T, String>;

pub(crate) struct Setting<T> {
    pub property: Property,
    parse: Parse<T>,
    default: fn(&Property) -> T,
}

/// Several properties that make one value, such as a host and its port, or an inner table.
pub(in crate::project) struct SettingGroup<T> {
    pub rows: Rows,
    /// `None` if a key that it requires is missing or invalid.
    pub read: fn(&mut Table) -> Option<T>,
}

impl<T> Setting<T> {
    pub(super) const fn new(
        key: &'static str,
        value_type: ValueType,
        parse: Parse<T>,
        default: fn(&Property) -> T,
    ) -> Self {
        let property = Property {
            key,
            value_type,
            name: "",
            label: "",
            is_required: false,
            example: None,
            condition: None,
            effect: EditEffect::FULL,
            title: "",
            help: "",
            input: Input::Plain,
            section: Section::Main,
            is_wide: false,
        };
        Self {
            property,
            parse,
            default,
        }
    }

    /// Every row needs this. The console shows `label` too, unless the row has a title.
    pub(in crate::project) const fn kepware(
        mut self,
        name: &'static str,
        label: &'static str,
    ) -> Self {
        self.property.name = name;
        self.property.label = label;
        self.title(label)
    }

    pub(in crate::project) const fn title(mut self, title: &'static str) -> Self {
        self.property.title = title;
        self
    }

    pub(in crate::project) const fn help(mut self, help: &'static str) -> Self {
        self.property.help = help;
        self
    }

    pub(in crate::project) const fn input(mut self, input: Input) -> Self {
        self.property.input = input;
        self
    }

    pub(in crate::project) const fn section(mut self, section: Section) -> Self {
        self.property.section = section;
        self
    }

    pub(in crate::project) const fn wide(mut self) -> Self {
        self.property.is_wide = true;
        self
    }

    /// `example` is a value as TOML, for the error that the key is missing.
    pub(in crate::project) const fn required(mut self, example: &'static str) -> Self {
        self.property.is_required = true;
        self.required_in_file(example)
    }

    /// For a key that the API fills in, or that only a table which is switched on needs.
    pub(in crate::project) const fn required_in_file(mut self, example: &'static str) -> Self {
        self.property.example = Some(example);
        self
    }

    pub(in crate::project) const fn only_with<U>(mut self, other: &'static Setting<U>) -> Self {
        let (on, equals) = (&other.property, None);
        self.property.condition = Some(Condition { on, equals });
        self
    }

    pub(in crate::project) const fn only_if<U>(
        mut self,
        other: &'static Setting<U>,
        option: &'static str,
    ) -> Self {
        let (on, equals) = (&other.property, Some(option));
        self.property.condition = Some(Condition { on, equals });
        self
    }

    /// Only for a property that the driver applies to a running device: no restart follows an edit.
    pub(in crate::project) const fn applied_live(mut self) -> Self {
        self.property.effect.needs_restart = false;
        self
    }

    /// An edit does not change where a write goes, so unsent writes may wait for the restart.
    pub(in crate::project) const fn same_destination(mut self) -> Self {
        self.property.effect.changes_destination = false;
        self
    }

    pub(in crate::project) const fn parsed_by(mut self, parse: Parse<T>) -> Self {
        self.parse = parse;
        self
    }

    pub(in crate::project) const fn row(&'static self) -> Row {
        Row::One(&self.property)
    }

    /// `None` only if the key is required, and is missing or invalid.
    pub(in crate::project) fn read(&self, table: &mut Table) -> Option<T> {
        match self.property.example {
            Some(example) => self.require(table, example),
            None => Some(self.or_default(table)),
        }
    }

    pub(in crate::project) fn or_default(&self, table: &mut Table) -> T {
        self.given(table)
            .unwrap_or_else(|| (self.default)(&self.property))
    }

    /// `None` if the value is invalid. Other keys that depend on it must then not be checked
    /// against its default, or they would get a false error.
    pub(in crate::project) fn if_valid(&self, table: &mut Table) -> Option<T> {
        match self.is_in(table) {
            true => self.given(table),
            false => Some(self.or_default(table)),
        }
    }

    /// `None` if the key is absent or invalid.
    pub(in crate::project) fn given(&self, table: &mut Table) -> Option<T> {
        let parse = |item| (self.parse)(item, &self.property);
        table.get(self.property.inner_key(), parse)
    }

    pub(in crate::project) fn require(&self, table: &mut Table, example: &str) -> Option<T> {
        let parse = |item| (self.parse)(item, &self.property);
        table.require(self.property.inner_key(), example, parse)
    }

    pub(in crate::project) fn is_in(&self, table: &Table) -> bool {
        table.has(self.property.inner_key())
    }

    pub(in crate::project) fn effect(&self) -> EditEffect {
        self.property.effect
    }
}

impl<T> SettingGroup<T> {
    pub(in crate::project) const fn row(&self) -> Row {
        self.rows.row()
    }

    pub(in crate::project) fn read(&self, table: &mut Table) -> Option<T> {
        (self.read)(table)
    }

    pub(in crate::project) fn is_in(&self, table: &Table) -> bool {
        let mut properties = self.rows.iter();
        properties.any(|property| table.has(property.outer_key()))
    }

    pub(in crate::project) fn effect(&self) -> EditEffect {
        let properties = self.rows.iter();
        properties.fold(EditEffect::default(), |all, one| all | one.effect)
    }
}
