//! The kinds of profile: unsolicited, mixed, publish/subscribe, and transactions of many rounds.

use super::*;

const TEXT: &str = "
    const bytes = text => [...text].map(c => c.charCodeAt(0));
    const textOf = info => String.fromCharCode(...info.data);
    const completed = ({ tags }, value, data) => ({ action: 'Complete', tags: [{ address: tags[0].address, value }], data });
";

fn fixture(script: &str) -> Fixture {
    Fixture::scripted(&format!("{TEXT}{script}"), "")
}

#[test]
fn a_write_that_needs_no_reply_is_good_once_it_is_sent() {
    run(async {
        let fixture = fixture(
            "const onTagsRequest = info => ({ action: 'Complete', data: bytes('set' + info.tags[0].value) });",
        );
        assert_eq!(fixture.write("a", Value::U16(5)).await, Status::Good);
        assert_eq!(fixture.device.history(), ["<open>", "set5"]);
    });
}

#[test]
fn a_read_completed_without_tags_is_bad_with_no_retry_and_no_device_error() {
    run(async {
        let fixture = fixture("const onData = () => ({ action: 'Complete' });");
        fixture.device.respond(ones);
        assert_eq!(fixture.read("a").await, Err(Status::Bad));
        assert_eq!(fixture.device.history(), ["<open>", "a"]);
        assert_eq!(fixture.context.device_status.time_in_error(), None);
    });
}

#[test]
fn a_banner_a_login_and_a_request_make_one_transaction_that_ends_with_an_acknowledgement() {
    run(async {
        let fixture = fixture(
            "
            const onTagsRequest = () => ({ action: 'Receive' });
            const next = { 'login:': 'user', 'ready': 'get' };
            const onData = info => next[textOf(info)]
                ? { action: 'Receive', data: bytes(next[textOf(info)]) }
                : completed(info, textOf(info), bytes('ack'));",
        );
        fixture.device.push(text("login:"));
        fixture.device.respond(|sent| match sent {
            "user" => vec![text("ready")],
            "get" => vec![text("42")],
            _ => Vec::new(),
        });
        assert_eq!(fixture.read("a").await, word(42));
        assert_eq!(fixture.device.history(), ["<open>", "user", "get", "ack"]);
    });
}

#[test]
fn a_push_is_cached_acknowledged_and_read_later_even_after_a_reconnect() {
    run(async {
        let fixture = fixture("
            const onTagsRequest = info => completed(info, readFromCache('last').value);
            function onData(info) { writeToCache('last', textOf(info)); return { action: 'Complete', data: bytes('ack') }; }");
        assert_eq!(fixture.read("a").await, Err(Status::Bad));
        fixture.device.push(text("7"));
        fixture.device.push(Incoming::Closed);
        assert_eq!(fixture.read("a").await, word(7));
        assert_eq!(fixture.device.history(), ["<open>", "ack", "<open>"]);
    });
}

#[test]
fn a_push_in_the_middle_of_a_transaction_comes_with_the_pending_tags() {
    run(async {
        let fixture = fixture(
            "
            function onData(info) {
                if (textOf(info) !== 'alarm') return completed(info, textOf(info));
                log(`pushed during ${info.type} of ${info.tags[0].address}`);
                return { action: 'Receive' };
            }",
        );
        fixture.device.respond(|_| vec![text("alarm"), text("3")]);
        assert_eq!(fixture.read("a").await, word(3));
        assert_eq!(fixture.logged("pushed"), ["C: pushed during Read of a"]);
    });
}

#[test]
fn tags_returned_while_nothing_is_pending_all_reach_a_subscriber_at_once() {
    run(async {
        let fixture = fixture("
            let subscribed = false;
            const onTagsRequest = info => subscribed ? completed(info, 0) : (subscribed = true, completed(info, 0, bytes('subscribe')));
            const onData = info => ({ tags: [...textOf(info)].map(value => ({ address: 'a', value })).concat({ address: 'unknown', value: 1 }) });");
        fixture.device.respond(|_| vec![text("12"), text("3")]);
        let watched = fixture.watch("a", 60_000).await;
        pass(10).await;
        assert_eq!(watched.changes(), [0, 1, 2, 3].map(word));
    });
}

#[test]
fn half_a_message_holds_a_request_until_its_end_but_not_for_good() {
    run(async {
        let fixture = fixture("
            const onTagsRequest = info => completed(info, 1);
            const onData = info => ({ action: textOf(info) === 'end' ? 'Complete' : 'Receive', data: bytes('more') });");
        let timed_read = || async {
            let start = Instant::now();
            assert_eq!(fixture.read("a").await, word(1));
            start.elapsed().as_millis()
        };
        timed_read().await;
        fixture.device.push(text("half"));
        let finish = async {
            pass(300).await;
            fixture.device.push(text("end"));
        };
        assert_eq!(tokio::join!(timed_read(), finish).0, 300);
        // A stream that never ends a message is held for once; after a gap, a new message starts.
        for (gap, held) in [(0, 1_000), (0, 0), (5_000, 1_000)] {
            pass(gap).await;
            fixture.device.push(text("half"));
            assert_eq!(timed_read().await, held);
        }
        assert_eq!(
            fixture.device.history(),
            ["<open>", "more", "more", "more", "more", "more"]
        );
    });
}

#[test]
fn fail_with_nothing_pending_is_only_logged_and_only_once() {
    run(async {
        let fixture = fixture(
            "const onTagsRequest = info => completed(info, 1), onData = () => ({ action: 'Fail' });",
        );
        let watched = fixture.watch("a", 100).await;
        for _ in 0..3 {
            pass(100).await;
            fixture.device.push(text("noise"));
        }
        assert_eq!(watched.changes(), [word(1)]);
        assert_eq!(
            fixture.logged(""),
            ["C.D: on unsolicited data, the profile returned \"Fail\""]
        );
    });
}

#[test]
fn input_comes_before_the_first_request_and_only_if_there_is_any() {
    let script = "let input = 0; function onProfileInputsChange(info) { input = info.stringInput; return { valid: true }; }
                  const onTagsRequest = info => completed(info, input);";
    for (settings, expected) in [("input = '9'", 9), ("", 0)] {
        run(async {
            let fixture = Fixture::scripted(&format!("{TEXT}{script}"), settings);
            assert_eq!(fixture.read("a").await, word(expected));
        });
    }
}

#[test]
fn a_channel_that_cannot_run_says_why_and_its_tags_are_configuration_errors() {
    let tags = "tags = [{ name = 'A', address = 'a' }]";
    for (script, keys, reason) in [
        ("throw 1", SOCKET, "the script threw 1"),
        ("", "", "needs `host` and `port`"),
    ] {
        run(async {
            let fixture = Fixture::new(script, "profile = 'test'", &format!("{keys}\n{tags}"));
            assert_eq!(fixture.read("A").await, Err(Status::ConfigurationError));
            assert_eq!(
                fixture.find("b").await.err(),
                Some(Status::ConfigurationError)
            );
            assert!(
                matches!(&fixture.errors[..], [error] if error.message.contains(reason)),
                "{:?}",
                fixture.errors
            );
        });
    }
}

#[test]
fn a_modbus_profile_in_the_manner_of_ptcs_tutorial_reads_a_block_and_writes() {
    run(async {
        let fixture = fixture("
            plainLog = log;
            log = (line, level = 0) => { if (readFromCache('level').value >= level) plainLog(line); };
            Array.min = list => Math.min.apply(Math, list);
            var TXID;
            function onProfileLoad() { initializeCache(); writeToCache('level', 0); return { version: '2.0', mode: 'Client' }; }
            function onValidateTag(info) {
                if (info.tag.dataType === 'Default') info.tag.dataType = { 4: 'Word' }[info.tag.address[0]];
                if (/^40*1$/.test(info.tag.address)) info.tag.address = '40001';
                info.tag.bulkId = Math.floor((parseInt(info.tag.address) - 40001) / 32);
                info.tag.valid = true;
                return info.tag;
            }
            function onTagsRequest(info) {
                offsets = info.tags.map(tag => parseInt(tag.address) - 40001);
                TXID = TXID === undefined ? 0 : TXID + 1;
                log('verbose', 1);
                const rest = info.type === 'Read' ? [3, Array.min(offsets), Math.max(...offsets) + 1] : [6, offsets[0], info.tags[0].value];
                return { action: 'Receive', data: [TXID, ...rest] };
            }
            function onData(info) {
                if (info.type === 'Read') info.tags.forEach((tag, i) => { tag.value = info.data[offsets[i]]; });
                return { action: 'Complete', tags: info.tags };
            }");
        fixture
            .device
            .respond(|_| vec![Incoming::Data(vec![7, 8, 9])]);
        assert_eq!(
            fixture.read_all(&["401", "40003"]).await,
            [word(7), word(9)]
        );
        assert_eq!(fixture.write("40002", Value::U16(5)).await, Status::Good);
        assert_eq!(
            fixture.find("30001").await.err(),
            Some(Status::NodeIdUnknown)
        );
        assert_eq!(
            fixture.device.history(),
            ["<open>", "\0\x03\0\x03", "\x01\x06\x01\x05"]
        );
        assert_eq!(fixture.logged("verbose"), [""; 0]);
    });
}
