//! A channel being put together, on the thread that will run it.

use std::sync::Arc;

use futures_util::future::LocalBoxFuture;
use tokio_util::sync::CancellationToken;

use super::dispatch::{Addressing, Dispatcher};
use super::{Vitals, profile, simulator};
use crate::events::Throttle;
use crate::hub::{Branch, Provider};
use crate::project::{Channel, Device, Driver, Fault, Project};
use crate::script::Deadline;

/// Serves one device until the channel is stopped.
pub(super) type Task = LocalBoxFuture<'static, ()>;

pub(super) struct Assembly<'a> {
    pub project: &'a Project,
    pub channel: &'a Channel,
    pub stop: CancellationToken,
    phase: f64,
    pub branch: Branch,
    pub faults: Vec<Fault>,
    pub devices: Vec<(Arc<Vitals>, Provider)>,
    pub tasks: Vec<Task>,
    /// Apart, so that a script which logs in a loop hides no fault.
    pub script_throttle: Arc<Throttle>,
    pub fault_throttle: Arc<Throttle>,
    pub script_deadline: Option<Deadline>,
}

impl<'a> Assembly<'a> {
    /// Loads and validates the project's channel with this index, and touches no device.
    pub(super) fn new(project: &'a Project, index: usize, stop: CancellationToken) -> Self {
        let channel = &project.channels[index];
        let mut assembly = Self {
            project,
            channel,
            stop,
            // Multiples of the golden ratio spread evenly, however many there are.
            phase: (index as f64 * 0.618_033_988_749_895).fract(),
            branch: Branch::new(&channel.name),
            faults: Vec::new(),
            devices: Vec::new(),
            tasks: Vec::new(),
            script_throttle: Arc::default(),
            fault_throttle: Arc::default(),
            script_deadline: None,
        };
        assembly
            .branch
            .describe(&channel.name, &channel.description);
        match &channel.driver {
            Driver::Profile {
                reference,
                place,
                limits,
            } => profile::prepare(&mut assembly, reference, place, *limits),
            Driver::Simulator => simulator::prepare(&mut assembly),
        }
        assembly
    }

    pub(super) fn add_device<A: Addressing>(
        &mut self,
        device: &Device,
        addressing: &A,
    ) -> Dispatcher<A::Target> {
        let mut dispatcher = Dispatcher::new(
            self.channel,
            device,
            self.fault_throttle.clone(),
            self.phase,
        );
        dispatcher.add_tags(device, addressing, &mut self.branch, &mut self.faults);
        self.devices
            .push((dispatcher.vitals.clone(), dispatcher.provider.clone()));
        dispatcher
    }
}
