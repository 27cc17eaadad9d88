//! Stored nodes outside namespace 0.

use std::sync::Arc;

use opcua::types::BrowseDirection::{Forward, Inverse};
use opcua::types::ReferenceTypeId::{
    HasComponent, HasProperty, HasSubtype, HasTypeDefinition, HierarchicalReferences, Organizes,
};
use opcua::types::*;
use opcua_nodes::{self as nodes, ImportedItem, ImportedReference, NodeType};

use super::browsing::{browse, description, names};
use super::client::{Client, connected};
use super::plant::Plant;

/// `references` are the type, whether it is forward, and the target of each.
fn item(node: impl Into<NodeType>, references: &[(NodeId, bool, NodeId)]) -> ImportedItem {
    let reference = |(type_id, is_forward, target_id)| ImportedReference {
        target_id,
        type_id,
        is_forward,
    };
    ImportedItem {
        node: node.into(),
        references: references.iter().cloned().map(reference).collect(),
    }
}

#[tokio::test(start_paused = true)]
async fn an_object_with_a_type_a_method_and_a_reference_type_of_ours_is_browsed_and_read() {
    let name = |name| QualifiedName::new(1, name);
    let (pump, start) = (NodeId::new(1, "Pump"), NodeId::new(1, Guid::new()));
    let (pump_type, has_sensor) = (NodeId::new(1, "PumpType"), NodeId::new(1, "HasSensor"));
    // The number of a standard variable, which must not be taken for it.
    let speed = NodeId::new(1, VariableId::Server_ServiceLevel as u32);
    let items = [
        item(
            nodes::Object::new(&pump, name("Pump"), "Pump", nodes::EventNotifier::empty()),
            &[
                (Organizes.into(), false, ObjectId::ObjectsFolder.into()),
                (HasTypeDefinition.into(), true, pump_type.clone()),
                (has_sensor.clone(), true, speed.clone()),
            ],
        ),
        item(
            nodes::ObjectType::new(&pump_type, name("PumpType"), "PumpType", false),
            &[(
                HasSubtype.into(),
                false,
                ObjectTypeId::BaseObjectType.into(),
            )],
        ),
        item(
            nodes::ReferenceType::new(
                &has_sensor,
                name("HasSensor"),
                "HasSensor",
                None,
                false,
                false,
            ),
            &[(HasSubtype.into(), false, HasComponent.into())],
        ),
        item(
            nodes::Variable::new(&speed, name("Speed"), "Speed", 1_450u16),
            &[],
        ),
        item(
            nodes::Method::new(&start, name("Start"), "Start", true, true),
            &[(HasComponent.into(), false, pump.clone())],
        ),
    ];
    let plant = Plant::new();
    let mut client = Client::of(&plant);
    Arc::get_mut(&mut client.shared)
        .unwrap()
        .space
        .add_nodes(items);
    let mut client = client.logged_in(None).await;

    let descriptions = vec![
        description(ObjectId::ObjectsFolder, Forward, HierarchicalReferences),
        description(&pump, Forward, HasComponent),
        description(&pump_type, Inverse, HasSubtype),
        BrowseDescription {
            reference_type_id: has_sensor.clone(),
            ..description(&speed, Inverse, HasComponent)
        },
    ];
    let results = browse(&mut client, descriptions, 0).await;
    let expected: [&[&str]; 4] = [
        &["Line", "Pump", "Server"],
        &["Speed", "Start"],
        &["BaseObjectType"],
        &["Pump"],
    ];
    let mut found = Vec::from_iter(results.iter().map(names));
    found.iter_mut().for_each(|names| names.sort());
    assert_eq!(found, expected);
    let parent = &results[3].references.as_ref().unwrap()[0];
    assert_eq!(parent.node_id.node_id, pump);
    assert_eq!(parent.browse_name, name("Pump"));
    assert_eq!(parent.reference_type_id, has_sensor);
    assert_eq!(parent.type_definition.node_id, pump_type);

    for (node, attribute, value) in [
        (&speed, AttributeId::Value, Variant::from(1_450u16)),
        (&start, AttributeId::Executable, true.into()),
        (
            &pump_type,
            AttributeId::NodeClass,
            (NodeClass::ObjectType as i32).into(),
        ),
    ] {
        assert_eq!(client.read(node, attribute).await, Ok(value));
    }
    let (_plant, mut other_server) = connected().await;
    assert_eq!(
        other_server.read(&pump, AttributeId::NodeClass).await,
        Err(StatusCode::BadNodeIdUnknown)
    );
}

#[tokio::test(start_paused = true)]
async fn our_own_limits_are_properties_of_the_capabilities() {
    let (plant, mut client) = connected().await;
    let limit = NodeId::new(1, "MaxConnections");
    let parents = browse(
        &mut client,
        vec![description(&limit, Inverse, HasProperty)],
        0,
    )
    .await;
    assert_eq!(names(&parents[0]), ["ServerCapabilities"]);
    for (attribute, value) in [
        (
            AttributeId::Value,
            Variant::from(plant.settings.opcua.limits.connections as u32),
        ),
        (
            AttributeId::DataType,
            NodeId::from(DataTypeId::UInt32).into(),
        ),
        (AttributeId::ValueRank, (-1).into()),
        (AttributeId::AccessLevel, 1u8.into()),
        (AttributeId::AccessLevelEx, 1u32.into()),
    ] {
        assert_eq!(client.read(&limit, attribute).await, Ok(value));
    }
}
