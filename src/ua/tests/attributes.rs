//! Read, and the attributes of nodes.

use std::time::Duration;

use opcua::types::*;
use tokio::time::{Instant, sleep};

use super::client::{Client, connected, outcome};
use super::plant::{Plant, id};
use crate::hub::Request;
use crate::hub::testing::writable;
use crate::tag::{DataType, Value};

async fn outcomes(client: &mut Client) -> Vec<Result<Variant, StatusCode>> {
    client
        .receive::<ReadResponse>()
        .await
        .unwrap()
        .results
        .unwrap()
        .iter()
        .map(outcome)
        .collect()
}

#[tokio::test(start_paused = true)]
async fn a_read_goes_to_the_device_unless_its_max_age_admits_the_stored_value() {
    let (plant, mut client) = connected().await;
    plant.set_level([1]);
    sleep(Duration::from_secs(1)).await;
    for (max_age, expected) in [(1_500.0, 1u16), (500.0, 2)] {
        client.send(ReadRequest {
            max_age,
            ..client.read_request(vec![id("Level").into()])
        });
        if let Some(Request::Refresh(refresh)) = plant.device.take_requests().pop() {
            plant.set_level([2]);
            refresh.finish();
        }
        assert_eq!(outcomes(&mut client).await, [Ok(expected.into())]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_dead_device_affects_only_its_items_and_does_so_before_the_client_gives_up() {
    let (_plant, mut client) = connected().await;
    client.timeout_hint = 10_000;
    let start = Instant::now();
    let nodes = [
        id("Level"),
        NodeId::new(2, "Nowhere"),
        VariableId::Server_ServiceLevel.into(),
    ];
    client.send(client.read_request(nodes.map(ReadValueId::from).into()));
    assert_eq!(
        outcomes(&mut client).await,
        [
            Err(StatusCode::BadTimeout),
            Err(StatusCode::BadNodeIdUnknown),
            Ok(255u8.into())
        ]
    );
    assert_eq!(start.elapsed().as_millis(), 9_500);
}

#[tokio::test(start_paused = true)]
async fn an_index_range_cuts_arrays_and_text_and_a_bad_one_affects_only_its_item() {
    let (plant, mut client) = connected().await;
    plant.set("Bytes", Value::array([1, 2, 3, 4].map(Value::U8).into()));
    plant.set("Code", Value::text("äöü"));
    plant.set_level([5]);
    let ranges = [
        ("Bytes", "2:4294967295"),
        ("Code", "1"),
        ("Bytes", "4"),
        ("Level", "0"),
        ("Bytes", "1:2"),
    ];
    let part = |(name, range): (&str, &str)| ReadValueId {
        index_range: range.parse().unwrap(),
        ..id(name).into()
    };
    client.send_edited(client.read_request(ranges.map(part).into()), |bytes| {
        let last = bytes.windows(3).rposition(|text| text == b"1:2").unwrap();
        bytes[last] = b'3';
    });
    let none = || Err(StatusCode::BadIndexRangeNoData);
    assert_eq!(
        outcomes(&mut client).await,
        [
            Ok(vec![3u8, 4].into()),
            Ok("ö".into()),
            none(),
            none(),
            Err(StatusCode::BadIndexRangeInvalid)
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn only_the_timestamps_asked_for_are_returned_and_only_a_value_has_a_source() {
    use TimestampsToReturn::{Both, Neither, Server, Source};

    let (plant, mut client) = connected().await;
    plant.set_level([5]);
    for (timestamps_to_return, source, server) in [
        (Both, true, true),
        (Source, true, false),
        (Server, false, true),
        (Neither, false, false),
    ] {
        let nodes = vec![
            id("Level").into(),
            ReadValueId::new(id("Level"), AttributeId::BrowseName),
        ];
        let response: ReadResponse = client
            .call(ReadRequest {
                timestamps_to_return,
                ..client.read_request(nodes)
            })
            .await
            .unwrap();
        let stamps = response.results.unwrap().into_iter().map(|value| {
            (
                value.source_timestamp.is_some(),
                value.server_timestamp.is_some(),
            )
        });
        assert_eq!(Vec::from_iter(stamps), [(source, server), (false, server)]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_bad_read_fails_as_a_whole() {
    let mut plant = Plant::new();
    plant.settings.opcua.limits.operations_per_request = 20;
    let mut client = Client::of(&plant).logged_in(None).await;
    plant.set("Code", Value::text("x".repeat(1 << 20)));
    let codes = |count| client.read_request(vec![id("Code").into(); count]);
    let cases = [
        (codes(0), StatusCode::BadNothingToDo),
        (codes(21), StatusCode::BadTooManyOperations),
        (codes(20), StatusCode::BadResponseTooLarge),
        (
            ReadRequest {
                max_age: -1.0,
                ..codes(1)
            },
            StatusCode::BadMaxAgeInvalid,
        ),
        (
            ReadRequest {
                timestamps_to_return: TimestampsToReturn::Invalid,
                ..codes(1)
            },
            StatusCode::BadTimestampsToReturnInvalid,
        ),
    ];
    for (request, status) in cases {
        assert_eq!(
            client.call::<ReadResponse>(request).await.err(),
            Some(status)
        );
    }
    let stated = client
        .read(
            VariableId::Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
            AttributeId::Value,
        )
        .await;
    assert_eq!(stated, Ok(20u32.into()));
}

#[tokio::test(start_paused = true)]
async fn tags_and_their_properties_describe_themselves() {
    let (_plant, mut client) = connected().await;
    let type_id = |id: DataTypeId| Ok(NodeId::from(id).into());
    let cases = [
        (id("level"), AttributeId::NodeId, Ok(id("Level").into())),
        (
            id("Level"),
            AttributeId::BrowseName,
            Ok(QualifiedName::new(2, "Level").into()),
        ),
        (
            id("Level"),
            AttributeId::DataType,
            type_id(DataTypeId::UInt16),
        ),
        (
            id("Level"),
            AttributeId::IsAbstract,
            Err(StatusCode::BadAttributeIdInvalid),
        ),
        (
            id("Invalid"),
            AttributeId::DataType,
            type_id(DataTypeId::BaseDataType),
        ),
        (id("Bytes"), AttributeId::ValueRank, Ok(1.into())),
        (
            id("Bytes"),
            AttributeId::ArrayDimensions,
            Ok(vec![4u32].into()),
        ),
        (id("Flow"), AttributeId::AccessLevel, Ok(1u8.into())),
        (
            NodeId::new(1, "Line.PLC.Flow.EURange"),
            AttributeId::Value,
            Ok(ExtensionObject::new(Range {
                low: 0.0,
                high: 200.0,
            })
            .into()),
        ),
        (
            NodeId::new(1, "Line.PLC.Flow.EngineeringUnits"),
            AttributeId::DataType,
            type_id(DataTypeId::EUInformation),
        ),
        (
            NodeId::new(1, "Line.PLC.Level.EURange"),
            AttributeId::Value,
            Err(StatusCode::BadNodeIdUnknown),
        ),
        (
            NodeId::new(1, "Line.PLC.Level"),
            AttributeId::Value,
            Err(StatusCode::BadNodeIdUnknown),
        ),
    ];
    for (node, attribute, expected) in cases {
        assert_eq!(
            client.read(node.clone(), attribute).await,
            expected,
            "{attribute:?} of {node}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_registered_dynamic_tag_is_validated_once_and_released_when_unregistered() {
    let (plant, mut client) = connected().await;
    let ids = Some(vec![id("40001@Float")]);
    client.send(RegisterNodesRequest {
        request_header: client.header(),
        nodes_to_register: ids.clone(),
    });
    let Some(Request::Lookup(lookup)) = plant.device.take_requests().pop() else {
        panic!("the address was not validated");
    };
    lookup.accept(writable(DataType::Float));
    assert_eq!(
        client
            .receive::<RegisterNodesResponse>()
            .await
            .unwrap()
            .registered_node_ids,
        ids
    );
    assert_eq!(
        client.read(id("40001@Float"), AttributeId::DataType).await,
        Ok(NodeId::from(DataTypeId::Float).into())
    );
    assert!(plant.device.take_requests().is_empty());
    client.send(UnregisterNodesRequest {
        request_header: client.header(),
        nodes_to_unregister: ids,
    });
    assert!(matches!(
        plant.device.take_requests()[..],
        [Request::Release(_)]
    ));
}
