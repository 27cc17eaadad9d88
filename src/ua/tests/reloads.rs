//! Monitored items while their tags are deleted, replaced and restored.

use std::time::Duration;

use opcua::types::*;
use tokio::time::sleep;

use super::client::{Client, subscribed, words};
use super::plant::{Plant, id};
use crate::hub::testing::writable;
use crate::hub::{Branch, Provider, Request, TagInfo};
use crate::tag::{DataType, ScanRate, Value};
use crate::ua::session::follow_names;

async fn following() -> (Plant, Client) {
    let (plant, client) = subscribed().await;
    let shared = client.shared.clone();
    tokio::spawn(async move { follow_names(&shared).await });
    (plant, client)
}

/// Gives the plant a new device with only these tags, and returns the old one.
async fn restart(plant: &mut Plant, tags: &[(&str, TagInfo)]) -> Provider {
    let old = std::mem::replace(&mut plant.device, Provider::new());
    let mut branch = Branch::new("Line");
    branch.set_device("Line.PLC", plant.device.clone());
    for (name, info) in tags {
        branch.add_tag(
            plant
                .device
                .add_tag(format!("Line.PLC.{name}"), info.clone()),
        );
    }
    plant.hub.mount(branch);
    sleep(Duration::from_millis(1)).await;
    old
}

async fn accept_next_address(plant: &Plant) {
    for request in plant.device.requests().await {
        if let Request::Lookup(lookup) = request {
            lookup.accept(writable(DataType::Word));
        }
    }
    sleep(Duration::from_millis(1)).await;
}

#[tokio::test(start_paused = true)]
async fn a_deleted_tag_turns_bad_and_gives_values_again_when_it_returns() {
    let (mut plant, mut client) = following().await;
    client.monitor("Level", |_| {}).await;
    plant.set_level([5]);
    assert_eq!(client.next_outcomes().await, words([5]));
    plant.hub.unmount("Line");
    assert_eq!(
        client.next_outcomes().await,
        [Err(StatusCode::BadNodeIdUnknown)]
    );
    assert_eq!(
        restart(&mut plant, &[("Level", writable(DataType::String))])
            .await
            .watched_count(),
        0
    );
    plant.set("Level", Value::text("full"));
    assert_eq!(client.next_outcomes().await, [Ok("full".into())]);
}

#[tokio::test(start_paused = true)]
async fn a_replaced_tag_repeats_nothing_but_its_old_value_does_not_stay_good_unconfirmed() {
    let (mut plant, mut client) = following().await;
    client.monitor("Level", |_| {}).await;
    plant.set_level([5]);
    client.next_values().await;
    let level = [("Level", writable(DataType::Word))];
    restart(&mut plant, &level).await;
    plant.set_level([5]);
    assert_eq!(client.next_outcomes().await, []);
    restart(&mut plant, &level).await;
    sleep(Duration::from_secs(1)).await;
    assert_eq!(
        client.next_outcomes().await,
        [Err(StatusCode::BadWaitingForInitialData)]
    );
}

#[tokio::test(start_paused = true)]
async fn a_percent_deadband_and_the_tags_own_rate_follow_the_new_tag() {
    let (mut plant, mut client) = following().await;
    let filter = ExtensionObject::new(DataChangeFilter {
        trigger: DataChangeTrigger::StatusValue,
        deadband_type: DeadbandType::Percent as u32,
        deadband_value: 10.0,
    });
    client
        .monitor("Flow", |item| {
            item.requested_parameters = MonitoringParameters {
                filter,
                queue_size: 10,
                ..Default::default()
            }
        })
        .await;
    let scan_rate = ScanRate::from_millis(700);
    restart(
        &mut plant,
        &[(
            "Flow",
            TagInfo {
                range: Some([0.0, 20.0]),
                scan_rate,
                ..writable(DataType::Word)
            },
        )],
    )
    .await;
    assert!(
        matches!(&plant.device.take_requests()[..], [Request::Demand(demand)] if demand[0].rate == Some(scan_rate))
    );
    [0, 1, 3]
        .into_iter()
        .for_each(|flow| plant.set("Flow", Value::U16(flow)));
    assert_eq!(client.next_outcomes().await, words([0, 3]));
}

#[tokio::test(start_paused = true)]
async fn a_dynamic_address_is_put_to_the_new_profile_until_it_answers() {
    let (mut plant, mut client) = following().await;
    let registration = RegisterNodesRequest {
        request_header: client.header(),
        nodes_to_register: Some(vec![id("40001")]),
    };
    client.send(registration);
    accept_next_address(&plant).await;
    client.drain();
    client.monitor("40001", |_| {}).await;
    let old = restart(&mut plant, &[]).await;
    sleep(Duration::from_millis(1_100)).await;
    assert_eq!(client.next_outcomes().await, [Err(StatusCode::BadTimeout)]);
    assert!(
        old.take_requests()
            .iter()
            .any(|request| matches!(request, Request::Release(_)))
    );
    plant.device.take_requests();
    accept_next_address(&plant).await;
    assert_eq!(plant.device.watched_count(), 1);
}
