use super::*;
use crate::project::read_optional;
use crate::project::testing::home_with;
use crate::tag::{DataType, Value};

fn read(text: &str) -> (AdvancedTags, Vec<String>) {
    let (home, mut errors) = (home_with(&[(AdvancedTags::FILE, text)]), Vec::new());
    let read = AdvancedTags::read;
    let tags = read_optional(home.path(), AdvancedTags::FILE, &mut errors, read);
    errors.sort();
    let errors = errors.iter().map(ToString::to_string);
    (tags.unwrap(), errors.collect())
}

fn kind_of(text: &str) -> KindSettings {
    let (mut all, errors) = read(text);
    assert_eq!(errors, [""; 0]);
    all.tags.remove(0).kind
}

#[test]
fn a_link_has_every_key() {
    let text = r#"[[link]]
        name = "L"
        input = "A.B.In"
        output = "A.B.Out"
        mode = "on-interval"
        rate_ms = 1800000000
        dead_value = -1
        trigger = { when = "on-true", tag = "A.B.Go", comparison = ">=", value = 2.5, scan_rate_ms = 50 }"#;
    let link = Link {
        input: "A.B.In".into(),
        output: "A.B.Out".into(),
        mode: LinkMode::OnInterval,
        rate_ms: 1_800_000_000,
        dead_value: Some(Value::I64(-1)),
        trigger: Some(LinkTrigger {
            when: TriggerCondition::OnTrue,
            tag: "A.B.Go".into(),
            comparison: Comparison::GreaterOrEqual,
            value: Value::F64(2.5),
            scan_rate_ms: 50,
        }),
    };
    assert_eq!(kind_of(text), KindSettings::Link(Box::new(link)));
}

#[test]
fn a_trigger_that_is_switched_off_does_not_apply_and_may_be_incomplete() {
    let link = |rest| {
        kind_of(&format!(
            "link = [{{ name = 'L', input = 'I', output = 'O'{rest} }}]"
        ))
    };
    assert_eq!(link(", trigger = { when = 'always' }"), link(""));
    assert_eq!(
        link(", trigger = { when = 'always', tag = 'T', value = 1 }"),
        link("")
    );
}

#[test]
fn omitted_keys_take_their_defaults() {
    let derived = Derived {
        expression: "1".into(),
        data_type: DataType::Double,
        schedule: Schedule::Rate { millis: 1_000 },
    };
    let text = "derived = [{ name = 'D', expression = '1' }]";
    assert_eq!(kind_of(text), KindSettings::Derived(derived));
    let cumulative = Cumulative {
        source: "A.B.C".into(),
        data_type: DataType::Word,
        maximum: None,
    };
    let text = "cumulative = [{ name = 'C', source = 'A.B.C' }]";
    assert_eq!(kind_of(text), KindSettings::Cumulative(cumulative));
}

#[test]
fn a_disabled_group_disables_all_below_it() {
    let (all, _) = read(
        "group = [{ name = 'a', enabled = false }, { name = 'A.B', enabled = true }]
        complex = [{ name = 'A.B.C.Deep' }, { name = 'AB.Beside' }, { name = 'Off', enabled = false }]",
    );
    let enabled: Vec<bool> = all.with_enabled().map(|(_, enabled)| enabled).collect();
    assert_eq!(enabled, [false, true, false]);
}

#[test]
fn each_error_of_form_has_its_line_and_fix() {
    let elements = "{ tag = 'A.B.C' },".repeat(21);
    let too_many = format!("complex = [{{ name = 'X', elements = [{elements}] }}]");
    for (text, words) in [
        (too_many.as_str(), "at most 20, not 21; move some"),
        (
            "average = [{ name = 'X', source = 'A.B.C' }]",
            "`run` is missing",
        ),
        (
            "minimum = [{ name = 'X', source = ' ', run = 'R' }]",
            "a tag's full name",
        ),
        (
            "maximum = [{ name = 'X', source = 'S', run = 'R', type = 'Word' }]",
            "must be \"Double\"",
        ),
        (
            "cumulative = [{ name = 'X', source = 'S', maximum = 65536 }]",
            "that a Word holds",
        ),
        (
            "cumulative = [{ name = 'X', source = 'S', maximum = 0 }]",
            "above 0",
        ),
        (
            "cumulative = [{ name = 'X', source = 'S', maximum = '100' }]",
            "a number, not the text",
        ),
        (
            "cumulative = [{ name = 'X', source = 'S', type = 'String' }]",
            "a numeric type",
        ),
        (
            "derived = [{ name = 'X', expression = '1', type = 'Word Array' }]",
            "one value",
        ),
        (
            "complex = [{ name = 'X', rate_ms = 9 }]",
            "from 10 to 4233600000",
        ),
        (
            "complex = [{ name = 'X', rate_ms = 10, trigger = 'T' }]",
            "exclude each other",
        ),
        (
            "complex = [{ name = 'X', complete = 'T' }]",
            "add `trigger`",
        ),
        ("complex = [{ name = '_X' }]", "cannot start with `_`"),
        ("complex = [{ name = 'X' }, { name = 'x' }]", "already used"),
        (
            "complex = [{ name = 'X' }, { name = 'x.Y' }]",
            "both an advanced tag and a group",
        ),
        (
            "link = [{ name = 'X', input = 'I', output = 'O', rate_ms = 49 }]",
            "from 50 to",
        ),
        (
            "link = [{ name = 'X', input = 'I', output = 'O', mode = 'onchange' }]",
            "`on-change`?",
        ),
        ("derive = []", "did you mean `derived`?"),
    ] {
        let (_, errors) = read(&format!("\n{text}"));
        assert_eq!(errors.len(), 1, "{text}: {errors:?}");
        assert!(
            errors[0].starts_with("config/advanced-tags.toml:2: "),
            "{errors:?}"
        );
        assert!(errors[0].contains(words), "{errors:?}");
    }
}
