//! How sessions end, how many there may be, and what any bytes within one can do.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use opcua::core::RequestMessage;
use opcua::types::*;
use tokio::time::sleep;

use super::client::{Client, connected, item, status_change_in, subscribed};
use super::plant::{Plant, id};

async fn read_error(client: &mut Client) -> Option<StatusCode> {
    client
        .read(VariableId::Server_ServerStatus_State, AttributeId::Value)
        .await
        .err()
}

#[tokio::test(start_paused = true)]
async fn a_session_lasts_while_it_is_used_and_then_times_out() {
    let plant = Plant::new();
    let mut client = Client::of(&plant);
    let count = client.shared.diagnostics.active_sessions.clone();
    client.create_session(5_000.0).await.unwrap();
    assert_eq!(count.load(Relaxed), 0);
    client.activate(None).await.unwrap();
    for (silence, expected) in [
        (4_900, None),
        (4_900, None),
        (5_100, Some(StatusCode::BadSessionIdInvalid)),
    ] {
        sleep(Duration::from_millis(silence)).await;
        assert_eq!(
            (read_error(&mut client).await, count.load(Relaxed)),
            (expected, expected.is_none().into())
        );
    }
}

#[tokio::test(start_paused = true)]
async fn at_the_limit_only_sessions_that_nobody_uses_give_way() {
    let mut plant = Plant::new();
    plant.settings.opcua.limits.sessions = 2;
    let mut first = Client::of(&plant).logged_in(None).await;
    let mut never_activated = first.another();
    never_activated.create_session(0.0).await.unwrap();
    let second = first.another().logged_in(None).await;
    assert_eq!(
        never_activated.activate(None).await,
        Err(StatusCode::BadSessionIdInvalid)
    );
    assert_eq!(
        first.another().create_session(0.0).await,
        Err(StatusCode::BadTooManySessions)
    );
    drop(second);
    assert_eq!(first.another().create_session(0.0).await, Ok(()));
    assert_eq!(read_error(&mut first).await, None);
}

#[tokio::test(start_paused = true)]
async fn subscriptions_are_limited_for_each_session_and_in_all() {
    let mut plant = Plant::new();
    let limits = &mut plant.settings.opcua.limits;
    (limits.subscriptions, limits.subscriptions_per_session) = (3, 2);
    let first = Client::of(&plant);
    let mut clients = Vec::new();
    for granted in [2, 1] {
        let mut client = first.another().logged_in(None).await;
        for _ in 0..granted {
            client.subscribe(|_| {}).await.unwrap();
        }
        assert_eq!(
            client.subscribe(|_| {}).await,
            Err(StatusCode::BadTooManySubscriptions)
        );
        clients.push(client);
    }
}

#[tokio::test(start_paused = true)]
async fn at_a_limit_the_subscriptions_of_the_client_that_is_longest_gone_give_way() {
    for (subscriptions, monitored_items) in [(3, 100), (100, 3)] {
        let mut plant = Plant::new();
        let limits = &mut plant.settings.opcua.limits;
        (limits.subscriptions, limits.monitored_items) = (subscriptions, monitored_items);
        let server = Client::of(&plant);
        let mut clients = Vec::new();
        for is_gone in [false, true, true, false] {
            let mut client = server.another().logged_in(None).await;
            client.subscribe(|_| {}).await.unwrap();
            assert_eq!(
                client.monitor("Level", |_| {}).await.status_code,
                StatusCode::Good
            );
            clients.push(if is_gone { client.reconnect() } else { client });
            sleep(Duration::from_millis(10)).await;
        }
        let mut endings = Vec::new();
        for client in &mut clients {
            client.activate(None).await.unwrap();
            endings.push(status_change_in(&client.publish().await.unwrap()));
        }
        assert_eq!(endings, [None, Some(StatusCode::BadTimeout), None, None]);
    }
}

#[tokio::test]
async fn a_session_that_moves_to_another_channel_keeps_its_user() {
    let (_plant, mut client) = connected().await;
    client.activate(Some("operator")).await.unwrap();
    let mut client = client.reconnect();
    for other in [None, Some("viewer")] {
        assert_eq!(
            client.activate(other).await,
            Err(StatusCode::BadIdentityTokenRejected)
        );
    }
    assert_eq!(client.activate(Some("OPERATOR")).await, Ok(()));
}

#[tokio::test(start_paused = true)]
async fn damaged_requests_are_answered_and_harm_nothing() {
    let (plant, mut client) = subscribed().await;
    plant.device.close();
    let (request_header, subscription_id) = (client.header(), client.subscription);
    let header = || request_header.clone();
    let mut filtered = item(id("Flow"));
    filtered.requested_parameters.filter = ExtensionObject::new(DataChangeFilter::default());
    let browsed = BrowseDescription {
        node_id: ObjectId::Server.into(),
        ..Default::default()
    };
    let valid: [RequestMessage; 7] = [
        client
            .read_request(vec![ReadValueId {
                index_range: NumericRange::Range(1, 2),
                ..NodeId::from(VariableId::Server_NamespaceArray).into()
            }])
            .into(),
        client.write_request("Bytes", vec![1u8, 2], "1:2").into(),
        BrowseRequest {
            request_header: header(),
            nodes_to_browse: Some(vec![browsed]),
            ..Default::default()
        }
        .into(),
        CreateMonitoredItemsRequest {
            request_header: header(),
            subscription_id,
            items_to_create: Some(vec![filtered]),
            ..Default::default()
        }
        .into(),
        ModifySubscriptionRequest {
            request_header: header(),
            subscription_id,
            ..Default::default()
        }
        .into(),
        SetTriggeringRequest {
            request_header: header(),
            subscription_id,
            triggering_item_id: 1,
            links_to_add: Some(vec![1, 2]),
            links_to_remove: Some(vec![2]),
        }
        .into(),
        SetMonitoringModeRequest {
            request_header: header(),
            subscription_id,
            monitored_item_ids: Some(vec![1]),
            ..Default::default()
        }
        .into(),
    ];
    let header_len = 4 + request_header.byte_len(&ContextOwned::default().context());
    let mut random = fastrand::Rng::with_seed(1);
    for request in valid.iter().cycle().take(7_000) {
        client.send_edited(request.clone(), |bytes| {
            for _ in 0..random.usize(1..=3) {
                let at = random.usize(header_len..bytes.len());
                bytes[at] = [0, 1, 0x7F, 0xFF, random.u8(..)][random.usize(..5)];
            }
        });
        sleep(Duration::from_millis(1)).await;
        assert_eq!(client.drain(), 1);
    }
    assert_eq!(read_error(&mut client).await, None);
}
