//! A channel's running devices, kept in step with its configuration.

use std::sync::Arc;

use futures_util::future::join_all;

use super::assembly::{Plan, cannot_run};
use super::device::DeviceHandle;
use super::simulator::Handover;
use super::{ChannelView, Tap, Vitals};
use crate::hub::{Branch, Provider};
use crate::project::{Channel, ConfigError, Driver, Profile, Project};
use crate::tag::{fold_case, same_name};

#[derive(Default)]
pub(crate) struct RunningChannel {
    config: Option<Arc<Channel>>,
    devices: Vec<DeviceHandle>,
    /// By folded name. Kept here, so that they outlast a start that fails.
    handovers: foldhash::HashMap<String, Handover>,
    tap: Arc<Tap>,
}

impl RunningChannel {
    /// Restarts only the devices that must be. Returns `None` if nothing differed.
    ///
    /// Otherwise it returns the channel's new branch, and the faults in what changed. Devices
    /// that it loaded wait for [`RunningChannel::start`].
    pub(crate) async fn update(
        &mut self,
        project: &Project,
        channel: &Arc<Channel>,
    ) -> Option<(Branch, Vec<ConfigError>)> {
        let mut plans: Vec<_> = (0..channel.devices.len())
            .map(|index| Plan::new(project, channel, index))
            .collect();
        let is_same = self
            .config
            .as_ref()
            .is_some_and(|old| Arc::ptr_eq(old, channel) || old == channel);
        let runs_as_planned = |(device, plan): (&DeviceHandle, &Plan)| device.plan.can_become(plan);
        if is_same && self.is_whole() && self.devices.iter().zip(&plans).all(runs_as_planned) {
            return None;
        }
        self.config = Some(channel.clone());
        let mut earlier = std::mem::take(&mut self.handovers);
        for plan in &mut plans {
            let name = fold_case(&plan.device().name);
            plan.handover = earlier.remove(&name).unwrap_or_default();
            self.handovers.insert(name, plan.handover.clone());
        }
        let mut take_running = |plan: Plan| {
            let is_namesake =
                |device: &DeviceHandle| same_name(&device.plan.device().name, &plan.device().name);
            (
                self.devices
                    .iter()
                    .position(is_namesake)
                    .map(|place| self.devices.remove(place)),
                plan,
            )
        };
        let pairs: Vec<_> = plans.into_iter().map(&mut take_running).collect();
        // First, since a renamed device may need the port of its former self.
        self.stop().await;
        let mut faults = Vec::from_iter(missing_profile(project, channel));
        let mut branch = Branch::new(&channel.name);
        branch.describe(&channel.name, &channel.description);
        for (device, found) in join_all(
            pairs
                .into_iter()
                .map(|(running, plan)| follow(running, plan, &self.tap)),
        )
        .await
        {
            device.iter().for_each(|device| device.add_to(&mut branch));
            self.devices.extend(device);
            faults.extend(found);
        }
        Some((branch, faults))
    }

    pub(crate) fn start(&self) {
        self.devices.iter().for_each(DeviceHandle::start);
    }

    /// Call it about once a second.
    pub(crate) fn supervise(&mut self) {
        self.devices.iter_mut().for_each(DeviceHandle::supervise);
    }

    /// Whether every device runs. [`RunningChannel::update`] starts those that do not.
    pub(crate) fn is_whole(&self) -> bool {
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
        self.handovers.clear();
    }

    /// Each device's state, and its description.
    pub(crate) fn vitals(&self) -> impl Iterator<Item = (&Arc<Vitals>, &str)> {
        self.devices.iter().map(|device| {
            (
                &device.wiring.vitals,
                device.plan.device().description.as_str(),
            )
        })
    }

    /// `None` before the first update.
    pub(crate) fn view(&self) -> Option<ChannelView> {
        Some(ChannelView {
            name: self.config.as_ref()?.name.clone(),
            devices: self.vitals().map(|(vitals, _)| vitals.clone()).collect(),
            tap: self.tap.clone(),
        })
    }

    /// Whether a recording has asked for a restart since the last call.
    pub(crate) fn take_restart(&self) -> bool {
        self.tap.take_restart()
    }

    pub(crate) fn providers(&self) -> impl Iterator<Item = &Provider> {
        self.devices.iter().map(|device| &device.wiring.provider)
    }
}

async fn follow(
    running: Option<DeviceHandle>,
    plan: Plan,
    tap: &Arc<Tap>,
) -> (Option<DeviceHandle>, Vec<ConfigError>) {
    let mut stays_disabled = false;
    if let Some(mut device) = running {
        if device.plan.can_become(&plan)
            && let Some(faults) = device.update(plan.clone()).await
        {
            return (Some(device), faults);
        }
        // A crash must not undo an operator's write to `_Enabled`.
        stays_disabled = device.has_crashed()
            && device.plan.device().enabled
            && !device.wiring.vitals.is_enabled();
        // Before the next one loads, which may read what this one saves.
        device.stop().await;
    }
    let (place, mut faults) = (plan.device().place.clone(), Vec::new());
    let loaded = DeviceHandle::load(plan, tap.clone(), &mut faults)
        .await
        .map_err(|error| {
            faults.push(place.error(format!(
                "the device cannot start: {error}; check the limits on open files and threads"
            )));
        });
    if stays_disabled && let Ok(device) = &loaded {
        device.wiring.vitals.set_enabled(false);
    }
    (loaded.ok(), faults)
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
