//! `config/advanced-tags.toml`: tags that are computed from others, and links between tags.
//!
//! An error in the form of the file stops the server. An error that depends on other tags, or that
//! is inside an expression, is found when the tags are loaded, and makes only its own tag Bad.

mod common;
mod kind_table;
mod kinds;
mod link;
#[cfg(test)]
mod tests;

pub(super) use self::common::COMMON_ROWS;
pub(crate) use self::common::{ENABLED, Schedule};
pub(crate) use self::kinds::*;
pub(crate) use self::link::*;
use super::property::{DESCRIPTION, PATH};
use super::reader::Table;
use super::unique::keep_unique;
use crate::tag::{fold_case, groups_above};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AdvancedTags {
    /// Only those that the file lists. A dot in a name implies a group too.
    pub groups: Vec<Group>,
    /// In the order of the file.
    pub tags: Vec<AdvancedTag>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Group {
    /// Below `_AdvancedTags`; dots make nested groups.
    pub name: String,
    pub description: String,
    pub enabled: bool,
    pub line: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AdvancedTag {
    /// Below `_AdvancedTags`; dots make groups.
    pub name: String,
    pub description: String,
    /// Its own switch. A group above it may still disable it.
    pub enabled: bool,
    pub kind: KindSettings,
    pub line: u32,
}

impl AdvancedTags {
    pub(crate) const FILE: &str = "config/advanced-tags.toml";
    /// The folder that they are served under.
    pub(crate) const ROOT: &str = "_AdvancedTags";

    pub(crate) fn read(file: &mut Table) -> Self {
        let mut groups = file.tables("group", read_group);
        let mut tags = Vec::new();
        for &kind in AdvancedKind::ALL {
            tags.extend(file.tables(kind.key(), |table| read_tag(table, kind)));
        }
        tags.sort_by_key(|tag| tag.line);

        let place = file.place();
        keep_unique(
            &mut groups,
            "group",
            |group| (&group.name, place.at(group.line)),
            |error| file.add(error),
        );
        keep_unique(
            &mut tags,
            "advanced tag",
            |tag| (&tag.name, place.at(tag.line)),
            |error| file.add(error),
        );
        let mut all = Self { groups, tags };
        all.remove_tags_named_like_groups(file);
        all
    }

    /// Each tag, and whether it and every group above it are enabled.
    pub(crate) fn with_enabled(&self) -> impl Iterator<Item = (&AdvancedTag, bool)> {
        let disabled = self.groups.iter().filter(|group| !group.enabled);
        let disabled: foldhash::HashSet<_> = disabled.map(|group| fold_case(&group.name)).collect();
        self.tags.iter().map(move |tag| {
            let held_back = groups_above(&tag.name).any(|group| disabled.contains(&group));
            (tag, tag.enabled && !held_back)
        })
    }

    fn remove_tags_named_like_groups(&mut self, file: &Table) {
        let listed = || self.groups.iter().map(|group| group.name.as_str());
        let names = listed().chain(self.tags.iter().map(|tag| tag.name.as_str()));
        let groups: foldhash::HashSet<_> = names
            .flat_map(groups_above)
            .chain(listed().map(fold_case))
            .collect();
        self.tags.retain(|tag| {
            let clashes = groups.contains(&fold_case(&tag.name));
            if clashes {
                file.add(file.place().at(tag.line).error(format!(
                    "\"{}\" names both an advanced tag and a group; rename one of them",
                    tag.name
                )));
            }
            !clashes
        });
    }
}

pub(super) fn read_group(table: &mut Table) -> Option<Group> {
    let name = PATH.read(table);
    Some(Group {
        description: DESCRIPTION.or_default(table),
        enabled: ENABLED.or_default(table),
        line: table.place().line,
        name: name?,
    })
}

/// A tag has the keys of a group, and those of its kind.
pub(super) fn read_tag(table: &mut Table, kind: AdvancedKind) -> Option<AdvancedTag> {
    let (common, kind) = (read_group(table), kind.read(table));
    let Group {
        name,
        description,
        enabled,
        line,
    } = common?;
    Some(AdvancedTag {
        name,
        description,
        enabled,
        kind: kind?,
        line,
    })
}
