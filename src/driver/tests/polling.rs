use super::*;
use crate::driver::Counter;

async fn polls_in(fixture: &Fixture, millis: u64) -> usize {
    fixture.device.history();
    pass(millis).await;
    fixture.device.history().len()
}

#[test]
fn a_tag_is_polled_only_while_watched_once_for_all_at_the_fastest_rate() {
    run(async {
        let fixture = Fixture::asking("");
        assert_eq!(polls_in(&fixture, 5_005).await, 0);
        let slow = fixture.watch("a", 1_000).await;
        let (fast, _same) = (
            fixture.watch("a", 100).await,
            fixture.watch("a", 1_000).await,
        );
        pass(10).await;
        assert_eq!(
            (slow.changes(), fast.changes()),
            (vec![word(1)], vec![word(1)])
        );
        assert_eq!(polls_in(&fixture, 10_000).await, 100);
        drop(fast);
        assert_eq!(polls_in(&fixture, 10_000).await, 10);
        drop((slow, _same));
        assert_eq!(polls_in(&fixture, 10_000).await, 0);
    });
}

#[test]
fn a_bulk_holds_the_tags_in_demand_and_each_address_once() {
    run(async {
        let fixture = Fixture::asking(
            "tags = [{ name = 'A', address = '7:a' }, { name = 'Twin', address = '7:a' }, { name = 'Idle', address = '7:c' }]",
        );
        let watched = fixture
            .watch_all(&["A", "Twin", "7:b", "8:d", "e", "f"], 1_000)
            .await;
        pass(10).await;
        assert_eq!(
            fixture.device.history(),
            ["<open>", "?7:a,7:b", "?8:d", "?e", "?f"]
        );
        assert!(watched.iter().all(|tag| tag.changes() == [word(1)]));
        assert_eq!(fixture.read("Idle").await, word(1));
        assert_eq!(fixture.device.history(), ["?7:a,7:c,7:b"]);
    });
}

#[test]
fn a_bulk_of_more_than_8000_tags_fails() {
    run(async {
        let tags: Vec<_> = (0..8_001)
            .map(|n| format!("{{ name = 'T{n}', address = '1:{n}' }}"))
            .collect();
        let fixture = Fixture::asking(&format!("tags = [{}]", tags.join(",\n")));
        let names: Vec<_> = (0..8_001).map(|n| format!("T{n}")).collect();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        assert_eq!(
            fixture.read_all(&names[..8_000]).await,
            vec![word(1); 8_000]
        );
        assert_eq!(
            fixture.read_all(&names).await,
            vec![Err(Status::ConfigurationError); 8_001]
        );
        assert_eq!(fixture.logged("at most 8000 tags").len(), 1);
    });
}

#[test]
fn each_scan_mode_has_its_rate() {
    // Polls in ten seconds, for clients that ask 100 ms and 2 s.
    let modes = [
        ("client-rate", [100, 5]),
        ("no-faster-than-device", [20, 5]),
        ("device-rate", [20, 20]),
        ("tag-rate", [40, 40]),
        ("on-demand", [0, 0]),
    ];
    for (mode, expected) in modes {
        run(async {
            let tags = "tags = [{ name = 'A', address = 'a', scan_rate_ms = 250 }]";
            let fixture =
                Fixture::asking(&format!("scan_mode = '{mode}'\nscan_rate_ms = 500\n{tags}"));
            for (asked, expected) in [100, 2_000].into_iter().zip(expected) {
                let _watched = fixture.watch("A", asked).await;
                pass(4_005).await;
                assert_eq!(
                    polls_in(&fixture, 10_000).await,
                    expected,
                    "{mode} at {asked}"
                );
            }
        });
    }
}

#[test]
fn a_demand_poll_reads_each_watched_tag_once() {
    run(async {
        let fixture = Fixture::asking("scan_mode = 'on-demand'");
        let watched = fixture.watch("a", 100).await;
        pass(1_000).await;
        assert_eq!(watched.changes(), []);
        fixture.context.device_status.demand_poll();
        pass(1_000).await;
        assert_eq!(watched.changes(), [word(1)]);
        assert_eq!(fixture.device.history(), ["<open>", "?a"]);
    });
}

#[test]
fn initial_updates_may_come_from_the_cache() {
    run(async {
        let fixture = Fixture::asking(
            "initial_updates_from_cache = true\ntags = [{ name = 'A', address = 'a' }]",
        );
        fixture.read("A").await.unwrap();
        let watched = fixture.watch("A", 1_000).await;
        assert_eq!(watched.changes(), [word(1)]);
        assert_eq!(polls_in(&fixture, 500).await, 0);
    });
}

#[test]
fn a_slow_device_skips_cycles_and_does_not_make_them_up() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "request_timeout_ms = 5000");
        let _watched = fixture.watch("a", 100).await;
        pass(3_005).await;
        fixture.device.respond(ones);
        fixture.device.push(text("1;"));
        assert_eq!(polls_in(&fixture, 1_000).await, 11);
    });
}

#[test]
fn the_polls_of_many_devices_are_spread_over_the_period() {
    run(async {
        let home = Fixture::asking("").stop().await;
        let project = Project::load(home.path()).unwrap();
        let config = DeviceConfig::new(&project, &project.channels[0], 0);
        let mut tenths = [0; 10];
        for number in 0..100 {
            tenths[(DeviceContext::new(&config, number, Arc::default()).phase * 10.0) as usize] +=
                1;
        }
        assert!(
            tenths.iter().all(|count| (9..=11).contains(count)),
            "{tenths:?}"
        );
    });
}

#[test]
fn requests_keep_the_inter_request_delay() {
    run(async {
        let fixture = Fixture::asking("inter_request_delay_ms = 300");
        let start = Instant::now();
        fixture.read_all(&["a", "b", "c"]).await;
        assert_eq!(start.elapsed(), Duration::from_millis(600));
    });
}

#[test]
fn a_disabled_device_is_out_of_service_and_untouched() {
    run(async {
        let fixture = Fixture::asking("enabled = false");
        let watched = fixture.watch("a", 100).await;
        assert_eq!(fixture.read("b").await, Err(Status::OutOfService));
        assert_eq!(
            fixture.write("b", Value::U16(1)).await,
            Status::OutOfService
        );
        assert_eq!(polls_in(&fixture, 1_000).await, 0);
        for enabled in [true, false] {
            fixture.context.device_status.set_enabled(enabled);
            pass(10).await;
        }
        assert_eq!(
            watched.changes(),
            [
                Err(Status::OutOfService),
                word(1),
                Err(Status::OutOfService)
            ]
        );
        assert_eq!(fixture.device.history().last().unwrap(), "<close>");
    });
}

#[test]
fn a_simulated_device_echoes_writes_without_a_socket() {
    run(async {
        let fixture = Fixture::asking("simulated = true");
        assert_eq!(
            fixture.read_all(&["a", "a@String"]).await,
            [word(0), Ok(Value::text(""))]
        );
        assert_eq!(fixture.write("a", Value::U16(7)).await, Status::Good);
        assert_eq!(fixture.read("a").await, word(7));
        assert_eq!(
            fixture.find("invalid").await.err(),
            Some(Status::NodeIdUnknown)
        );
        assert!(fixture.device.history().is_empty());
    });
}

#[test]
fn a_simulated_device_holds_only_so_many_bytes() {
    run(async {
        let fixture = Fixture::asking("simulated = true");
        let large = Value::text("x".repeat(1 << 20));
        let write = async |number: u8, value: &Value| {
            fixture
                .write(&format!("{number}@String"), value.clone())
                .await
        };
        for number in (0..63).chain([0]) {
            assert_eq!(write(number, &large).await, Status::Good);
        }
        assert_eq!(write(63, &large).await, Status::ResourceUnavailable);
        assert_eq!(write(0, &Value::text("")).await, Status::Good);
        assert_eq!(write(63, &large).await, Status::Good);
    });
}

#[test]
fn not_a_number_is_kept_or_zeroed_as_the_channel_says() {
    let script = "function onTagsRequest({ tags }) { tags[0].value = NaN; return { tags }; }";
    for (handling, expected) in [("unmodified", f32::NAN), ("zero", 0.0)] {
        run(async {
            let fixture = Fixture::new(
                script,
                &format!("profile = 'test'\nfloat_handling = '{handling}'"),
                SOCKET,
            );
            assert_eq!(fixture.read("a@Float").await, Ok(Value::F32(expected)));
        });
    }
}

#[test]
fn a_scaled_tag_is_zeroed_after_its_scaling() {
    for (raw, expected) in [
        ("NaN", 0.0),
        ("-Infinity", 0.0),
        ("1e308", 0.0),
        ("0", -25.0),
    ] {
        run(async {
            let scaling = "{ kind = 'linear', raw = [4, 20], scaled = [0, 100] }";
            let fixture = Fixture::new(
                &format!(
                    "function onTagsRequest({{ tags }}) {{ tags[0].value = {raw}; return {{ tags }}; }}"
                ),
                "profile = 'test'\nfloat_handling = 'zero'",
                &format!(
                    "{SOCKET}\ntags = [{{ name = 'A', address = 'a', type = 'Double', scaling = {scaling} }}]"
                ),
            );
            assert_eq!(fixture.read("A").await, Ok(Value::F64(expected)), "{raw}");
        });
    }
}

#[test]
fn an_invalid_tag_affects_only_itself() {
    run(async {
        let fixture = Fixture::asking(
            "tags = [{ name = 'Bad', address = 'invalid' }, { name = 'A', address = 'a' }]",
        );
        assert_eq!(
            fixture.read_all(&["Bad", "A"]).await,
            [Err(Status::ConfigurationError), word(1)]
        );
        assert_eq!(
            fixture.write("Bad", Value::U16(1)).await,
            Status::ConfigurationError
        );
        assert!(
            fixture.errors[0]
                .to_string()
                .starts_with("config/channels/c.toml:8: the tag C.D.Bad")
        );
    });
}

#[test]
fn a_reply_for_a_released_tag_does_not_reach_the_next_one_in_its_slot() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let first = fixture.watch("a", 10_000).await;
        pass(10).await;
        drop(first);
        pass(10).await;
        let second = fixture.watch("b", 10_000).await;
        fixture.device.push(text("5;"));
        pass(10).await;
        assert_eq!(second.changes(), []);
        assert_eq!(fixture.device.history(), ["<open>", "?a", "?b"]);
    });
}

#[test]
fn statistics_count_bulks_writes_and_bytes() {
    run(async {
        let fixture = Fixture::asking("");
        fixture.read_all(&["1:a", "1:b"]).await;
        fixture.write("a", Value::U16(5)).await;
        fixture.device.respond(|_| vec![text("fail")]);
        fixture.read("a").await.unwrap_err();
        let counters = [
            Counter::SuccessfulReads,
            Counter::SuccessfulWrites,
            Counter::FailedReads,
            Counter::TxBytes,
            Counter::RxBytes,
        ];
        assert_eq!(
            counters.map(|counter| fixture.context.device_status.count(counter)),
            [1, 1, 1, 13, 10]
        );
        assert!(fixture.context.device_status.time_in_error().is_some());
    });
}
