use std::time::Duration;

use super::testing::home_with;
use super::*;
use crate::tag::DataType;

const LINE: &str = "config/channels/line.toml";
const CHANNEL: &str = r#"name = "Kühlung"
profile = "modbus-tcp"

[[device]]
name = "PLC"
host = "127.0.0.1"
port = 5020
input = '{"unit": 1}'
tags = [
  { name = "Tank.Level", address = "40001", type = "word", read_only = true },
  { name = "Flow", address = "40003", scan_rate_ms = 250, units = "l/min",
    scaling = { kind = "linear", raw = [0, 27_648], scaled = [0.0, 1_20.0] } },
]
"#;

fn errors_of<Content: AsRef<[u8]>>(files: &[(&str, Content)]) -> Vec<String> {
    let (_, errors) = Project::load_partly(home_with(files).path());
    errors.iter().map(ConfigError::to_string).collect()
}

fn channel_from(bytes: &[u8]) -> std::sync::Arc<Channel> {
    Project::load(home_with(&[(LINE, bytes)]).path())
        .unwrap()
        .channels
        .remove(0)
}

#[test]
fn a_channel_is_read_with_its_defaults() {
    let channel = channel_from(CHANNEL.as_bytes());
    let device = &channel.devices[0];
    assert_eq!(channel.settings.write_optimization, WriteOptimization::All);
    assert_eq!(device.connection.peer, Some(("127.0.0.1".into(), 5020)));
    assert_eq!(device.connection.request_timeout, Duration::from_secs(1));
    assert_eq!(device.connection.attempts, 3);
    let [level, flow] = &device.tags[..] else {
        panic!("not two tags");
    };
    assert_eq!(
        level.declared.map(|declared| declared.element),
        Some(DataType::Word)
    );
    assert_eq!(
        (level.line, level.read_only, level.scan_rate.millis()),
        (10, true, 100)
    );
    let scaling = flow.scaling().unwrap();
    assert_eq!(
        (scaling.raw, scaling.scaled),
        ([0.0, 27_648.0], [0.0, 120.0])
    );
}

#[test]
fn scaling_that_is_switched_off_does_not_apply_and_may_be_incomplete() {
    let off = CHANNEL.replace("\"linear\"", "\"none\"");
    for text in [
        off.replace("raw = [0, 27_648],", ""),
        off.replace("27_648", "0"),
        off,
    ] {
        assert_eq!(
            channel_from(text.as_bytes()).devices[0].tags[1].scaling(),
            None
        );
    }
}

#[test]
fn a_file_saved_another_way_reads_the_same() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let marked = format!("\u{FEFF}{CHANNEL}");
    let forms: [Vec<u8>; 6] = [
        marked.clone().into(),
        CHANNEL.replace('\n', "\r\n").into(),
        CHANNEL.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CHANNEL, u16::to_le_bytes),
    ];
    for bytes in forms {
        assert_eq!(channel_from(&bytes), channel_from(CHANNEL.as_bytes()));
    }
}

#[test]
fn a_code_page_is_named_not_guessed() {
    let errors = errors_of(&[(LINE, encoding_rs::WINDOWS_1252.encode(CHANNEL).0)]);
    assert_eq!(errors.len(), 1);
    assert!(errors[0].starts_with("config/channels/line.toml:1: this line is not UTF-8"));
}

#[test]
fn every_error_has_its_line_and_fix() {
    let invalid = CHANNEL
        .replace("port = 5020", "port = 70000\natempts = 2")
        .replace("\"word\"", "\"Wrod\"")
        .replace("\"Flow\"", "\"tank.LEVEL\"");
    let expected = [
        "7: `port` must be a whole number from 1 to 65535, not 70000",
        "8: unknown key `atempts`; did you mean `attempts`?",
        "11: `type` cannot be \"Wrod\"; did you mean `Word`?",
        "12: the tag name \"tank.LEVEL\" is already used at config/channels/line.toml:11 (letter case does not count); rename one",
    ];
    assert_eq!(
        errors_of(&[(LINE, invalid)]),
        expected.map(|error| format!("{LINE}:{error}"))
    );
}

#[test]
fn common_mistakes_are_explained() {
    let mistakes = [
        (
            "[[device]]",
            "[device]",
            ":4: `device` must be a list; write `[[device]]`",
        ),
        (
            "\"40001\"",
            "40001",
            ":10: `address` must be text in quotes, not 40001",
        ),
        ("port = 5020", "", ":4: `port` is missing"),
        (
            "\"127.0.0.1\"",
            "\"127.0.0.1:502\"",
            ":6: `host` must be an IP address or a host name",
        ),
        (
            "port = 5020",
            "base_path = \"C:\\Data\"",
            "in single quotes",
        ),
        ("\"PLC\"", "“PLC”", "use straight quotes"),
        (
            "\"PLC\"",
            "\"_PLC\"",
            ":5: `name` cannot be \"_PLC\": a name cannot start with `_`",
        ),
        (
            "\"Flow\"",
            "\"tank\"",
            ":11: \"tank\" names both a tag and a group",
        ),
        (
            "[0, 27_648]",
            "[5, 5]",
            ":12: `raw` must be two different numbers",
        ),
        (
            "[[device]]",
            "[[device]]\nname = \"A\"\n[[device]]",
            ":6: a profile's channel has one device",
        ),
    ];
    for (valid, mistake, expected) in mistakes {
        let errors = errors_of(&[(LINE, CHANNEL.replace(valid, mistake))]);
        assert!(
            errors.iter().any(|error| error.contains(expected)),
            "{mistake}: {errors:?}"
        );
    }
}

#[test]
fn a_profile_is_found_by_name_or_id() {
    let id = "0d4c9a66-5b1e-4f0a-8c3d-7e2b6a9f1c45";
    let ids = format!("[[profile]]\nname = \"scale\"\nid = \"{id}\"");
    let files = [
        ("profiles/Scale.JS", "1"),
        ("profiles/b.js", "2"),
        ("config/profiles.toml", &ids),
    ];
    let profiles = Project::load(home_with(&files).path()).unwrap().profiles;
    let name_of = |reference: &str| Profile::find(&profiles, reference).map(|p| p.name.clone());
    assert_eq!(name_of("SCALE").unwrap(), "Scale");
    assert_eq!(
        name_of(&format!("{{{}}}", id.to_uppercase())).unwrap(),
        "Scale"
    );
    assert!(
        name_of("scales")
            .unwrap_err()
            .contains("did you mean `Scale`?")
    );
}

#[test]
fn a_profiles_derived_id_never_changes() {
    let profiles = Project::load(home_with(&[("profiles/Scale.js", "")]).path())
        .unwrap()
        .profiles;
    assert_eq!(
        profiles[0].id.to_string(),
        "a9445428-b0f9-5255-b8c7-785ffa02f6d3"
    );
}

#[test]
fn a_newer_format_and_a_missing_home_are_refused() {
    assert!(errors_of(&[("config/server.toml", "format = 2")])[0].contains("upgrade Tagwright"));
    let empty = tempfile::TempDir::new().unwrap();
    assert!(
        Project::load(empty.path()).unwrap_err()[0]
            .message
            .contains("tagwright init")
    );
}
