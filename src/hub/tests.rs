use std::time::Duration;

use tokio::time::{Instant, advance};

use super::testing::{Recorder, tag_at, writable, write_of};
use super::*;
use crate::tag::{DataType, Sample, ScanRate, Status, Timestamp, Value};

const SECOND: Duration = Duration::from_secs(1);

fn plant() -> (Hub, Provider, [Tag; 2]) {
    let (hub, provider) = (Hub::new(2), Provider::new());
    let mut branch = Branch::new("Line");
    branch.set_device("Line.PLC", provider.clone());
    let tags = ["Line.PLC.Tank.Level", "Line.PLC.Setpoint"].map(|path| {
        let tag = provider.add_tag(path.into(), writable(DataType::Word));
        branch.add_tag(tag.clone());
        tag
    });
    hub.mount(branch);
    (hub, provider, tags)
}

fn word(tag: &Tag, value: u16) -> (Slot, Sample) {
    (
        tag.slot(),
        Sample::good(Value::U16(value), Timestamp::now()),
    )
}

fn values(samples: Vec<Sample>) -> Vec<Result<Value, Status>> {
    let outcome = |sample: Sample| sample.value.ok_or(sample.status);
    samples.into_iter().map(outcome).collect()
}

fn demanded_millis(provider: &Provider) -> Vec<Option<u32>> {
    match provider.take_requests().first() {
        Some(Request::Demand(all)) => all.iter().map(|d| d.rate.map(ScanRate::millis)).collect(),
        _ => Vec::new(),
    }
}

fn queued_writes(provider: &Provider) -> Vec<QueuedWrite> {
    let writes = |request| match request {
        Request::Write(writes) => writes,
        _ => Vec::new(),
    };
    provider
        .take_requests()
        .into_iter()
        .flat_map(writes)
        .collect()
}

#[test]
fn names_match_in_any_case_and_keep_their_spelling() {
    let (hub, ..) = plant();
    assert_eq!(
        tag_at(&hub, "LINE.plc.tank.LEVEL").path(),
        "Line.PLC.Tank.Level"
    );
    let Some(Node::Folder(device)) = hub.find("line.plc") else {
        panic!("no device");
    };
    let children: Vec<_> = device.children().iter().map(Node::path).collect();
    assert_eq!(children, ["Line.PLC.Tank", "Line.PLC.Setpoint"]);
}

#[test]
fn demand_is_the_fastest_watch_and_ends_with_the_last() {
    let (_, provider, [level, _]) = plant();
    let sink = Recorder::new();
    let (slow, fast) = (sink.watch(&level, 1_000), sink.watch(&level, 100));
    assert_eq!(demanded_millis(&provider), [Some(100)]);
    drop(sink.watch(&level, 500));
    assert_eq!(demanded_millis(&provider), []);
    drop(fast);
    assert_eq!(demanded_millis(&provider), [Some(1_000)]);
    drop(slow);
    assert_eq!(demanded_millis(&provider), [None]);
    assert_eq!(std::sync::Arc::strong_count(&sink), 1);
}

#[test]
fn one_batch_is_one_delivery_of_what_changed() {
    let (_, provider, [level, setpoint]) = plant();
    let sink = Recorder::new();
    let _watches = [sink.watch(&level, 100), sink.watch(&setpoint, 100)];
    provider.publish([word(&level, 1), word(&setpoint, 2)]);
    provider.publish([word(&level, 1), word(&setpoint, 3)]);
    provider.publish([word(&level, 1), word(&setpoint, 3)]);
    let sizes: Vec<_> = sink.take_batches().iter().map(Vec::len).collect();
    assert_eq!(sizes, [2, 1]);
}

#[test]
fn a_new_watch_gets_a_polled_value_but_not_a_leftover() {
    let (_, provider, [level, _]) = plant();
    let (first, second) = (Recorder::new(), Recorder::new());
    provider.publish([word(&level, 1)]);
    let _first = first.watch(&level, 100);
    assert_eq!(first.take_samples(), []);
    provider.publish([word(&level, 1)]);
    let _second = second.watch(&level, 100);
    assert_eq!(values(first.take_samples()), [Ok(Value::U16(1))]);
    assert_eq!(values(second.take_samples()), [Ok(Value::U16(1))]);
}

#[tokio::test(start_paused = true)]
async fn a_read_asks_the_provider_unless_max_age_admits_the_store() {
    let (_, provider, tags) = plant();
    provider.publish([word(&tags[0], 1)]);
    advance(2 * SECOND).await;
    provider.publish([word(&tags[1], 2)]);
    let reading = read(&tags, SECOND, None);
    let Some(Request::Refresh(refresh)) = provider.take_requests().pop() else {
        panic!("no refresh");
    };
    assert_eq!(refresh.slots().collect::<Vec<_>>(), [tags[0].slot()]);
    provider.publish([word(&tags[0], 7)]);
    refresh.finish();
    assert_eq!(
        values(reading.await),
        [Ok(Value::U16(7)), Ok(Value::U16(2))]
    );
}

#[tokio::test(start_paused = true)]
async fn a_read_past_its_deadline_keeps_what_came_in_time() {
    let (_, provider, tags) = plant();
    provider.publish([word(&tags[1], 1)]);
    advance(SECOND).await;
    let reading = read(&tags, Duration::ZERO, Some(Instant::now() + SECOND));
    provider.publish([word(&tags[0], 7)]);
    assert_eq!(
        values(reading.await),
        [Ok(Value::U16(7)), Err(Status::Timeout)]
    );
}

#[tokio::test(start_paused = true)]
async fn a_suspended_provider_has_all_its_requests_answered_and_sends_none() {
    let (_, provider, tags) = plant();
    let (recorder, silent) = (Recorder::new(), Status::NoCommunication);
    let _watch = recorder.watch(&tags[0], 100);
    provider.publish([(
        tags[0].slot(),
        Sample::good(Value::U16(1), Timestamp::now()),
    )]);
    let writes = [1, 2].map(|value| Write::new(tags[0].clone(), Value::U16(value)));
    let (reading, writing) = (read(&tags, Duration::ZERO, None), write(&writes, None));
    let mut held = provider.take_requests();
    let Some(Request::Write(queued)) = held.pop() else {
        panic!("no writes");
    };
    let start = Instant::now();
    assert!(queued[0].begin(start));

    assert!(provider.suspend(Status::InternalError) && !provider.suspend(silent));
    assert_eq!(writing.results().await, [silent, Status::InternalError]);
    assert!(queued[0].is_answered() && !queued[1].begin(start));
    let _later_watch = recorder.watch(&tags[1], 100);
    let statuses = |samples: Vec<Sample>| Vec::from_iter(samples.iter().map(|one| one.status));
    let stuck = Status::InternalError;
    assert_eq!(
        statuses(recorder.take_samples()),
        [Status::Good, stuck, stuck]
    );
    assert_eq!(statuses(reading.await)[0], stuck);
    assert_eq!(
        statuses(read(&tags[..1], Duration::ZERO, None).await),
        [stuck]
    );
    assert_eq!(write(&writes, None).results().await, [stuck; 2]);
    assert_eq!(start.elapsed(), Duration::ZERO);

    assert!(provider.resume() && !provider.resume());
    let _writing = write(&writes, None);
    assert!(matches!(
        provider.take_requests().pop(),
        Some(Request::Write(_))
    ));
}

#[tokio::test(start_paused = true)]
async fn a_write_outdates_the_stored_value() {
    let (_, provider, [level, _]) = plant();
    provider.publish([word(&level, 1)]);
    write(&[write_of(&level, Value::U16(2))], None);
    queued_writes(&provider).remove(0).finish(Status::Good);
    let _reading = read(&[level], Duration::MAX, None);
    assert!(matches!(
        provider.take_requests()[..],
        [Request::Refresh(_)]
    ));
}

#[tokio::test(start_paused = true)]
async fn a_write_answered_bad_can_no_longer_begin() {
    let (_, provider, tags) = plant();
    let writes = tags.each_ref().map(|tag| write_of(tag, Value::I64(5)));
    let pending = write(&writes, Some(Instant::now() + SECOND));
    let [begun, queued] = <[_; 2]>::try_from(queued_writes(&provider)).ok().unwrap();
    assert_eq!(begun.value, Value::U16(5));
    assert!(begun.begin(Instant::now()));
    let device = async {
        tokio::time::sleep(2 * SECOND).await;
        begun.finish(Status::Good);
    };
    let (results, ()) = tokio::join!(pending.results(), device);
    assert_eq!(results, [Status::Good, Status::Timeout]);
    assert!(!queued.begin(Instant::now()));
}

#[tokio::test]
async fn refused_withdrawn_and_abandoned_writes_say_why() {
    let (_, provider, [level, _]) = plant();
    let attempts = [Value::I32(-1), Value::text("1"), Value::U16(1)];
    let pending = write(&attempts.map(|value| write_of(&level, value)), None);
    pending.withdraw();
    let expected = [
        Status::OutOfRange,
        Status::TypeMismatch,
        Status::RequestCancelledByClient,
    ];
    assert_eq!(pending.results().await, expected);
    provider.close();
    let pending = write(&[write_of(&level, Value::U16(1))], None);
    assert_eq!(pending.results().await, [Status::OutOfService]);
}

#[tokio::test(start_paused = true)]
async fn a_watched_name_follows_its_tag_and_an_unanswered_address_is_asked_again() {
    let (hub, provider, [level, _]) = plant();
    let (sink, names) = (
        Recorder::new(),
        ["Line.PLC.Tank.Level", "Line.PLC.7"].map(String::from),
    );
    let watches = hub.watch_names(
        names.into(),
        sink.clone(),
        ScanRate::default(),
        Delivery::Changes,
    );
    tokio::spawn(watches.await.follow());
    provider.publish([word(&level, 1)]);
    assert_eq!(
        values(sink.take_samples()),
        [Err(Status::Timeout), Ok(Value::U16(1))]
    );
    provider.take_requests();
    let Some(Request::Lookup(lookup)) = provider.requests().await.pop() else {
        panic!("not asked again");
    };
    lookup.accept(writable(DataType::Word));
    tokio::time::sleep(SECOND).await;
    assert_eq!(provider.watched_count(), 2);

    let (successor, mut branch) = (Provider::new(), Branch::new("Line"));
    let level = successor.add_tag(level.path().into(), writable(DataType::Word));
    branch.add_tag(level.clone());
    hub.mount(branch);
    tokio::time::sleep(SECOND).await;
    successor.publish([word(&level, 2)]);
    let expected = [
        Err(Status::WaitingForInitialData),
        Err(Status::NodeIdUnknown),
        Ok(Value::U16(2)),
    ];
    assert_eq!(values(sink.take_samples()), expected);
    assert_eq!(provider.watched_count(), 0);
}

#[tokio::test]
async fn dynamic_tags_are_shared_limited_and_forgotten() {
    let (hub, provider, _) = plant();
    let resolution = hub.resolve([
        "line.plc.a.b@c@word",
        "Line.PLC.@",
        "Line.PLC.3",
        "Line.X.1",
    ]);
    let mut asked = Vec::new();
    for request in provider.take_requests() {
        if let Request::Lookup(lookup) = request {
            asked.push((lookup.address.clone(), lookup.declared.map(|d| d.element)));
            lookup.accept(writable(DataType::Word));
        }
    }
    assert_eq!(
        asked,
        [("a.b@c".into(), Some(DataType::Word)), ("@".into(), None)]
    );
    let nodes = resolution.nodes(None).await;
    let refusals: Vec<_> = nodes
        .iter()
        .map(|node| node.as_ref().err().copied())
        .collect();
    let expected = [
        None,
        None,
        Some(Status::ResourceUnavailable),
        Some(Status::NodeIdUnknown),
    ];
    assert_eq!(refusals, expected);

    assert!(hub.resolve(["Line.PLC.@"]).nodes(None).await[0].is_ok());
    assert!(provider.take_requests().is_empty());
    drop(nodes);
    let requests = provider.take_requests();
    assert!(matches!(
        requests[..],
        [Request::Release(_), Request::Release(_)]
    ));
}
