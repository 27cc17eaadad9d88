//! Details of the specification that only some clients depend on.

use opcua::types::*;

use super::client::{Client, connected, item, subscribed};
use super::plant::{Plant, id};
use super::socket::{Running, Socket};

/// Sends a request in which the last enumeration that holds `number` is out of range.
fn send_out_of_range(
    client: &Client,
    request: impl Into<opcua::core::RequestMessage>,
    number: i32,
) {
    client.send_edited(request, |bytes| {
        let found = bytes
            .windows(4)
            .rposition(|four| four == number.to_le_bytes());
        bytes[found.unwrap()] = 99;
    });
}

#[tokio::test(start_paused = true)]
async fn a_browse_direction_out_of_range_fails_only_its_node() {
    let (_plant, mut client) = connected().await;
    let description = BrowseDescription {
        node_id: ObjectId::Server.into(),
        browse_direction: BrowseDirection::Both,
        ..Default::default()
    };
    let request = BrowseRequest {
        request_header: client.header(),
        nodes_to_browse: Some(vec![description; 2]),
        ..Default::default()
    };
    send_out_of_range(&client, request, BrowseDirection::Both as i32);
    let results = client.receive::<BrowseResponse>().await.unwrap().results;
    assert_eq!(
        Vec::from_iter(results.iter().flatten().map(|result| result.status_code)),
        [StatusCode::Good, StatusCode::BadBrowseDirectionInvalid]
    );
}

#[tokio::test(start_paused = true)]
async fn a_trigger_out_of_range_fails_only_its_item() {
    let (_plant, mut client) = subscribed().await;
    let trigger = DataChangeTrigger::StatusValueTimestamp;
    let mut filtered = item(id("Level"));
    filtered.requested_parameters.filter = ExtensionObject::new(DataChangeFilter {
        trigger,
        ..Default::default()
    });
    let request = CreateMonitoredItemsRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        items_to_create: Some(vec![filtered; 2]),
        ..Default::default()
    };
    send_out_of_range(&client, request, trigger as i32);
    let response: CreateMonitoredItemsResponse = client.receive().await.unwrap();
    assert_eq!(
        Vec::from_iter(
            response
                .results
                .iter()
                .flatten()
                .map(|result| result.status_code)
        ),
        [StatusCode::Good, StatusCode::BadMonitoredItemFilterInvalid]
    );
}

#[tokio::test(start_paused = true)]
async fn timestamps_out_of_range_get_their_own_status_in_each_service() {
    let (_plant, mut client) = subscribed().await;
    let (subscription_id, timestamps_to_return) =
        (client.subscription, TimestampsToReturn::Neither);
    let requests: [opcua::core::RequestMessage; 3] = [
        ReadRequest {
            timestamps_to_return,
            ..client.read_request(Vec::new())
        }
        .into(),
        CreateMonitoredItemsRequest {
            request_header: client.header(),
            subscription_id,
            timestamps_to_return,
            items_to_create: None,
        }
        .into(),
        ModifyMonitoredItemsRequest {
            request_header: client.header(),
            subscription_id,
            timestamps_to_return,
            items_to_modify: None,
        }
        .into(),
    ];
    for request in requests {
        send_out_of_range(&client, request, timestamps_to_return as i32);
        assert_eq!(
            client.receive::<ReadResponse>().await.err(),
            Some(StatusCode::BadTimestampsToReturnInvalid)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_structures_definition_has_its_base_type_and_inherited_fields() {
    use DataTypeId::*;

    let (_plant, mut client) = connected().await;
    let cases: [(_, _, &[&str]); 4] = [
        (Range, Structure, &["Low", "High"]),
        (AnonymousIdentityToken, UserIdentityToken, &["PolicyId"]),
        (
            X509IdentityToken,
            UserIdentityToken,
            &["PolicyId", "CertificateData"],
        ),
        (
            DatagramConnectionTransport2DataType,
            DatagramConnectionTransportDataType,
            &[
                "DiscoveryAddress",
                "DiscoveryAnnounceRate",
                "DiscoveryMaxMessageSize",
                "QosCategory",
                "DatagramQos",
            ],
        ),
    ];
    for (data_type, base, fields) in cases {
        let value = client
            .read(data_type, AttributeId::DataTypeDefinition)
            .await;
        let Ok(Variant::ExtensionObject(value)) = value else {
            panic!("{data_type:?} has no definition");
        };
        let definition: &opcua::types::StructureDefinition = value.inner_as().unwrap();
        let names = definition
            .fields
            .iter()
            .flatten()
            .map(|field| field.name.as_ref());
        assert_eq!(Vec::from_iter(names), fields);
        assert_eq!(definition.base_data_type, base);
    }
}

#[tokio::test]
async fn an_anonymous_client_can_transfer_only_with_the_same_certificate() {
    async fn transfer(from: &mut Socket, to: &mut Socket) -> StatusCode {
        let request = CreateSubscriptionRequest {
            request_header: from.header(),
            requested_publishing_interval: 10_000.0,
            ..Default::default()
        };
        let created: CreateSubscriptionResponse = from.call(request).await.unwrap();
        let request = TransferSubscriptionsRequest {
            request_header: to.header(),
            subscription_ids: Some(vec![created.subscription_id]),
            send_initial_values: false,
        };
        let response: TransferSubscriptionsResponse = to.call(request).await.unwrap();
        response.results.unwrap()[0].status_code
    }

    let server = Running::start(Plant::new()).await;
    for (from, to, status) in [
        (None, None, StatusCode::BadUserAccessDenied),
        (Some(1), None, StatusCode::BadUserAccessDenied),
        (Some(1), Some(2), StatusCode::BadUserAccessDenied),
        (Some(1), Some(1), StatusCode::Good),
    ] {
        let (mut from, mut to) = (server.connect(from).await, server.connect(to).await);
        assert_eq!(transfer(&mut from, &mut to).await, status);
    }
}

#[tokio::test]
async fn channel_ids_do_not_start_again_after_a_restart() {
    let mut first_ids = Vec::new();
    for _ in 0..2 {
        let socket = Running::start(Plant::new()).await.open(None).await;
        first_ids.push(socket.channel.secure_channel_id());
    }
    assert!(first_ids[0].abs_diff(first_ids[1]) > 1 && !first_ids.contains(&1));
}
