//! The address space: the stored nodes, and the hub's folders and tags seen as nodes.

mod attributes;
mod data_values;
mod index_range;
mod node;
mod node_set;
mod own_limits;
mod reading;
mod references;
mod server_object;
mod standard;
mod type_definitions;
mod value;

use std::sync::Arc;
use std::time::Duration;

use opcua::types::{NodeId, StatusCode};
use opcua_nodes::ImportedItem;
use tokio::time::Instant;

pub(super) use attributes::{Selection, Selector};
pub(super) use data_values::DataValueWriter;
pub(super) use index_range::IndexRange;
pub(super) use node::{APPLICATION_NAMESPACE, Node, TAG_NAMESPACE};
pub(super) use reading::{Content, Reading};
pub(super) use references::{Reference, ReferenceFilter, References};
pub(super) use server_object::ServerObject;
pub(super) use value::{status_code, value_of};

use crate::hub::{self, Hub, NameFollower, Resolution};
use crate::tag::Status;
use node::NodeLocation;
use node_set::NodeSet;
use own_limits::limit_nodes;
use standard::{StandardKeys, standard_nodes};

pub(super) struct AddressSpace {
    hub: Hub,
    nodes: Arc<NodeSet>,
    keys: StandardKeys,
    server: ServerObject,
}

impl AddressSpace {
    pub(super) fn new(hub: Hub, server: ServerObject) -> Self {
        let (nodes, keys) = standard_nodes();
        let limits = limit_nodes(&server.limits);
        let mut space = Self {
            hub,
            nodes: Arc::new(nodes),
            keys,
            server,
        };
        space.add_nodes(limits);
        space
    }

    /// Adds objects, variables, methods or types of ours, which Browse and Read then serve. Their
    /// ids may be anything but text in the tags' namespace, which always names something in the hub.
    pub(super) fn add_nodes(&mut self, items: impl IntoIterator<Item = ImportedItem>) {
        Arc::make_mut(&mut self.nodes).add(items);
    }

    /// For [`AddressSpace::resolve_again`].
    pub(super) fn follow_names(&self, lookup_time: Duration) -> NameFollower {
        self.hub.follow_names(lookup_time)
    }

    /// As [`AddressSpace::resolve`], for the ids of monitored items after an edit.
    pub(super) async fn resolve_again(
        &self,
        follower: &NameFollower,
        ids: Vec<&NodeId>,
    ) -> Vec<Result<Node, StatusCode>> {
        let addresses: Vec<_> = ids
            .into_iter()
            .map(|id| NodeLocation::of(id, &self.nodes))
            .collect();
        let paths: Vec<_> = addresses.iter().filter_map(NodeLocation::path).collect();
        nodes_at(addresses, follower.resolve(paths).await)
    }

    /// Finds the nodes that need no answer from a provider. See [`Hub::finder`] for what it forbids.
    pub(super) fn finder(&self) -> impl Fn(&NodeId) -> Option<Node> {
        let find = self.hub.finder();
        move |id| match NodeLocation::of(id, &self.nodes) {
            NodeLocation::Fixed(node) => Some(node),
            NodeLocation::Hub(path, property) => Node::of_hub(find(path)?, property),
            NodeLocation::Unknown => None,
        }
    }

    /// One result for each id, in order. Waits only if a profile must validate a dynamic address,
    /// and has asked it before this returns.
    pub(super) fn resolve<'a, Ids: Iterator<Item = &'a NodeId>>(
        &self,
        ids: Ids,
        deadline: Instant,
    ) -> impl Future<Output = Vec<Result<Node, StatusCode>>> + Send + use<'a, Ids> {
        self.resolve_with(ids, deadline, |_| ()).1
    }

    /// As [`AddressSpace::resolve`], and also gives at once what `inspect` makes of the hub's answer.
    pub(super) fn resolve_with<'a, Ids: Iterator<Item = &'a NodeId>, T>(
        &self,
        ids: Ids,
        deadline: Instant,
        inspect: fn(&Resolution) -> T,
    ) -> (
        T,
        impl Future<Output = Vec<Result<Node, StatusCode>>> + Send + use<'a, Ids, T>,
    ) {
        let addresses: Vec<_> = ids.map(|id| NodeLocation::of(id, &self.nodes)).collect();
        let resolution = self
            .hub
            .resolve(addresses.iter().filter_map(NodeLocation::path));
        let seen = inspect(&resolution);
        let nodes = async move { nodes_at(addresses, resolution.nodes(Some(deadline)).await) };
        (seen, nodes)
    }
}

/// `found` has the hub's answer for each address that has a path.
fn nodes_at(
    addresses: Vec<NodeLocation>,
    found: Vec<Result<hub::Node, Status>>,
) -> Vec<Result<Node, StatusCode>> {
    let mut found = found.into_iter();
    let node_at = |address| match address {
        NodeLocation::Fixed(node) => Ok(node),
        NodeLocation::Hub(_, property) => {
            let node = found.next().ok_or(StatusCode::BadInternalError)??;
            Node::of_hub(node, property).ok_or(StatusCode::BadNodeIdUnknown)
        }
        NodeLocation::Unknown => Err(StatusCode::BadNodeIdUnknown),
    };
    addresses.into_iter().map(node_at).collect()
}
