//! Everything that provides tags, mounted on the hub and kept in step with the project.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use futures_util::future::join_all;
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::aliases::Aliases;
use super::allocator;
use super::backoff::RestartBackoff;
use crate::advanced;
use crate::driver::{
    ChannelRegistry, RunningChannel, check_unused_profiles, keep_working_profiles,
};
use crate::hub::Hub;
use crate::project::advanced::AdvancedTags;
use crate::project::{Change, ConfigError, Project, limit_errors};
use crate::system::{ServerFacts, SystemTags};
use crate::tag::fold_case;

const SUPERVISION_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Providers {
    hub: Hub,
    /// By name, with its case folded.
    channels: BTreeMap<String, ServedChannel>,
    /// As it runs, which is not as it is saved while a profile does not load.
    project: Project,
    pub directory: ChannelRegistry,
    aliases: Aliases,
    advanced: advanced::Engine,
    advanced_backoff: RestartBackoff,
    facts: Arc<Mutex<ServerFacts>>,
    _system: SystemTags,
}

#[derive(Default)]
struct ServedChannel {
    running: RunningChannel,
    system: Option<SystemTags>,
    backoff: RestartBackoff,
}

impl Providers {
    /// Touches no device. Also returns the errors that affect only a part of the project.
    pub(super) async fn load(
        project: &Project,
        hub: &Hub,
        clients: Arc<AtomicU32>,
    ) -> (Self, Vec<ConfigError>) {
        raise_open_files_limit();
        let facts = Arc::default();
        let (system, branch) = SystemTags::for_server(&facts, clients);
        hub.mount(branch);
        let mut providers = Self {
            hub: hub.clone(),
            channels: BTreeMap::new(),
            project: project.clone(),
            directory: ChannelRegistry::default(),
            aliases: Aliases::default(),
            advanced: advanced::Engine::new(hub.clone()),
            advanced_backoff: RestartBackoff::default(),
            facts,
            _system: system,
        };
        let errors = providers.follow(project, false).await;
        (providers, errors)
    }

    /// Starts everything, and follows each change of the project until `stop` is cancelled.
    pub(super) async fn serve(
        mut self,
        mut changes: mpsc::Receiver<Change>,
        stop: &CancellationToken,
    ) {
        self.channels
            .values()
            .for_each(|channel| channel.running.start());
        self.advanced.start();
        let mut supervision = tokio::time::interval(SUPERVISION_PERIOD);
        let mut releasing = tokio::time::interval(allocator::RELEASE_PERIOD);
        loop {
            tokio::select! {
                () = stop.cancelled() => break,
                _ = supervision.tick() => self.supervise().await,
                _ = releasing.tick() => allocator::release_free_pages(),
                Some(change) = changes.recv() => self.apply(change).await,
            }
        }
        // First, so that no link takes the channels' end for a failure and writes its dead value.
        self.stop_advanced().await;
        self.stop_channels().await;
    }

    /// Starts again what has crashed, what could not start, and what a recording wants restarted.
    async fn supervise(&mut self) {
        let (now, mut restarts_channel) = (Instant::now(), false);
        for channel in self.channels.values_mut() {
            channel.running.supervise();
            restarts_channel |= channel.backoff.is_due(!channel.running.is_running(), now);
            if channel.running.take_restart() {
                channel.running.stop().await;
                restarts_channel = true;
            }
        }
        let restarts_advanced = self
            .advanced_backoff
            .is_due(self.advanced.has_failed(), now);
        if restarts_advanced {
            let root = AdvancedTags::ROOT;
            tracing::error!("{root}: their thread has ended, and is started again");
            self.stop_advanced().await;
        }
        if restarts_channel || restarts_advanced {
            // Its errors were logged when the project was applied.
            self.follow(&self.project.clone(), true).await;
        }
        if restarts_advanced {
            self.advanced.start();
        }
    }

    async fn apply(&mut self, change: Change) {
        if change.restarts_all {
            self.stop_advanced().await;
            self.stop_channels().await;
            for channel in self.channels.values_mut() {
                channel.running.forget_memories();
            }
        }
        let (project, mut errors) = self.with_working_profiles(&change.project).await;
        errors.extend(self.follow(&project, true).await);
        self.project = project;
        if change.restarts_all {
            self.advanced.start();
        }
        errors.iter().for_each(|error| tracing::error!("{error}"));
        change.done.send(errors).ok();
    }

    /// On a thread of its own: a script may take long to load, and this task also accepts clients.
    async fn with_working_profiles(&self, saved: &Project) -> (Project, Vec<ConfigError>) {
        let (running, mut next) = (self.project.profiles.clone(), saved.clone());
        let tried = spawn_blocking(move || {
            let mut errors = keep_working_profiles(&running, &mut next);
            errors.extend(check_unused_profiles(&next, &running));
            (next, errors)
        });
        tried.await.unwrap_or_else(|_| (saved.clone(), Vec::new()))
    }

    /// Leaves an engine that has no tags, and is not started.
    async fn stop_advanced(&mut self) {
        let fresh = advanced::Engine::new(self.hub.clone());
        std::mem::replace(&mut self.advanced, fresh).stop().await;
    }

    async fn stop_channels(&mut self) {
        let channels = self.channels.values_mut();
        join_all(channels.map(|channel| channel.running.stop())).await;
    }

    async fn follow(&mut self, project: &Project, is_serving: bool) -> Vec<ConfigError> {
        let _change = self.advanced.expect_change().await;
        self.aliases.remove_outdated(&self.hub, &project.aliases);
        let mut gone = std::mem::take(&mut self.channels);
        let mut next: Vec<_> = (project.channels.iter())
            .map(|config| {
                (
                    config,
                    gone.remove(&fold_case(&config.name)).unwrap_or_default(),
                )
            })
            .collect();
        gone.keys().for_each(|name| self.hub.unmount(name));
        join_all(gone.values_mut().map(|channel| channel.running.stop())).await;

        let hub = &self.hub;
        let updates = next.iter_mut().map(|(config, channel)| async move {
            let (mut branch, errors) = channel.running.update(project, config).await?;
            let system =
                SystemTags::for_channel(&mut branch, &config.name, channel.running.statuses());
            hub.mount(branch);
            channel.system = Some(system);
            if channel.backoff.has_recovered(!channel.running.is_running()) {
                tracing::info!("{}: the channel runs again", config.name);
            }
            if is_serving {
                channel.running.start();
            }
            Some(errors)
        });
        let mut errors: Vec<_> = join_all(updates)
            .await
            .into_iter()
            .flatten()
            .flatten()
            .collect();
        self.channels = next
            .into_iter()
            .map(|(config, channel)| (fold_case(&config.name), channel))
            .collect();

        errors.extend(self.aliases.mount_missing(&self.hub, &project.aliases));
        self.directory.replace(
            self.channels
                .values()
                .filter_map(|channel| channel.running.view()),
        );
        *self.facts.lock() = self.facts_of(project);
        errors.extend(self.advanced.apply(&project.advanced).await);
        limit_errors(&mut errors);
        errors
    }

    fn facts_of(&self, project: &Project) -> ServerFacts {
        let devices = project.channels.iter().flat_map(|channel| &channel.devices);
        ServerFacts {
            title: project.server.title.clone(),
            configured_tags: devices.map(|device| device.tags.len()).sum(),
            devices: self
                .channels
                .values()
                .flat_map(|channel| channel.running.providers())
                .cloned()
                .collect(),
        }
    }
}

/// A device takes about five descriptors, and the usual soft limit is 1,024 in all.
fn raise_open_files_limit() {
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        tracing::warn!(
            "cannot raise the limit on open files: {error}; raise it with `ulimit -n` if there are many channels"
        );
    }
}
