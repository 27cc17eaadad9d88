//! Writes: in order, with their true result, and never after they were answered Bad.

use std::time::Duration;

use opcua::types::*;
use tokio::time::{Instant, sleep};

use super::client::{Client, connected};
use super::plant::{Plant, id};
use crate::hub::testing::writable;
use crate::hub::{Branch, Provider, Request};
use crate::security::USERS_FILE;
use crate::tag::{DataType, Status, Value};

#[tokio::test(start_paused = true)]
async fn a_write_is_answered_with_the_devices_result_and_holds_up_no_other_request() {
    let (plant, mut client) = connected().await;
    client.send(client.write_request("Level", 5.0, ""));
    let write = plant.writes().await.remove(0);
    assert_eq!(write.value, Value::U16(5));
    assert_eq!(
        client.read(id("Level"), AttributeId::ValueRank).await,
        Ok((-1).into())
    );
    write.finish(Status::DeviceFailure);
    assert_eq!(client.write_result().await, StatusCode::BadDeviceFailure);
}

#[tokio::test(start_paused = true)]
async fn a_write_that_cannot_be_right_never_reaches_the_device() {
    let (plant, mut client) = connected().await;
    let cases: [(_, Variant, _, _); 11] = [
        ("Level", 70_000.into(), "", StatusCode::BadOutOfRange),
        ("Level", "5".into(), "", StatusCode::BadTypeMismatch),
        ("Level", Variant::Empty, "", StatusCode::BadTypeMismatch),
        ("Level", 5.into(), "0", StatusCode::BadIndexRangeNoData),
        ("Flow", 5.0.into(), "", StatusCode::BadNotWritable),
        ("Invalid", 5.into(), "", StatusCode::BadConfigurationError),
        ("Many", 5.into(), "", StatusCode::BadAttributeIdInvalid),
        ("Code", "x".into(), "0", StatusCode::BadWriteNotSupported),
        (
            "Bytes",
            vec![1u8, 2].into(),
            "3:4",
            StatusCode::BadIndexRangeNoData,
        ),
        (
            "Bytes",
            vec![1u8, 2].into(),
            "0:2",
            StatusCode::BadIndexRangeDataMismatch,
        ),
        (
            "Bytes",
            vec![1u8].into(),
            "0,0",
            StatusCode::BadIndexRangeNoData,
        ),
    ];
    for (name, value, range, status) in cases {
        client.send(client.write_request(name, value.clone(), range));
        assert_eq!(client.write_result().await, status, "{value} to {name}");
    }
    let mut doubtful = client.write_request("Level", 5, "");
    doubtful.nodes_to_write.as_mut().unwrap()[0].value.status = Some(StatusCode::Uncertain);
    client.send(doubtful);
    assert_eq!(
        client.write_result().await,
        StatusCode::BadWriteNotSupported
    );
    assert!(plant.device.take_requests().is_empty());
}

#[tokio::test(start_paused = true)]
async fn bytes_are_written_whole_as_a_byte_string_or_in_part() {
    let (plant, client) = connected().await;
    client.send(client.write_request("Bytes", ByteString::from(&[1u8, 2, 3, 4]), ""));
    client.send(client.write_request("Bytes", vec![8, 9], "2:3"));
    let queued: Vec<_> = plant
        .writes()
        .await
        .iter()
        .map(|write| (write.value.to_string(), write.first_element))
        .collect();
    assert_eq!(
        queued,
        [
            ("[1,2,3,4]".to_owned(), None),
            ("[8,9]".to_owned(), Some(2))
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn writes_keep_their_order_behind_one_whose_address_is_being_validated() {
    let (plant, mut client) = connected().await;
    client.send(client.write_request("40001", 1, ""));
    client.timeout_hint = 100;
    client.send(client.write_request("Level", 2, ""));
    client.timeout_hint = 0;
    (3..=200).for_each(|level| client.send(client.write_request("Level", level, "")));
    assert_eq!(client.write_result().await, StatusCode::BadTimeout);
    let Ok([Request::Lookup(lookup)]) = <[_; 1]>::try_from(plant.device.take_requests()) else {
        panic!("a write overtook the first");
    };
    lookup.accept(writable(DataType::Word));
    sleep(Duration::from_millis(1)).await;
    let queued: Vec<_> = plant
        .writes()
        .await
        .iter()
        .map(|write| write.value.clone())
        .collect();
    assert_eq!(
        queued,
        Vec::from_iter([1].into_iter().chain(3..=200).map(Value::U16))
    );
}

#[tokio::test(start_paused = true)]
async fn a_write_times_out_before_its_client_does_and_is_then_never_sent() {
    let (plant, mut client) = connected().await;
    client.timeout_hint = 2_000;
    let start = Instant::now();
    client.send(client.write_request("Level", 5, ""));
    assert_eq!(
        (client.write_result().await, start.elapsed().as_millis()),
        (StatusCode::BadTimeout, 1_800)
    );
    assert!(!plant.writes().await[0].begin(Instant::now()));
}

#[tokio::test(start_paused = true)]
async fn cancel_withdraws_a_queued_write_but_waits_for_one_that_has_begun() {
    let (plant, mut client) = connected().await;
    (1..=2).for_each(|level| client.send(client.write_request("Level", level, "")));
    let mut writes = plant.writes().await;
    assert!(writes[0].begin(Instant::now()));
    let cancel = CancelRequest {
        request_header: client.header(),
        request_handle: 7,
    };
    assert_eq!(
        client
            .call::<CancelResponse>(cancel)
            .await
            .unwrap()
            .cancel_count,
        2
    );
    assert!(!writes[1].begin(Instant::now()));
    assert_eq!(
        client.write_result().await,
        StatusCode::BadRequestCancelledByClient
    );
    writes.remove(0).finish(Status::Good);
    assert_eq!(client.write_result().await, StatusCode::Good);
}

#[tokio::test(start_paused = true)]
async fn closing_a_session_withdraws_its_queued_writes() {
    let (plant, mut client) = connected().await;
    client.send(client.write_request("Level", 5, ""));
    client.close(true).await;
    assert!(!plant.writes().await[0].begin(Instant::now()));
    assert_eq!(client.write_result().await, StatusCode::BadSessionClosed);
}

#[tokio::test]
async fn only_an_operator_writes_and_the_right_ends_the_moment_it_is_taken_away() {
    let plant = Plant::new();
    let mut viewer = Client::of(&plant).logged_in(Some("viewer")).await;
    let mut operator = viewer.another().logged_in(Some("operator")).await;
    assert_eq!(
        viewer.read(id("Level"), AttributeId::AccessLevel).await,
        Ok(3u8.into())
    );
    assert_eq!(
        viewer.read(id("Level"), AttributeId::UserAccessLevel).await,
        Ok(1u8.into())
    );
    assert_eq!(
        operator
            .read(id("Level"), AttributeId::UserAccessLevel)
            .await,
        Ok(3u8.into())
    );
    let file = plant.home.path().join(USERS_FILE);
    std::fs::write(
        &file,
        std::fs::read_to_string(&file)
            .unwrap()
            .replace("role = 'operator'", "role = 'viewer'"),
    )
    .unwrap();
    operator.shared.accounts.refresh();
    for client in [&mut viewer, &mut operator] {
        client.send(client.write_request("Level", 5, ""));
        assert_eq!(client.write_result().await, StatusCode::BadUserAccessDenied);
    }
    assert!(plant.device.take_requests().is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_address_that_is_being_validated_holds_up_no_write_to_another_device() {
    let (plant, client) = connected().await;
    let mut branch = Branch::new("Stuck");
    branch.set_device("Stuck.PLC", Provider::new());
    plant.hub.mount(branch);
    let mut stuck = client.write_request("Level", 1, "");
    stuck.nodes_to_write.as_mut().unwrap()[0].node_id = NodeId::new(2, "Stuck.PLC.40001");
    let start = Instant::now();
    client.send(stuck);
    client.send(client.write_request("Level", 2, ""));
    assert_eq!(plant.writes().await[0].value, Value::U16(2));
    assert_eq!(start.elapsed(), Duration::ZERO);
}
