//! Edits to tags, advanced tags and their groups.

use super::{Draft, OnConflict, find_entry, remove_entry};
use crate::project::advanced::AdvancedTags;
use crate::store::folder::{below, entries, find, group_kind, kinds_beside};
use crate::store::object::check_stored_path;
use crate::store::{Object, ObjectKind, ObjectLocation, Record, StoreError};
use crate::tag::{fold_case, groups_above, same_name};

impl Draft<'_> {
    /// A name may hold dots, which make groups. Replacing a group leaves what is in it.
    pub(super) fn add_to_folder(
        &mut self,
        parent: &ObjectLocation,
        objects: Vec<Object>,
        on_conflict: OnConflict,
    ) -> Result<Vec<Result<(), StoreError>>, StoreError> {
        let holder = self.holder(parent)?;
        let mut names = Names::of(holder, parent.kind);
        let above = spelling(holder, parent);
        let (mut results, mut accepted) = (Vec::new(), Vec::new());
        for object in objects {
            let (kind, name) = (object.kind, object.name().to_owned());
            let flat = Object::flatten(vec![object], &above);
            let is_free = |entry: &Object| names.admits(entry.kind, entry.name(), on_conflict);
            // With the groups above it, a path may have too many parts.
            let check = |entry: &Object| check_stored_path(entry.kind, entry.name());
            if let Err(error) = flat.iter().try_for_each(check) {
                results.push(Err(error));
            } else if flat.iter().all(is_free) {
                flat.iter()
                    .for_each(|entry| names.insert(entry.kind, entry.name()));
                accepted.extend(flat);
                results.push(Ok(()));
            } else {
                results.push(Err(StoreError::taken(kind, &name)));
            }
        }
        drop(names);
        if on_conflict == OnConflict::Replace {
            accepted = replace_in_place(holder, parent.kind, accepted);
        }
        for entry in accepted {
            holder.push(entry.kind.list_key(), entry.keys);
        }
        Ok(results)
    }

    pub(super) fn update_in_folder(
        &mut self,
        at: &ObjectLocation,
        mut keys: Record,
    ) -> Result<(), StoreError> {
        let holder = self.holder(at)?;
        let old_path = spelling(holder, at);
        let path = match old_path.rsplit_once('.') {
            Some((above, _)) => format!("{above}.{}", keys.name()),
            None => keys.name().to_owned(),
        };
        let is_free = || Names::of(holder, at.kind).admits(at.kind, &path, OnConflict::Refuse);
        if !same_name(&path, &at.path) && !is_free() {
            return Err(StoreError::taken(at.kind, keys.name()));
        }
        keys.set("name", path.as_str().into());
        match find_entry(holder, at.kind, &at.path) {
            Some(entry) => entry.replace_except(keys, &[]),
            None if keys == Record::named(&path) => {}
            None => holder.push(at.kind.list_key(), keys),
        }
        if at.kind.is_group() && path != old_path {
            for kind in kinds_beside(at.kind) {
                for entry in holder.entries_mut(kind.list_key()) {
                    if let Some(rest) = below(entry.name(), &at.path) {
                        entry.set("name", format!("{path}.{rest}").as_str().into());
                    }
                }
            }
        }
        Ok(())
    }

    pub(super) fn remove_from_folder(&mut self, at: &ObjectLocation) -> Result<(), StoreError> {
        let holder = self.holder(at)?;
        let path = spelling(holder, at);
        remove_entry(holder, at.kind, &path);
        for kind in kinds_beside(at.kind) {
            holder.retain(kind.list_key(), |entry| {
                below(entry.name(), &path).is_none()
            });
        }
        // A group that only its last tag implied must not vanish with it.
        if let Some((above, _)) = path.rsplit_once('.') {
            let group = ObjectLocation::PROJECT.child(group_kind(at.kind), above);
            if find(holder, &group).is_none() {
                holder.push(group.kind.list_key(), Record::named(above));
            }
        }
        Ok(())
    }

    pub(super) fn replace_advanced(&mut self, contents: Vec<Object>) {
        self.toml(AdvancedTags::FILE)
            .replace(with_contents(Record::default(), contents));
    }

    fn holder(&mut self, at: &ObjectLocation) -> Result<&mut Record, StoreError> {
        if group_kind(at.kind) == ObjectKind::AdvancedGroup {
            return Ok(self.toml(AdvancedTags::FILE));
        }
        let device = find_entry(self.channel_file(at)?, ObjectKind::Device, &at.device);
        device.ok_or_else(|| at.of_device().missing())
    }
}

/// Lists groups and tags in `holder`, as its file does.
pub(super) fn with_contents(mut holder: Record, contents: Vec<Object>) -> Record {
    let mut flat = Object::flatten(contents, "");
    flat.sort_by_key(|entry| !entry.kind.is_group());
    for entry in flat {
        holder.push(entry.kind.list_key(), entry.keys);
    }
    holder
}

/// The path of `at` in the letter case of the file, not that of the request.
fn spelling(holder: &Record, at: &ObjectLocation) -> String {
    let parts = at.path.split('.').filter(|part| !part.is_empty()).count();
    let names = || entries(holder, at.kind).map(|(_, entry)| entry.name());
    let own = names().find(|name| same_name(name, &at.path));
    let found = own.or_else(|| names().find(|name| below(name, &at.path).is_some()));
    let parts: Vec<_> = found.unwrap_or(&at.path).split('.').take(parts).collect();
    parts.join(".")
}

/// Returns the entries that replace none of their own kind.
fn replace_in_place(holder: &mut Record, beside: ObjectKind, entries: Vec<Object>) -> Vec<Object> {
    let index = entries.iter().enumerate();
    let index = index.map(|(at, entry)| (fold_case(entry.name()), (at, entry.kind)));
    let index: foldhash::HashMap<_, _> = index.collect();
    let mut entries: Vec<_> = entries.into_iter().map(Some).collect();
    let successor = |old: &Record| index.get(&fold_case(old.name())).copied();
    for kind in kinds_beside(beside) {
        holder.retain(kind.list_key(), |old| {
            successor(old).is_none_or(|(_, new)| new == kind)
        });
        for old in holder.entries_mut(kind.list_key()) {
            if let Some(new) = successor(old).and_then(|(at, _)| entries[at].take()) {
                old.replace(new.keys);
            }
        }
    }
    entries.into_iter().flatten().collect()
}

/// The folded paths in use, and whether each is a group's.
#[derive(Default)]
struct Names(foldhash::HashMap<String, bool>);

impl Names {
    fn of(holder: &Record, beside: ObjectKind) -> Self {
        let mut names = Self::default();
        entries(holder, beside).for_each(|(kind, entry)| names.insert(kind, entry.name()));
        names
    }

    fn insert(&mut self, kind: ObjectKind, path: &str) {
        self.0.extend(groups_above(path).map(|group| (group, true)));
        self.0.insert(fold_case(path), kind.is_group());
    }

    /// A tag never replaces a group, nor a group a tag.
    fn admits(&self, kind: ObjectKind, path: &str, on_conflict: OnConflict) -> bool {
        let yields =
            |is_group: &bool| on_conflict == OnConflict::Replace && *is_group == kind.is_group();
        self.0.get(&fold_case(path)).is_none_or(yields)
            && groups_above(path).all(|group| self.0.get(&group) != Some(&false))
    }
}
