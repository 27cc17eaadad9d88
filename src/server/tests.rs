//! What follows a panic. A sink runs on its provider's thread, so one that panics ends that.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::providers::Providers;
use crate::events::testing::Captured;
use crate::hub::testing::{Recorder, tag_at, write_of};
use crate::hub::{self, Delivery, Hub, Sink, Tag, Update, Watch};
use crate::project::testing::home_with;
use crate::project::{Applier, Project};
use crate::tag::{Sample, ScanRate, Status, Value};

const CHANNEL: &str = "
    name = 'C'
    driver = 'simulator'
    [[device]]
    name = 'D'
    tags = [{ name = 'A', address = 'K0' }, { name = 'Count', address = 'R0' }]
    [[device]]
    name = 'Other'
    tags = [{ name = 'A', address = 'K0' }]";
const ADVANCED: &str = "[[derived]]\nname = 'Copy'\nexpression = 'TAG(C.D.Count)'\nrate_ms = 10";

/// Panics once, on a thread other than the test's.
struct PanickingSink {
    is_set: AtomicBool,
    test: std::thread::ThreadId,
}

impl Sink for PanickingSink {
    fn deliver(&self, _: &[Update]) {
        if std::thread::current().id() != self.test && self.is_set.swap(false, Ordering::Relaxed) {
            panic!("a trap was set");
        }
    }
}

fn trap(tag: &Tag) -> Watch {
    let sink: Arc<dyn Sink> = Arc::new(PanickingSink {
        is_set: true.into(),
        test: std::thread::current().id(),
    });
    tag.watch(&sink, 0, ScanRate::from_millis(10), Delivery::EverySample)
}

/// Runs `test` beside the providers of a project, and returns what was logged.
async fn beside_providers(test: impl AsyncFnOnce(&Hub)) -> Vec<String> {
    let home = home_with(&[
        ("config/channels/c.toml", CHANNEL),
        ("config/advanced-tags.toml", ADVANCED),
    ]);
    let (log, hub, stop) = (Captured::start(), Hub::new(10), CancellationToken::new());
    let project = Project::load(home.path()).unwrap();
    let (providers, errors) = Providers::load(&project, &hub, Arc::default()).await;
    assert_eq!(errors, []);
    let (_applier, changes) = Applier::new();
    let tested = async {
        timeout(Duration::from_secs(60), test(&hub)).await.unwrap();
        stop.cancel();
    };
    tokio::join!(providers.serve(changes, &stop), tested);
    log.take()
}

async fn until(mut condition: impl AsyncFnMut() -> bool) {
    while !condition().await {
        sleep(Duration::from_millis(10)).await;
    }
}

async fn read(hub: &Hub, path: &str) -> Sample {
    let samples = hub::read(&[tag_at(hub, path)], Duration::ZERO, None).await;
    samples[0].clone()
}

async fn write(tag: &Tag, value: Value) -> Status {
    hub::write(&[write_of(tag, value)], None).results().await[0]
}

#[tokio::test]
async fn a_device_that_panics_is_bad_until_it_has_been_restarted_alone() {
    let log = beside_providers(async |hub| {
        let (tag, other) = (tag_at(hub, "C.D.A"), tag_at(hub, "C.Other.A"));
        assert_eq!(write(&other, Value::U16(7)).await, Status::Good);
        let recorder = Recorder::new();
        let _watches = (recorder.watch(&tag, 10), trap(&tag));
        let is_spoilt = |sample: &Sample| sample.status == Status::InternalError;
        until(async || recorder.take_samples().iter().any(is_spoilt)).await;
        assert!(write(&tag, Value::U16(1)).await.is_bad());

        until(async || tag.is_retired()).await;
        assert_eq!(read(hub, "C.D.A").await.value, Some(Value::U16(0)));
        assert_eq!(
            write(&tag_at(hub, "C.D.A"), Value::U16(2)).await,
            Status::Good
        );
        assert_eq!(read(hub, "C.Other.A").await.value, Some(Value::U16(7)));
    })
    .await;
    assert_eq!(log.len(), 2, "{log:?}");
    assert!(log[0].starts_with("C.D: BadInternalError: the driver has crashed"));
    assert!(log[0].ends_with("a trap was set"));
    assert_eq!(log[1], "C: the channel runs again");
}

#[tokio::test]
async fn a_device_that_was_switched_off_stays_off_after_a_panic() {
    beside_providers(async |hub| {
        let tag = tag_at(hub, "C.Other.A");
        let switch = tag_at(hub, "C.Other._System._Enabled");
        assert_eq!(write(&switch, Value::Bool(false)).await, Status::Good);
        let _trap = trap(&tag);
        until(async || tag.is_retired()).await;
        assert_eq!(read(hub, "C.Other.A").await.status, Status::OutOfService);
    })
    .await;
}

#[tokio::test]
async fn advanced_tags_are_restarted_after_a_panic() {
    let log = beside_providers(async |hub| {
        let tag = tag_at(hub, "_AdvancedTags.Copy");
        let _trap = trap(&tag);
        until(async || tag.is_retired()).await;
        until(async || read(hub, "_AdvancedTags.Copy").await.status == Status::Good).await;
    })
    .await;
    assert_eq!(
        log,
        ["_AdvancedTags: their thread has ended, and is started again"]
    );
}

#[test]
fn the_limit_on_devices_allows_for_the_stack_of_each() {
    const { assert!(crate::project::DEVICE_STACK_BYTES > crate::script::THREAD_STACK_BYTES) };
}
