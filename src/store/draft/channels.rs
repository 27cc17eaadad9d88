//! Edits to channels and devices.

use super::folders::with_contents;
use super::{Content, Draft, NameIndex, OnConflict};
use crate::project::{ALIASES_FILE, Profile};
use crate::store::{Object, ObjectKind, ObjectLocation, Record, StoreError};
use crate::tag::{fold_case, same_name};

impl Draft<'_> {
    pub(super) fn add_channel(
        &mut self,
        channel: Object,
        on_conflict: OnConflict,
    ) -> Result<(), StoreError> {
        let name = channel.name().to_owned();
        if on_conflict == OnConflict::Refuse {
            self.refuse_name_of_channel(ObjectKind::Channel, &name)?;
        }
        let known = self.channels.get(&fold_case(&name)).cloned();
        let file = known.unwrap_or_else(|| self.file_for_channel(&name));
        let mut record = channel.keys;
        self.name_the_profile(&mut record, &file);
        for device in channel.children {
            record.push(
                ObjectKind::Device.list_key(),
                with_contents(device.keys, device.children),
            );
        }
        self.toml(&file).replace(record);
        self.channels.insert(fold_case(&name), file);
        Ok(())
    }

    pub(super) fn add_device(
        &mut self,
        at: &ObjectLocation,
        device: Object,
        on_conflict: OnConflict,
        names: &mut NameIndex,
    ) -> Result<(), StoreError> {
        let file = self.channel_file(at)?;
        let mut devices = file.entries(ObjectKind::Device.list_key());
        let other = devices.find(|other| !same_name(other.name(), device.name()));
        if let Some(other) = other.filter(|_| !device.is_simulator) {
            let problem = format!(
                "a profile's channel has one device, and this channel already has \"{}\"; give the new device a channel of its own",
                other.name()
            );
            return Err(StoreError::invalid(ObjectKind::Device, "", problem));
        }
        drop(devices);
        names.add(
            file,
            with_contents(device.keys, device.children),
            on_conflict,
        )
    }

    /// A renamed channel stays in its file, whose history may be in git.
    pub(super) fn update_channel(
        &mut self,
        at: &ObjectLocation,
        mut keys: Record,
    ) -> Result<(), StoreError> {
        if !same_name(&at.channel, keys.name()) {
            self.refuse_name_of_channel(ObjectKind::Channel, keys.name())?;
            self.refuse_name_of_alias(keys.name())?;
        }
        let file = self.channels.remove(&fold_case(&at.channel));
        let file = file.ok_or_else(|| at.missing())?;
        self.name_the_profile(&mut keys, &file);
        self.channels.insert(fold_case(keys.name()), file.clone());
        self.toml(&file)
            .replace_except(keys, &ObjectKind::Channel.child_keys());
        Ok(())
    }

    pub(super) fn remove_channel(&mut self, name: &str) {
        if let Some(file) = self.channels.remove(&fold_case(name)) {
            self.files.insert(file, Content::Removed);
        }
    }

    /// The file of the channel that `at` is, or is in.
    pub(super) fn channel_file(&mut self, at: &ObjectLocation) -> Result<&mut Record, StoreError> {
        let file = self.channels.get(&fold_case(&at.channel)).cloned();
        Ok(self.toml(
            &file.ok_or_else(|| StoreError::NotFound(ObjectKind::Channel, at.channel.clone()))?,
        ))
    }

    /// Channels and aliases lie side by side in the address space.
    pub(super) fn refuse_name_of_channel(
        &self,
        kind: ObjectKind,
        name: &str,
    ) -> Result<(), StoreError> {
        if self.channels.contains_key(&fold_case(name)) {
            return Err(StoreError::taken(kind, name));
        }
        Ok(())
    }

    fn refuse_name_of_alias(&mut self, name: &str) -> Result<(), StoreError> {
        let mut aliases = self
            .toml(ALIASES_FILE)
            .entries(ObjectKind::Alias.list_key());
        if aliases.any(|alias| same_name(alias.name(), name)) {
            return Err(StoreError::taken(ObjectKind::Channel, name));
        }
        Ok(())
    }

    /// A name reads better than an ID. A file that already means this profile keeps its spelling.
    fn name_the_profile(&self, channel: &mut Record, file: &str) {
        let find = |reference| Profile::find(&self.profiles, reference).ok();
        let Some(profile) = channel.text("profile").and_then(find) else {
            return;
        };
        let written = self.base.record(file).text("profile");
        let written = written.filter(|&old| find(old).is_some_and(|old| old.id == profile.id));
        let reference = written.unwrap_or(&profile.name).into();
        channel.set("profile", reference);
    }
}
