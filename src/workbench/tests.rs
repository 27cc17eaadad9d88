use std::path::Path;

use super::split::Split;
use super::*;
use crate::driver::{TraceEvent, TraceKind};
use crate::events::testing::Captured;
use crate::project::ConnectionSettings;
use crate::project::testing::home_with;
use crate::script::testing::profile;

/// Takes the first piece of a reply for the whole of it.
const FIRST_PIECE_ONLY: &str = "
function onData({ tags, data }) {
  if (data[0] === 33) throw new Error('no');
  return { action: 'Complete', tags: tags && [{ ...tags[0], value: String.fromCharCode(...data) }] };
}";

/// The number of runs, or the report of the failure or of the errors.
fn run_file(script: &str, file: &str, split: bool) -> Result<usize, String> {
    let home = home_with(&[
        ("profiles/p.js", &*profile(script).source.unwrap()),
        ("profiles/p.test.toml", file),
    ]);
    let tidy = |text: String| text.replace(&format!("{}/", home.path().display()), "");
    let _keeps_logging_on = Captured::start();
    let path = find_suites(Path::new("p"), &home.path().join("profiles"))
        .unwrap()
        .remove(0);
    let suite = Suite::load(&path, home.path())
        .map_err(|errors| tidy(errors.iter().map(|error| format!("{error}\n")).collect()))?;
    suite
        .run(&suite.cases[0], split)
        .unwrap()
        .map(|pass| pass.runs)
        .map_err(|failure| tidy(failure.report(&suite.profile)))
}

fn run(script: &str, steps: &[&str]) -> Result<usize, String> {
    run_file(script, &case(steps), false)
}

fn case(steps: &[&str]) -> String {
    format!(
        "[[case]]\nname = 'c'\nsteps = [\n{{ {} }}]",
        steps.join(" },\n{ ")
    )
}

#[test]
fn a_conversation_passes_with_text_hex_and_wildcards() {
    let steps = [
        "read = 'ab'",
        "expect_hex = '61 ??'",
        "reply = '42'",
        "tag = 'ab', value = 42",
        "invalid = 'invalid'",
    ];
    assert_eq!(run(FIRST_PIECE_ONLY, &steps), Ok(1));
}

#[test]
fn a_failure_shows_expected_and_actual_and_both_lines() {
    let report = run(
        FIRST_PIECE_ONLY,
        &[
            "read = 'a'",
            "expect = 'a'",
            "reply = '41'",
            "tag = 'a', value = 42",
        ],
    )
    .unwrap_err();
    assert!(report.starts_with("profiles/p.test.toml:7: a has another result\n  expected  42 Good\n  actual    41 Good\n"), "{report}");
    assert!(
        report.contains("last in the script: profiles/p.js:2, onData"),
        "{report}"
    );
}

#[test]
fn every_kind_of_check_can_fail() {
    let cases: [(&[&str], &str); 12] = [
        (
            &["read = 'a'", "expect = ''"],
            "expected  nothing\n  actual    61",
        ),
        (&["read = 'a'", "expect_hex = '?? 62'"], "expected  ?? 62"),
        (&["read = 'a@Word'", "tag = 'a'"], "a tag spelled so"),
        (
            &["read = 'a'", "expect = 'b'"],
            "expected  62  \"b\"\n  actual    61  \"a\"",
        ),
        (&["read = 'a'", "tag = 'a'"], "nothing yet"),
        (
            &[
                "read = 'a'",
                "expect = 'a'",
                "reply = '1'",
                "tag = 'a', value = 1.5",
            ],
            "actual    1 Good",
        ),
        (
            &["read = 'a'", "expect = 'a'", "reply = 'x'", "tag = 'a'"],
            "actual    BadTypeMismatch",
        ),
        (
            &["read = 'ab'", "expect = 'a'"],
            "no step expects these bytes",
        ),
        (
            &["read = 'a'", "expect = 'a'", "reply = '!'"],
            "no step expects this script error: line 3: onData threw Error: no",
        ),
        (&["invalid = 'a'"], "accepts the address"),
        (&["log = 'absent'"], "no log line holds"),
        (&["reply = '1'", "tag = 'a'"], "no connection is open"),
    ];
    for (steps, expected) in cases {
        let report = run(FIRST_PIECE_ONLY, steps).unwrap_err();
        assert!(report.contains(expected), "{steps:?}: {report}");
    }
}

#[test]
fn a_source_time_can_be_checked() {
    let script = "const onTagsRequest = ({ tags }) => ({ tags: [{ ...tags[0], value: 1, timestamp: 1500.25 }] });";
    let check = |time: &str| {
        run(
            script,
            &["read = 'a'", &format!("tag = 'a', timestamp = {time}")],
        )
    };
    assert_eq!(check("1500"), Ok(1));
    assert_eq!(check("'1970-01-01T00:00:01.5Z'"), Ok(1));
    let report = check("1501").unwrap_err();
    assert!(
        report.contains("actual    1 Good at 1970-01-01T00:00:01.500Z"),
        "{report}"
    );
    assert!(
        check("'noon'")
            .unwrap_err()
            .contains("milliseconds since 1970")
    );
}

#[test]
fn a_difference_far_into_a_message_is_shown() {
    let start = "x".repeat(400);
    let script = format!(
        "const onTagsRequest = () => ({{ action: 'Receive', data: Array.from('{start}yes', (c) => c.charCodeAt(0)) }});"
    );
    let report = run(&script, &["read = 'a'", &format!("expect = '{start}no'")]).unwrap_err();
    for part in ["from byte 400 on", "xno\"\n", "xyes\"\n"] {
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn an_error_or_a_log_line_late_in_a_long_wait_counts() {
    let script = "let polls = 0; const onTagsRequest = ({ tags }) => {
        if (++polls === 3000) { log('late'); throw new Error('late'); }
        return { tags: [{ ...tags[0], value: 1 }] }; };";
    let steps = [
        "watch = 'a', rate_ms = 10",
        "wait_ms = 31000",
        "log = 'late'",
    ];
    let report = run(script, &steps).unwrap_err();
    assert!(
        report.contains("no step expects this script error"),
        "{report}"
    );
}

#[test]
fn a_refused_address_comes_with_its_cause() {
    let script = "\nconst onValidateTag = () => { throw new Error('a slip'); };";
    let report = run(script, &["read = 'a'", "tag = 'a'"]).unwrap_err();
    assert!(
        report.contains("p.js:2") && report.contains("a slip"),
        "{report}"
    );
}

#[test]
fn split_finds_a_profile_that_needs_its_reply_whole() {
    let file = case(&[
        "read = 'a'",
        "expect = 'a'",
        "reply = '421'",
        "tag = 'a', value = 421",
    ]);
    assert!(
        run_file(FIRST_PIECE_ONLY, &file, true)
            .unwrap_err()
            .contains("with each message cut after byte 1")
    );
    assert_eq!(
        run_file(
            FIRST_PIECE_ONLY,
            &format!("[device]\ntransport = 'udp'\n{file}"),
            true
        ),
        Ok(1)
    );
    let patient = FIRST_PIECE_ONLY.replace("  return", "  heard.push(...data); if (heard.length < 3) return { action: 'Receive' }; data = heard;\n  return");
    assert_eq!(
        run_file(&format!("{patient}; const heard = [];"), &file, true),
        Ok(4)
    );
    assert_eq!(Split::EveryByte.apply(b"ab"), [b"a", b"b"]);
}

#[test]
fn timeouts_and_dates_follow_the_virtual_clock() {
    let steps = [
        "read = 'a'",
        "expect = 'a'",
        "wait_ms = 3000",
        "expect = 'aa'",
        "tag = 'a', status = 'BadNoCommunication'",
    ];
    assert_eq!(run("", &steps), Ok(1));
    let dated = "const onTagsRequest = ({ tags }) => ({ tags: [{ ...tags[0], value: new Date().toISOString().slice(0, 16) }] });";
    assert_eq!(
        run(
            dated,
            &[
                "wait_ms = 3600000",
                "read = 'a@String'",
                "tag = 'a@String', value = '2025-01-01T01:00'"
            ]
        ),
        Ok(1)
    );
}

#[test]
fn a_udp_server_has_no_connection_to_lose_by_an_unanswered_write() {
    let script = format!(
        "{FIRST_PIECE_ONLY}\nconst onProfileLoad = () => ({{ version: '2.0', mode: 'Server' }});"
    );
    let steps = case(&[
        "write = 'a', value = 1",
        "expect = 'a'",
        "wait_ms = 3000",
        "tag = 'a', status = 'BadNoCommunication'",
        "read = 'a'",
        "expect = 'a'",
    ]);
    assert_eq!(
        run_file(
            &script,
            &format!("[device]\ntransport = 'udp'\n{steps}"),
            false
        ),
        Ok(1)
    );
    assert!(run_file(&script, &steps, false).is_err());
}

#[test]
fn an_invalid_test_file_gets_its_line_and_a_fix() {
    let cases = [
        ("reed = 'a'", ":4: unknown key `reed`; did you mean `read`?"),
        ("read = 'a'", "this case checks nothing"),
        ("expect_hex = '0A F'", ":4: `expect_hex` cannot hold \"F\""),
        ("reply_hex = '??'", "`??` is for expected bytes only"),
        ("read = 'a', expect = 'a'", "a step has exactly one of"),
        ("write = 'a'", "`value` is missing"),
        ("file = '../a'", "must be a path inside the base folder"),
    ];
    for (step, expected) in cases {
        let errors = run("", &[step]).unwrap_err();
        assert!(errors.contains(expected), "{step}: {errors}");
    }
    assert!(
        run("\nlet = = 1", &["invalid = 'a'"])
            .unwrap_err()
            .starts_with("profiles/p.js:2:")
    );
}

#[test]
fn a_recording_replays_and_leaves_out_a_request_that_never_ended() {
    let done = |tag: &str, status: &str, value: serde_json::Value| {
        let result = serde_json::json!({ "kind": "done", "results": [{ "tag": tag, "status": status, "value": value }] });
        serde_json::from_value::<TraceKind>(result).unwrap()
    };
    let read = || TraceKind::Read {
        tags: vec!["a@String".into()],
    };
    let sent = || TraceKind::Sent { bytes: b"a".into() };
    let events = [
        read(),
        sent(),
        TraceKind::Timeout,
        sent(),
        TraceKind::Received {
            bytes: b"\"\x7F\n".into(),
        },
        done("a@String", "Good", "\"\u{7F}\n".into()),
        TraceKind::Closed { by_device: true },
        TraceKind::Write {
            tag: "a@QWord".into(),
            value: u64::MAX.into(),
        },
        sent(),
        TraceKind::Received {
            bytes: b"ok".into(),
        },
        done("a@QWord", "Good", serde_json::Value::Null),
        read(),
        sent(),
    ];
    let mut recording = Recording::new("p", &[], &ConnectionSettings::default());
    for (what, time) in events.into_iter().zip((0..).step_by(100)) {
        recording.add(&TraceEvent { time, what });
    }
    assert_eq!(recording.text().matches("{ tag = ").count(), 2);
    assert_eq!(
        run_file(FIRST_PIECE_ONLY, &recording.text(), false),
        Ok(1),
        "{}",
        recording.text()
    );
    assert!(
        run_file(
            &FIRST_PIECE_ONLY.replace("...data", "65"),
            &recording.text(),
            false
        )
        .is_err()
    );
}

#[test]
fn every_bundled_profile_has_tests_that_pass_however_its_replies_are_cut() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("profiles");
    let paths = std::fs::read_dir(&folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let profiles = Vec::from_iter(
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "js")),
    );
    assert!(!profiles.is_empty());
    for profile in profiles {
        let suite = Suite::load(&find_suites(&profile, &folder).unwrap()[0], &folder).unwrap();
        assert!(!suite.cases.is_empty(), "{}", profile.display());
        for case in &suite.cases {
            match suite.run(case, true).unwrap() {
                Ok(pass) => assert!(pass.warnings.is_empty(), "{:?}", pass.warnings),
                Err(failure) => panic!("{}", failure.report(&suite.profile)),
            }
        }
    }
}

#[test]
fn a_case_goes_on_after_a_throw_without_a_wait() {
    let steps = [
        "read = 'a'",
        "expect = 'a'",
        "reply = '!'",
        "tag = 'a', status = 'BadInternalError'",
        "read = 'b'",
        "expect = 'b'",
        "reply = '7'",
        "tag = 'b', value = 7",
    ];
    assert_eq!(run(FIRST_PIECE_ONLY, &steps), Ok(1));
}
