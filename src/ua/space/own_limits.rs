//! The limits for which the standard has no variable, shown as further properties of
//! ServerCapabilities.

use opcua::types::{NodeId, ObjectId, QualifiedName, ReferenceTypeId, VariableTypeId};
use opcua_nodes::{ImportedItem, ImportedReference, Variable};

use super::node::APPLICATION_NAMESPACE;
use crate::project::Limits;

pub(super) fn limit_nodes(limits: &Limits) -> impl Iterator<Item = ImportedItem> + use<> {
    let values = [
        ("MaxConnections", limits.connections),
        ("MaxConnectionsPerAddress", limits.connections_per_address),
        ("MaxQueuedValues", limits.queued_values),
        ("MaxDynamicTags", limits.dynamic_tags),
        ("MaxRequestsInFlight", limits.requests_in_flight),
        ("MaxMessageSize", limits.message_bytes),
        ("MaxChunkCount", limits.chunks),
        ("MaxNestingDepth", limits.nesting),
        ("HelloTimeout", limits.hello_timeout.as_millis() as usize),
    ];
    values
        .into_iter()
        .map(|(name, value)| property(name, value as u32))
}

fn property(name: &str, value: u32) -> ImportedItem {
    let id = NodeId::new(APPLICATION_NAMESPACE, name.to_owned());
    let browse_name = QualifiedName::new(APPLICATION_NAMESPACE, name);
    let parent = ImportedReference {
        target_id: ObjectId::Server_ServerCapabilities.into(),
        type_id: ReferenceTypeId::HasProperty.into(),
        is_forward: false,
    };
    let type_definition = ImportedReference {
        target_id: VariableTypeId::PropertyType.into(),
        type_id: ReferenceTypeId::HasTypeDefinition.into(),
        is_forward: true,
    };
    ImportedItem {
        node: Variable::new(&id, browse_name, name, value).into(),
        references: vec![parent, type_definition],
    }
}
