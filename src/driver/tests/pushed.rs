//! Tags that `onData` returns while a request is pending, and their source times.

use super::*;
use crate::tag::Timestamp;

/// A message is a list such as `e=1,a=2`. It completes a request if it ends with `;`.
const LISTING: &str = "
    function onData({ data, tags: pending }) {
        const message = String.fromCharCode(...data);
        const tags = message.replace(';', '').split(',').filter(Boolean).map(part => {
            const [address, value, time] = part.split('=');
            return { address, value, timestamp: isNaN(time) ? time : +time };
        });
        return { action: message.endsWith(';') || !pending ? 'Complete' : 'Receive', tags };
    }";

/// `e` is watched, and has had its one poll.
async fn with_events(script: &str) -> (Fixture, Watched) {
    let fixture = Fixture::scripted(script, "");
    fixture.device.respond(|_| vec![text("e=0;")]);
    let events = fixture.watch("e", 60_000).await;
    pass(10).await;
    assert_eq!(events.changes(), [word(0)]);
    (fixture, events)
}

#[test]
fn events_during_a_read_or_a_write_of_another_tag_all_arrive() {
    run(async {
        let (fixture, events) = with_events(LISTING).await;
        fixture
            .device
            .respond(|_| ["e=1", "e=2,e=3", "e=4,a=9,e=5;"].map(text).into());
        assert_eq!(fixture.read("a").await, word(9));
        assert_eq!(events.changes(), [1, 2, 3, 4, 5].map(word));
        assert_eq!(fixture.write("a", Value::U16(1)).await, Status::Good);
        let samples = events.recorder.take_samples();
        assert!(samples.iter().all(|sample| sample.pushed));
        assert!(samples[1].source_time < samples[2].source_time);
        assert_eq!(
            Vec::from_iter(samples.into_iter().map(outcome)),
            [1, 2, 3, 4, 5].map(word)
        );
    });
}

#[test]
fn events_for_the_tag_that_is_being_read_arrive_in_order_before_its_answer() {
    run(async {
        let (fixture, events) = with_events(LISTING).await;
        fixture
            .device
            .respond(|_| ["e=1", "e=2,e=3,e=4;"].map(text).into());
        assert_eq!(fixture.read("e").await, word(4));
        let samples = events.recorder.take_samples();
        assert!(samples[1..].is_sorted_by(|a, b| a.source_time < b.source_time));
        assert_eq!(
            Vec::from_iter(samples.into_iter().map(outcome)),
            [1, 2, 3, 4].map(word)
        );
    });
}

#[test]
fn half_a_value_in_the_requests_own_tags_and_an_unconfirmed_write_are_never_shown() {
    for tags in [
        "info.tags",
        "[{ ...info.tags[0] }]",
        "[{ address: 'e' }]",
        "7",
        "[null]",
    ] {
        run(async {
            let script = format!(
                "function onData(info) {{
                    if (info.data.length > 1) return {{ action: 'Complete', tags: [{{ address: 'e', value: 0 }}] }};
                    info.tags[0].value = 4;
                    return {{ action: 'Receive', tags: {tags} }};
                }}"
            );
            let (fixture, events) = with_events(&script).await;
            fixture.device.respond(|_| ["4", "2;"].map(text).into());
            assert_eq!(fixture.read("e").await, word(0), "{tags}");
            assert_eq!(events.changes(), [], "{tags}");
        });
    }
    run(async {
        let (fixture, events) = with_events(LISTING).await;
        fixture
            .device
            .respond(|_| ["e=5", "e=5,e=5;"].map(text).into());
        assert_eq!(fixture.write("e", Value::U16(5)).await, Status::Good);
        assert_eq!(events.changes(), []);
    });
}

#[test]
fn a_timestamp_becomes_the_source_time_and_a_wrong_one_is_logged_once() {
    run(async {
        let (fixture, events) = with_events(LISTING).await;
        fixture.device.push(text(
            "e=1=1700000000000.25,e=2=2023-11-14T22:13:20.5Z,e=3=noon",
        ));
        fixture.device.push(text("e=4=noon"));
        pass(1).await;
        let samples = events.recorder.take_samples();
        let time = |text| Timestamp::from_utc(Timestamp::parse(text).unwrap()).unwrap();
        assert_eq!(samples[0].source_time, time("2023-11-14T22:13:20.00025Z"));
        assert_eq!(samples[1].source_time, time("2023-11-14T22:13:20.5Z"));
        assert!(samples[1].server_time > samples[1].source_time);
        assert_eq!(samples[3].source_time, samples[3].server_time);
        assert_eq!(
            fixture
                .logged("`timestamp` \"noon\", which is ignored")
                .len(),
            1
        );
    });
}

#[test]
fn a_value_that_does_not_fit_is_quoted_in_the_log() {
    run(async {
        let (fixture, _events) = with_events(LISTING).await;
        fixture
            .device
            .respond(|_| vec![text("e=70000,a=24.03.2025;")]);
        assert_eq!(fixture.read("a").await, Err(Status::TypeMismatch));
        let logged = fixture.logged("the profile returned");
        assert!(
            logged[0].ends_with("returned \"24.03.2025\" for a Word)"),
            "{logged:?}"
        );
        assert!(
            logged[1].ends_with("returned \"70000\" for a Word)"),
            "{logged:?}"
        );
    });
}

#[test]
fn events_do_not_keep_a_request_from_timing_out() {
    run(async {
        let (fixture, events) = with_events(LISTING).await;
        fixture.device.respond(|_| Vec::new());
        let start = Instant::now();
        let pushing = async {
            for count in 1..=9 {
                pass(300).await;
                fixture.device.push(text(&format!("e={count}")));
            }
        };
        let (read, ()) = tokio::join!(fixture.read("a"), pushing);
        assert_eq!(
            (read, start.elapsed().as_millis()),
            (Err(Status::NoCommunication), 3_000)
        );
        assert_eq!(events.changes()[..9], Vec::from_iter((1..=9).map(word)));
    });
}

#[test]
fn events_that_come_with_a_fail_arrive() {
    run(async {
        let failing = LISTING.replace(
            "return { action: message",
            "if (message.endsWith('!')) return { action: 'Fail', tags };\nreturn { action: message",
        );
        let (fixture, events) = with_events(&failing).await;
        fixture.device.respond(|_| vec![text("e=1,a=7,e=2,!")]);
        let failed = fixture.watch("a", 60_000).await;
        pass(1).await;
        assert_eq!(failed.changes(), [Err(Status::DeviceFailure)]);
        assert_eq!(events.changes(), [1, 2].map(word));
    });
}
