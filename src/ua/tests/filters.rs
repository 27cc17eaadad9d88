//! Which changes a monitored item reports.

use opcua::types::*;

use super::client::{item, subscribed, words};
use crate::tag::{Sample, Status, Timestamp, Value};

fn filter(
    trigger: DataChangeTrigger,
    deadband: DeadbandType,
    deadband_value: f64,
) -> impl FnOnce(&mut MonitoredItemCreateRequest) {
    move |item| {
        item.requested_parameters.queue_size = 10;
        item.requested_parameters.filter = ExtensionObject::new(DataChangeFilter {
            trigger,
            deadband_type: deadband as u32,
            deadband_value,
        });
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_of_status_alone_is_sent_without_a_filter() {
    let (plant, mut client) = subscribed().await;
    client.monitor("Level", |_| {}).await;
    plant.set_level([5]);
    assert_eq!(client.next_outcomes().await, words([5]));
    plant.publish(
        "Level",
        Sample {
            status: Status::Uncertain,
            ..Sample::good(Value::U16(5), Timestamp::now())
        },
    );
    assert_eq!(client.next_outcomes().await, [Err(StatusCode::Uncertain)]);
}

#[tokio::test(start_paused = true)]
async fn triggers_and_deadbands_choose_what_is_sent() {
    use DataChangeTrigger::{StatusValue, StatusValueTimestamp};

    let cases: [(_, _, _, &[f64]); 4] = [
        (DataChangeTrigger::Status, DeadbandType::None, 0.0, &[0.0]),
        (
            StatusValueTimestamp,
            DeadbandType::None,
            0.0,
            &[0.0, 0.0, 3.0, 6.0, 11.0],
        ),
        (StatusValue, DeadbandType::Absolute, 5.0, &[0.0, 6.0]),
        (StatusValue, DeadbandType::Percent, 5.0, &[0.0, 11.0]),
    ];
    for (trigger, deadband, width, expected) in cases {
        let (plant, mut client) = subscribed().await;
        client
            .monitor("Flow", filter(trigger, deadband, width))
            .await;
        for (ticks, flow) in (1..).zip([0.0, 0.0, 3.0, 6.0, 11.0]) {
            plant.publish(
                "Flow",
                Sample::good(Value::F64(flow), Timestamp::from_ticks(ticks).unwrap()),
            );
        }
        plant.fail("Flow", Status::NotConnected);
        let expected = expected
            .iter()
            .map(|flow| Ok((*flow).into()))
            .chain([Err(StatusCode::BadNotConnected)]);
        assert_eq!(client.next_outcomes().await, Vec::from_iter(expected));
    }
}

#[tokio::test(start_paused = true)]
async fn an_item_that_cannot_be_made_has_its_own_status() {
    let (_plant, mut client) = subscribed().await;
    let cases = [
        (
            "Level",
            DeadbandType::Percent,
            5.0,
            StatusCode::BadDeadbandFilterInvalid,
        ),
        (
            "Flow",
            DeadbandType::Percent,
            101.0,
            StatusCode::BadDeadbandFilterInvalid,
        ),
        (
            "Flow",
            DeadbandType::Absolute,
            f64::NAN,
            StatusCode::BadDeadbandFilterInvalid,
        ),
        (
            "Code",
            DeadbandType::Absolute,
            1.0,
            StatusCode::BadFilterNotAllowed,
        ),
        (
            "Many",
            DeadbandType::None,
            0.0,
            StatusCode::BadAttributeIdInvalid,
        ),
    ];
    for (name, deadband, width, status) in cases {
        assert_eq!(
            client
                .monitor(
                    name,
                    filter(DataChangeTrigger::StatusValue, deadband, width)
                )
                .await
                .status_code,
            status,
            "{name}"
        );
    }
    assert_eq!(
        client
            .monitor_all(vec![item(NodeId::new(2, "Nowhere"))])
            .await[0]
            .status_code,
        StatusCode::BadNodeIdUnknown
    );
}

#[tokio::test(start_paused = true)]
async fn an_item_on_part_of_an_array_ignores_the_rest() {
    let (plant, mut client) = subscribed().await;
    client
        .monitor("Bytes", |item| {
            item.item_to_monitor.index_range = NumericRange::Range(1, 2);
            item.requested_parameters.queue_size = 10;
        })
        .await;
    for bytes in [[0, 1, 2, 3], [9, 1, 2, 9], [9, 1, 7, 9]] {
        plant.set("Bytes", Value::array(bytes.map(Value::U8).into()));
    }
    assert_eq!(
        client.next_outcomes().await,
        [Ok(vec![1u8, 2].into()), Ok(vec![1u8, 7].into())]
    );
}
