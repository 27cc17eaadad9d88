//! Completing the DataTypeDefinition of each structure.
//!
//! A node set lists only the fields that a type adds. A client that decodes by the attribute needs
//! the base type, and the inherited fields first.

use opcua::types::{DataTypeDefinition, DataTypeId, NodeId, ReferenceTypeId, StructureDefinition};
use opcua_nodes::{HasNodeId, NodeType};

use super::node_set::NodeSet;

/// Call it once, before the set is shared.
pub(super) fn complete_structures(nodes: &mut NodeSet) {
    let has_subtype = nodes.key(&ReferenceTypeId::HasSubtype.into());
    let root = nodes.key(&DataTypeId::Structure.into());
    for key in root.map_or(Vec::new(), |root| nodes.with_subtypes(root)) {
        let base = nodes.node(key).clone();
        for subtype in Vec::from_iter(nodes.targets(key, has_subtype.as_slice())) {
            if let Some(subtype) = nodes.node_mut(subtype) {
                inherit(subtype, base.node_id().clone(), structure_of(&base));
            }
        }
    }
}

fn inherit(subtype: &mut NodeType, base_id: NodeId, base: Option<&StructureDefinition>) {
    let Some(mut definition) = structure_of(subtype).cloned() else {
        return;
    };
    let own = definition.fields.take().into_iter().flatten();
    let inherited = base
        .into_iter()
        .flat_map(|base| base.fields.iter().flatten());
    definition.fields = Some(inherited.cloned().chain(own).collect());
    definition.base_data_type = base_id;
    if let Some(base) = base.filter(|_| definition.structure_type == Default::default()) {
        definition.structure_type = base.structure_type;
    }
    if let NodeType::DataType(subtype) = subtype {
        subtype.set_data_type_definition(Some(definition.into()));
    }
}

fn structure_of(node: &NodeType) -> Option<&StructureDefinition> {
    let NodeType::DataType(data_type) = node else {
        return None;
    };
    match data_type.data_type_definition()? {
        DataTypeDefinition::Structure(structure) => Some(structure),
        DataTypeDefinition::Enum(_) => None,
    }
}
