//! Sampling intervals, and items that trigger others.

use std::time::Duration;

use opcua::types::*;
use tokio::time::{Instant, sleep};

use super::client::{Client, connected, item, outcome, words};
use super::plant::Plant;
use crate::hub::testing::tag_at;
use crate::tag::{Sample, Status, Timestamp, Value};

async fn publishing_every(millis: f64) -> (Plant, Client) {
    let (plant, mut client) = connected().await;
    let subscribed = client.subscribe(|request| {
        request.requested_publishing_interval = millis;
        request.requested_max_keep_alive_count = 1;
        request.requested_lifetime_count = 1_000;
    });
    subscribed.await.unwrap();
    (plant, client)
}

async fn monitor(
    client: &mut Client,
    name: &str,
    millis: f64,
    queue_size: u32,
    mode: MonitoringMode,
) -> u32 {
    let created = client.monitor(name, |item| {
        item.requested_parameters.sampling_interval = millis;
        item.requested_parameters.queue_size = queue_size;
        item.monitoring_mode = mode;
    });
    created.await.monitored_item_id
}

/// What arrives within `millis`, while `device` runs. No queue may overflow.
async fn received(
    client: &mut Client,
    millis: u64,
    device: impl Future<Output = ()>,
) -> Vec<Result<Variant, StatusCode>> {
    let end = Instant::now() + Duration::from_millis(millis);
    let receive = async {
        let mut values = Vec::new();
        while Instant::now() < end {
            values.extend(client.next_values().await);
        }
        assert!(values.iter().all(|value| !value.status().overflow()));
        values.iter().map(outcome).collect()
    };
    tokio::join!(biased; device, receive).1
}

async fn poll_every_20_ms(plant: &Plant, levels: impl IntoIterator<Item = u16>) {
    for level in levels {
        plant.set_level([level]);
        sleep(Duration::from_millis(20)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn faster_polls_give_one_value_for_each_interval_and_then_the_last() {
    for (publishing, queue_size) in [(1_000.0, 5), (10.0, 5), (10.0, 1)] {
        // Whether the polls go on with the last value or stop, as they do on demand.
        for repeats in [0, 100] {
            let (plant, mut client) = publishing_every(publishing).await;
            monitor(
                &mut client,
                "Level",
                1_000.0,
                queue_size,
                MonitoringMode::Reporting,
            )
            .await;
            let levels = (0..=160).chain(std::iter::repeat_n(160, repeats));
            let values = received(&mut client, 6_000, poll_every_20_ms(&plant, levels)).await;
            assert_eq!(
                values,
                words([0, 50, 100, 150, 160]),
                "{publishing} {queue_size} {repeats}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_queue_of_one_keeps_its_interval_when_publishing_is_made_faster() {
    let (plant, mut client) = publishing_every(1_000.0).await;
    monitor(&mut client, "Level", 1_000.0, 1, MonitoringMode::Reporting).await;
    let request = ModifySubscriptionRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        requested_publishing_interval: 10.0,
        requested_max_keep_alive_count: 1,
        requested_lifetime_count: 1_000,
        ..Default::default()
    };
    client
        .call::<ModifySubscriptionResponse>(request)
        .await
        .unwrap();
    client.next_values().await;
    let values = received(&mut client, 2_100, poll_every_20_ms(&plant, 0..=100)).await;
    assert_eq!(values.len(), 3, "{values:?}");
}

#[tokio::test(start_paused = true)]
async fn pushed_values_and_changes_of_status_are_never_held_back() {
    let (plant, mut client) = publishing_every(100.0).await;
    monitor(&mut client, "Level", 1_000.0, 10, MonitoringMode::Reporting).await;
    plant.set_level([1, 2, 3]);
    plant.fail("Level", Status::NotConnected);
    plant.set_level([4]);
    for level in [5, 6] {
        plant.publish(
            "Level",
            Sample::good(Value::U16(level), Timestamp::now()).pushed(),
        );
    }
    let expected = [
        words([1, 3]),
        vec![Err(StatusCode::BadNotConnected)],
        words([4, 5, 6]),
    ];
    assert_eq!(client.next_outcomes().await, expected.concat());
}

#[tokio::test(start_paused = true)]
async fn a_variable_of_the_server_is_sampled_no_faster_than_asked() {
    for (asked, granted, count) in [(5_000.0, 5_000.0, 3), (10.0, 100.0, 102)] {
        let (_plant, mut client) = publishing_every(100.0).await;
        let mut clock = item(VariableId::Server_ServerStatus_CurrentTime.into());
        clock.requested_parameters.sampling_interval = asked;
        clock.requested_parameters.queue_size = 10;
        clock.requested_parameters.filter = ExtensionObject::new(DataChangeFilter {
            trigger: DataChangeTrigger::StatusValueTimestamp,
            ..Default::default()
        });
        assert_eq!(
            client.monitor_all(vec![clock]).await[0].revised_sampling_interval,
            granted
        );
        let values = received(&mut client, 10_100, async {}).await;
        assert!(
            values.len().abs_diff(count) <= count / 50,
            "{}",
            values.len()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_timestamp_trigger_compares_source_times_only() {
    let (plant, mut client) = publishing_every(100.0).await;
    let created = client.monitor("Level", |item| {
        item.requested_parameters.queue_size = 10;
        item.requested_parameters.filter = ExtensionObject::new(DataChangeFilter {
            trigger: DataChangeTrigger::StatusValueTimestamp,
            ..Default::default()
        });
    });
    created.await;
    let time = |ticks| Timestamp::from_ticks(ticks).unwrap();
    for (source, server) in [(1, 11), (1, 12), (2, 13)] {
        plant.publish(
            "Level",
            Sample::good(Value::U16(5), time(server)).with_source_time(time(source)),
        );
    }
    let times = |value: &DataValue| {
        [value.source_timestamp, value.server_timestamp].map(|time| time.unwrap().ticks())
    };
    assert_eq!(
        Vec::from_iter(client.next_values().await.iter().map(times)),
        [[1, 11], [2, 13]]
    );
}

#[tokio::test(start_paused = true)]
async fn a_linked_item_reports_the_value_of_each_record() {
    // One reply in each order, a reply for each tag, and a linked item with a longer interval.
    let cases: [(&[&[&str]], f64); 4] = [
        (&[&["Many.0", "Level"]], 0.0),
        (&[&["Level", "Many.0"]], 0.0),
        (&[&["Many.0"], &["Level"]], 0.0),
        (&[&["Many.0", "Level"]], 5_000.0),
    ];
    for (replies, linked_interval) in cases {
        let (plant, mut client) = publishing_every(100.0).await;
        let trigger = monitor(&mut client, "Many.0", 0.0, 1, MonitoringMode::Reporting).await;
        let linked = monitor(
            &mut client,
            "Level",
            linked_interval,
            1,
            MonitoringMode::Sampling,
        )
        .await;
        let request = SetTriggeringRequest {
            request_header: client.header(),
            subscription_id: client.subscription,
            triggering_item_id: trigger,
            links_to_add: Some(vec![linked]),
            links_to_remove: None,
        };
        client.call::<SetTriggeringResponse>(request).await.unwrap();
        for record in 1..=6 {
            let sample = Sample::good(Value::U16(record), Timestamp::now());
            for reply in replies {
                let slot = |name| tag_at(&plant.hub, &format!("Line.PLC.{name}")).slot();
                let slots: Vec<_> = reply.iter().map(slot).collect();
                plant
                    .device
                    .publish(slots.into_iter().map(|slot| (slot, sample.clone())));
            }
            assert_eq!(
                client.next_outcomes().await,
                words([record, record]),
                "{replies:?}"
            );
        }
        // A trigger with nothing to report does not last beyond its message.
        plant.set("Many.0", Value::U16(7));
        assert_eq!(client.next_outcomes().await, words([7]));
        plant.set_level([8]);
        assert_eq!(client.next_outcomes().await, []);
    }
}
