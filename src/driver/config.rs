//! All of the project that one device runs on.

use std::path::PathBuf;
use std::sync::Arc;

use super::simulator::RetainedMemory;
use crate::project::{
    Channel, ConfigError, ConfiguredDevice, Device, Driver, EditEffect, Profile, Project,
};

#[derive(Clone)]
pub(super) struct DeviceConfig {
    pub home: PathBuf,
    pub channel: Arc<Channel>,
    device_index: usize,
    /// `None` for a simulator's device, and if the profile is missing.
    pub profile: Option<Profile>,
    pub retained: RetainedMemory,
}

impl DeviceConfig {
    pub(super) fn new(project: &Project, channel: &Arc<Channel>, device_index: usize) -> Self {
        let profile = match &channel.driver {
            Driver::Profile { reference, .. } => Profile::find(&project.profiles, reference).ok(),
            Driver::Simulator => None,
        };
        Self {
            home: project.home.clone(),
            channel: channel.clone(),
            device_index,
            profile: profile.cloned(),
            retained: RetainedMemory::default(),
        }
    }

    pub(super) fn device(&self) -> &Device {
        &self.channel.devices[self.device_index]
    }

    /// Whether a device that runs on this config can take up `next` without a restart.
    ///
    /// Tags, descriptions, `enabled` and `input` may differ.
    pub(super) fn can_become(&self, next: &Self) -> bool {
        !self.edit_effect(next).needs_restart
    }

    pub(super) fn edit_effect(&self, next: &Self) -> EditEffect {
        self.configured().edit_effect(next.configured())
    }

    fn configured(&self) -> ConfiguredDevice<'_> {
        ConfiguredDevice {
            channel: &self.channel,
            device: self.device(),
            profile: self.profile.as_ref(),
        }
    }
}

/// Names the channel in an error that makes all its tags Bad.
pub(super) fn cannot_run(channel: &Channel, error: &ConfigError) -> ConfigError {
    error.place.error(format!(
        "the channel {} cannot run: {}",
        channel.name, error.message
    ))
}

/// For a profile whose loading or validating has had to be abandoned.
pub(super) fn stuck_error(profile: &Profile) -> ConfigError {
    profile.file.error("the script is past its time limit in a built-in that cannot be interrupted; look for a huge array or string")
}
