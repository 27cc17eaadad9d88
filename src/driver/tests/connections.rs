use super::*;

const SERVER: &str = "
    const onProfileLoad = () => ({ version: '2.0', mode: 'Server' });
    const onConnectionReset = () => log('reset');
    function onData({ data }) { writeToCache('last', data[0] - 48); return { action: 'Complete' }; }
    function onTagsRequest({ tags }) { tags[0].value = readFromCache('last').value; return { action: 'Complete', tags }; }";

#[test]
fn a_reply_may_come_a_byte_at_a_time_each_just_in_time() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let trickle = async {
            for byte in ["4", "2", "4", "2", ";"] {
                pass(900).await;
                fixture.device.push(text(byte));
            }
        };
        assert_eq!(tokio::join!(fixture.read("a"), trickle).0, word(4_242));
        assert_eq!(fixture.device.history(), ["<open>", "?a"]);
    });
}

#[test]
fn a_reply_that_never_ends_meets_the_overall_cap() {
    run(async {
        for (timeout_ms, cap_s) in [(1_000, 20), (200, 10)] {
            let fixture = Fixture::scripted(ASKING, &format!("request_timeout_ms = {timeout_ms}"));
            let device = fixture.device.clone();
            tokio::task::spawn_local(async move {
                loop {
                    pass(timeout_ms * 9 / 10).await;
                    device.push(text("1"));
                }
            });
            let start = Instant::now();
            assert_eq!(fixture.read("a").await, Err(Status::NoCommunication));
            assert_eq!(start.elapsed().as_secs(), cap_s);
        }
    });
}

#[test]
fn late_reply_does_not_complete_the_next_tag() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "attempts = 2");
        assert_eq!(fixture.read("a").await, Err(Status::NoCommunication));
        assert_eq!(
            fixture.device.history(),
            ["<open>", "?a", "<close>", "<open>", "?a", "<close>"]
        );
    });
}

#[test]
fn bytes_from_before_a_request_are_unsolicited() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "attempts = 1\nreconnect_on_timeout = false");
        assert_eq!(fixture.read("a").await, Err(Status::NoCommunication));
        let tags = fixture.tags(&["b"]).await;
        fixture.device.respond(ones);
        fixture.device.push(text("9;"));
        assert_eq!(
            outcome(hub::read(&tags, Duration::ZERO, None).await.remove(0)),
            word(1)
        );
        assert_eq!(fixture.device.history(), ["<open>", "?a", "?b"]);
        assert_eq!(fixture.logged("unsolicited"), ["C: unsolicited 9;"]);
    });
}

#[test]
fn a_wait_that_sent_nothing_keeps_its_connection() {
    run(async {
        let fixture = Fixture::scripted(
            "const onTagsRequest = () => (log('asked'), { action: 'Receive' });",
            "",
        );
        assert_eq!(fixture.read("a").await, Err(Status::NoCommunication));
        assert_eq!(fixture.device.history(), ["<open>"]);
        assert_eq!(fixture.logged("asked").len(), 3);
    });
}

#[test]
fn a_close_after_each_reply_is_no_error() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "attempts = 1");
        fixture
            .device
            .respond(|_| vec![text("1;"), Incoming::Closed]);
        let watched = fixture.watch("a", 100).await;
        pass(250).await;
        assert_eq!(watched.changes(), [word(1)]);
        assert_eq!(fixture.device.history(), ["<open>", "?a"].repeat(3));
        assert_eq!(fixture.logged(""), [""; 0]);
    });
}

#[test]
fn a_read_on_a_reused_connection_that_dies_is_repeated_for_free_but_only_once() {
    run(async {
        let fixture = Fixture::asking("attempts = 1");
        fixture.read("a").await.unwrap();
        fixture.device.history();
        fixture.device.respond(|_| vec![Incoming::Closed]);
        assert_eq!(fixture.read("a").await, Err(Status::NotConnected));
        assert_eq!(fixture.device.history(), ["?a", "<open>", "?a"]);
    });
}

#[test]
fn fail_and_a_throw_end_one_request_and_keep_the_connection() {
    run(async {
        let fixture = Fixture::asking("tags = [{ name = 'A', address = 'a' }]");
        for (reply, expected) in [
            ("fail", Status::DeviceFailure),
            ("throw", Status::InternalError),
        ] {
            fixture.device.respond(move |_| vec![text(reply)]);
            for _ in 0..2 {
                assert_eq!(fixture.read("A").await, Err(expected));
            }
        }
        fixture.device.respond(ones);
        assert_eq!(fixture.read("A").await, word(1));
        assert_eq!(
            fixture.device.history(),
            ["<open>", "?a", "?a", "?a", "?a", "?a"]
        );
        let expected = [
            "BadDeviceFailure: the profile returned \"Fail\"; its own log lines may say why",
            "BadInternalError: profiles/test.js:13: onData threw Error: asked to",
            "has a value again",
        ];
        assert_eq!(
            fixture.logged(""),
            expected.map(|news| format!("C.D.A (address a): {news}"))
        );
    });
}

#[test]
fn connecting_backs_off_is_logged_once_and_recovers_unaided() {
    run(async {
        let fixture = Fixture::asking("");
        fixture.device.refuse(true);
        let watched = fixture.watch("a", 10).await;
        pass(12_000).await;
        // At 0, 0.1, 0.3, 0.7, 1.5, 3.1, 6.3 and 11.3 s.
        assert_eq!(fixture.device.history(), ["<refused>"; 8]);
        fixture.device.refuse(false);
        pass(5_000).await;
        assert_eq!(watched.changes(), [Err(Status::NotConnected), word(1)]);
        let logged = fixture.logged("");
        assert!(logged[0].starts_with("C.D: BadNotConnected: cannot connect to device:1"));
        assert_eq!(logged[1..], ["C.D: connected"]);
    });
}

#[test]
fn a_clients_read_does_not_wait_out_the_back_off() {
    run(async {
        let fixture = Fixture::asking("");
        fixture.device.refuse(true);
        let _watched = fixture.watch("a", 100).await;
        pass(7_000).await;
        fixture.device.refuse(false);
        assert_eq!(fixture.read("b").await, word(1));
    });
}

#[test]
fn death_and_return_are_noticed_however_slow_the_polls() {
    run(async {
        let fixture = Fixture::asking("");
        let watched = fixture.watch("a", 3_600_000).await;
        pass(10).await;
        fixture.device.refuse(true);
        fixture.device.push(Incoming::Closed);
        pass(1_050).await;
        assert_eq!(watched.changes(), [word(1), Err(Status::NotConnected)]);
        fixture.device.refuse(false);
        pass(200).await;
        assert_eq!(watched.changes(), [word(1)]);
    });
}

#[test]
fn a_failing_device_is_demoted_probed_once_and_promoted() {
    run(async {
        let fixture = Fixture::scripted(
            ASKING,
            "attempts = 2\nauto_demotion = { after_failures = 2 }",
        );
        let watched = fixture.watch("a", 100).await;
        pass(4_050).await;
        assert_eq!(
            watched.changes(),
            [Err(Status::NoCommunication), Err(Status::OutOfService)]
        );
        assert!(fixture.context.device_status.is_demoted());
        fixture.device.history();
        pass(15_000).await;
        assert_eq!(fixture.device.history(), ["<open>", "?a", "<close>"]);
        fixture.device.respond(ones);
        pass(7_000).await;
        assert_eq!(watched.changes().last(), Some(&word(1)));
        assert!(!fixture.context.device_status.is_demoted());
    });
}

#[test]
fn a_demoted_device_takes_writes_unless_told_to_discard_them() {
    for (discards, expected) in [(false, Status::Good), (true, Status::OutOfService)] {
        run(async {
            let fixture = Fixture::asking(&format!(
                "auto_demotion = {{ after_failures = 1, discard_writes = {discards} }}"
            ));
            fixture.device.refuse(true);
            assert!(fixture.read("a").await.is_err());
            fixture.device.refuse(false);
            assert_eq!(fixture.read("a").await, Err(Status::OutOfService));
            assert_eq!(fixture.write("a", Value::U16(1)).await, expected);
        });
    }
}

#[test]
fn a_server_listens_from_the_start_and_is_bad_without_its_device() {
    run(async {
        let fixture = Fixture::scripted(SERVER, "");
        pass(10).await;
        assert_eq!(fixture.device.history(), ["<open>"]);
        let watched = fixture.watch("a", 100).await;
        pass(10).await;
        for incoming in [
            Incoming::Connected,
            text("5"),
            Incoming::Connected,
            text("6"),
            Incoming::Closed,
        ] {
            fixture.device.push(incoming);
            pass(150).await;
        }
        let away = Err(Status::NotConnected);
        assert_eq!(
            watched.changes(),
            [away.clone(), Err(Status::Bad), word(5), word(6), away]
        );
        assert_eq!(fixture.logged("reset").len(), 2);
    });
}

#[test]
fn serve_offline_reads_what_a_device_left_before_it_closed() {
    run(async {
        let fixture = Fixture::scripted(SERVER, "serve_offline = true");
        [Incoming::Connected, text("5"), Incoming::Closed]
            .into_iter()
            .for_each(|incoming| fixture.device.push(incoming));
        assert_eq!(fixture.read("a").await, word(5));
        assert_eq!(
            fixture.write("a", Value::U16(1)).await,
            Status::NotConnected
        );
    });
}

#[test]
fn a_port_in_use_is_named_and_taken_once_it_is_free() {
    run(async {
        let fixture = Fixture::scripted(SERVER, "");
        fixture.device.refuse(true);
        assert_eq!(fixture.read("a").await, Err(Status::NotConnected));
        assert!(
            fixture.logged("cannot listen on device:1")[0]
                .contains("change the device's `host` or `port`")
        );
        fixture.device.refuse(false);
        pass(200).await;
        assert_eq!(fixture.device.history().last().unwrap(), "<open>");
    });
}

fn asking_server() -> String {
    format!("{ASKING}\nconst onProfileLoad = () => ({{ version: '2.0', mode: 'Server' }});")
}

#[test]
fn hang_up_on_timeout_ends_a_callers_connection_so_that_no_reply_can_be_late() {
    run(async {
        let fixture = Fixture::scripted(&asking_server(), "hang_up_on_timeout = true");
        fixture.device.push(Incoming::Connected);
        assert_eq!(fixture.read("a").await, Err(Status::NoCommunication));
        assert_eq!(fixture.read("b").await, Err(Status::NotConnected));
        fixture.device.push(Incoming::Connected);
        assert_eq!(
            fixture.write("a", Value::U16(1)).await,
            Status::NoCommunication
        );
        assert_eq!(
            fixture.device.history(),
            ["<open>", "?a", "<close>", "a=1", "<abort>"]
        );
    });
}

/// Reads `a` and `b` from a device that answers both tries of `a` late.
async fn assert_late_replies_are_waited_out(fixture: &Fixture) {
    let slow_device = async {
        for (pause, reply) in [(1_500, "1;"), (100, "1;"), (1_000, "2;")] {
            pass(pause).await;
            fixture.device.push(text(reply));
        }
    };
    assert_eq!(
        tokio::join!(fixture.read_all(&["a", "b"]), slow_device).0,
        [word(1), word(2)]
    );
}

#[test]
fn in_server_mode_a_late_reply_is_waited_out_and_an_unanswered_write_ends_the_connection() {
    run(async {
        let fixture = Fixture::scripted(&asking_server(), "");
        fixture.device.push(Incoming::Connected);
        assert_late_replies_are_waited_out(&fixture).await;
        assert_eq!(
            fixture.write("a", Value::U16(1)).await,
            Status::NoCommunication
        );
        assert_eq!(
            fixture.device.history(),
            ["<open>", "?a", "?a", "?b", "a=1", "<abort>"]
        );
    });
}

#[test]
fn on_a_fixed_udp_port_a_late_reply_is_waited_out() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "transport = 'udp'\nlocal_port = 9");
        assert_late_replies_are_waited_out(&fixture).await;
    });
}

#[test]
fn a_reply_that_follows_a_throw_does_not_complete_the_next_tag() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        fixture.device.respond(|request| match request {
            "?a" => vec![text("throw")],
            _ => Vec::new(),
        });
        for _ in 0..2 {
            let device = async {
                pass(900).await;
                fixture.device.push(text("1;"));
                pass(200).await;
                fixture.device.push(text("2;"));
            };
            let (read, ()) = tokio::join!(fixture.read_all(&["a", "b"]), device);
            assert_eq!(read, [Err(Status::InternalError), word(2)]);
        }
        assert_eq!(fixture.device.history(), ["<open>", "?a", "?b", "?a", "?b"]);
    });
}

#[test]
fn a_tag_that_always_throws_delays_the_others_only_at_first() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        fixture.device.respond(|request| match request {
            "?a" => vec![text("throw")],
            _ => ones(request),
        });
        let _held = fixture.tags(&["a", "b"]).await;
        for millis in [1_000, 1_000, 1_000, 1_000, 1_000, 0, 0] {
            let start = Instant::now();
            assert_eq!(fixture.read_all(&["a", "b"]).await[1], word(1));
            assert_eq!(start.elapsed().as_millis(), millis);
        }
    });
}

#[test]
fn a_reply_that_follows_a_fail_in_the_usual_time_does_not_complete_the_next_tag() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let device = async {
            for (millis, said) in [(100, "0;"), (10, "fail"), (140, "1;"), (100, "2;")] {
                pass(millis).await;
                fixture.device.push(text(said));
            }
        };
        let (read, ()) = tokio::join!(fixture.read_all(&["a", "b", "c"]), device);
        assert_eq!(read, [word(0), Err(Status::DeviceFailure), word(2)]);
    });
}

#[test]
fn a_tag_that_always_fails_after_a_slow_one_delays_the_next_only_at_first() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        fixture.device.respond(|request| match request {
            "?a" => Vec::new(),
            "?b" => vec![text("fail")],
            _ => ones(request),
        });
        let _held = fixture.tags(&["a", "b", "c"]).await;
        for millis in [300, 300, 300, 300, 300, 100, 100] {
            let start = Instant::now();
            let device = async {
                pass(100).await;
                fixture.device.push(text("1;"));
            };
            let (read, ()) = tokio::join!(fixture.read_all(&["a", "b", "c"]), device);
            assert_eq!(read, [word(1), Err(Status::DeviceFailure), word(1)]);
            assert_eq!(start.elapsed().as_millis(), millis);
        }
        fixture.device.respond(|request| match request {
            "?b" => vec![text("throw")],
            _ => ones(request),
        });
        let start = Instant::now();
        assert_eq!(fixture.read_all(&["b", "c"]).await[1], word(1));
        assert_eq!(
            start.elapsed().as_millis(),
            1_000,
            "a throw is still waited out"
        );
    });
}
