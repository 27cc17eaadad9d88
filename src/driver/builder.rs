//! A device being put together, on the thread that will run it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::LocalBoxFuture;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::dispatch::{Addressing, Dispatcher, LiveEdit};
use super::{DeviceStatus, TraceKind, Tracer, profile, simulator};
use crate::events::Throttle;
use crate::hub::{Provider, Tag};
use crate::project::{
    Channel, ConfigError, ConfiguredDevice, ConnectionSettings, Device, Driver, EditEffect,
    Profile, Project,
};
use crate::script::Host;
use crate::transport::{Endpoint, Transport};

pub(super) const STUCK_CHECK_PERIOD: Duration = Duration::from_millis(500);

/// Devices that poll together find the code in the cache, and fill each other's waits.
const PHASES: f64 = 10.0;

/// Serves one device until it is stopped.
pub(super) type Task = LocalBoxFuture<'static, ()>;

/// All of the project that one device runs on.
#[derive(Clone)]
pub(super) struct DeviceConfig {
    pub home: PathBuf,
    pub channel: Arc<Channel>,
    device_index: usize,
    /// `None` for a simulator's device, and if the profile is missing.
    pub profile: Option<Profile>,
    pub handover: simulator::Handover,
}

/// What the threads of a device and of the server share.
#[derive(Clone)]
pub(super) struct DeviceContext {
    pub provider: Provider,
    pub device_status: Arc<DeviceStatus>,
    /// Until it is cancelled the device only judges addresses, which is all that `check` needs.
    pub hold: CancellationToken,
    pub stop: CancellationToken,
    /// Apart, so that a script which logs in a loop hides no error.
    pub script_throttle: Arc<Throttle>,
    pub error_throttle: Arc<Throttle>,
    /// Where the grid of polls starts.
    pub epoch: Instant,
    /// From 0 to 1: shifts the device's polls against those of others.
    pub phase: f64,
    pub tracer: Arc<Tracer>,
    pub host: Host,
}

pub(super) struct DeviceBuilder<'a> {
    pub config: &'a DeviceConfig,
    pub context: &'a DeviceContext,
    pub result: LoadResult,
}

#[derive(Default)]
pub(super) struct LoadResult {
    /// One for each configured tag, in order.
    pub tags: Vec<Tag>,
    /// Each spoils only the device or one of its tags.
    pub errors: Vec<ConfigError>,
    pub edits: Option<mpsc::Sender<LiveEdit>>,
    /// Why the device cannot start now, though it may later.
    pub start_error: Option<std::io::Error>,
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
            handover: simulator::Handover::default(),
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

impl<'a> DeviceBuilder<'a> {
    /// Loads the profile and validates the tags. No device is touched until the task runs.
    ///
    /// `make_transport` is also told whether the profile is in Server mode.
    pub(super) fn prepare<T: Transport + 'static>(
        config: &'a DeviceConfig,
        context: &'a DeviceContext,
        make_transport: impl FnOnce(Endpoint, &ConnectionSettings, bool) -> T,
    ) -> (LoadResult, Task) {
        context.tracer.note(|| TraceKind::Started);
        let mut builder = Self {
            config,
            context,
            result: LoadResult::default(),
        };
        let task = match config.channel.driver {
            Driver::Profile { limits, .. } => {
                profile::prepare(&mut builder, limits, make_transport)
            }
            Driver::Simulator => simulator::prepare(&mut builder),
        };
        if let Some(error) = builder.result.errors.first() {
            context.device_status.set_last_error(&error.to_string());
        }
        (builder.result, task)
    }

    /// Makes the device's dispatcher, with its tags.
    pub(super) fn dispatcher<A: Addressing>(&mut self, addressing: &A) -> Dispatcher<A::Target> {
        let (sender, edits) = mpsc::channel(1);
        let device = self.config.device();
        let mut dispatcher = Dispatcher::new(self.config, self.context, edits);
        let (tags, errors) = dispatcher.add_tags(device, vec![None; device.tags.len()], addressing);
        self.result.tags = tags;
        self.result.errors.extend(errors);
        self.result.edits = Some(sender);
        dispatcher
    }
}

impl DeviceContext {
    /// `number` counts the server's devices.
    pub(super) fn new(config: &DeviceConfig, number: usize, tracer: Arc<Tracer>) -> Self {
        Self {
            tracer,
            host: Host::default(),
            provider: Provider::new(),
            device_status: Arc::new(DeviceStatus::new(&config.channel.name, config.device())),
            hold: CancellationToken::new(),
            stop: CancellationToken::new(),
            script_throttle: Arc::default(),
            error_throttle: Arc::default(),
            epoch: Instant::now(),
            // Multiples of the golden ratio spread evenly, however many there are.
            phase: ((number as f64 * 0.618_033_988_749_895).fract() * PHASES).floor() / PHASES,
        }
    }
}

/// Names the channel in a error that spoils all its tags.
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
