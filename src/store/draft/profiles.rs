//! Edits to profiles: their scripts, and their entries in `config/profiles.toml`.

use std::sync::Arc;

use uuid::Uuid;

use super::{Content, Draft, OnConflict};
use crate::project::{Driver, FileLocation, PROFILES_FILE, PROFILES_FOLDER, Profile};
use crate::store::{ObjectKind, Record, StoreError};
use crate::tag::same_name;

impl Draft<'_> {
    pub(super) fn add_profile(
        &mut self,
        keys: Record,
        on_conflict: OnConflict,
    ) -> Result<(), StoreError> {
        match self.profile_named(keys.name()) {
            None => self.put_profile(None, &keys),
            Some(old) if on_conflict == OnConflict::Replace => self.put_profile(Some(old), &keys),
            Some(_) => Err(StoreError::taken(ObjectKind::Profile, keys.name())),
        }
    }

    /// The channels that use the profile go on doing so, whatever becomes of its name and ID.
    pub(super) fn update_profile(&mut self, name: &str, keys: Record) -> Result<(), StoreError> {
        if !same_name(name, keys.name()) && self.profile_named(keys.name()).is_some() {
            return Err(StoreError::taken(ObjectKind::Profile, keys.name()));
        }
        self.put_profile(self.profile_named(name), &keys)?;
        let before = &self.base.project;
        for channel in &before.channels {
            if let Driver::Profile { reference, .. } = &channel.driver
                && Profile::find(&before.profiles, reference)
                    .is_ok_and(|p| same_name(&p.name, name))
                && Profile::find(&self.profiles, reference).is_err()
            {
                self.toml(&channel.place.file)
                    .set("profile", keys.name().into());
            }
        }
        Ok(())
    }

    pub(super) fn remove_profile(&mut self, name: &str) {
        if let Some(old) = self.profile_named(name) {
            self.toml(PROFILES_FILE)
                .retain("profile", |entry| !describes(entry, &old));
            self.profiles.retain(|profile| profile.file != old.file);
            self.files.insert(old.file.file, Content::Removed);
        }
    }

    fn profile_named(&self, name: &str) -> Option<Profile> {
        let mut profiles = self.profiles.iter();
        profiles
            .find(|profile| same_name(&profile.name, name))
            .cloned()
    }

    fn put_profile(&mut self, old: Option<Profile>, keys: &Record) -> Result<(), StoreError> {
        let name = keys.name();
        let id = self.id_for(old.as_ref(), keys)?;
        let kept = old.as_ref().filter(|old| same_name(&old.name, name));
        let file = kept.map_or_else(|| self.file_for_profile(name), |old| old.file.file.clone());
        self.write_script(old.as_ref(), &file, keys.text("script"))?;
        let profile = Profile {
            name: name.to_owned(),
            id,
            description: keys.text("description").unwrap_or_default().to_owned(),
            file: FileLocation::file(&file),
            source: Ok(Arc::default()),
        };
        self.write_entry(old.as_ref(), &profile);
        self.profiles
            .retain(|other| old.as_ref().is_none_or(|old| old.file != other.file));
        self.profiles.push(profile);
        Ok(())
    }

    fn id_for(&self, old: Option<&Profile>, keys: &Record) -> Result<Uuid, StoreError> {
        let is_other = |other: &&Profile| old.is_none_or(|old| old.file != other.file);
        let holder = |id| {
            self.profiles
                .iter()
                .filter(is_other)
                .find(|other| other.id == id)
        };
        let Some(id) = keys
            .text("id")
            .and_then(|id| Uuid::parse_str(id.trim()).ok())
        else {
            let usual = old.map_or_else(|| Profile::derived_id(keys.name()), |old| old.id);
            return Ok(holder(usual).map_or(usual, |_| Uuid::new_v4()));
        };
        holder(id).map_or(Ok(id), |other| {
            let problem = format!("is already that of \"{}\"; choose another", other.name);
            Err(StoreError::invalid(ObjectKind::Profile, "id", problem))
        })
    }

    /// A script that does not change keeps its bytes, in whatever encoding they are.
    fn write_script(
        &mut self,
        old: Option<&Profile>,
        file: &Arc<str>,
        script: Option<&str>,
    ) -> Result<(), StoreError> {
        // One that cannot be decoded is shown as empty, and may be sent back so.
        let is_shown = |old: &Profile, script| old.source.as_deref().unwrap_or_default() == script;
        let unchanged = old.filter(|old| script.is_none_or(|script| is_shown(old, script)));
        let bytes = match unchanged.and_then(|old| self.base.files.get(&old.file.file)) {
            Some(old) => old.bytes()?,
            None => script.unwrap_or_default().into(),
        };
        if let Some(old) = old {
            self.files.insert(old.file.file.clone(), Content::Removed);
        }
        self.files.insert(file.clone(), Content::Script(bytes));
        Ok(())
    }

    /// Only what the script's file does not tell by itself is written.
    fn write_entry(&mut self, old: Option<&Profile>, new: &Profile) {
        let file = &new.file.file[PROFILES_FOLDER.len() + 1..];
        let is_named_by_file = file
            .rsplit_once('.')
            .is_some_and(|(stem, _)| stem == new.name);
        let id = new.id.to_string();
        let keys = [
            ("file", file, !is_named_by_file),
            ("id", &id, new.id != Profile::derived_id(&new.name)),
            ("description", &new.description, !new.description.is_empty()),
        ];
        let mut entry = Record::named(&new.name);
        for (key, text, _) in keys.iter().filter(|(.., is_needed)| *is_needed) {
            entry.set(key, (*text).into());
        }
        let holder = self.toml(PROFILES_FILE);
        let is_old = |entry: &&mut Record| old.is_some_and(|old| describes(entry, old));
        let existing = holder.entries_mut("profile").find(is_old);
        match existing {
            Some(existing) => existing.replace(entry),
            None if entry == Record::named(&new.name) => {}
            None => holder.push("profile", entry),
        }
    }
}

fn describes(entry: &Record, profile: &Profile) -> bool {
    same_name(entry.name(), &profile.name) || Uuid::parse_str(entry.name()) == Ok(profile.id)
}
