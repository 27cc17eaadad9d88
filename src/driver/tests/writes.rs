use super::*;

fn words(writes: &[(&'static str, u16)]) -> Vec<(&'static str, Value)> {
    writes
        .iter()
        .map(|(name, value)| (*name, Value::U16(*value)))
        .collect()
}

#[test]
fn writes_reach_the_device_in_order_unless_the_channel_lets_later_ones_win() {
    let cases = [
        ("all", vec!["a=1", "f=true", "a=2", "f=false", "a=3"]),
        ("latest-non-boolean", vec!["a=3", "f=true", "f=false"]),
        ("latest", vec!["a=3", "f=false"]),
    ];
    for (optimization, expected) in cases {
        run(async {
            let fixture = Fixture::new(
                ASKING,
                &format!("profile = 'test'\nwrite_optimization = '{optimization}'"),
                SOCKET,
            );
            fixture.device.respond(ones);
            let mut writes = words(&[("a", 1), ("a", 2), ("a", 3)]);
            writes.insert(1, ("f@Boolean", Value::Bool(true)));
            writes.insert(3, ("f@Boolean", Value::Bool(false)));
            assert_eq!(
                fixture.write_all(&writes, None).await.results().await,
                [Status::Good; 5]
            );
            assert_eq!(fixture.device.history()[1..], expected);
        });
    }
}

#[test]
fn the_duty_cycle_lets_a_read_between_writes() {
    run(async {
        let fixture = Fixture::new(ASKING, "profile = 'test'\nwrite_duty_cycle = 2", SOCKET);
        fixture.device.respond(ones);
        let tags = fixture.tags(&["r", "s"]).await;
        let writing = fixture
            .write_all(
                &words(&[("a", 1), ("a", 2), ("a", 3), ("a", 4), ("a", 5)]),
                None,
            )
            .await;
        hub::read(&tags, Duration::ZERO, None).await;
        writing.results().await;
        assert_eq!(
            fixture.device.history()[1..],
            ["a=1", "a=2", "?r", "a=3", "a=4", "?s", "a=5"]
        );
    });
}

#[test]
fn an_unanswered_write_is_not_repeated_and_its_bytes_are_discarded() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        assert_eq!(
            fixture.write("a", Value::U16(1)).await,
            Status::NoCommunication
        );
        pass(60_000).await;
        assert_eq!(fixture.device.history(), ["<open>", "a=1", "<abort>"]);
        assert!(
            fixture
                .logged("C.D.a: the write of 1 failed with BadNoCommunication")
                .len()
                == 1
        );
    });
}

#[test]
fn a_write_is_not_repeated_when_a_reused_connection_dies() {
    run(async {
        let fixture = Fixture::asking("");
        fixture.read("a").await.unwrap();
        fixture.device.respond(|_| vec![Incoming::Closed]);
        assert_eq!(
            fixture.write("a", Value::U16(1)).await,
            Status::NotConnected
        );
        assert_eq!(fixture.device.history(), ["<open>", "?a", "a=1"]);
    });
}

#[test]
fn retry_writes_repeats_a_write_but_not_past_its_deadline() {
    for (deadline_ms, sends) in [(60_000, 3), (1_500, 2)] {
        run(async {
            let fixture = Fixture::scripted(ASKING, "retry_writes = true");
            let deadline = Instant::now() + Duration::from_millis(deadline_ms);
            let results = fixture
                .write_all(&words(&[("a", 1)]), Some(deadline))
                .await
                .results()
                .await;
            assert_eq!(results, [Status::NoCommunication]);
            assert_eq!(
                fixture.device.history(),
                ["<open>", "a=1", "<abort>"].repeat(sends)
            );
        });
    }
}

#[test]
fn a_write_answered_bad_is_never_sent_afterwards() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        fixture.device.refuse(true);
        assert_eq!(
            fixture.write("a", Value::U16(1)).await,
            Status::NotConnected
        );
        fixture.device.refuse(false);
        let _reading = hub::read(&fixture.tags(&["slow"]).await, Duration::ZERO, None);
        pass(200).await;
        let soon = Instant::now() + Duration::from_millis(500);
        assert_eq!(
            fixture
                .write_all(&words(&[("a", 2)]), Some(soon))
                .await
                .results()
                .await,
            [Status::Timeout]
        );
        fixture
            .write_all(&words(&[("a", 3)]), None)
            .await
            .withdraw();
        fixture.device.respond(ones);
        pass(60_000).await;
        assert!(!fixture.device.history().concat().contains("a="));
    });
}

#[test]
fn writes_queued_for_a_silent_device_fail_unsent() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let results = fixture
            .write_all(&words(&[("a", 1); 100]), None)
            .await
            .results()
            .await;
        assert_eq!(results, [Status::NoCommunication; 100]);
        assert_eq!(
            fixture
                .device
                .history()
                .iter()
                .filter(|sent| *sent == "a=1")
                .count(),
            3
        );
    });
}

#[test]
fn a_stop_waits_for_the_write_under_way_and_sends_no_other() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let writing = fixture.write_all(&words(&[("a", 1), ("a", 2)]), None).await;
        pass(10).await;
        fixture.context.stop.cancel();
        pass(10).await;
        fixture.device.push(text(";"));
        assert_eq!(
            writing.results().await,
            [Status::Good, Status::OutOfService]
        );
        assert_eq!(fixture.device.history(), ["<open>", "a=1"]);
    });
}

#[test]
fn a_scaled_tag_is_scaled_both_ways_and_its_raw_twin_is_not() {
    run(async {
        let fixture = Fixture::asking(
            "tags = [{ name = 'S', address = 'a', scaling = { raw = [0, 1000], scaled = [0, 100] } }]",
        );
        assert_eq!(
            fixture.read_all(&["S", "a"]).await,
            [Ok(Value::F64(0.1)), word(1)]
        );
        assert_eq!(fixture.write("S", Value::F64(51.26)).await, Status::Good);
        assert_eq!(
            fixture.write("S", Value::F64(-1.0)).await,
            Status::OutOfRange
        );
        assert_eq!(fixture.device.history(), ["<open>", "?a", "a=513"]);
    });
}

#[test]
fn part_of_an_array_is_written_into_what_the_device_holds_now() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let part = hub::Write {
            first_element: Some(1),
            ..write_of(
                &fixture.tags(&["a[3]@Word Array"]).await[0],
                Value::array(vec![Value::U16(9)]),
            )
        };
        for (reply, expected) in [("4,5,6;", Status::Good), ("4,5;", Status::Bad)] {
            fixture.device.respond(move |_| vec![text(reply)]);
            assert_eq!(
                hub::write(std::slice::from_ref(&part), None)
                    .results()
                    .await,
                [expected]
            );
        }
        assert_eq!(
            fixture.device.history(),
            ["<open>", "?a[3]", "a[3]=4,9,6", "?a[3]"]
        );
    });
}

#[test]
fn the_latest_write_wins_also_between_two_tags_of_one_address() {
    run(async {
        let tags = "tags = [{ name = 'X', address = 'a' }, { name = 'Y', address = 'a' }]";
        let fixture = Fixture::new(
            ASKING,
            "profile = 'test'\nwrite_optimization = 'latest'",
            &format!("{SOCKET}\n{tags}"),
        );
        fixture.device.respond(ones);
        fixture
            .write_all(&words(&[("X", 1), ("Y", 2), ("X", 3)]), None)
            .await
            .results()
            .await;
        assert_eq!(fixture.device.history(), ["<open>", "a=3"]);
    });
}

#[test]
fn a_later_round_of_a_write_is_not_sent_after_its_deadline() {
    run(async {
        let fixture = Fixture::scripted(
            "const onData = () => ({ action: 'Receive', data: [33] });",
            "",
        );
        let soon = Instant::now() + Duration::from_millis(500);
        let writing = fixture.write_all(&words(&[("login", 1)]), Some(soon)).await;
        pass(600).await;
        fixture.device.push(text("ready"));
        assert_eq!(writing.results().await, [Status::NoCommunication]);
        assert_eq!(fixture.device.history(), ["<open>", "login", "<abort>"]);
    });
}

#[test]
fn a_write_that_waits_for_the_line_is_not_sent_once_the_device_is_disabled() {
    run(async {
        let fixture = Fixture::asking("inter_request_delay_ms = 2000");
        fixture.read("a").await.unwrap();
        let writing = fixture.write_all(&words(&[("a", 1)]), None).await;
        pass(100).await;
        fixture.context.device_status.set_enabled(false);
        assert_eq!(writing.results().await, [Status::OutOfService]);
        assert!(!fixture.device.history().contains(&"a=1".to_owned()));
    });
}

#[test]
fn each_write_gets_a_new_connection_from_a_device_that_closes_just_after_each_exchange() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let device = fixture.device.clone();
        fixture.device.respond(move |request| {
            let device = device.clone();
            tokio::task::spawn_local(async move {
                pass(5).await;
                device.push(Incoming::Closed);
            });
            ones(request)
        });
        assert_eq!(
            fixture
                .write_all(&words(&[("a", 1); 3]), None)
                .await
                .results()
                .await,
            [Status::Good; 3]
        );
        assert_eq!(fixture.device.history(), ["<open>", "a=1"].repeat(3));
    });
}

#[test]
fn a_write_that_waits_for_the_line_is_not_sent_after_a_stop() {
    run(async {
        let fixture = Fixture::asking("inter_request_delay_ms = 5000");
        fixture.read("a").await.unwrap();
        let writing = fixture.write_all(&words(&[("a", 1)]), None).await;
        pass(100).await;
        fixture.context.stop.cancel();
        assert_eq!(writing.results().await, [Status::OutOfService]);
        assert_eq!(fixture.device.history(), ["<open>", "?a"]);
    });
}

#[test]
fn a_device_that_was_too_slow_to_stop_sends_no_further_round_of_its_write() {
    run(async {
        let script = "const onData = () => ({ action: 'Receive', data: [33] });";
        let fixture = Fixture::scripted(script, "");
        let writing = fixture.write_all(&words(&[("login", 1)]), None).await;
        pass(10).await;
        fixture.context.device_status.abandon();
        fixture.device.push(text("ready"));
        assert_eq!(writing.results().await, [Status::NotConnected]);
        assert_eq!(fixture.device.history(), ["<open>", "login", "<abort>"]);
    });
}

#[test]
fn a_float_reaches_the_profile_with_the_digits_that_were_written() {
    run(async {
        let fixture = Fixture::asking("");
        assert_eq!(
            fixture.write("a@Float", Value::F64(21.3)).await,
            Status::Good
        );
        assert_eq!(fixture.device.history(), ["<open>", "a=21.3"]);
    });
}
