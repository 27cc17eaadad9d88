use super::*;
use crate::project::advanced::{AdvancedKind, ELEMENT};
use crate::project::testing::home_with;
use crate::project::{ConfiguredDevice, Project, Schema};

const FILE: &str = "config/channels/c.toml";
const PROFILE: &str = "name = 'C'\nprofile = 'p'\n";
const SIMULATOR: &str = "name = 'C'\ndriver = 'simulator'\n";
const DEVICE: &str = "[[device]]\nname = 'D'\n";

fn all_rows() -> Vec<Rows> {
    let mut schemas = vec![Schema::Project, Schema::Tag, Schema::Alias, Schema::Profile];
    for is_simulator in [false, true] {
        schemas.extend([
            Schema::Channel { is_simulator },
            Schema::Device { is_simulator },
        ]);
    }
    schemas.extend(AdvancedKind::ALL.iter().copied().map(Schema::Advanced));
    let rows = schemas.into_iter().map(Schema::properties);
    rows.chain([ELEMENT]).collect()
}

#[test]
fn each_row_has_names_of_its_own_and_a_default_in_range() {
    for rows in all_rows() {
        for property in rows.iter() {
            let key = property.key;
            let count =
                |is_same: &dyn Fn(&Property) -> bool| rows.iter().filter(|p| is_same(p)).count();
            assert!(property.name.contains('.'), "{key} lacks Kepware's name");
            assert_eq!(count(&|other| other.name == property.name), 1, "{key}");
            assert_eq!(count(&|other| other.label == property.label), 1, "{key}");
            let number = property.number();
            assert!(number.range().contains(&number.default), "{key}");
            if let Some(Condition { on, .. }) = property.condition {
                assert_eq!(count(&|other| other.name == on.name), 1, "{key}");
            }
        }
    }
}

/// Whether it needs a restart, and whether it changes the destination.
fn effect_of(before: &str, after: &str) -> (bool, bool) {
    let [before, after] =
        [before, after].map(|text| Project::load(home_with(&[(FILE, text)]).path()).unwrap());
    let [before, after] = [&before, &after].map(|project| ConfiguredDevice {
        channel: &project.channels[0],
        device: &project.channels[0].devices[0],
        profile: None,
    });
    let effect = before.edit_effect(after);
    (effect.needs_restart, effect.changes_destination)
}

#[test]
fn an_edit_has_the_effect_that_its_row_gives() {
    let (live, timing, destination) = ((false, false), (true, false), (true, true));
    for (channel, channel_key, device_key, expected) in [
        (PROFILE, "description = 'x'", "", live),
        (PROFILE, "", "attempts = 3", live),
        (PROFILE, "", "enabled = false\nid = '7'", live),
        (PROFILE, "", "tags = [{ name = 'T', address = '1' }]", live),
        (PROFILE, "", "input = 'x'", (false, true)),
        (PROFILE, "", "input = 'x'\nattempts = 1", destination),
        (PROFILE, "", "request_timeout_ms = 50", timing),
        (PROFILE, "", "auto_demotion = {}", timing),
        (PROFILE, "", "scan_mode = 'on-demand'", timing),
        (PROFILE, "script_memory_mib = 4", "", timing),
        (PROFILE, "write_duty_cycle = 1", "", timing),
        (PROFILE, "", "host = 'a'\nport = 1", destination),
        (PROFILE, "", "transport = 'udp'", destination),
        (PROFILE, "", "local_port = 1", destination),
        (PROFILE, "", "base_path = 'a'", destination),
        (PROFILE, "", "file_name = 'a'", destination),
        (PROFILE, "", "simulated = true", destination),
        (SIMULATOR, "persist = true", "", timing),
        (SIMULATOR, "persist = true", "persist = false", live),
        (SIMULATOR, "", "model = '8-bit'", destination),
    ] {
        let edited = format!("{channel}{channel_key}\n{DEVICE}{device_key}");
        let effect = effect_of(&format!("{channel}{DEVICE}"), &edited);
        assert_eq!(effect, expected, "{edited}");
    }
    let [profile, simulator] = [PROFILE, SIMULATOR].map(|channel| format!("{channel}{DEVICE}"));
    assert_eq!(effect_of(&profile, &simulator), destination);
    assert_eq!(
        effect_of(&profile, &profile.replace("'D'", "'E'")),
        destination
    );
}

#[test]
fn an_error_carries_its_key() {
    let device = Schema::Device {
        is_simulator: false,
    };
    let complex = Schema::Advanced(AdvancedKind::Complex);
    for (schema, keys, key, problem) in [
        (device, "host = 'a'", "port", "is missing; add it"),
        (device, "input = 1", "input", "must be text"),
        (
            device,
            "[auto_demotion]\nperiod_ms = 1",
            "auto_demotion.period_ms",
            "must be a whole",
        ),
        (complex, "complete = 'T'", "complete", "needs a trigger"),
        (complex, "elements = [{}]", "elements.tag", "is missing"),
    ] {
        let error = schema.check(&format!("name = 'N'\n{keys}")).unwrap_err();
        assert_eq!(error.key, key);
        assert!(error.problem.starts_with(problem), "{error:?}");
    }
}
