//! `config/advanced-tags.toml`: tags that are computed from others, and links between tags.
//!
//! A fault here is one of form, and stops the server. What depends on other tags, and what is
//! inside an expression, spoils only its own tag, and is found when the tags are loaded.

mod kinds;
mod model;
#[cfg(test)]
mod tests;

pub(crate) use self::model::{
    AdvancedTag, Cadence, Comparison, Complex, Cumulative, Derived, Element, Group, Kind, Link,
    LinkMode, LinkTrigger, Statistic, When,
};
use super::{Item, Table, keep_unique};
use crate::tag::{fold_case, groups_above};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AdvancedTags {
    /// Only those that the file lists. A dot in a name implies a group too.
    pub groups: Vec<Group>,
    /// In the order of the file.
    pub tags: Vec<AdvancedTag>,
}

impl AdvancedTags {
    pub(crate) const FILE: &str = "config/advanced-tags.toml";
    /// The folder that they are served under.
    pub(crate) const ROOT: &str = "_AdvancedTags";

    pub(crate) fn read(file: &mut Table) -> Self {
        let mut groups = file.tables("group", read_group);
        let mut tags = Vec::new();
        for (key, read_kind) in kinds::READERS {
            tags.extend(file.tables(key, |table| read_tag(table, read_kind)));
        }
        tags.sort_by_key(|tag| tag.line);

        let place = file.place();
        keep_unique(
            &mut groups,
            "group",
            |group| (&group.name, place.at(group.line)),
            |fault| file.add(fault),
        );
        keep_unique(
            &mut tags,
            "advanced tag",
            |tag| (&tag.name, place.at(tag.line)),
            |fault| file.add(fault),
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

fn read_group(table: &mut Table) -> Option<Group> {
    let name = table.require("name", "\"Tank\"", Item::path);
    let description = table.get("description", Item::description);
    Some(Group {
        description: description.unwrap_or_default(),
        enabled: table.flag("enabled").unwrap_or(true),
        line: table.place().line,
        name: name?,
    })
}

/// A tag has the keys of a group, and those of its kind.
fn read_tag(table: &mut Table, read_kind: fn(&mut Table) -> Option<Kind>) -> Option<AdvancedTag> {
    let (common, kind) = (read_group(table), read_kind(table));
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
