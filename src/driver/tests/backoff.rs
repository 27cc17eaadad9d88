//! A device whose profile fails every request.

use super::*;

fn requests(fixture: &Fixture) -> usize {
    let history = fixture.device.history();
    history
        .iter()
        .filter(|entry| entry.starts_with('?'))
        .count()
}

fn with_short_time_limit(script: &str) -> Fixture {
    let source = profile(script).source;
    let channel = format!(
        "name = 'C'\nprofile = 'test'\nscript_timeout_ms = 100\n[[device]]\nname = 'D'\n{SOCKET}"
    );
    Fixture::in_home(home_with(&[
        ("profiles/test.js", &*source.unwrap()),
        ("config/channels/c.toml", &channel),
    ]))
}

#[test]
fn a_device_that_fails_every_poll_is_polled_less_and_less_until_one_works() {
    for (reply, status) in [
        ("fail", Status::DeviceFailure),
        ("throw", Status::InternalError),
    ] {
        run(async {
            let fixture = Fixture::scripted(ASKING, "request_timeout_ms = 50");
            fixture.device.respond(move |_| vec![text(reply)]);
            let watched = fixture.watch_all(&["a", "b", "c"], 100).await;
            pass(20_000).await;
            assert!(watched.iter().all(|tag| tag.changes() == [Err(status)]));
            assert!(fixture.context.device_status.time_in_error().is_some());
            assert!(requests(&fixture) < 15);
            pass(50_000).await;
            assert!((9..=10).contains(&requests(&fixture)));
            fixture.device.respond(ones);
            pass(5_100).await;
            assert!(watched.iter().all(|tag| tag.changes() == [word(1)]));
            assert_eq!(fixture.context.device_status.time_in_error(), None);
            requests(&fixture);
            pass(1_000).await;
            assert_eq!(requests(&fixture), 30);
        });
    }
}

#[test]
fn addresses_that_always_fail_neither_slow_nor_demote_a_device_that_works() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "auto_demotion = { after_failures = 2 }");
        fixture.device.respond(|request| match request {
            "?a" => ones(request),
            _ => vec![text("fail")],
        });
        let watched = fixture.watch_all(&["x1", "x2", "x3", "x4", "a"], 100).await;
        for _ in 0..3 {
            assert_eq!(
                fixture.write("x1", Value::U16(1)).await,
                Status::DeviceFailure
            );
        }
        pass(9_950).await;
        assert_eq!(requests(&fixture), 500);
        assert_eq!(watched[4].changes(), [word(1)]);
    });
}

#[test]
fn failing_every_poll_counts_toward_demotion_which_ends_although_one_address_still_fails() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "auto_demotion = { after_failures = 3 }");
        fixture.device.respond(|_| vec![text("fail")]);
        let watched = fixture.watch_all(&["x", "a"], 100).await;
        pass(1_000).await;
        assert!(fixture.context.device_status.is_demoted());
        assert_eq!(requests(&fixture), 4);
        pass(10_000).await;
        assert!(fixture.context.device_status.is_demoted());
        assert_eq!(requests(&fixture), 2);
        fixture.device.respond(|request| match request {
            "?x" => vec![text("fail")],
            _ => ones(request),
        });
        pass(10_000).await;
        assert!(!fixture.context.device_status.is_demoted());
        assert_eq!(watched[1].changes().last(), Some(&word(1)));
    });
}

#[test]
fn a_profile_that_fails_on_an_empty_cache_is_polled_as_soon_as_data_comes() {
    run(async {
        let fixture = Fixture::scripted(
            "let last;
             function onData({ data }) { last = data; return { action: 'Complete' }; }
             const onTagsRequest = ({ tags }) => ({ tags: [{ ...tags[0], value: last[0] }] });",
            "",
        );
        let watched = fixture.watch("a", 100).await;
        pass(12_000).await;
        fixture.device.push(text("A"));
        pass(100).await;
        assert_eq!(watched.changes(), [Err(Status::InternalError), word(65)]);
    });
}

#[test]
fn a_script_that_keeps_overrunning_waits_while_another_such_has_the_permit() {
    run(async {
        let fixture =
            with_short_time_limit("function onTagsRequest() { log('called'); for (;;); }");
        let permits = &fixture.context.overrun_permits;
        let others_permit = permits.try_take(Instant::now());
        let _watched = fixture.watch("a", 100).await;
        pass(9_000).await;
        assert_eq!(fixture.logged("called").len(), 2);
        drop(others_permit);
        pass(1_000).await;
        assert!(!fixture.logged("called").is_empty());
        let _held_by_a_call_that_hangs = permits.try_take(Instant::now()).unwrap();
        pass(9_000).await;
        assert!(fixture.logged("called").is_empty());
        pass(2_100).await;
        assert!(!fixture.logged("called").is_empty());
    });
}

#[test]
fn an_on_data_that_keeps_overrunning_is_not_called_for_every_message() {
    run(async {
        let fixture = with_short_time_limit(
            "const onTagsRequest = ({ tags }) => ({ tags: [{ ...tags[0], value: 1 }] });
             function onData({ data }) { log('called'); while (data[0] === 48); return { action: 'Complete' }; }",
        );
        let cached = fixture.watch("a", 100).await;
        pass(1).await;
        let calls_for = async |message, count| {
            for _ in 0..count {
                fixture.device.push(text(message));
                pass(10).await;
            }
            fixture.logged("called").len()
        };
        // At 0, 0.01, 0.11, 0.31 and 0.71 s.
        assert_eq!(calls_for("0", 100).await, 5);
        pass(1_000).await;
        assert_eq!(cached.changes(), [word(1), Err(Status::InternalError)]);
        assert_eq!(calls_for("1", 100).await, 100);
        assert_eq!(cached.changes(), [word(1)]);
    });
}

#[test]
fn reads_of_a_refused_address_do_not_demote_a_device_that_is_not_polled() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "auto_demotion = { after_failures = 2 }");
        fixture.device.respond(|_| vec![text("fail")]);
        for _ in 0..3 {
            assert_eq!(fixture.read("x").await, Err(Status::DeviceFailure));
        }
    });
}
