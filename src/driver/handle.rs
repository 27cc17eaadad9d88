//! The handle by which the server edits, supervises and stops a running device.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::timeout;
use tokio_util::sync::DropGuard;

use super::Tracer;
use super::builder::LoadResult;
use super::config::{DeviceConfig, stuck_error};
use super::context::DeviceContext;
use super::dispatch::{LiveEdit, TagChanges};
use super::restart::Predecessor;
use super::thread::{self, ThreadEnd, unless_blocked};
use crate::hub::Branch;
use crate::project::ConfigError;
use crate::tag::Status;

/// Enough to validate a million tags. A device that takes longer is restarted.
const EDIT_WAIT: Duration = Duration::from_secs(30);
/// A device that takes longer to stop is blocked, or in a long write. It is left to end by
/// itself, but may send and change nothing more.
const STOP_WAIT: Duration = Duration::from_secs(3);
/// For a device in a long write to pass on the requests that wait behind it.
const HANDOVER_WAIT: Duration = Duration::from_secs(2);

pub(super) struct DeviceHandle {
    pub config: DeviceConfig,
    pub context: DeviceContext,
    loaded: LoadResult,
    has_crashed: bool,
    _stop_on_drop: DropGuard,
    ended: ThreadEnd,
}

impl DeviceHandle {
    /// Loads and validates. The device is not touched until [`DeviceHandle::start`].
    pub(super) async fn load(
        mut config: DeviceConfig,
        tracer: Arc<Tracer>,
        predecessor: Option<Predecessor>,
        errors: &mut Vec<ConfigError>,
    ) -> io::Result<Self> {
        if let Some(device) = Self::spawn(config.clone(), &tracer, predecessor, errors).await? {
            return Ok(device);
        }
        // That thread is lost. Another serves the tags as Bad, and runs no script.
        let intended = config.clone();
        (config.profile.iter_mut()).for_each(|profile| profile.source = Err(stuck_error(profile)));
        let device = Self::spawn(config, &tracer, None, errors).await?;
        Ok(Self {
            config: intended,
            ..device.ok_or(io::ErrorKind::TimedOut)?
        })
    }

    /// `None` if the script got stuck.
    async fn spawn(
        config: DeviceConfig,
        tracer: &Arc<Tracer>,
        predecessor: Option<Predecessor>,
        errors: &mut Vec<ConfigError>,
    ) -> io::Result<Option<Self>> {
        let mut context = thread::new_context(&config, tracer.clone());
        if let Some(predecessor) = &predecessor {
            context.provider = predecessor.provider.clone();
        }
        let stop_on_drop = context.stop.clone().drop_guard();
        let spawned = thread::spawn(config.clone(), &context, predecessor).await;
        if !matches!(spawned, Ok(Some(_))) {
            context.provider.close();
        }
        Ok(spawned?.map(|(mut loaded, ended)| {
            errors.append(&mut loaded.errors);
            Self {
                config,
                context,
                loaded,
                has_crashed: false,
                _stop_on_drop: stop_on_drop,
                ended,
            }
        }))
    }

    pub(super) fn start(&self) {
        self.context.start.cancel();
    }

    /// For an edit that [`DeviceConfig::can_become`] allows. `None` if the device did not answer.
    pub(super) async fn update(&mut self, config: DeviceConfig) -> Option<Vec<ConfigError>> {
        let (old, new) = (self.config.device(), config.device());
        if old.settings.enabled != new.settings.enabled {
            self.context.device_status.set_enabled(new.settings.enabled);
        }
        let (done, answer) = oneshot::channel();
        let edit = LiveEdit {
            tags: TagChanges::between(old.tags.iter().zip(&self.loaded.tags), &new.tags),
            new_input: Some(new.connection.input.clone())
                .filter(|input| *input != old.connection.input),
            config: config.clone(),
            done,
        };
        self.loaded.edits.as_ref()?.try_send(edit).ok()?;
        let answer = timeout(EDIT_WAIT, unless_blocked(&self.context, answer)).await;
        let (tags, errors) = answer.ok()??.ok()?;
        (self.loaded.tags, self.config) = (tags, config);
        Some(errors)
    }

    pub(super) fn add_to(&self, branch: &mut Branch) {
        let path = &self.context.device_status.path;
        branch.describe(path, &self.config.device().description);
        branch.set_device(path, self.context.provider.clone());
        for group in &self.config.device().groups {
            branch.describe(&format!("{path}.{}", group.name), &group.description);
        }
        (self.loaded.tags.iter()).for_each(|tag| branch.add_tag(tag.clone()));
    }

    /// Does what the device's own thread cannot be relied on for. Call it about once a second.
    pub(super) fn supervise(&mut self) {
        let context = &self.context;
        let device_status = &context.device_status;
        for throttle in [&context.script_throttle, &context.error_throttle] {
            throttle.report_dropped(&device_status.path);
        }
        if self.has_crashed {
            return;
        }
        if let Ok(panic) = self.ended.try_recv() {
            let message = format!(
                "{}: the driver has crashed, and will be restarted; report this as a bug in Tagwright: {panic}",
                Status::InternalError
            );
            tracing::error!("{}: {message}", device_status.path);
            device_status.set_last_error(&message);
            device_status.set_in_error(true);
            self.has_crashed = true;
        } else if let Some((status, cause)) = context.blocked_by()
            && context.provider.suspend(status)
        {
            let message = format!("{}: {status}: {cause}", device_status.path);
            tracing::warn!("{message}");
            device_status.set_last_error(&message);
            device_status.set_in_error(true);
            // The call may have ended just now, and only the thread itself resumes.
            device_status.wake();
        }
    }

    /// As [`DeviceHandle::supervise`] last found it.
    pub(super) fn has_crashed(&self) -> bool {
        self.has_crashed
    }

    /// Returns once the device has stopped, after any write under way.
    pub(super) async fn stop(mut self) {
        self.stop_thread().await;
        self.context.provider.close();
    }

    /// Stops it, and keeps its tags and waiting requests for the device that replaces it.
    pub(super) async fn stop_for_restart(mut self) -> Option<Predecessor> {
        let (successor, work) = oneshot::channel();
        *self.context.successor.lock() = Some(successor);
        let work = match self.stop_thread().await {
            true => timeout(HANDOVER_WAIT, work).await.ok().and_then(Result::ok),
            false => None,
        };
        let Some(work) = work else {
            self.context.provider.close();
            return None;
        };
        Some(Predecessor {
            provider: self.context.provider,
            config: self.config,
            tags: self.loaded.tags,
            work,
        })
    }

    /// Returns false if the thread has crashed or is blocked, so that it can hand nothing over.
    async fn stop_thread(&mut self) -> bool {
        let context = &self.context;
        context.stop.cancel();
        if self.has_crashed {
            return false;
        }
        let ended = timeout(STOP_WAIT, unless_blocked(context, &mut self.ended)).await;
        context.device_status.abandon();
        if let Ok(Some(panic)) = ended {
            return panic.is_err();
        }
        let is_blocked = context.watchdog.is_in_call() || context.blocked_by().is_some();
        if is_blocked {
            // Nobody supervises it any longer, so its write under way is answered now.
            context.provider.suspend(Status::OutOfService);
        }
        !is_blocked
    }
}
