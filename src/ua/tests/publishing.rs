//! Subscriptions: when they send, what they keep, and how they end.

use std::time::Duration;

use opcua::types::*;
use tokio::time::{Instant, sleep};

use super::client::{Client, connected, outcome, status_change_in, subscribed, values_in, words};
use super::plant::{MANY, Plant};
use crate::tag::Value;

async fn republish(
    client: &mut Client,
    retransmit_sequence_number: u32,
) -> Result<Vec<DataValue>, StatusCode> {
    let request = RepublishRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        retransmit_sequence_number,
    };
    client
        .call(request)
        .await
        .map(|response: RepublishResponse| values_in(&response.notification_message))
}

async fn transfer(client: &mut Client) -> TransferResult {
    let request = TransferSubscriptionsRequest {
        request_header: client.header(),
        subscription_ids: Some(vec![client.subscription]),
        send_initial_values: true,
    };
    client
        .call::<TransferSubscriptionsResponse>(request)
        .await
        .unwrap()
        .results
        .unwrap()
        .remove(0)
}

/// Monitors the whole group, and gives each tag its index as its value.
async fn monitor_many(plant: &Plant, client: &mut Client) {
    for index in 0..MANY as u16 {
        let name = format!("Many.{index}");
        client.monitor(&name, |_| {}).await;
        plant.set(&name, Value::U16(index));
    }
}

#[tokio::test(start_paused = true)]
async fn publishing_keeps_to_its_grid_however_slow_the_client() {
    let (plant, mut client) = subscribed().await;
    let start = Instant::now();
    client.monitor("Level", |_| {}).await;
    for level in 1..=20 {
        sleep(Duration::from_millis(66)).await;
        plant.set_level([level]);
        assert_eq!(client.next_outcomes().await, words([level]));
        assert_eq!(start.elapsed().as_millis(), u128::from(level) * 100);
    }
}

#[tokio::test(start_paused = true)]
async fn an_idle_subscription_keeps_alive_on_time_and_does_not_expire() {
    let (_plant, mut client) = subscribed().await;
    let start = Instant::now();
    for count in 0..20 {
        let message = client.publish().await.unwrap().notification_message;
        assert_eq!(
            (start.elapsed().as_millis(), message.sequence_number),
            (100 + count * 1_000, 1)
        );
        assert_eq!(message.notification_data, Some(Vec::new()));
    }
}

#[tokio::test(start_paused = true)]
async fn an_unused_subscription_expires_at_its_lifetime_and_ends_its_demand() {
    let (plant, mut client) = subscribed().await;
    client.monitor("Level", |_| {}).await;
    sleep(Duration::from_millis(2_950)).await;
    assert_eq!(plant.device.watched_count(), 1);
    sleep(Duration::from_millis(100)).await;
    assert_eq!(plant.device.watched_count(), 0);
    assert_eq!(
        status_change_in(&client.publish().await.unwrap()),
        Some(StatusCode::BadTimeout)
    );
    assert_eq!(
        client.publish().await.err(),
        Some(StatusCode::BadNoSubscription)
    );
}

#[tokio::test(start_paused = true)]
async fn clients_that_come_and_vanish_leave_nothing_behind() {
    let mut plant = Plant::new();
    plant.settings.opcua.limits.monitored_items = MANY;
    let first = Client::of(&plant);
    for _ in 0..4 {
        let mut client = first.another();
        client.create_session(2_000.0).await.unwrap();
        client.activate(None).await.unwrap();
        client.subscribe(|_| {}).await.unwrap();
        monitor_many(&plant, &mut client).await;
        assert_eq!(client.next_values().await.len(), MANY);
        client.send(client.publish_request());
        let connection = std::sync::Arc::downgrade(&client.connection);
        drop(client);
        sleep(Duration::from_secs(4)).await;
        assert_eq!(
            (
                plant.device.watched_count(),
                first.shared.sessions.all().len(),
                connection.strong_count()
            ),
            (0, 0, 0)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_publish_is_split_by_count_and_by_bytes_and_loses_nothing() {
    for (max_count, message_bytes, messages) in [(300, 1 << 20, 7), (0, 16_384, 4)] {
        let mut plant = Plant::new();
        plant.settings.opcua.limits.message_bytes = message_bytes;
        let mut client = Client::of(&plant).logged_in(None).await;
        client
            .subscribe(|request| request.max_notifications_per_publish = max_count)
            .await
            .unwrap();
        let start = Instant::now();
        monitor_many(&plant, &mut client).await;
        let mut sent = Vec::new();
        for number in 1..=messages {
            let response = client.publish().await.unwrap();
            assert_eq!(
                (
                    response.notification_message.sequence_number,
                    response.more_notifications
                ),
                (number, number < messages)
            );
            sent.extend(
                values_in(&response.notification_message)
                    .iter()
                    .map(outcome),
            );
        }
        assert_eq!(
            (sent, start.elapsed().as_millis()),
            (words(0..MANY as u16), 100)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_value_too_long_for_any_message_affects_only_itself() {
    let mut plant = Plant::new();
    plant.settings.opcua.limits.message_bytes = 65_536;
    let mut client = Client::of(&plant).logged_in(None).await;
    client.subscribe(|_| {}).await.unwrap();
    client
        .monitor("Code", |item| item.requested_parameters.queue_size = 2)
        .await;
    plant.set("Code", Value::text("x".repeat(70_000)));
    plant.set("Code", Value::text("short"));
    assert_eq!(
        client.next_outcomes().await,
        [Err(StatusCode::BadEncodingLimitsExceeded)]
    );
    assert_eq!(client.next_outcomes().await, [Ok("short".into())]);
}

#[tokio::test(start_paused = true)]
async fn a_client_that_does_not_read_is_published_only_so_much() {
    let (plant, mut client) = subscribed().await;
    client.monitor("Code", |_| {}).await;
    for round in 0..50 {
        client.send(client.publish_request());
        plant.set("Code", Value::text(format!("{round:02}").repeat(1 << 19)));
        sleep(Duration::from_millis(101)).await;
    }
    assert_eq!(client.drain(), 4);
    assert_eq!(
        client.next_outcomes().await,
        [Ok("49".repeat(1 << 19).into())]
    );
}

#[tokio::test(start_paused = true)]
async fn a_message_can_be_republished_until_it_is_acknowledged() {
    let (plant, mut client) = subscribed().await;
    client.monitor("Level", |_| {}).await;
    plant.set_level([5]);
    let sent = client.next_values().await;
    assert_eq!(republish(&mut client, 1).await, Ok(sent));
    let own = client.subscription;
    let acknowledgements =
        [(own, 1), (own, 1), (own + 1, 1)].map(|(subscription_id, sequence_number)| {
            SubscriptionAcknowledgement {
                subscription_id,
                sequence_number,
            }
        });
    let request = PublishRequest {
        subscription_acknowledgements: Some(acknowledgements.into()),
        ..client.publish_request()
    };
    let results = client
        .call::<PublishResponse>(request)
        .await
        .unwrap()
        .results
        .unwrap();
    assert_eq!(
        results,
        [
            StatusCode::Good,
            StatusCode::BadSequenceNumberUnknown,
            StatusCode::BadSubscriptionIdInvalid
        ]
    );
    assert_eq!(
        republish(&mut client, 1).await,
        Err(StatusCode::BadMessageNotAvailable)
    );
}

#[tokio::test(start_paused = true)]
async fn late_subscriptions_are_served_at_once_and_by_priority() {
    let (_plant, mut client) = connected().await;
    let mut ids = Vec::new();
    for priority in [1, 9, 5] {
        ids.push(
            client
                .subscribe(|request| request.priority = priority)
                .await
                .unwrap(),
        );
    }
    sleep(Duration::from_millis(150)).await;
    let asked_at = Instant::now();
    for index in [1, 2, 0] {
        assert_eq!(client.publish().await.unwrap().subscription_id, ids[index]);
    }
    assert_eq!(asked_at.elapsed(), Duration::ZERO);
}

#[tokio::test(start_paused = true)]
async fn values_wait_while_publishing_is_off_and_a_new_interval_holds_at_once() {
    let (plant, mut client) = connected().await;
    client
        .subscribe(|request| {
            (
                request.publishing_enabled,
                request.requested_publishing_interval,
            ) = (false, 60_000.0)
        })
        .await
        .unwrap();
    client.monitor("Level", |_| {}).await;
    plant.set_level([5]);
    let start = Instant::now();
    let request = ModifySubscriptionRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        requested_publishing_interval: 50.0,
        ..Default::default()
    };
    client
        .call::<ModifySubscriptionResponse>(request)
        .await
        .unwrap();
    assert_eq!(client.next_outcomes().await, []);
    let request = SetPublishingModeRequest {
        request_header: client.header(),
        publishing_enabled: true,
        subscription_ids: Some(vec![client.subscription]),
    };
    client
        .call::<SetPublishingModeResponse>(request)
        .await
        .unwrap();
    assert_eq!(
        (client.next_outcomes().await, start.elapsed().as_millis()),
        (words([5]), 100)
    );
}

#[tokio::test(start_paused = true)]
async fn waiting_publish_requests_end_when_too_many_too_old_or_without_use() {
    let (plant, mut client) = subscribed().await;
    (0..103).for_each(|_| client.send(client.publish_request()));
    assert_eq!(
        client.receive::<PublishResponse>().await.err(),
        Some(StatusCode::BadTooManyPublishRequests)
    );
    client.monitor("Level", |_| {}).await;
    let request = DeleteSubscriptionsRequest {
        request_header: client.header(),
        subscription_ids: Some(vec![client.subscription]),
    };
    client
        .call::<DeleteSubscriptionsResponse>(request)
        .await
        .unwrap();
    assert_eq!(
        client.receive::<PublishResponse>().await.err(),
        Some(StatusCode::BadNoSubscription)
    );
    assert_eq!((client.drain(), plant.device.watched_count()), (101, 0));
    client.subscribe(|_| {}).await.unwrap();
    client.timeout_hint = 50;
    assert_eq!(client.publish().await.err(), Some(StatusCode::BadTimeout));
}

#[tokio::test(start_paused = true)]
async fn a_resumed_session_gets_what_changed_while_it_was_away() {
    let (plant, mut client) = subscribed().await;
    client
        .monitor("Level", |item| item.requested_parameters.queue_size = 10)
        .await;
    client.send(client.publish_request());
    let mut client = client.reconnect();
    plant.set_level([1, 2]);
    sleep(Duration::from_secs(1)).await;
    client.activate(None).await.unwrap();
    assert_eq!(client.next_outcomes().await, words([1, 2]));
}

#[tokio::test]
async fn only_the_same_user_can_take_over_a_subscription_even_from_a_closed_session() {
    let plant = Plant::new();
    let mut first = Client::of(&plant).logged_in(Some("operator")).await;
    first
        .subscribe(|request| request.requested_lifetime_count = 10_000)
        .await
        .unwrap();
    first.monitor("Level", |_| {}).await;
    plant.set_level([5]);
    assert_eq!(first.next_outcomes().await, words([5]));
    for stranger in [Some("viewer"), None] {
        assert_eq!(
            transfer(&mut first.another().logged_in(stranger).await)
                .await
                .status_code,
            StatusCode::BadUserAccessDenied
        );
    }
    let mut second = first.another().logged_in(Some("operator")).await;
    assert_eq!(
        transfer(&mut second).await.available_sequence_numbers,
        Some(vec![1])
    );
    assert_eq!(
        status_change_in(&first.publish().await.unwrap()),
        Some(StatusCode::GoodSubscriptionTransferred)
    );
    second.close(false).await;
    let mut third = first.another().logged_in(Some("operator")).await;
    assert_eq!(transfer(&mut third).await.status_code, StatusCode::Good);
    assert_eq!(third.next_outcomes().await, words([5]));
    third.close(true).await;
    assert_eq!(
        transfer(&mut first).await.status_code,
        StatusCode::BadSubscriptionIdInvalid
    );
}

#[tokio::test(start_paused = true)]
async fn the_server_lists_a_subscriptions_items_and_resends_their_values() {
    async fn call(client: &mut Client, method: MethodId) -> CallMethodResult {
        let method = CallMethodRequest {
            object_id: ObjectId::Server.into(),
            method_id: method.into(),
            input_arguments: Some(vec![client.subscription.into()]),
        };
        let request = CallRequest {
            request_header: client.header(),
            methods_to_call: Some(vec![method]),
        };
        client
            .call::<CallResponse>(request)
            .await
            .unwrap()
            .results
            .unwrap()
            .remove(0)
    }
    let (plant, mut client) = subscribed().await;
    let own = client
        .monitor("Level", |item| item.requested_parameters.client_handle = 42)
        .await
        .monitored_item_id;
    plant.set_level([5]);
    client.next_values().await;
    assert_eq!(
        call(&mut client, MethodId::Server_GetMonitoredItems)
            .await
            .output_arguments
            .unwrap(),
        [vec![own].into(), vec![42u32].into()]
    );
    call(&mut client, MethodId::Server_ResendData).await;
    assert_eq!(client.next_outcomes().await, words([5]));
    let mut other = client.another().logged_in(None).await;
    assert_eq!(
        call(&mut other, MethodId::Server_ResendData)
            .await
            .status_code,
        StatusCode::BadUserAccessDenied
    );
}

#[tokio::test(start_paused = true)]
async fn a_client_that_misses_a_dropped_message_gets_the_current_values() {
    let (plant, mut client) = subscribed().await;
    for name in ["Many.0", "Level"] {
        client.monitor(name, |_| {}).await;
    }
    plant.set("Many.0", Value::U16(777));
    for level in 0..=128 {
        plant.set_level([level]);
        client.publish().await.unwrap();
    }
    assert_eq!(
        republish(&mut client, 1).await,
        Err(StatusCode::BadMessageNotAvailable)
    );
    assert_eq!(client.next_outcomes().await, words([777, 128]));
}
