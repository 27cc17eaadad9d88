//! Each way in which one tag can be wrongly configured.

use super::*;

const TAGS: &str = "A B Fixed Text:String Day:Date=2026-01-01 List:Word[2] Broken:Invalid=bad";

#[tokio::test(start_paused = true)]
async fn an_error_names_the_tag_the_place_and_the_fix_and_makes_only_that_tag_bad() {
    let cases = [
        (
            "average",
            "source = 'P.D.No', run = 'P.D.A'",
            "its source \"P.D.No\" is not a tag or a valid address; correct the name",
        ),
        (
            "average",
            "source = 'P.D', run = 'P.D.A'",
            "is a folder; name a tag",
        ),
        (
            "minimum",
            "source = 'P.D.A', run = 'P.D.List'",
            "its run tag \"P.D.List\" is an array",
        ),
        (
            "maximum",
            "source = 'P.D.Text', run = 'P.D.A'",
            "is a String; name a numeric or Boolean tag",
        ),
        (
            "cumulative",
            "source = '_AdvancedTags.X'",
            "it refers to itself",
        ),
        (
            "derived",
            "expression = ''",
            "its expression is invalid at column 1: it is empty",
        ),
        (
            "derived",
            "expression = '1 + TAG(P.D.No)'",
            "\"P.D.No\", at column 9 of its expression, is not a tag",
        ),
        ("derived", "expression = 'QUALITY(P.D.List)'", "is an array"),
        (
            "derived",
            "expression = 'TAG(P.D.Text)'",
            "column 1: expected a number",
        ),
        (
            "derived",
            "expression = '1', trigger = 'P.D.No'",
            "its trigger \"P.D.No\" is not a tag",
        ),
        (
            "derived",
            "expression = '1', trigger = 'P.D.A', complete = 'P.D.No'",
            "its Complete tag \"P.D.No\" is not",
        ),
        (
            "derived",
            "expression = '1', trigger = 'P.D.A', complete = 'P.D.Fixed'",
            "is read-only; make it writable",
        ),
        (
            "complex",
            "trigger = 'P.D.A', complete = 'P.D.List'",
            "is an array",
        ),
        (
            "complex",
            "elements = [{ tag = 'P.D.No' }]",
            "its element \"P.D.No\" is not a tag",
        ),
        (
            "complex",
            "elements = [{ tag = 'P.D.A', trigger = 'No' }]",
            "the trigger \"No\" of its element \"P.D.A\"",
        ),
        (
            "complex",
            "elements = [{ tag = 'P.D.A', trigger = 'P.D.B', complete = 'No' }]",
            "the Complete tag \"No\" of its element",
        ),
        (
            "link",
            "input = 'P.D.A', output = 'p.d.a'",
            "its input and its output cannot be the same tag, P.D.A",
        ),
        (
            "link",
            "input = '_AdvancedTags.X', output = 'P.D.Text'",
            "it refers to itself",
        ),
        (
            "link",
            "input = 'P.D.A', output = '_AdvancedTags.Sound'",
            "is read-only",
        ),
        (
            "link",
            "input = 'P.D.A', output = 'P.D.Broken'",
            "is itself invalid",
        ),
        (
            "link",
            "input = 'P.D.Day', output = 'P.D.A'",
            "(one Date) cannot be written to its output P.D.A (one Word)",
        ),
        (
            "link",
            "input = 'P.D.A', output = 'P.D.B', dead_value = -1",
            "give a value that fits a Word",
        ),
        (
            "link",
            "input = 'P.D.A', output = 'P.D.B', dead_value = 1.5",
            "`dead_value` is \"1.5\"",
        ),
        (
            "link",
            "input = 'P.D.A', output = 'P.D.B', trigger = { when = 'on-true', tag = 'P.D.B', value = 1 }",
            "its trigger and its output cannot be the same",
        ),
        (
            "link",
            "input = 'P.D.A', output = 'P.D.B', trigger = { when = 'on-true', tag = 'P.D.A', value = 'x' }",
            "the trigger's `value` is \"x\"",
        ),
    ];
    for (kind, keys, words) in cases {
        let sound = if kind == "complex" {
            "derived = [{ name = 'Sound', expression = '1' }]"
        } else {
            "complex = [{ name = 'Sound' }]"
        };
        let rig = Rig::start(
            TAGS,
            &format!("{sound}\n{kind} = [{{ name = 'X', {keys} }}]"),
        )
        .await;
        let [error] = &*rig.errors else {
            panic!("{keys}: {:?}", rig.errors);
        };
        assert!(
            error.starts_with("config/advanced-tags.toml:2: _AdvancedTags.X: "),
            "{error}"
        );
        assert!(error.contains(words), "{error}");
        wait(1_000).await;
        assert_eq!(rig.shows("X").await, "BadConfigurationError");
        assert_eq!(rig.sample("Sound").await.status, Status::Good);
        assert_eq!(rig.device.demand(), "");
    }
}

#[tokio::test(start_paused = true)]
async fn only_the_members_of_a_cycle_are_invalid_and_they_recover_when_it_is_broken() {
    let config = |keys| {
        format!(
            "derived = [
            {{ name = 'One', expression = 'QUALITY(_AdvancedTags.Two)' }},
            {{ name = 'Two', expression = '1', trigger = '_AdvancedTags.One', {keys} }},
            {{ name = 'User', expression = 'TAG(_AdvancedTags.One) + 5' }}]"
        )
    };
    let mut rig = Rig::start("", &config("")).await;
    assert_eq!(rig.errors.len(), 2);
    assert!(rig.errors[0].contains("One: it refers to itself in a cycle with _AdvancedTags.Two"));
    assert_eq!(rig.shows("User").await, "BadConfigurationError");
    rig.apply(&config("enabled = false")).await;
    wait(1_000).await;
    assert_eq!(rig.shows("User").await, "5");
}

#[tokio::test(start_paused = true)]
async fn a_repeated_element_is_reported_and_left_out() {
    let config = "complex = [{ name = 'X', elements = [{ tag = 'P.D.A' }, { tag = 'P.D.a' }] }]";
    let rig = Rig::start(TAGS, config).await;
    assert!(rig.errors[0].contains("\"P.D.a\" is already one of its elements"));
    wait(1_000).await;
    assert_eq!(rig.shows("X").await.matches("<Item>").count(), 1);
}

#[tokio::test(start_paused = true)]
async fn an_invalid_tag_reads_as_bad() {
    let config = "derived = [{ name = 'Q', expression = 'QUALITY(P.D.Broken)' }]
        link = [{ name = 'L', input = 'P.D.Broken', output = 'P.D.A', dead_value = 9 }]";
    let rig = Rig::start(TAGS, config).await;
    assert_eq!(rig.shows("Q").await, "0");
    rig.assert_writes("A=9");
}
