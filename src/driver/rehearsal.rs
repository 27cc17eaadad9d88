//! A device run by the real engine on a paused clock, with a mock in place of its socket.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::assembly::{Assembly, Plan, Wiring};
use super::{Listener, Tap};
use crate::hub::{Branch, Hub};
use crate::project::{ConfigError, Project};
use crate::script::{Clock, Host};
use crate::transport::{Deed, Incoming, Mock};

const MAX_DYNAMIC_TAGS: usize = 100_000;

pub(crate) struct Rehearsal {
    pub hub: Hub,
    /// `None` if the device has no socket.
    pub line: Option<Mock>,
    pub trace: Listener,
    pub faults: Vec<ConfigError>,
    pub(super) wiring: Wiring,
}

impl Rehearsal {
    /// Starts the project's first device on the current `LocalSet`.
    pub(crate) fn start(
        project: &Project,
        far_end: impl FnMut(Deed) -> Vec<Incoming> + 'static,
    ) -> Self {
        let plan = Plan::new(project, &project.channels[0], 0);
        let tap = Arc::<Tap>::default();
        let trace = tap.listen();
        let wiring = Wiring {
            host: Host {
                clock: Clock::Virtual,
                ..Host::default()
            },
            ..Wiring::new(&plan, 0, tap)
        };
        let mut line = None;
        let mock = |_, _: &_, is_server| line.insert(Mock::new(is_server, far_end)).clone();
        let (assembled, task) = Assembly::prepare(&plan, &wiring, mock);
        let (hub, mut branch) = (Hub::new(MAX_DYNAMIC_TAGS), Branch::new(&plan.channel.name));
        branch.set_device(&wiring.vitals.path, wiring.provider.clone());
        assembled
            .tags
            .into_iter()
            .for_each(|tag| branch.add_tag(tag));
        hub.mount(branch);
        wiring.hold.cancel();
        tokio::task::spawn_local(task);
        Self {
            hub,
            line,
            trace,
            faults: assembled.faults,
            wiring,
        }
    }

    /// The path that a tag's name or address has on the hub.
    pub(crate) fn path_of(&self, name: &str) -> String {
        format!("{}.{name}", self.wiring.vitals.path)
    }

    /// For how much longer requests are held back, after a throw or a `Fail`.
    pub(crate) fn held_for(&self) -> Option<Duration> {
        let end = (*self.wiring.vitals.held_until.lock())?;
        Some(end - Instant::now())
    }
}
