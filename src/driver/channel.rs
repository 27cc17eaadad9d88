//! A channel's running devices, kept in step with its configuration.

use std::sync::Arc;

use futures_util::future::join_all;

use super::config::{DeviceConfig, cannot_run};
use super::handle::DeviceHandle;
use super::simulator::RetainedMemory;
use super::{ChannelView, DeviceStatus, Tracer};
use crate::hub::{Branch, Provider};
use crate::project::{Channel, ConfigError, Driver, Profile, Project};
use crate::tag::{fold_case, same_name};

#[derive(Default)]
pub(crate) struct RunningChannel {
    config: Option<Arc<Channel>>,
    devices: Vec<DeviceHandle>,
    /// By folded name. Kept here, so that they outlast a start that fails.
    retained: foldhash::HashMap<String, RetainedMemory>,
    tracer: Arc<Tracer>,
}

impl RunningChannel {
    /// Restarts only the devices that must be. Returns `None` if nothing differed.
    ///
    /// Otherwise it returns the channel's new branch, and the errors in what changed. Devices
    /// that it loaded wait for [`RunningChannel::start`].
    pub(crate) async fn update(
        &mut self,
        project: &Project,
        channel: &Arc<Channel>,
    ) -> Option<(Branch, Vec<ConfigError>)> {
        let mut configs: Vec<_> = (0..channel.devices.len())
            .map(|index| DeviceConfig::new(project, channel, index))
            .collect();
        let is_same = self
            .config
            .as_ref()
            .is_some_and(|old| Arc::ptr_eq(old, channel) || old == channel);
        let runs_as_planned =
            |(device, config): (&DeviceHandle, &DeviceConfig)| device.config.can_become(config);
        if is_same && self.is_running() && self.devices.iter().zip(&configs).all(runs_as_planned) {
            return None;
        }
        self.config = Some(channel.clone());
        let mut earlier = std::mem::take(&mut self.retained);
        for config in &mut configs {
            let name = fold_case(&config.device().name);
            config.retained = earlier.remove(&name).unwrap_or_default();
            self.retained.insert(name, config.retained.clone());
        }
        let mut take_running = |config: DeviceConfig| {
            let has_same_name = |device: &DeviceHandle| {
                same_name(&device.config.device().name, &config.device().name)
            };
            (
                self.devices
                    .iter()
                    .position(has_same_name)
                    .map(|place| self.devices.remove(place)),
                config,
            )
        };
        let pairs: Vec<_> = configs.into_iter().map(&mut take_running).collect();
        // First, since a renamed device may need the port of its former self.
        self.stop().await;
        let mut errors = Vec::from_iter(missing_profile(project, channel));
        let mut branch = Branch::new(&channel.name);
        branch.describe(&channel.name, &channel.description);
        for (device, found) in join_all(
            pairs
                .into_iter()
                .map(|(running, config)| update_device(running, config, &self.tracer)),
        )
        .await
        {
            device.iter().for_each(|device| device.add_to(&mut branch));
            self.devices.extend(device);
            errors.extend(found);
        }
        Some((branch, errors))
    }

    pub(crate) fn start(&self) {
        self.devices.iter().for_each(DeviceHandle::start);
    }

    /// Call it about once a second.
    pub(crate) fn supervise(&mut self) {
        self.devices.iter_mut().for_each(DeviceHandle::supervise);
    }

    /// Whether every device runs. [`RunningChannel::update`] starts those that do not.
    pub(crate) fn is_running(&self) -> bool {
        let configured = self
            .config
            .as_ref()
            .map_or(0, |config| config.devices.len());
        self.devices.len() == configured && !self.devices.iter().any(DeviceHandle::has_crashed)
    }

    /// Returns once every device has stopped, after any write under way.
    pub(crate) async fn stop(&mut self) {
        join_all(self.devices.drain(..).map(DeviceHandle::stop)).await;
    }

    /// Simulated devices that do not persist will start from zero. Call it while they are stopped.
    pub(crate) fn forget_memories(&mut self) {
        self.retained.clear();
    }

    /// Each device's state, and its description.
    pub(crate) fn statuses(&self) -> impl Iterator<Item = (&Arc<DeviceStatus>, &str)> {
        self.devices.iter().map(|device| {
            (
                &device.context.device_status,
                device.config.device().description.as_str(),
            )
        })
    }

    /// `None` before the first update.
    pub(crate) fn view(&self) -> Option<ChannelView> {
        Some(ChannelView {
            name: self.config.as_ref()?.name.clone(),
            devices: self
                .statuses()
                .map(|(device_status, _)| device_status.clone())
                .collect(),
            tracer: self.tracer.clone(),
        })
    }

    /// Whether a recording has asked for a restart since the last call.
    pub(crate) fn take_restart(&self) -> bool {
        self.tracer.take_restart()
    }

    pub(crate) fn providers(&self) -> impl Iterator<Item = &Provider> {
        self.devices.iter().map(|device| &device.context.provider)
    }
}

async fn update_device(
    running: Option<DeviceHandle>,
    config: DeviceConfig,
    tracer: &Arc<Tracer>,
) -> (Option<DeviceHandle>, Vec<ConfigError>) {
    let (mut stays_disabled, mut predecessor) = (false, None);
    if let Some(mut device) = running {
        if device.config.can_become(&config)
            && let Some(errors) = device.update(config.clone()).await
        {
            return (Some(device), errors);
        }
        // A crash must not undo an operator's write to `_Enabled`.
        stays_disabled = device.has_crashed()
            && device.config.device().settings.enabled
            && !device.context.device_status.is_enabled();
        // Before the next one loads, which may read what this one saves.
        if !device.config.edit_effect(&config).changes_destination {
            predecessor = device.stop_for_restart().await;
        } else {
            device.stop().await;
        }
    }
    let (place, mut errors) = (config.device().place.clone(), Vec::new());
    let loaded = DeviceHandle::load(config, tracer.clone(), predecessor, &mut errors)
        .await
        .map_err(|error| {
            errors.push(place.error(format!(
                "the device cannot start: {error}; check the limits on open files and threads"
            )));
        });
    if stays_disabled && let Ok(device) = &loaded {
        device.context.device_status.set_enabled(false);
    }
    (loaded.ok(), errors)
}

fn missing_profile(project: &Project, channel: &Channel) -> Option<ConfigError> {
    let Driver::Profile {
        reference, place, ..
    } = &channel.driver
    else {
        return None;
    };
    Profile::find(&project.profiles, reference)
        .err()
        .map(|problem| cannot_run(channel, &place.error(problem)))
}
