//! A device that keeps its connection and stops answering, wholly or in part.

use super::*;

const SILENT: Result<Value, Status> = Err(Status::NoCommunication);

fn many() -> Vec<String> {
    (0..100).map(|number| format!("t{number}")).collect()
}

fn ignoring_x(request: &str) -> Vec<Incoming> {
    if request.starts_with("?x") {
        Vec::new()
    } else {
        ones(request)
    }
}

#[test]
fn every_bulk_turns_bad_within_the_timeouts_and_comes_back() {
    run(async {
        let fixture = Fixture::asking("");
        let watched = fixture
            .watch_all(
                &many().iter().map(String::as_str).collect::<Vec<_>>(),
                1_000,
            )
            .await;
        pass(500).await;
        fixture.device.respond(|_| Vec::new());
        // The next poll, its three tries, and one try of another bulk.
        pass(4_600).await;
        assert!(watched.iter().all(|tag| tag.changes() == [word(1), SILENT]));
        fixture.device.respond(ones);
        pass(1_100).await;
        assert!(watched.iter().all(|tag| tag.changes() == [word(1)]));
    });
}

#[test]
fn addresses_that_are_ignored_do_not_affect_the_others() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        fixture.device.respond(ignoring_x);
        let answered = fixture.watch("a", 1_000).await;
        pass(10).await;
        let ignored = fixture.watch_all(&["x1", "x2", "x3", "x4"], 1_000).await;
        pass(60_000).await;
        assert_eq!(answered.changes(), [word(1)]);
        assert!(ignored.iter().all(|tag| tag.changes() == [SILENT]));
    });
}

#[test]
fn each_item_of_a_read_has_its_own_status() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        fixture.device.respond(ignoring_x);
        assert_eq!(
            fixture.read_all(&["x1", "x2", "a"]).await,
            [SILENT, SILENT, word(1)]
        );
    });
}

#[test]
fn a_read_of_many_bulks_does_not_wait_for_each_to_time_out() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let names = many();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        for seconds in [9, 3] {
            let start = Instant::now();
            assert_eq!(fixture.read_all(&names).await, [SILENT; 100]);
            assert_eq!(start.elapsed().as_secs(), seconds);
        }
    });
}

#[test]
fn a_device_that_answers_no_poll_still_gets_writes_and_other_reads() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        fixture.device.respond(ignoring_x);
        let _ignored = fixture.watch_all(&["x1", "x2", "x3"], 100).await;
        pass(20_000).await;
        assert_eq!(fixture.write("a", Value::U16(1)).await, Status::Good);
        assert_eq!(fixture.read("a").await, word(1));
    });
}

#[test]
fn scraps_in_place_of_replies_count_as_silence() {
    run(async {
        let fixture = Fixture::asking("");
        let watched = fixture.watch_all(&["a", "b", "c", "d", "e"], 1_000).await;
        pass(500).await;
        fixture.device.respond(|_| vec![text("x")]);
        pass(4_600).await;
        assert!(watched.iter().all(|tag| tag.changes() == [word(1), SILENT]));
    });
}

#[test]
fn a_peer_that_drops_each_connection_is_not_connected_and_is_called_less_and_less() {
    let cached = "const onTagsRequest = ({ tags }) => ({ tags: [{ ...tags[0], value: 1 }] });";
    for script in [cached, ASKING] {
        run(async {
            let fixture = Fixture::scripted(script, "");
            fixture.device.respond(ones);
            let watched = fixture.watch_all(&["a", "b", "c", "d", "e"], 100).await;
            pass(2_050).await;
            fixture.device.drops_connections.set(true);
            fixture.device.respond(|_| Vec::new());
            fixture.device.push(Incoming::Closed);
            pass(30_000).await;
            for tag in &watched {
                assert_eq!(tag.changes(), [word(1), Err(Status::NotConnected)]);
            }
            assert!(
                fixture
                    .device
                    .history()
                    .iter()
                    .filter(|event| *event == "<open>")
                    .count()
                    < 20
            );
            fixture.device.drops_connections.set(false);
            fixture.device.respond(ones);
            pass(6_000).await;
            assert!(watched.iter().all(|tag| tag.changes() == [word(1)]));
        });
    }
}

#[test]
fn over_udp_silence_makes_bad_what_the_profile_has_cached_too() {
    run(async {
        let from_cache = "if (tags[0].address === 'cached') return { tags: [{ ...tags[0], value: 1 }] }; const request";
        let fixture = Fixture::scripted(
            &ASKING.replace("const request", from_cache),
            "transport = 'udp'",
        );
        fixture.device.respond(ones);
        let watched = fixture.watch_all(&["asked", "cached"], 1_000).await;
        pass(500).await;
        fixture.device.respond(|_| Vec::new());
        pass(20_000).await;
        assert!(watched.iter().all(|tag| tag.changes() == [word(1), SILENT]));
        assert_eq!(
            fixture
                .context
                .device_status
                .time_in_error()
                .unwrap()
                .as_secs(),
            16
        );
        fixture.device.respond(ones);
        pass(2_000).await;
        assert!(watched.iter().all(|tag| tag.changes() == [word(1)]));
    });
}

#[test]
fn a_read_of_a_watched_tag_of_a_silent_device_is_answered_at_once_and_finds_its_return() {
    let timed_read = async |fixture: &Fixture, name| {
        let start = Instant::now();
        (fixture.read(name).await, start.elapsed().as_millis())
    };
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let watched = fixture.watch("a", 3_600_000).await;
        pass(5_000).await;
        assert_eq!(timed_read(&fixture, "a").await, (SILENT, 0));
        pass(5_000).await;
        assert_eq!(timed_read(&fixture, "unwatched").await, (SILENT, 3_000));
        fixture.device.respond(ones);
        assert_eq!(timed_read(&fixture, "a").await, (SILENT, 0));
        pass(1).await;
        assert_eq!(watched.changes(), [SILENT, word(1)]);
    });
    run(async {
        let fixture = Fixture::asking("");
        let line = fixture.device.line.as_ref().unwrap();
        line.fail_to_open(Some(std::io::ErrorKind::TimedOut));
        let _watched = fixture.watch("a", 3_600_000).await;
        pass(1).await;
        assert_eq!(
            timed_read(&fixture, "a").await,
            (Err(Status::NotConnected), 0)
        );
    });
}
