//! Monitored items: what they report, and the demand that they make.

use std::time::Duration;

use opcua::types::*;
use tokio::time::Instant;

use super::client::{Client, connected, item, outcome, subscribed, words};
use super::plant::{Plant, id};
use crate::hub::Request;
use crate::tag::{Sample, Timestamp, Value};

/// Good, with the bits that say that a queue overflowed.
const OVERFLOW: u32 = 0x480;

async fn set_mode(client: &mut Client, item: u32, monitoring_mode: MonitoringMode) {
    let request = SetMonitoringModeRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        monitoring_mode,
        monitored_item_ids: Some(vec![item]),
    };
    assert_eq!(
        client
            .call::<SetMonitoringModeResponse>(request)
            .await
            .unwrap()
            .results
            .unwrap(),
        [StatusCode::Good]
    );
}

async fn delete(client: &mut Client, item: u32) -> StatusCode {
    let request = DeleteMonitoredItemsRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        monitored_item_ids: Some(vec![item]),
    };
    client
        .call::<DeleteMonitoredItemsResponse>(request)
        .await
        .unwrap()
        .results
        .unwrap()[0]
}

fn demanded_millis(plant: &Plant) -> Option<u32> {
    match plant.device.take_requests().pop() {
        Some(Request::Demand(demand)) => demand[0].rate.map(|rate| rate.millis()),
        _ => panic!("no news of demand"),
    }
}

#[tokio::test(start_paused = true)]
async fn each_value_keeps_the_timestamp_that_it_came_with() {
    let (plant, mut client) = subscribed().await;
    client
        .monitor("Level", |item| item.requested_parameters.queue_size = 10)
        .await;
    let ticks = [133_000_000_000_000_001, 133_000_000_000_000_002];
    for (level, ticks) in (0..).zip(ticks) {
        plant.publish(
            "Level",
            Sample::good(Value::U16(level), Timestamp::from_ticks(ticks).unwrap()),
        );
    }
    let sent: Vec<_> = client
        .next_values()
        .await
        .iter()
        .map(|value| value.source_timestamp.unwrap().ticks())
        .collect();
    assert_eq!(sent, ticks);
}

#[tokio::test(start_paused = true)]
async fn a_queue_of_one_ends_on_the_latest_value_and_never_overflows() {
    for discard_oldest in [true, false] {
        let (plant, mut client) = subscribed().await;
        client
            .monitor("Level", |item| {
                item.requested_parameters.discard_oldest = discard_oldest
            })
            .await;
        plant.set_level([1, 2, 3]);
        assert_eq!(client.next_outcomes().await, words([3]));
    }
}

#[tokio::test(start_paused = true)]
async fn a_longer_queue_marks_the_value_after_its_gap() {
    for (discard_oldest, expected) in [
        (true, [(3, OVERFLOW), (4, 0), (5, 0)]),
        (false, [(1, 0), (2, 0), (5, OVERFLOW)]),
    ] {
        let (plant, mut client) = subscribed().await;
        let parameters = MonitoringParameters {
            queue_size: 3,
            discard_oldest,
            ..Default::default()
        };
        client
            .monitor("Level", |item| item.requested_parameters = parameters)
            .await;
        plant.set_level(1..=5);
        let sent: Vec<_> = client
            .next_values()
            .await
            .into_iter()
            .map(|value| (value.value.clone().unwrap(), value.status().bits()))
            .collect();
        assert_eq!(
            sent,
            expected.map(|(level, bits)| (Variant::UInt16(level), bits))
        );
        plant.set_level([6, 7]);
        assert_eq!(client.next_outcomes().await, words([6, 7]));
    }
}

#[tokio::test(start_paused = true)]
async fn a_disabled_item_holds_no_demand_and_sends_the_current_value_when_enabled() {
    let (plant, mut client) = subscribed().await;
    let level = client.monitor("Level", |_| {}).await.monitored_item_id;
    plant.set_level([5]);
    assert_eq!(client.next_outcomes().await, words([5]));
    set_mode(&mut client, level, MonitoringMode::Disabled).await;
    assert_eq!(demanded_millis(&plant), None);
    set_mode(&mut client, level, MonitoringMode::Reporting).await;
    assert_eq!(demanded_millis(&plant), Some(100));
    plant.set_level([5]);
    assert_eq!(client.next_outcomes().await, words([5]));
}

#[tokio::test(start_paused = true)]
async fn an_item_says_after_a_second_that_it_has_no_value_and_never_shows_a_stale_one() {
    let (plant, mut client) = subscribed().await;
    plant.set_level([5]);
    client.monitor("Level", |_| {}).await;
    let start = Instant::now();
    assert_eq!(client.next_outcomes().await, []);
    assert_eq!(
        client.next_outcomes().await,
        [Err(StatusCode::BadWaitingForInitialData)]
    );
    assert_eq!(start.elapsed(), Duration::from_secs(1));
}

#[tokio::test(start_paused = true)]
async fn the_sampling_interval_becomes_the_demand() {
    let (plant, mut client) = connected().await;
    client
        .subscribe(|request| request.requested_publishing_interval = 700.0)
        .await
        .unwrap();
    for (asked, granted) in [
        (-1.0, 700),
        (f64::NAN, 700),
        (0.0, 100),
        (1.0, 10),
        (250.5, 251),
    ] {
        let created = client
            .monitor("Level", |item| {
                item.requested_parameters.sampling_interval = asked
            })
            .await;
        assert_eq!(
            (created.revised_sampling_interval, demanded_millis(&plant)),
            (granted.into(), Some(granted))
        );
        assert_eq!(
            delete(&mut client, created.monitored_item_id).await,
            StatusCode::Good
        );
        assert_eq!(
            delete(&mut client, created.monitored_item_id).await,
            StatusCode::BadMonitoredItemIdInvalid
        );
        assert_eq!(demanded_millis(&plant), None);
    }
}

#[tokio::test(start_paused = true)]
async fn modifying_an_item_changes_its_rate_and_queue_and_repeats_nothing() {
    let (plant, mut client) = subscribed().await;
    let monitored_item_id = client
        .monitor("Level", |item| item.requested_parameters.queue_size = 10)
        .await
        .monitored_item_id;
    plant.set_level(1..=3);
    let requested_parameters = MonitoringParameters {
        sampling_interval: 500.0,
        queue_size: 1,
        discard_oldest: true,
        ..Default::default()
    };
    let items_to_modify = Some(vec![MonitoredItemModifyRequest {
        monitored_item_id,
        requested_parameters,
    }]);
    let request = ModifyMonitoredItemsRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        items_to_modify,
        ..Default::default()
    };
    client
        .call::<ModifyMonitoredItemsResponse>(request)
        .await
        .unwrap();
    assert_eq!(demanded_millis(&plant), Some(500));
    assert_eq!(client.next_outcomes().await, words([3]));
    plant.set_level([3]);
    assert_eq!(client.next_outcomes().await, []);
}

#[tokio::test(start_paused = true)]
async fn a_sampling_item_reports_only_when_its_trigger_does() {
    let (plant, mut client) = subscribed().await;
    let trigger = client.monitor("Code", |_| {}).await.monitored_item_id;
    let level = client
        .monitor("Level", |item| {
            item.monitoring_mode = MonitoringMode::Sampling
        })
        .await
        .monitored_item_id;
    let request = SetTriggeringRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        triggering_item_id: trigger,
        links_to_add: Some(vec![level, 99]),
        links_to_remove: None,
    };
    let added = client
        .call::<SetTriggeringResponse>(request)
        .await
        .unwrap()
        .add_results
        .unwrap();
    assert_eq!(
        added,
        [StatusCode::Good, StatusCode::BadMonitoredItemIdInvalid]
    );
    plant.set_level([5]);
    assert_eq!(client.next_outcomes().await, []);
    plant.set("Code", Value::text("A"));
    assert_eq!(
        client.next_outcomes().await,
        [Ok("A".into()), Ok(5u16.into())]
    );
    // The item that takes a deleted one's place inherits neither its link nor its value.
    plant.set_level([6]);
    delete(&mut client, level).await;
    client
        .monitor("Many.0", |item| {
            item.monitoring_mode = MonitoringMode::Sampling
        })
        .await;
    plant.set("Many.0", Value::U16(7));
    plant.set("Code", Value::text("B"));
    assert_eq!(client.next_outcomes().await, [Ok("B".into())]);
}

#[tokio::test(start_paused = true)]
async fn the_servers_own_variables_and_other_attributes_can_be_monitored() {
    let (_plant, mut client) = subscribed().await;
    let sessions =
        VariableId::Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSessionCount;
    client.monitor_all(vec![item(sessions.into())]).await;
    client
        .monitor("Level", |item| {
            item.item_to_monitor.attribute_id = AttributeId::ValueRank as u32
        })
        .await;
    let first = client.next_values().await;
    assert_eq!(
        (
            outcome(&first[0]),
            outcome(&first[1]),
            first[1].source_timestamp
        ),
        (Ok(1u32.into()), Ok((-1).into()), None)
    );
    let _second = client.another().logged_in(None).await;
    assert_eq!(client.next_outcomes().await, [Ok(2u32.into())]);
}

#[tokio::test(start_paused = true)]
async fn items_and_queue_places_are_limited_and_given_back() {
    let mut plant = Plant::new();
    let limits = &mut plant.settings.opcua.limits;
    (
        limits.monitored_items,
        limits.queue_size,
        limits.queued_values,
    ) = (3, 10, 12);
    let mut client = Client::of(&plant).logged_in(None).await;
    client.subscribe(|_| {}).await.unwrap();
    let mut greedy = item(id("Level"));
    greedy.requested_parameters.queue_size = 99;
    for _ in 0..2 {
        let created = client.monitor_all(vec![greedy.clone(); 4]).await;
        assert_eq!(
            Vec::from_iter(created.iter().map(|one| one.revised_queue_size)),
            [10, 4, 1, 0]
        );
        assert_eq!(created[3].status_code, StatusCode::BadTooManyMonitoredItems);
        for one in created {
            delete(&mut client, one.monitored_item_id).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_mode_that_does_not_exist_is_refused_as_such() {
    let (_plant, mut client) = subscribed().await;
    let request = SetMonitoringModeRequest {
        request_header: client.header(),
        subscription_id: client.subscription,
        monitoring_mode: MonitoringMode::Reporting,
        monitored_item_ids: Some(vec![
            client.monitor("Level", |_| {}).await.monitored_item_id,
        ]),
    };
    // The mode comes before the list's length and its one id.
    client.send_edited(request, |bytes| *bytes.iter_mut().nth_back(11).unwrap() = 3);
    assert_eq!(
        client.receive::<SetMonitoringModeResponse>().await.err(),
        Some(StatusCode::BadMonitoringModeInvalid)
    );
}
