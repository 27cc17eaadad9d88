//! The address space: the standard nodes, and the hub's folders and tags seen as nodes.

mod attributes;
mod data_values;
mod index_range;
mod node;
mod own_limits;
mod reading;
mod references;
mod server_object;
mod standard;
mod type_definitions;
mod value;

use opcua::types::{NodeId, StatusCode};
use tokio::time::Instant;

pub(super) use attributes::{Selection, Selector};
pub(super) use data_values::DataValueWriter;
pub(super) use index_range::IndexRange;
pub(super) use node::{APPLICATION_NAMESPACE, Node, TAG_NAMESPACE};
pub(super) use reading::{Content, Reading};
pub(super) use references::{Reference, ReferenceFilter, References};
pub(super) use server_object::ServerObject;
pub(super) use value::{status_code, value_of};

use crate::hub::{Hub, Resolution};
use node::Address;
use standard::Standard;

pub(super) struct Space {
    hub: Hub,
    standard: &'static Standard,
    server: ServerObject,
}

impl Space {
    pub(super) fn new(hub: Hub, server: ServerObject) -> Self {
        Self {
            hub,
            standard: Standard::get(),
            server,
        }
    }

    /// Fires after folders or tags have come or gone.
    pub(super) fn changes(&self) -> tokio::sync::watch::Receiver<()> {
        self.hub.changes()
    }

    /// Finds the nodes that need no provider's word. See [`Hub::finder`] for what it forbids.
    pub(super) fn finder(&self) -> impl Fn(&NodeId) -> Option<Node> {
        let find = self.hub.finder();
        move |id| match Address::of(id, self.standard) {
            Address::Fixed(node) => Some(node),
            Address::Hub(path, property) => Node::of_hub(find(path)?, property),
            Address::Unknown => None,
        }
    }

    /// One result for each id, in order. Waits only if a profile must judge a dynamic address,
    /// and has asked it before this returns.
    pub(super) fn resolve<'a, Ids: Iterator<Item = &'a NodeId>>(
        &self,
        ids: Ids,
        deadline: Instant,
    ) -> impl Future<Output = Vec<Result<Node, StatusCode>>> + Send + use<'a, Ids> {
        self.resolve_with(ids, deadline, |_| ()).1
    }

    /// As [`Space::resolve`], and also gives at once what `inspect` makes of the hub's answer.
    pub(super) fn resolve_with<'a, Ids: Iterator<Item = &'a NodeId>, T>(
        &self,
        ids: Ids,
        deadline: Instant,
        inspect: fn(&Resolution) -> T,
    ) -> (
        T,
        impl Future<Output = Vec<Result<Node, StatusCode>>> + Send + use<'a, Ids, T>,
    ) {
        let addresses: Vec<_> = ids.map(|id| Address::of(id, self.standard)).collect();
        let resolution = self.hub.resolve(addresses.iter().filter_map(Address::path));
        let seen = inspect(&resolution);
        let nodes = async move {
            let mut found = resolution.nodes(Some(deadline)).await.into_iter();
            let node_at = |address| match address {
                Address::Fixed(node) => Ok(node),
                Address::Hub(_, property) => {
                    let node = found
                        .next()
                        .ok_or(StatusCode::BadInternalError)?
                        .map_err(status_code)?;
                    Node::of_hub(node, property).ok_or(StatusCode::BadNodeIdUnknown)
                }
                Address::Unknown => Err(StatusCode::BadNodeIdUnknown),
            };
            addresses.into_iter().map(node_at).collect()
        };
        (seen, nodes)
    }
}
