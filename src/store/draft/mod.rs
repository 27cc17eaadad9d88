//! An edit in the making: changes to objects, gathered as changes to their files.

mod channels;
mod file_names;
mod folders;
mod memories;
mod profiles;
mod references;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::journal::FileChange;
use super::record::patch;
use super::{Depth, Object, ObjectKind, ObjectLocation, Record, Snapshot, StoreError};
use crate::project::{ALIASES_FILE, FileLocation, PROJECT_FILE, Profile};
use crate::tag::{fold_case, same_name};

pub(crate) struct Draft<'a> {
    /// The project as it was before this edit.
    pub base: &'a Snapshot,
    /// It will not be saved, so the edit must write nothing beside it either.
    pub is_dry_run: bool,
    files: BTreeMap<Arc<str>, Content>,
    /// The file of each channel, by its folded name.
    channels: foldhash::HashMap<String, Arc<str>>,
    profiles: Vec<Profile>,
    /// Those in use, folded. Filled when first needed.
    file_names: Option<foldhash::HashSet<String>>,
}

enum Content {
    Toml(Record),
    Script(Vec<u8>),
    Removed,
}

/// What to do with an object whose name is in use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnConflict {
    Refuse,
    Replace,
}

impl<'a> Draft<'a> {
    pub(super) fn new(base: &'a Snapshot, is_dry_run: bool) -> Self {
        let channels = base.channels.iter();
        let channels = channels.map(|(name, channel)| (name.clone(), channel.place.file.clone()));
        Self {
            base,
            is_dry_run,
            files: BTreeMap::new(),
            channels: channels.collect(),
            profiles: base.project.profiles.clone(),
            file_names: None,
        }
    }

    /// As they are after the changes so far.
    pub(crate) fn profiles(&self) -> &[Profile] {
        &self.profiles
    }

    /// Adds checked objects, each with all that is below it or not at all. Gives a result for each.
    pub(crate) fn add(
        &mut self,
        parent: &ObjectLocation,
        objects: Vec<Object>,
        on_conflict: OnConflict,
    ) -> Result<Vec<Result<(), StoreError>>, StoreError> {
        self.open(parent)?;
        if parent.kind.children().iter().any(|kind| kind.is_group()) {
            return self.add_to_folder(parent, objects, on_conflict);
        }
        let mut names = match parent.kind {
            ObjectKind::Channel => NameIndex::of(self.channel_file(parent)?, ObjectKind::Device),
            _ => NameIndex::of(self.toml(ALIASES_FILE), ObjectKind::Alias),
        };
        let add = |object: Object| match object.kind {
            ObjectKind::Channel if names.contains(object.name()) => {
                Err(StoreError::taken(ObjectKind::Channel, object.name()))
            }
            ObjectKind::Channel => self.add_channel(object, on_conflict),
            ObjectKind::Device => self.add_device(parent, object, on_conflict, &mut names),
            ObjectKind::Profile => self.add_profile(object.keys, on_conflict),
            _ => self.add_alias(object.keys, on_conflict, &mut names),
        };
        Ok(objects.into_iter().map(add).collect())
    }

    /// Gives an object other keys, which have been checked. Another name renames it.
    /// Returns the aliases and advanced tags that have followed the rename, in words.
    pub(crate) fn update(
        &mut self,
        at: &ObjectLocation,
        mut keys: Record,
    ) -> Result<Vec<String>, StoreError> {
        let before = self.open(at)?.keys;
        let name = keys.name().to_owned();
        match at.kind {
            _ if keys == before => {}
            ObjectKind::ProfileLibrary | ObjectKind::AdvancedRoot => {}
            ObjectKind::Project => {
                let file = self.toml(PROJECT_FILE);
                // Until it is changed here, the title is that of `server.toml`.
                if file.get("title").is_none() && keys.get("title") == before.get("title") {
                    keys.remove("title");
                }
                *file = keys;
            }
            ObjectKind::Channel => self.update_channel(at, keys)?,
            ObjectKind::Device => update_entry(self.channel_file(at)?, at, &at.device, keys)?,
            ObjectKind::Profile => self.update_profile(&at.path, keys)?,
            ObjectKind::Alias => {
                self.refuse_name_of_channel(ObjectKind::Alias, keys.name())?;
                update_entry(self.toml(ALIASES_FILE), at, &at.path, keys)?;
            }
            _ => self.update_in_folder(at, keys)?,
        }
        if at.kind.is_fixed() || at.kind == ObjectKind::Profile || same_name(&name, before.name()) {
            return Ok(Vec::new());
        }
        self.copy_memories(at, &name)?;
        self.follow_rename(at, &name)
    }

    /// Removes an object, and all that is below it.
    pub(crate) fn remove(&mut self, at: &ObjectLocation) -> Result<(), StoreError> {
        // A channel can be removed even when there is no memory to edit it.
        if at.kind == ObjectKind::Channel {
            self.base.channel(&at.channel)?;
        } else {
            self.open(at)?;
        }
        match at.kind {
            ObjectKind::Project | ObjectKind::ProfileLibrary | ObjectKind::AdvancedRoot => {}
            ObjectKind::Channel => self.remove_channel(&at.channel),
            ObjectKind::Device => remove_entry(self.channel_file(at)?, at.kind, &at.device),
            ObjectKind::Profile => self.remove_profile(&at.path),
            ObjectKind::Alias => remove_entry(self.toml(ALIASES_FILE), at.kind, &at.path),
            _ => self.remove_from_folder(at)?,
        }
        Ok(())
    }

    /// Makes the project hold what `project` does, and nothing else.
    pub(crate) fn replace_project(&mut self, project: Object) -> Result<(), StoreError> {
        self.update(&ObjectLocation::PROJECT, project.keys)?;
        let (mut profiles, mut advanced, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for child in project.children {
            match child.kind {
                ObjectKind::ProfileLibrary => profiles = child.children,
                ObjectKind::AdvancedRoot => advanced = child.children,
                _ => others.push(child),
            }
        }
        self.replace_advanced(advanced);
        // Profiles first, for the channels that name them.
        let library = ObjectLocation::fixed(ObjectKind::ProfileLibrary);
        for (parent, objects) in [(library, profiles), (ObjectLocation::PROJECT, others)] {
            let key = |object: &Object| (object.kind, fold_case(object.name()));
            let staying: std::collections::BTreeSet<_> = objects.iter().map(key).collect();
            for old in self.base.object(&parent, Depth::Children)?.children {
                if old.kind != ObjectKind::Alias && !staying.contains(&key(&old)) {
                    self.remove(&parent.child(old.kind, old.name()))?;
                }
            }
            if parent.kind == ObjectKind::Project {
                let stays =
                    |old: &Record| staying.contains(&(ObjectKind::Alias, fold_case(old.name())));
                self.toml(ALIASES_FILE)
                    .retain(ObjectKind::Alias.list_key(), stays);
            }
            let added = self.add(&parent, objects, OnConflict::Replace)?;
            added.into_iter().collect::<Result<(), _>>()?;
        }
        Ok(())
    }

    /// The files whose content is now another.
    pub(super) fn into_changes(self) -> Result<Vec<FileChange>, StoreError> {
        let mut changes = Vec::new();
        for (file, content) in self.files {
            let old = self.base.files.get(&file);
            let content = match content {
                Content::Removed => None,
                Content::Script(bytes) => Some(bytes),
                Content::Toml(record) if record == *self.base.record(&file) => continue,
                Content::Toml(record) => {
                    let text = old.map(|old| old.text()).transpose()?.unwrap_or_default();
                    let patched =
                        patch(&text, self.base.record(&file), &record).map_err(|error| {
                            let problem = error.message();
                            FileLocation::file(&file)
                                .error(format!("cannot be edited ({problem}); change it by hand"))
                        })?;
                    Some(patched.into_bytes())
                }
            };
            if content != old.and_then(|old| old.bytes().ok()) {
                changes.push(FileChange { file, content });
            }
        }
        Ok(changes)
    }

    /// Checks that the object exists, and that there is memory to edit its file.
    fn open(&self, at: &ObjectLocation) -> Result<Object, StoreError> {
        let object = self.base.object(at, Depth::Own)?;
        self.base.require_room_to_edit(at)?;
        Ok(object)
    }

    /// A TOML file, to be changed. Empty if it does not exist yet.
    fn toml(&mut self, file: &str) -> &mut Record {
        let loaded = || Content::Toml(self.base.record(file).clone());
        self.files
            .entry(file.into())
            .or_insert_with(loaded)
            .as_toml()
    }

    fn add_alias(
        &mut self,
        keys: Record,
        on_conflict: OnConflict,
        aliases: &mut NameIndex,
    ) -> Result<(), StoreError> {
        self.refuse_name_of_channel(ObjectKind::Alias, keys.name())?;
        aliases.add(self.toml(ALIASES_FILE), keys, on_conflict)
    }
}

impl Content {
    fn as_toml(&mut self) -> &mut Record {
        match self {
            Self::Toml(record) => record,
            other => {
                *other = Self::Toml(Record::default());
                other.as_toml()
            }
        }
    }
}

fn find_entry<'a>(holder: &'a mut Record, kind: ObjectKind, name: &str) -> Option<&'a mut Record> {
    let mut entries = holder.entries_mut(kind.list_key());
    entries.find(|entry| same_name(entry.name(), name))
}

/// Where each entry of one list is, by its folded name.
struct NameIndex {
    kind: ObjectKind,
    positions: foldhash::HashMap<String, usize>,
}

impl NameIndex {
    fn of(holder: &Record, kind: ObjectKind) -> Self {
        let names = holder.entries(kind.list_key()).map(Record::name);
        let positions = names.map(fold_case).zip(0..).collect();
        Self { kind, positions }
    }

    fn contains(&self, name: &str) -> bool {
        self.positions.contains_key(&fold_case(name))
    }

    fn add(
        &mut self,
        holder: &mut Record,
        entry: Record,
        on_conflict: OnConflict,
    ) -> Result<(), StoreError> {
        let (list, end) = (self.kind.list_key(), self.positions.len());
        let position = *self.positions.entry(fold_case(entry.name())).or_insert(end);
        match holder.entry_at(list, position) {
            None => holder.push(list, entry),
            Some(old) if on_conflict == OnConflict::Replace => old.replace(entry),
            Some(_) => return Err(StoreError::taken(self.kind, entry.name())),
        }
        Ok(())
    }
}

fn update_entry(
    holder: &mut Record,
    at: &ObjectLocation,
    name: &str,
    keys: Record,
) -> Result<(), StoreError> {
    if !same_name(name, keys.name()) && find_entry(holder, at.kind, keys.name()).is_some() {
        return Err(StoreError::taken(at.kind, keys.name()));
    }
    let entry = find_entry(holder, at.kind, name).ok_or_else(|| at.missing())?;
    entry.replace_except(keys, &at.kind.child_keys());
    Ok(())
}

fn remove_entry(holder: &mut Record, kind: ObjectKind, name: &str) {
    holder.retain(kind.list_key(), |entry| !same_name(entry.name(), name));
}
