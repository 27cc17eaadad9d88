//! Everything that provides tags, loaded and mounted on the hub.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::aliases;
use crate::driver::{ChannelHandle, LoadedChannel};
use crate::hub::Hub;
use crate::project::{Fault, Project};
use crate::system::{ServerFacts, SystemTags};

const SUPERVISION_PERIOD: Duration = Duration::from_secs(1);
/// A channel that takes longer is stuck in its script, and ends with the process.
const STOP_WAIT: Duration = Duration::from_secs(3);

pub(super) struct Providers {
    channels: Vec<ChannelHandle>,
    system: SystemTags,
}

impl Providers {
    /// Also returns the faults that spoil only a part of the project.
    pub(super) async fn load(
        project: Arc<Project>,
        hub: &Hub,
        clients: Arc<AtomicU32>,
    ) -> Result<(Self, Vec<Fault>), Fault> {
        raise_open_files_limit();
        let mut providers = Self {
            channels: Vec::new(),
            system: SystemTags::new(),
        };
        let mut faults = Vec::new();
        for LoadedChannel {
            mut branch,
            faults: found,
            handle,
        } in LoadedChannel::load_all(&project).await?
        {
            let vitals = handle
                .devices
                .iter()
                .map(|(vitals, _)| vitals.clone())
                .collect();
            providers
                .system
                .add_to_channel(&mut branch, &handle.name, vitals);
            hub.mount(branch);
            faults.extend(found);
            providers.channels.push(handle);
        }
        faults.extend(
            project
                .aliases
                .iter()
                .filter_map(|alias| aliases::mount(hub, alias).err()),
        );
        let devices = providers
            .channels
            .iter()
            .flat_map(|channel| &channel.devices);
        let configured = project.channels.iter().flat_map(|channel| &channel.devices);
        hub.mount(providers.system.server_branch(ServerFacts {
            title: project.server.title.clone(),
            configured_tags: configured.map(|device| device.tags.len()).sum(),
            clients,
            devices: devices.map(|(_, provider)| provider.clone()).collect(),
        }));
        // Channels that share a broken profile all report the same fault.
        faults.sort();
        faults.dedup();
        Ok((providers, faults))
    }

    pub(super) async fn serve(mut self, stop: &CancellationToken) {
        self.channels.iter_mut().for_each(ChannelHandle::start);
        let system = tokio::spawn(self.system.serve());
        while stop
            .run_until_cancelled(sleep(SUPERVISION_PERIOD))
            .await
            .is_some()
        {
            self.channels.iter_mut().for_each(ChannelHandle::supervise);
        }
        system.abort();
        let stopping = join_all(self.channels.into_iter().map(ChannelHandle::stop));
        timeout(STOP_WAIT, stopping).await.ok();
    }
}

/// A channel takes about five descriptors, and the usual soft limit is 1,024 in all.
fn raise_open_files_limit() {
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        tracing::warn!(
            "cannot raise the limit on open files: {error}; raise it with `ulimit -n` if there are many channels"
        );
    }
}
