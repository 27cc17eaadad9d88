//! Namespace 0: every standard type, and as much of the Server object as this server implements.

use std::sync::LazyLock;

use opcua::types::{
    DataTypeId, MethodId, NamespaceMap, NodeId, NodeSetNamespaceMapper, ObjectId, ReferenceTypeId,
    VariableId,
};
use opcua_core_namespace::CoreNamespace;
use opcua_nodes::{HasNodeId, NodeSetImport, NodeType};

use super::type_definitions::{inherit, structure_of};

/// Optional parts that the standard node set shows, and that would only be empty shells here.
/// What hangs under them goes too.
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

pub(super) struct Standard(foldhash::HashMap<u32, StandardNode>);

pub(in crate::ua) struct StandardNode {
    pub id: u32,
    pub attributes: NodeType,
    /// Both ways, forward ones first.
    pub(super) edges: Vec<Edge>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub is_inverse: bool,
    pub target: u32,
    pub kind: u32,
}

impl Standard {
    pub(super) fn get() -> &'static Self {
        static STANDARD: LazyLock<Standard> = LazyLock::new(|| {
            let mut standard = Standard::load();
            standard.prune();
            standard.complete_structures();
            standard
        });
        &STANDARD
    }

    pub(super) fn node(&self, id: u32) -> Option<&StandardNode> {
        self.0.get(&id)
    }

    /// A type and all that derive from it.
    pub(super) fn family_of(&self, root: u32) -> Vec<u32> {
        let mut family = vec![root];
        let mut next = 0;
        while let Some(node) = family.get(next).and_then(|id| self.node(*id)) {
            family.extend(node.targets(ReferenceTypeId::HasSubtype));
            next += 1;
        }
        family
    }

    fn load() -> Self {
        let mut namespaces = NamespaceMap::new();
        let mut mapper = NodeSetNamespaceMapper::new(&mut namespaces);
        CoreNamespace.register_namespaces(&mut mapper);
        let mut nodes = foldhash::HashMap::default();
        let mut edges = Vec::new();
        for item in CoreNamespace.load(&mapper) {
            let id = item.node.node_id().as_u32().unwrap_or_default();
            // The node set states a reference at one end, or at both.
            for reference in item.references {
                if let (Some(target), Some(kind)) =
                    (reference.target_id.as_u32(), reference.type_id.as_u32())
                {
                    edges.push((
                        id,
                        Edge {
                            is_inverse: !reference.is_forward,
                            target,
                            kind,
                        },
                    ));
                    edges.push((
                        target,
                        Edge {
                            is_inverse: reference.is_forward,
                            target: id,
                            kind,
                        },
                    ));
                }
            }
            nodes.insert(
                id,
                StandardNode {
                    id,
                    attributes: item.node,
                    edges: Vec::new(),
                },
            );
        }
        edges.sort_unstable();
        edges.dedup();
        for (source, edge) in edges {
            nodes.entry(source).and_modify(|node| node.edges.push(edge));
        }
        Self(nodes)
    }

    fn complete_structures(&mut self) {
        for base_id in self.family_of(DataTypeId::Structure as u32) {
            let base = &self.0[&base_id];
            let definition = structure_of(&base.attributes).cloned();
            for id in Vec::from_iter(base.targets(ReferenceTypeId::HasSubtype)) {
                if let Some(subtype) = self.0.get_mut(&id) {
                    inherit(
                        &mut subtype.attributes,
                        NodeId::new(0, base_id),
                        definition.as_ref(),
                    );
                }
            }
        }
    }

    fn prune(&mut self) {
        let hierarchical = self.family_of(ReferenceTypeId::HierarchicalReferences as u32);
        let children = |node: &StandardNode| -> Vec<u32> {
            let downward = node
                .edges
                .iter()
                .filter(|edge| !edge.is_inverse && hierarchical.contains(&edge.kind));
            downward.map(|edge| edge.target).collect()
        };
        let mut doomed = self
            .node(ObjectId::Server as u32)
            .map(children)
            .unwrap_or_default();
        doomed.retain(|part| !SERVER_PARTS.contains(part));
        doomed.extend(LEFT_OUT);
        while let Some(id) = doomed.pop() {
            doomed.extend(self.0.remove(&id).iter().flat_map(children));
        }
        let kept: foldhash::HashSet<u32> = self.0.keys().copied().collect();
        for node in self.0.values_mut() {
            node.edges.retain(|edge| kept.contains(&edge.target));
            node.edges.shrink_to_fit();
        }
    }
}

impl StandardNode {
    pub(super) fn type_definition(&self) -> Option<u32> {
        self.targets(ReferenceTypeId::HasTypeDefinition).next()
    }

    fn targets(&self, kind: ReferenceTypeId) -> impl Iterator<Item = u32> {
        let forward = self.edges.iter().take_while(|edge| !edge.is_inverse);
        forward
            .filter(move |edge| edge.kind == kind as u32)
            .map(|edge| edge.target)
    }
}
