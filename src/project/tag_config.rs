//! A device's tags and groups, as configured. The driver validates their addresses later.

use ecow::EcoString;

use super::load::keep_unique;
use super::numbers::TAG_SCAN_RATE;
use super::{Item, Table};
use crate::tag::{Curve, DataType, DeclaredType, Scaling, ScanRate, fold_case, groups_above};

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

const CURVES: [(&str, Option<Curve>); 3] = [
    ("linear", Some(Curve::Linear)),
    ("square-root", Some(Curve::SquareRoot)),
    ("none", None),
];

pub(super) fn read_tags_and_groups(device: &mut Table) -> (Vec<TagConfig>, Vec<TagGroup>) {
    let mut tags = device.tables("tags", read_tag);
    let file = device.place();
    keep_unique(
        &mut tags,
        "tag",
        |tag| (&tag.name, file.at(tag.line)),
        |fault| device.add(fault),
    );

    tags.shrink_to_fit();

    let mut listed = device.tables("groups", |table| Some((read_group(table)?, table.place())));
    keep_unique(
        &mut listed,
        "group",
        |(group, place)| (&group.name, place.clone()),
        |fault| device.add(fault),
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
    let name = table.require("name", "\"Tank\"", Item::path);
    let description = table.get("description", Item::description);
    Some(TagGroup {
        name: name?,
        description: description.unwrap_or_default(),
    })
}

pub(super) fn read_tag(table: &mut Table) -> Option<TagConfig> {
    let name = table.require("name", "\"Level\"", Item::path);
    let address = table.require("address", "\"40001\"", Item::text);
    let declared = table.get("type", Item::declared_type).flatten();
    let read_only = table.flag("read_only").unwrap_or(false);
    let scan_rate = ScanRate::from_millis(table.number(&TAG_SCAN_RATE));
    let details = Details {
        description: table
            .get("description", Item::description)
            .unwrap_or_default()
            .into(),
        units: table.text("units").unwrap_or_default().into(),
        scaling: table.table("scaling", read_scaling).flatten().map(Box::new),
    };
    Some(TagConfig {
        name: name?.into(),
        address: address?.into(),
        declared,
        read_only,
        scan_rate,
        details: (details != Details::default()).then(|| details.into()),
        line: table.place().line,
    })
}

fn read_scaling(table: &mut Table) -> Option<Scaling> {
    let ends = |item: Item| match item.pair()? {
        [low, high] if low == high => Err("must be two different numbers".to_owned()),
        ends => Ok(ends),
    };
    let numeric = |item: Item| match item.declared_type()? {
        Some(DeclaredType {
            element,
            is_array: false,
        }) if element.is_numeric() => Ok(element),
        _ => Err("must be a numeric type, like \"Double\"".to_owned()),
    };
    let [clamp_low, clamp_high, negate] =
        ["clamp_low", "clamp_high", "negate"].map(|key| table.flag(key).unwrap_or(false));
    let Some(curve) = table.choice("kind", &CURVES).unwrap_or(Some(Curve::Linear)) else {
        // Switched off: the rest is only kept for later, and need not be complete.
        table.get("raw", Item::pair);
        table.get("scaled", Item::pair);
        table.get("type", Item::declared_type);
        return None;
    };
    let raw = table.require("raw", "[0, 27648]", ends);
    let scaled = table.require("scaled", "[0.0, 100.0]", ends);
    Some(Scaling {
        curve,
        scaled_type: table.get("type", numeric).unwrap_or(DataType::Double),
        clamp_low,
        clamp_high,
        negate,
        raw: raw?,
        scaled: scaled?,
    })
}
