//! Reads of advanced tags that have been triggered, but still wait for a device.
//!
//! Such a tag shows the result of its last trigger, which a user of the same trigger must not get.

use super::Rank;
use super::calls::{Calls, Origin};
use super::feeds::{TagId, id_of};
use super::node::Node;
use crate::advanced::plan::Serial;
use crate::hub::Tag;

#[derive(Default)]
pub(super) struct Holds {
    /// The tags that publish on a trigger.
    triggered: foldhash::HashMap<TagId, Rank>,
    /// At most one for each port, since a machine awaits the answer.
    held: Vec<Held>,
}

struct Held {
    origin: Origin,
    tag: Tag,
    maker: Serial,
    /// Later triggers are not waited for, or a busy tag would never be read.
    until: u64,
}

impl Holds {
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
    pub(super) fn hold(&mut self, origin: Origin, tag: &Tag, nodes: &[Node]) -> bool {
        let Some(maker) = self.triggered.get(&id_of(tag)).map(|rank| &nodes[*rank]) else {
            return false;
        };
        let Some(backlog) = maker.backlog().filter(|backlog| !backlog.is_empty()) else {
            return false;
        };
        self.held.push(Held {
            origin,
            tag: tag.clone(),
            maker: maker.serial,
            until: backlog.end,
        });
        true
    }

    /// Passes on the reads whose tags have caught up, or have stopped.
    pub(super) fn release<'a>(
        &mut self,
        node_of: impl Fn(Serial) -> Option<&'a Node>,
        calls: &mut Calls,
    ) {
        self.held.retain(|held| {
            let backlog = node_of(held.maker).and_then(Node::backlog);
            let waits = backlog.is_some_and(|backlog| backlog.start < held.until);
            if !waits {
                calls.read(held.origin, &held.tag);
            }
            waits
        });
    }
}
