//! Namespace 0: every standard type, and as much of the Server object as this server implements.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use opcua::types::{
    MethodId, NamespaceMap, NodeId, NodeSetNamespaceMapper, ObjectId, ReferenceTypeId, VariableId,
};
use opcua_core_namespace::CoreNamespace;
use opcua_nodes::NodeSetImport;

use super::node_set::{NodeKey, NodeSet};
use super::type_definitions::complete_structures;

/// Optional parts that the standard node set shows, and that would only be empty shells here.
/// Their children are left out too.
const LEFT_OUT: &[u32] = &[
    ObjectId::Aliases as u32,
    ObjectId::Locations as u32,
    ObjectId::HistoryServerCapabilities as u32,
    ObjectId::Server_ServerCapabilities_RoleSet as u32,
    VariableId::Server_ServerDiagnostics_SamplingIntervalDiagnosticsArray as u32,
    VariableId::Server_ServerRedundancy_CurrentServerId as u32,
    VariableId::Server_ServerRedundancy_RedundantServerArray as u32,
    VariableId::Server_ServerRedundancy_ServerUriArray as u32,
    VariableId::Server_ServerRedundancy_ServerNetworkGroups as u32,
];

/// The only children of the Server object that are kept.
const SERVER_PARTS: &[u32] = &[
    VariableId::Server_ServerArray as u32,
    VariableId::Server_NamespaceArray as u32,
    VariableId::Server_ServerStatus as u32,
    VariableId::Server_ServiceLevel as u32,
    VariableId::Server_Auditing as u32,
    ObjectId::Server_ServerCapabilities as u32,
    ObjectId::Server_ServerDiagnostics as u32,
    ObjectId::Server_VendorServerInfo as u32,
    ObjectId::Server_ServerRedundancy as u32,
    MethodId::Server_GetMonitoredItems as u32,
    MethodId::Server_ResendData as u32,
];

/// The standard nodes that the references of folders and tags need, looked up once.
#[derive(Clone, Copy)]
pub(super) struct StandardKeys {
    pub objects_folder: NodeKey,
    pub organizes: NodeKey,
    pub has_component: NodeKey,
    pub has_property: NodeKey,
    pub has_type_definition: NodeKey,
}

pub(super) fn standard_nodes() -> (NodeSet, StandardKeys) {
    static NODES: LazyLock<NodeSet> = LazyLock::new(|| {
        let mut nodes = load();
        prune(&mut nodes);
        complete_structures(&mut nodes);
        nodes
    });
    let key = |number| key_of(&NODES, number);
    let keys = StandardKeys {
        objects_folder: key(ObjectId::ObjectsFolder as u32),
        organizes: key(ReferenceTypeId::Organizes as u32),
        has_component: key(ReferenceTypeId::HasComponent as u32),
        has_property: key(ReferenceTypeId::HasProperty as u32),
        has_type_definition: key(ReferenceTypeId::HasTypeDefinition as u32),
    };
    (NODES.clone(), keys)
}

fn load() -> NodeSet {
    let mut namespaces = NamespaceMap::new();
    let mut mapper = NodeSetNamespaceMapper::new(&mut namespaces);
    CoreNamespace.register_namespaces(&mut mapper);
    let mut nodes = NodeSet::default();
    nodes.add(CoreNamespace.load(&mapper));
    nodes
}

fn prune(nodes: &mut NodeSet) {
    let key = |number: &u32| key_of(nodes, *number);
    let hierarchical = nodes.with_subtypes(key(&(ReferenceTypeId::HierarchicalReferences as u32)));
    let kept: Vec<_> = SERVER_PARTS.iter().map(key).collect();
    let mut unwanted: Vec<_> = nodes
        .targets(key(&(ObjectId::Server as u32)), &hierarchical)
        .filter(|part| !kept.contains(part))
        .chain(
            LEFT_OUT
                .iter()
                .filter_map(|number| nodes.key(&NodeId::new(0, *number))),
        )
        .collect();
    let mut removed = BTreeSet::new();
    while let Some(parent) = unwanted.pop() {
        if removed.insert(parent) {
            unwanted.extend(nodes.targets(parent, &hierarchical));
        }
    }
    nodes.remove(removed.into_iter().collect());
}

fn key_of(nodes: &NodeSet, number: u32) -> NodeKey {
    (nodes.key(&NodeId::new(0, number))).expect("the standard node set has this node")
}
