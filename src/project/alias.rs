//! `config/aliases.toml`: short names for devices and groups.

use super::{FileLocation, Item, Table};

pub(crate) const ALIASES_FILE: &str = "config/aliases.toml";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Alias {
    pub name: String,
    pub description: String,
    /// `Channel.Device`, perhaps with groups after it.
    pub target: String,
    pub place: FileLocation,
}

impl Alias {
    pub(super) fn read(table: &mut Table) -> Option<Self> {
        let name = table.require("name", "\"Tank\"", Item::name);
        let target = table.require("target", "\"Line1.PLC.Tank\"", |item| {
            match item.path()? {
                path if path.contains('.') => Ok(path),
                _ => Err("must name a device or a group in one, like \"Line1.PLC\"".to_owned()),
            }
        });
        Some(Self {
            description: table
                .get("description", Item::description)
                .unwrap_or_default(),
            place: table.place(),
            name: name?,
            target: target?,
        })
    }
}
