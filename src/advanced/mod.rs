//! Provides the advanced tags.

use std::sync::Arc;

use crate::hub::{Branch, Hub};
use crate::project::Fault;
use crate::project::advanced::AdvancedTags;

pub(crate) struct Engine(Hub);

impl Engine {
    pub(crate) fn new(hub: Hub) -> Self {
        Self(hub)
    }

    pub(crate) async fn apply(&mut self, _tags: &Arc<AdvancedTags>) -> Vec<Fault> {
        self.0.mount(Branch::new("_AdvancedTags"));
        Vec::new()
    }

    pub(crate) fn start(&mut self) {}

    pub(crate) async fn stop(self) {}
}
