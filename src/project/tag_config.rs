//! A device's tags and groups, as configured. The driver validates their addresses later.

use ecow::EcoString;

use super::property::*;
use super::reader::Table;
use super::scaling::SCALING;
use super::unique::keep_unique;
use crate::tag::{DeclaredType, Scaling, ScanRate, fold_case, groups_above};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TagConfig {
    /// Dots make groups.
    pub name: EcoString,
    pub address: EcoString,
    /// `None` leaves the choice to the driver.
    pub declared: Option<DeclaredType>,
    pub read_only: bool,
    pub scan_rate: ScanRate,
    /// `None` if there are none, which halves the size.
    details: Option<Box<Details>>,
    /// In the channel's file.
    pub line: u32,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Details {
    description: Box<str>,
    units: Box<str>,
    scaling: Option<Box<Scaling>>,
}

impl TagConfig {
    pub(crate) fn description(&self) -> &str {
        self.details
            .as_ref()
            .map_or("", |details| &details.description)
    }

    pub(crate) fn units(&self) -> &str {
        self.details.as_ref().map_or("", |details| &details.units)
    }

    pub(crate) fn scaling(&self) -> Option<&Scaling> {
        self.details.as_ref()?.scaling.as_deref()
    }

    /// Whether the two differ only by their place in the file, if at all.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        *self
            == Self {
                line: self.line,
                ..other.clone()
            }
    }
}

/// Listed only to describe it, or to keep it while it is empty.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TagGroup {
    /// Dots make nested groups.
    pub name: String,
    pub description: String,
}

pub(super) const ROWS: Rows = Rows(&[
    IDENTITY.row(),
    ADDRESS.row(),
    TYPE.row(),
    READ_ONLY.row(),
    SCAN_RATE.row(),
    SCALING.row(),
    UNITS.row(),
]);

const ADDRESS: Setting<EcoString> = text("address")
    .kepware("servermain.TAG_ADDRESS", "Address")
    .required("\"40001\"");
const TYPE: Setting<Option<DeclaredType>> = custom("type", ValueType::DataType(None), |item, _| {
    item.declared_type()
})
.kepware("servermain.TAG_DATA_TYPE", "Data Type")
.title("Type");
const READ_ONLY: Setting<bool> = custom("read_only", ValueType::Access, |item, _| item.flag())
    .kepware("servermain.TAG_READ_WRITE_ACCESS", "Client Access")
    .title("Access");
const SCAN_RATE: Setting<ScanRate> = scan_rate("scan_rate_ms", 100)
    .kepware("servermain.TAG_SCAN_RATE_MILLISECONDS", "Scan Rate")
    .title("Scan rate (ms)");
const UNITS: Setting<Box<str>> = text("units")
    .kepware("servermain.TAG_SCALING_UNITS", "Eng Units")
    .title("Units");

pub(super) fn read_tags_and_groups(device: &mut Table) -> (Vec<TagConfig>, Vec<TagGroup>) {
    let mut tags = device.tables("tags", read_tag);
    let file = device.place();
    keep_unique(
        &mut tags,
        "tag",
        |tag| (&tag.name, file.at(tag.line)),
        |error| device.add(error),
    );

    tags.shrink_to_fit();

    let mut listed = device.tables("groups", |table| Some((read_group(table)?, table.place())));
    keep_unique(
        &mut listed,
        "group",
        |(group, place)| (&group.name, place.clone()),
        |error| device.add(error),
    );

    let listed_names = || listed.iter().map(|(group, _)| group.name.as_str());
    let names = tags
        .iter()
        .map(|tag| tag.name.as_str())
        .chain(listed_names());
    let implied = names.flat_map(groups_above);
    let groups: foldhash::HashSet<_> = implied.chain(listed_names().map(fold_case)).collect();
    for tag in tags
        .iter()
        .filter(|tag| groups.contains(&fold_case(&tag.name)))
    {
        let message = format!(
            "\"{}\" names both a tag and a group; rename one of them",
            tag.name
        );
        device.add(file.at(tag.line).error(message));
    }
    (tags, listed.into_iter().map(|(group, _)| group).collect())
}

pub(super) fn read_group(table: &mut Table) -> Option<TagGroup> {
    let name = PATH.read(table);
    Some(TagGroup {
        description: DESCRIPTION.or_default(table),
        name: name?,
    })
}

pub(super) fn read_tag(table: &mut Table) -> Option<TagConfig> {
    let name = PATH.require(table, "\"Level\"");
    let address = ADDRESS.read(table);
    let declared = TYPE.or_default(table);
    let read_only = READ_ONLY.or_default(table);
    let scan_rate = SCAN_RATE.or_default(table);
    let details = Details {
        description: DESCRIPTION.or_default(table).into(),
        units: UNITS.or_default(table),
        scaling: SCALING.read(table).flatten().map(Box::new),
    };
    Some(TagConfig {
        name: name?.into(),
        address: address?,
        declared,
        read_only,
        scan_rate,
        details: (details != Details::default()).then(|| details.into()),
        line: table.place().line,
    })
}
