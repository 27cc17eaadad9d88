//! Converts between the values of Kepware's properties and those of the keys in our files.
//!
//! The properties themselves are rows of the table in [`crate::project::property`].

mod assign;
mod console;
mod convert;
mod parse;

pub(crate) use self::assign::Leniency;
pub(super) use self::assign::assign;
pub(crate) use self::console::console_fields;
pub(crate) use self::convert::DRIVERS;
pub(super) use self::parse::normalize_name;
pub(super) use crate::project::DRIVER;
pub(super) use crate::project::advanced::ELEMENT;
pub(crate) use crate::project::property::Property;
pub(super) use crate::project::property::ValueType;
use crate::project::{self, Profile, advanced};

pub(super) const NAME: &Property = &project::property::NAME.property;
pub(super) const ENABLED: &Property = &advanced::ENABLED.property;
pub(super) const EXPRESSION: &str = advanced::Derived::EXPRESSION;
pub(super) const SCRIPT: &str = Profile::SCRIPT;
