//! Reads of advanced tags that have been triggered, but still wait for a device.
//!
//! Such a tag shows the result of its last trigger, which a user of the same trigger must not get.

use super::feeds::{TagId, id_of};
use super::node::Node;
use super::requests::{HubRequests, Requester};
use super::run_queue::Rank;
use crate::advanced::plan::InstanceId;
use crate::hub::Tag;

#[derive(Default)]
pub(super) struct DeferredReads {
    /// The tags that publish on a trigger.
    triggered: foldhash::HashMap<TagId, Rank>,
    /// At most one for each port, since a machine awaits the answer.
    deferred: Vec<DeferredRead>,
}

struct DeferredRead {
    requester: Requester,
    tag: Tag,
    producer: InstanceId,
    /// Later triggers are not waited for, or a busy tag would never be read.
    until: u64,
}

impl DeferredReads {
    pub(super) fn find(&mut self, nodes: &[Node]) {
        let triggered = nodes
            .iter()
            .zip(0..)
            .filter(|(node, _)| node.backlog().is_some());
        self.triggered = triggered
            .map(|(node, rank)| (id_of(&node.tag), rank))
            .collect();
    }

    /// Returns whether the read has to wait, and keeps it if so.
    pub(super) fn defer(&mut self, requester: Requester, tag: &Tag, nodes: &[Node]) -> bool {
        let Some(producer) = self.triggered.get(&id_of(tag)).map(|rank| &nodes[*rank]) else {
            return false;
        };
        let Some(backlog) = producer.backlog().filter(|backlog| !backlog.is_empty()) else {
            return false;
        };
        self.deferred.push(DeferredRead {
            requester,
            tag: tag.clone(),
            producer: producer.instance,
            until: backlog.end,
        });
        true
    }

    /// Passes on the reads whose tags have caught up, or have stopped.
    pub(super) fn release<'a>(
        &mut self,
        node_of: impl Fn(InstanceId) -> Option<&'a Node>,
        requests: &mut HubRequests,
    ) {
        self.deferred.retain(|deferred| {
            let backlog = node_of(deferred.producer).and_then(Node::backlog);
            let waits = backlog.is_some_and(|backlog| backlog.start < deferred.until);
            if !waits {
                requests.read(deferred.requester, &deferred.tag);
            }
            waits
        });
    }
}
