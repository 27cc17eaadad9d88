//! Keep-alives, against the TimeoutHint of a Publish and the timeout of the session.

use std::time::Duration;

use opcua::types::*;
use tokio::time::{Instant, advance};

use super::client::{Client, subscribed, values_in, words};
use super::plant::{Plant, id};

async fn with_session_timeout(plant: &Plant, timeout_ms: f64) -> Client {
    let mut client = Client::of(plant);
    client.create_session(timeout_ms).await.unwrap();
    client.activate(None).await.unwrap();
    client
}

/// Returns the revised keep-alive period in milliseconds.
async fn subscribe(client: &mut Client, interval_ms: f64, keep_alive_count: u32) -> u32 {
    let request = CreateSubscriptionRequest {
        request_header: client.header(),
        requested_publishing_interval: interval_ms,
        requested_max_keep_alive_count: keep_alive_count,
        requested_lifetime_count: 10_000,
        publishing_enabled: true,
        ..Default::default()
    };
    let revised: CreateSubscriptionResponse = client.call(request).await.unwrap();
    client.subscription = revised.subscription_id;
    revised.revised_publishing_interval as u32 * revised.revised_max_keep_alive_count
}

#[tokio::test(start_paused = true)]
async fn a_hint_of_exactly_the_keep_alive_period_gets_keep_alives_and_then_values() {
    let plant = Plant::new();
    let mut client = with_session_timeout(&plant, 1_200_000.0).await;
    client.timeout_hint = subscribe(&mut client, 100.0, 3_000).await;
    client.monitor("Level", |_| {}).await;
    plant.set_level([1]);
    assert_eq!(client.next_outcomes().await, words([1]));
    let start = Instant::now();
    for count in 1..=3 {
        assert_eq!(client.next_outcomes().await, []);
        assert_eq!(start.elapsed().as_millis(), count * 300_000);
    }
    plant.set_level([2]);
    assert_eq!(client.next_outcomes().await, words([2]));
}

#[tokio::test(start_paused = true)]
async fn a_server_that_runs_late_still_sends_the_keep_alive_and_loses_no_value() {
    let (plant, mut client) = subscribed().await;
    client.timeout_hint = 1_000;
    client.monitor("Level", |_| {}).await;
    plant.set_level([1]);
    assert_eq!(client.next_outcomes().await, words([1]));

    let start = Instant::now();
    client.send(client.publish_request());
    advance(Duration::from_millis(550)).await;
    client.receive::<PublishResponse>().await.unwrap();
    assert_eq!(start.elapsed().as_millis(), 1_000, "missed ticks count");

    client.send(client.publish_request());
    plant.set_level([2]);
    advance(Duration::from_millis(1_030)).await;
    let late: PublishResponse = client.receive().await.unwrap();
    assert!(values_in(&late.notification_message).is_empty() && late.more_notifications);
    assert_eq!(client.next_outcomes().await, words([2]));
}

#[tokio::test(start_paused = true)]
async fn a_publish_with_nothing_due_times_out_at_its_hint_and_not_before() {
    let plant = Plant::new();
    let mut client = with_session_timeout(&plant, 3_600_000.0).await;
    subscribe(&mut client, 60_000.0, 10).await;
    for hint in [1, 50, 999, 20_000] {
        let start = Instant::now();
        client.timeout_hint = hint;
        assert_eq!(client.publish().await.err(), Some(StatusCode::BadTimeout));
        assert_eq!(start.elapsed().as_millis(), hint.into());
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_that_waits_for_a_silent_device_does_not_itself_time_out() {
    let (_plant, mut client) = subscribed().await;
    client.timeout_hint = 1_000;
    let read = client.read_request(vec![id("Level").into()]);
    let read: ReadResponse = client.call(read).await.unwrap();
    let write = client.write_request("Level", 5, "");
    let write: WriteResponse = client.call(write).await.unwrap();
    for header in [read.response_header, write.response_header] {
        assert_eq!(header.service_result, StatusCode::Good);
    }
}

#[tokio::test(start_paused = true)]
async fn keep_alives_alone_keep_a_session_open() {
    for (interval_ms, keep_alive_count, period_ms) in [
        (100.0, 3_000, 4_900),
        (1_000.0, 4, 4_000),
        (60_000.0, 1, 4_999),
    ] {
        let plant = Plant::new();
        let mut client = with_session_timeout(&plant, 10_000.0).await;
        assert_eq!(
            subscribe(&mut client, interval_ms, keep_alive_count).await,
            period_ms
        );
        let request = ModifySubscriptionRequest {
            request_header: client.header(),
            subscription_id: client.subscription,
            requested_publishing_interval: interval_ms,
            requested_max_keep_alive_count: keep_alive_count,
            ..Default::default()
        };
        client
            .call::<ModifySubscriptionResponse>(request)
            .await
            .unwrap();
        for _ in 0..5 {
            assert_eq!(client.next_outcomes().await, []);
        }
    }
}

#[tokio::test]
async fn a_transferred_subscription_keeps_a_session_with_a_shorter_timeout_open() {
    let plant = Plant::new();
    let mut first = Client::of(&plant).logged_in(Some("operator")).await;
    subscribe(&mut first, 100.0, 3_000).await;
    let mut second = first.another();
    second.create_session(60_000.0).await.unwrap();
    second.activate(Some("operator")).await.unwrap();
    tokio::time::pause();
    let request = TransferSubscriptionsRequest {
        request_header: second.header(),
        subscription_ids: Some(vec![second.subscription]),
        send_initial_values: false,
    };
    second
        .call::<TransferSubscriptionsResponse>(request)
        .await
        .unwrap();
    for _ in 0..5 {
        assert_eq!(second.next_outcomes().await, []);
    }
}
