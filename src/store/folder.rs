//! The tree of groups and tags that a device, or the file of advanced tags, lists flat.

use super::{Depth, Object, ObjectKind, ObjectLocation, Record};
use crate::tag::{fold_case, same_name};

/// The kinds that are listed beside one of `kind`, the group's first.
pub(super) fn kinds_beside(kind: ObjectKind) -> impl Iterator<Item = ObjectKind> {
    group_kind(kind).children().iter().rev().copied()
}

pub(super) fn group_kind(beside: ObjectKind) -> ObjectKind {
    match beside {
        ObjectKind::Device | ObjectKind::TagGroup | ObjectKind::Tag => ObjectKind::TagGroup,
        _ => ObjectKind::AdvancedGroup,
    }
}

/// Every entry of `holder`, with its kind.
pub(super) fn entries(
    holder: &Record,
    beside: ObjectKind,
) -> impl Iterator<Item = (ObjectKind, &Record)> {
    let listed = |kind: ObjectKind| {
        holder
            .entries(kind.list_key())
            .map(move |entry| (kind, entry))
    };
    kinds_beside(beside).flat_map(listed)
}

/// The rest of `name`, if it lies in the group `path`. All lies in the empty path.
pub(super) fn below<'a>(name: &'a str, path: &str) -> Option<&'a str> {
    let mut parts = path.split('.').filter(|part| !part.is_empty());
    parts.try_fold(name, |rest, part| {
        let (first, rest) = rest.split_once('.')?;
        same_name(first, part).then_some(rest)
    })
}

/// A tag or a group, without its children. A group exists if it is listed, or anything is in it.
pub(super) fn find(holder: &Record, at: &ObjectLocation) -> Option<Object> {
    let mut listed = holder.entries(at.kind.list_key());
    if let Some(entry) = listed.find(|entry| same_name(entry.name(), &at.path)) {
        return Some(object(at.kind, entry, entry.name().rsplit('.').next()?));
    }
    let mut names = entries(holder, at.kind).map(|(_, entry)| entry.name());
    let inside = names.find(|name| at.kind.is_group() && below(name, &at.path).is_some())?;
    let own = inside.split('.').nth(at.path.matches('.').count())?;
    Some(Object::new(at.kind, Record::named(own)))
}

pub(super) fn children(holder: &Record, of: &ObjectLocation, depth: Depth) -> Vec<Object> {
    if depth == Depth::Own {
        return Vec::new();
    }
    let (group, mut top) = (group_kind(of.kind), GroupTree::default());
    for (kind, entry) in entries(holder, of.kind) {
        let Some(path) = below(entry.name(), &of.path) else {
            continue;
        };
        match path.split_once('.') {
            Some((first, _)) if depth == Depth::Children => drop(top.group(first)),
            _ => top.insert(kind, entry, path),
        }
    }
    top.into_children(group)
}

#[derive(Default)]
struct GroupTree {
    keys: Record,
    tags: Vec<Object>,
    groups: Vec<GroupTree>,
    group_index: foldhash::HashMap<String, usize>,
}

impl GroupTree {
    fn insert(&mut self, kind: ObjectKind, entry: &Record, path: &str) {
        match path.split_once('.') {
            Some((first, rest)) => self.group(first).insert(kind, entry, rest),
            None if kind.is_group() => self.group(path).keys = object(kind, entry, path).keys,
            None => self.tags.push(object(kind, entry, path)),
        }
    }

    fn group(&mut self, name: &str) -> &mut Self {
        let next = self.groups.len();
        let index = *self.group_index.entry(fold_case(name)).or_insert(next);
        if index == next {
            let keys = Record::named(name);
            self.groups.push(Self {
                keys,
                ..Self::default()
            });
        }
        &mut self.groups[index]
    }

    fn into_children(mut self, group_kind: ObjectKind) -> Vec<Object> {
        self.tags.extend(self.groups.into_iter().map(|mut tree| {
            let group = Object::new(group_kind, std::mem::take(&mut tree.keys));
            let children = tree.into_children(group_kind);
            Object { children, ..group }
        }));
        self.tags
    }
}

fn object(kind: ObjectKind, entry: &Record, name: &str) -> Object {
    let mut keys = entry.without(&[]);
    keys.set("name", name.into());
    Object::new(kind, keys)
}
