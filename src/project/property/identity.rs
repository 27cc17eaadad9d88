//! The properties that every object has.

use super::rows::Rows;
use super::setting::Setting;
use super::types::text;

pub(crate) const NAME: Setting<String> = text("name")
    .kepware("common.ALLTYPES_NAME", "Name")
    .required("\"Tank\"")
    .parsed_by(|item, _| item.name());

/// The name of something in a group, which a file spells with dots.
pub(in crate::project) const PATH: Setting<String> = NAME.parsed_by(|item, _| item.path());

pub(in crate::project) const DESCRIPTION: Setting<String> = text("description")
    .kepware("common.ALLTYPES_DESCRIPTION", "Description")
    .parsed_by(|item, _| item.description());

pub(in crate::project) const IDENTITY: Rows = Rows(&[NAME.row(), DESCRIPTION.row()]);
