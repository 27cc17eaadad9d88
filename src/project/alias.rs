//! `config/aliases.toml`: short names for devices and groups.

use super::error::FileLocation;
use super::property::*;
use super::reader::Table;

pub(crate) const ALIASES_FILE: &str = "config/aliases.toml";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Alias {
    pub name: String,
    pub description: String,
    /// `Channel.Device`, perhaps with groups after it.
    pub target: String,
    pub place: FileLocation,
}

const TARGET: Setting<String> = text("target")
    .parsed_by(|item, _| match item.path()? {
        path if path.contains('.') => Ok(path),
        _ => Err("must name a device or a group in one, like \"Line1.PLC\"".to_owned()),
    })
    .kepware("servermain.ALIAS_MAPPED_TO", "Mapped To")
    .title("Stands for")
    .help("A device or a group.")
    .required("\"Line1.PLC.Tank\"")
    .input(Input::FolderName);

impl Alias {
    pub(super) const ROWS: Rows = Rows(&[IDENTITY.row(), TARGET.row()]);

    pub(super) fn read(table: &mut Table) -> Option<Self> {
        let (name, target) = (NAME.read(table), TARGET.read(table));
        Some(Self {
            description: DESCRIPTION.or_default(table),
            place: table.place(),
            name: name?,
            target: target?,
        })
    }
}
