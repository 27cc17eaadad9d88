//! All that is known of one property.

use std::ops::RangeInclusive;

use super::choice::Options;
use super::effect::EditEffect;
use crate::tag::DataType;

pub(crate) struct Property {
    /// In the files, with a dot if it is in an inner table. Empty for one that is not stored.
    pub key: &'static str,
    pub value_type: ValueType,
    /// Kepware's name for it, in the Configuration API and in a project's JSON.
    pub name: &'static str,
    /// Kepware's display name, which is also the heading of its column in a CSV file.
    pub label: &'static str,
    /// Whether every object must be given a value for it.
    pub is_required: bool,
    /// A value as TOML, if a file must have the key wherever the property applies.
    pub example: Option<&'static str>,
    pub condition: Option<Condition>,
    pub effect: EditEffect,
    /// Its label in the console.
    pub title: &'static str,
    pub help: &'static str,
    pub input: Input,
    pub section: Section,
    /// Whether it takes the whole width of a form.
    pub is_wide: bool,
}

/// A property's type, with its range and default, and how Kepware's value maps to the file's.
#[derive(Clone, Copy)]
pub(crate) enum ValueType {
    /// Empty stands for absent.
    Text,
    /// Text that is stored even if it is empty.
    Verbatim,
    /// A profile's ID, or its name.
    Id,
    /// With its default.
    Flag(bool),
    Whole(Number),
    /// Stored as milliseconds. With the most seconds that Kepware takes.
    Seconds(Number, u32),
    /// 0 stands for absent.
    Port,
    /// Kepware gives the option's number. With the number of the default.
    Choice(Options, usize),
    /// Kepware gives the option's name. With the number of the default.
    Word(Options, usize),
    /// 0 for read-only, 1 for read and write.
    Access,
    /// With its default, unless the driver chooses.
    DataType(Option<DataType>),
    /// The low (0) or the high (1) end of a range.
    End(usize),
    /// A choice whose first option turns the table with its key off, as its absence does.
    Switch(Options),
    /// A flag that is true by default, but false if the table with its key is absent.
    Presence,
    /// A number, a Boolean or text. With its default, if it must have a value.
    Scalar(Option<i64>),
    Elements,
    /// Not stored, and any other value is rejected.
    Constant(&'static str),
    /// Not stored, and any other value has no effect.
    Fixed(i64),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Number {
    pub min: u32,
    pub max: u32,
    pub default: u32,
}

/// The property applies only while another one is set: not empty, false or its first option.
#[derive(Clone, Copy)]
pub(crate) struct Condition {
    pub on: &'static Property,
    /// The key of the option that the other must have, if not any will do. With "", the other
    /// must be empty instead.
    pub equals: Option<&'static str>,
}

/// What a value holds, where its [`ValueType`] does not say enough.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Input {
    Plain,
    /// No form of the console has it.
    Hidden,
    Multiline,
    /// A tag's full name, which follows a rename of the tag.
    TagName,
    /// The full name of a device or a group, which follows a rename.
    FolderName,
    /// The names in it follow a rename.
    Expression,
    NumericType,
    /// Any type but an array.
    ScalarType,
}

/// The parts of a form, in their order. All but the first are folded.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Main,
    Files,
    Timing,
    Polling,
    Writes,
}

impl Property {
    /// The key within its own table.
    pub(in crate::project) fn inner_key(&self) -> &'static str {
        self.key.rsplit('.').next().unwrap_or_default()
    }

    /// The key of the inner table that it is in, or else its own.
    pub(crate) fn outer_key(&self) -> &'static str {
        self.key.split('.').next().unwrap_or_default()
    }

    pub(super) fn number(&self) -> Number {
        match self.value_type {
            ValueType::Whole(number) | ValueType::Seconds(number, _) => number,
            _ => Number::default(),
        }
    }
}

impl Number {
    pub(crate) fn range(self) -> RangeInclusive<u32> {
        self.min..=self.max
    }
}

impl Section {
    pub(crate) fn title(self) -> Option<&'static str> {
        match self {
            Self::Main => None,
            Self::Files => Some("Files, in place of a host"),
            Self::Timing => Some("Timing and failures"),
            Self::Polling => Some("Polling"),
            Self::Writes => Some("Writes and limits"),
        }
    }
}

/// Kepware's number for a type.
pub(crate) const fn type_code(data_type: DataType) -> i64 {
    match data_type {
        DataType::String => 0,
        DataType::Boolean => 1,
        DataType::Char => 2,
        DataType::Byte => 3,
        DataType::Short => 4,
        DataType::Word => 5,
        DataType::Long => 6,
        DataType::DWord => 7,
        DataType::Float => 8,
        DataType::Double => 9,
        DataType::Bcd => 10,
        DataType::Lbcd => 11,
        DataType::Date => 12,
        DataType::LLong => 13,
        DataType::QWord => 14,
    }
}
