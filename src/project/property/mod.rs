//! The means of writing the property table.
//!
//! Each property is one row, beside the type that it configures. The row gives its key, type, range
//! and default, Kepware's name for it, its field in the console, and the effect of an edit. The file
//! reader, the Configuration API, the import and export, and the console all work from these rows.

mod choice;
mod definition;
mod effect;
mod identity;
mod rows;
mod setting;
mod settings;
#[cfg(test)]
mod tests;
mod types;

pub(crate) use self::choice::{ACCESS_OPTIONS, ChoiceOption, Options};
pub(super) use self::choice::{Choice, choices};
pub(crate) use self::definition::{Condition, Input, Property, Section, ValueType, type_code};
pub(crate) use self::effect::EditEffect;
pub(crate) use self::identity::NAME;
pub(super) use self::identity::{DESCRIPTION, IDENTITY, PATH};
pub(crate) use self::rows::Rows;
pub(super) use self::setting::{Setting, SettingGroup};
pub(super) use self::settings::{Settings, row_of, settings};
pub(super) use self::types::*;
