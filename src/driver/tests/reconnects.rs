//! What is polled when a connection is new.

use super::*;

/// Subscribes to a tag's address once on each connection, and takes `a=1` at any time.
const SUBSCRIBING: &str = "
    const subscribed = new Set(), onConnectionReset = () => subscribed.clear();
    function onTagsRequest({ tags: [{ address }] }) {
        const data = subscribed.has(address) ? [] : [...address].map(c => c.charCodeAt(0));
        subscribed.add(address);
        return { action: 'Complete', data, tags: [{ address, value: readFromCache(address).value ?? 0 }] };
    }
    function onData({ data }) {
        const [address, value] = String.fromCharCode(...data).split('=');
        writeToCache(address, value);
        return { tags: [{ address, value }] };
    }";

const MINUTE: u32 = 60_000;

fn count(history: &[String], entry: &str) -> usize {
    history.iter().filter(|known| *known == entry).count()
}

#[test]
fn subscriptions_are_made_again_on_each_new_connection() {
    run(async {
        let fixture = Fixture::scripted(SUBSCRIBING, "");
        let watched = fixture.watch_all(&["a", "b"], MINUTE).await;
        pass(10).await;
        fixture.device.history();
        for value in 1..=4 {
            fixture.device.push(text(&format!("a={value}")));
            fixture.device.push(Incoming::Closed);
            pass(1_050).await;
            assert_eq!(fixture.device.history(), ["<open>", "a", "b"]);
        }
        assert_eq!(watched[0].changes(), [0, 1, 2, 3, 4].map(word));
    });
}

#[test]
fn a_reconnect_for_a_clients_read_also_polls_what_is_watched() {
    run(async {
        let fixture = Fixture::scripted(SUBSCRIBING, "");
        let _watched = fixture.watch("a", MINUTE).await;
        pass(5_000).await;
        fixture.device.push(Incoming::Closed);
        fixture.read("b").await.unwrap();
        pass(1).await;
        assert_eq!(
            fixture.device.history(),
            ["<open>", "a", "<open>", "b", "a"]
        );
    });
}

#[test]
fn a_connection_that_replaces_another_is_polled_at_once() {
    run(async {
        let server = "const onProfileLoad = () => ({ version: '2.0', mode: 'Server' });";
        let fixture = Fixture::scripted(&format!("{SUBSCRIBING}{server}"), "");
        fixture.device.push(Incoming::Connected);
        let _watched = fixture.watch("a", MINUTE).await;
        pass(10).await;
        fixture.device.history();
        fixture.device.push(Incoming::Connected);
        pass(1).await;
        assert_eq!(fixture.device.history(), ["a"]);
    });
}

#[test]
fn our_own_close_after_a_timeout_polls_all_but_what_is_ignored() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "attempts = 1");
        fixture.device.respond(|request| match request {
            "?x" => Vec::new(),
            _ => ones(request),
        });
        let _answered = fixture.watch_all(&["a", "b"], MINUTE).await;
        pass(10).await;
        let _ignored = fixture.watch("x", MINUTE).await;
        pass(50_000).await;
        let history = fixture.device.history();
        assert_eq!(
            ["?a", "?b", "?x"].map(|entry| count(&history, entry)),
            [2, 2, 1]
        );
    });
}

#[test]
fn a_device_that_closes_after_each_reply_keeps_its_poll_rate() {
    let asks_to_close = ASKING.replace(
        "'Complete', tags }",
        "'Complete', tags, closeConnection: true }",
    );
    for (script, device_closes) in [(ASKING, true), (&*asks_to_close, false)] {
        run(async {
            let fixture = Fixture::scripted(script, "");
            let close = device_closes.then_some(Incoming::Closed);
            fixture.device.respond(move |request| {
                Vec::from_iter(ones(request).into_iter().chain(close.clone()))
            });
            let watched = fixture.watch_all(&["a", "b"], MINUTE).await;
            pass(5_000).await;
            let first = fixture.device.history();
            assert!(count(&first, "?a") <= 2, "{first:?}");
            pass(u64::from(MINUTE) * 3).await;
            let history = fixture.device.history();
            let closes = if device_closes { 0 } else { 6 };
            assert_eq!(
                ["?a", "?b", "<close>"].map(|entry| count(&history, entry)),
                [3, 3, closes]
            );
            assert!(watched.iter().all(|tag| tag.changes() == [word(1)]));
        });
    }
}

#[test]
fn polls_after_a_reconnect_cause_no_endless_chain_of_others() {
    run(async {
        let from_cache = "if (tags[0].address === 'cached') return { tags: [{ ...tags[0], value: 1 }] }; const request";
        let fixture = Fixture::scripted(&ASKING.replace("const request", from_cache), "");
        fixture
            .device
            .respond(|_| vec![text("1;"), Incoming::Closed]);
        let _watched = fixture.watch_all(&["cached", "a", "b"], MINUTE).await;
        pass(10_000).await;
        assert!(count(&fixture.device.history(), "?a") <= 2);
        // From here on, the cache may be fed by what the device pushes.
        fixture.device.push(text("unsolicited"));
        fixture.device.push(Incoming::Closed);
        pass(10_000).await;
        assert!((1..15).contains(&count(&fixture.device.history(), "?a")));
    });
}

#[test]
fn a_device_that_closes_in_place_of_each_reply_is_not_flooded() {
    run(async {
        let fixture = Fixture::scripted(ASKING, "");
        let mut requests = 0;
        fixture.device.respond(move |_| {
            requests += 1;
            // Ends a flood, which would keep the paused clock from moving.
            Vec::from_iter((requests < 1_000).then_some(Incoming::Closed))
        });
        let _watched = fixture.watch_all(&["a", "b"], MINUTE).await;
        pass(10_000).await;
        assert!(count(&fixture.device.history(), "<open>") < 20);
    });
}

#[test]
fn a_close_that_the_profile_asks_for_on_unsolicited_data_is_followed_by_a_poll() {
    run(async {
        let closing = SUBSCRIBING.replace(
            "return { tags: [{ address, value }] }",
            "return { action: 'Complete', closeConnection: true }",
        );
        let fixture = Fixture::scripted(&closing, "");
        let _watched = fixture.watch("a", MINUTE).await;
        pass(10).await;
        fixture.device.push(text("goodbye=1"));
        pass(1_050).await;
        assert_eq!(
            fixture.device.history(),
            ["<open>", "a", "<close>", "<open>", "a"]
        );
    });
}
