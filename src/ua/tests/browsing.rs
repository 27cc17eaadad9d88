//! Browse, BrowseNext and TranslateBrowsePathsToNodeIds.

use opcua::types::BrowseDirection::{Both, Forward, Inverse};
use opcua::types::ReferenceTypeId::{HasChild, HasComponent, HierarchicalReferences, References};
use opcua::types::*;

use super::client::{Client, connected};
use super::plant::{MANY, Plant, id};

pub(super) fn description(
    node: impl Into<NodeId>,
    browse_direction: BrowseDirection,
    kind: ReferenceTypeId,
) -> BrowseDescription {
    BrowseDescription {
        node_id: node.into(),
        browse_direction,
        reference_type_id: kind.into(),
        include_subtypes: true,
        node_class_mask: 0,
        result_mask: BrowseResultMask::All as u32,
    }
}

pub(super) async fn browse(
    client: &mut Client,
    descriptions: Vec<BrowseDescription>,
    page_len: u32,
) -> Vec<BrowseResult> {
    let request = BrowseRequest {
        request_header: client.header(),
        requested_max_references_per_node: page_len,
        nodes_to_browse: Some(descriptions),
        ..Default::default()
    };
    client
        .call::<BrowseResponse>(request)
        .await
        .unwrap()
        .results
        .unwrap()
}

async fn browse_next(
    client: &mut Client,
    after: &BrowseResult,
    release_continuation_points: bool,
) -> BrowseResult {
    let continuation_points = Some(vec![after.continuation_point.clone()]);
    let request = BrowseNextRequest {
        request_header: client.header(),
        release_continuation_points,
        continuation_points,
    };
    client
        .call::<BrowseNextResponse>(request)
        .await
        .unwrap()
        .results
        .unwrap()
        .remove(0)
}

pub(super) fn names(result: &BrowseResult) -> Vec<String> {
    result
        .references
        .iter()
        .flatten()
        .map(|reference| reference.browse_name.name.to_string())
        .collect()
}

#[tokio::test(start_paused = true)]
async fn a_browse_follows_direction_reference_type_and_class() {
    let (_plant, mut client) = connected().await;
    let device = || NodeId::new(2, "Line.PLC");
    let cases: [(_, &[&str]); 8] = [
        (
            description(ObjectId::ObjectsFolder, Forward, HierarchicalReferences),
            &["Server", "Line"],
        ),
        (
            description(NodeId::new(2, "Line"), Both, References),
            &["Objects", "FolderType", "PLC"],
        ),
        (
            description(device(), Forward, HasComponent),
            &["Level", "Code", "Bytes", "Flow", "Invalid"],
        ),
        (
            BrowseDescription {
                node_class_mask: NodeClass::Object as u32,
                ..description(device(), Forward, References)
            },
            &["Many"],
        ),
        (
            BrowseDescription {
                include_subtypes: false,
                ..description(device(), Forward, HasChild)
            },
            &[],
        ),
        (
            description(id("Flow"), Forward, References),
            &["AnalogItemType", "EURange", "EngineeringUnits"],
        ),
        (
            description(NodeId::new(1, "Line.PLC.Flow.EURange"), Inverse, References),
            &["Flow"],
        ),
        (
            description(DataTypeId::UInt16, Inverse, HasChild),
            &["UInteger"],
        ),
    ];
    for (description, expected) in cases {
        assert_eq!(
            names(&browse(&mut client, vec![description], 0).await[0]),
            expected
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_bad_description_has_its_own_status_and_a_mask_leaves_fields_out() {
    let (_plant, mut client) = connected().await;
    let valid = || description(id("Level"), Inverse, References);
    let descriptions = vec![
        BrowseDescription {
            node_id: NodeId::new(0, 999_999),
            ..valid()
        },
        BrowseDescription {
            browse_direction: BrowseDirection::Invalid,
            ..valid()
        },
        BrowseDescription {
            reference_type_id: ObjectId::Server.into(),
            ..valid()
        },
        BrowseDescription {
            result_mask: BrowseResultMask::TypeDefinition as u32,
            ..valid()
        },
    ];
    let results = browse(&mut client, descriptions, 0).await;
    let statuses = [
        StatusCode::BadNodeIdUnknown,
        StatusCode::BadBrowseDirectionInvalid,
        StatusCode::BadReferenceTypeIdInvalid,
        StatusCode::Good,
    ];
    assert_eq!(
        Vec::from_iter(results.iter().map(|result| result.status_code)),
        statuses
    );
    let parent = &results[3].references.as_ref().unwrap()[0];
    assert!(
        parent.type_definition.node_id == ObjectTypeId::FolderType && parent.browse_name.is_null()
    );
}

#[tokio::test(start_paused = true)]
async fn a_large_folder_comes_whole_in_pages_limited_by_count_or_by_bytes() {
    for (page_len, message_bytes) in [(500, 1 << 20), (0, 32_000)] {
        let mut plant = Plant::new();
        plant.settings.opcua.limits.message_bytes = message_bytes;
        let mut client = Client::of(&plant).logged_in(None).await;
        let mut pages = browse(
            &mut client,
            vec![description(id("Many"), Forward, HasComponent)],
            page_len,
        )
        .await;
        while let Some(last) = pages
            .last()
            .filter(|last| !last.continuation_point.is_null())
        {
            pages.push(browse_next(&mut client, last, false).await);
        }
        assert_eq!(pages.len(), 4);
        assert!(
            pages
                .iter()
                .flat_map(names)
                .eq((0..MANY).map(|index| index.to_string()))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn continuation_points_are_limited_and_the_oldest_gives_way_to_a_later_request() {
    let mut plant = Plant::new();
    plant.settings.opcua.limits.continuation_points = 2;
    let mut client = Client::of(&plant).logged_in(None).await;
    let many = description(id("Many"), Forward, HasComponent);
    let first = browse(&mut client, vec![many.clone(); 3], 1).await;
    assert_eq!(first[2].status_code, StatusCode::BadNoContinuationPoints);
    browse(&mut client, vec![many], 1).await;
    for (index, status) in [
        (0, StatusCode::BadContinuationPointInvalid),
        (1, StatusCode::Good),
        (1, StatusCode::BadContinuationPointInvalid),
    ] {
        assert_eq!(
            browse_next(&mut client, &first[index], true)
                .await
                .status_code,
            status
        );
    }
}

#[tokio::test(start_paused = true)]
async fn every_variable_of_the_server_object_has_a_value_of_its_stated_type() {
    let (_plant, mut client) = connected().await;
    let (mut open, mut checked) = (vec![NodeId::from(ObjectId::Server)], 0);
    while let Some(node) = open.pop() {
        for child in browse(&mut client, vec![description(node, Forward, HasChild)], 0)
            .await
            .remove(0)
            .references
            .unwrap()
        {
            let id = child.node_id.node_id;
            if child.node_class == NodeClass::Variable {
                let kind = client
                    .read(id.clone(), AttributeId::Value)
                    .await
                    .unwrap()
                    .scalar_type_id();
                let Ok(Variant::NodeId(stated)) =
                    client.read(id.clone(), AttributeId::DataType).await
                else {
                    panic!("{id} has no type");
                };
                let built_in = VariantScalarTypeId::try_from(&*stated).ok();
                assert!(
                    kind.is_some() && (built_in.is_none() || built_in == kind),
                    "{}: {kind:?}",
                    child.browse_name
                );
                checked += 1;
            }
            open.push(id);
        }
    }
    assert!(checked > 60);
}

#[tokio::test(start_paused = true)]
async fn browse_paths_lead_to_tags_properties_and_standard_nodes() {
    let (_plant, mut client) = connected().await;
    let cases = [
        ("2:Line/2:PLC/2:Many/2:1999", Ok(id("Many.1999"))),
        (
            "2:line/2:plc/2:flow/0:EURange",
            Ok(NodeId::new(1, "Line.PLC.Flow.EURange")),
        ),
        (
            "0:Server/0:ServerStatus/0:State",
            Ok(VariableId::Server_ServerStatus_State.into()),
        ),
        ("2:Line/2:PLC.Level", Err(StatusCode::BadNoMatch)),
        ("0:Line", Err(StatusCode::BadNoMatch)),
        ("2:Line/2:", Err(StatusCode::BadBrowseNameInvalid)),
    ];
    for (path, expected) in cases {
        let element = |part: &str| RelativePathElement {
            reference_type_id: HierarchicalReferences.into(),
            is_inverse: false,
            include_subtypes: true,
            target_name: QualifiedName::new(part[..1].parse().unwrap(), &part[2..]),
        };
        let relative_path = RelativePath {
            elements: Some(path.split('/').map(element).collect()),
        };
        let browse_paths = Some(vec![BrowsePath {
            starting_node: ObjectId::ObjectsFolder.into(),
            relative_path,
        }]);
        let request = TranslateBrowsePathsToNodeIdsRequest {
            request_header: client.header(),
            browse_paths,
        };
        let result = client
            .call::<TranslateBrowsePathsToNodeIdsResponse>(request)
            .await
            .unwrap()
            .results
            .unwrap()
            .remove(0);
        assert_eq!(
            result
                .targets
                .unwrap()
                .pop()
                .map(|target| target.target_id.node_id)
                .ok_or(result.status_code),
            expected,
            "{path}"
        );
    }
}
