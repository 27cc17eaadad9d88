//! Completing the DataTypeDefinition of each structure.
//!
//! A node set lists only the fields that a type adds. A client that decodes by the attribute needs
//! the base type, and the inherited fields first.

use opcua::types::{DataTypeDefinition, NodeId, StructureDefinition};
use opcua_nodes::NodeType;

/// Call it for a base type before its subtypes.
pub(super) fn inherit(subtype: &mut NodeType, base_id: NodeId, base: Option<&StructureDefinition>) {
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

pub(super) fn structure_of(node: &NodeType) -> Option<&StructureDefinition> {
    let NodeType::DataType(data_type) = node else {
        return None;
    };
    match data_type.data_type_definition()? {
        DataTypeDefinition::Structure(structure) => Some(structure),
        DataTypeDefinition::Enum(_) => None,
    }
}
