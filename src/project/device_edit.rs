//! Compares a device before and after an edit, by the effects in the property table.

use super::channel::{Channel, Driver};
use super::device::Device;
use super::profile::Profile;
use super::property::{EditEffect, Settings};

/// All of the project that one device runs on.
#[derive(Clone, Copy)]
pub(crate) struct ConfiguredDevice<'a> {
    pub channel: &'a Channel,
    pub device: &'a Device,
    /// `None` for a simulator's device, and if the profile is missing.
    pub profile: Option<&'a Profile>,
}

impl<'a> ConfiguredDevice<'a> {
    /// Tags and descriptions do not count: a running device takes those without a restart.
    pub(crate) fn edit_effect(self, next: Self) -> EditEffect {
        // Every field is named, so that a new one does not compile until it is considered here.
        let Channel {
            name: channel_name,
            driver,
            settings: channel_settings,
            description: _,
            place: _,
            devices: _,
        } = self.channel;
        let Device {
            name,
            settings,
            connection,
            simulator,
            description: _,
            place: _,
            has_invalid_connection: _,
            tags: _,
            groups: _,
        } = self.device;
        let is_another = *channel_name != next.channel.name
            || *name != next.device.name
            || self.script() != next.script();
        let of_driver = match (driver, &next.channel.driver) {
            (Driver::Profile { limits, .. }, Driver::Profile { limits: next, .. }) => {
                limits.edit_effect(next)
            }
            (driver, next) => EditEffect::FULL.when(driver != next),
        };
        EditEffect::FULL.when(is_another)
            | of_driver
            | channel_settings.edit_effect(&next.channel.settings)
            | settings.edit_effect(&next.device.settings)
            | connection.edit_effect(&next.device.connection)
            | simulator.edit_effect(&next.device.simulator)
    }

    /// Another script may give the same address another meaning.
    fn script(self) -> Option<impl PartialEq + 'a> {
        self.profile.map(|profile| (&profile.file, &profile.source))
    }
}
