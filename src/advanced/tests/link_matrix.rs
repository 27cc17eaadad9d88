//! The seven ways in which a link can work, and its comparisons.

use super::*;

pub(super) fn link(keys: &str) -> String {
    format!("[[link]]\nname = 'L'\ninput = 'P.D.In'\noutput = 'P.D.Out'\n{keys}\n")
}

pub(super) fn gated(when: &str, keys: &str) -> String {
    link(&format!(
        "trigger = {{ when = '{when}', tag = 'P.D.Go', comparison = '>', value = 0, scan_rate_ms = 50 }}\n{keys}"
    ))
}

/// Each step sets a tag, lets one link rate pass, and gives the writes that were made.
pub(super) async fn play(rig: &Rig, steps: &[(&str, &str, &str)]) {
    for (number, (name, value, writes)) in steps.iter().enumerate() {
        rig.set(name, value).await;
        wait(1_000).await;
        assert_eq!(rig.device.take_writes().join(" "), *writes, "step {number}");
    }
}

#[tokio::test(start_paused = true)]
async fn always_on_change() {
    let rig = Rig::start("In=1 Out", &link("")).await;
    assert_eq!(rig.device.demand(), "In@1000");
    rig.assert_writes("Out=1");
    assert_eq!(rig.shows("L").await, "P.D.In == P.D.Out");
    let steps = [
        ("In", "1", ""),
        ("In", "2", "Out=2"),
        ("In", "3?", ""),
        ("In", "bad", ""),
        ("In", "2", ""),
    ];
    play(&rig, &steps).await;
}

#[tokio::test(start_paused = true)]
async fn always_ignoring_the_first_good_value() {
    let rig = Rig::start("In=bad Out", &link("mode = 'on-change-ignore-initial'")).await;
    play(&rig, &[("In", "1", ""), ("In", "bad", ""), ("In", "1", "")]).await;
    assert_eq!(rig.shows("L").await, "P.D.In != P.D.Out");
    play(&rig, &[("In", "2", "Out=2"), ("In", "1", "Out=1")]).await;
    assert_eq!(rig.shows("L").await, "P.D.In == P.D.Out");
}

#[tokio::test(start_paused = true)]
async fn always_on_interval() {
    let rig = Rig::start("In=1 Out", &link("mode = 'on-interval'")).await;
    wait(2_999).await;
    rig.assert_writes("Out=1 Out=1");
    rig.device.store("In", "2");
    wait(1).await;
    rig.assert_writes("Out=2");
    assert_eq!(rig.device.demand(), "");
}

#[tokio::test(start_paused = true)]
async fn while_true_on_change() {
    let rig = Rig::start("In=1 Out Go", &gated("while-true", "")).await;
    assert_eq!(rig.device.demand(), "In@1000 Go@50");
    rig.device.store("In", "2");
    let steps = [
        ("Go", "1", "Out=2"),
        ("Go", "2", ""),
        ("In", "3", "Out=3"),
        ("Go", "0", ""),
        ("Go", "1", "Out=3"),
        ("Go", "bad", ""),
        ("In", "4", ""),
        ("Go", "1", "Out=4"),
    ];
    play(&rig, &steps).await;
    rig.device.poll(&[("In", "5"), ("Go", "0")]);
    wait(1_000).await;
    rig.assert_writes("");
}

#[tokio::test(start_paused = true)]
async fn while_true_ignoring_what_the_input_already_holds() {
    let config = gated("while-true", "mode = 'on-change-ignore-initial'");
    let rig = Rig::start("In=1 Out Go=1", &config).await;
    let steps = [
        ("In", "2", "Out=2"),
        ("Go", "0", ""),
        ("In", "3", ""),
        ("Go", "1", ""),
        ("In", "2", "Out=2"),
    ];
    play(&rig, &steps).await;
}

#[tokio::test(start_paused = true)]
async fn while_true_on_interval() {
    let rig = Rig::start("In=1 Out Go", &gated("while-true", "mode = 'on-interval'")).await;
    wait(2_300).await;
    rig.set("Go", 1).await;
    wait(999).await;
    rig.assert_writes("Out=1");
    wait(1).await;
    rig.assert_writes("Out=1");
    play(
        &rig,
        &[("Go", "0", ""), ("In", "2", ""), ("Go", "1", "Out=2 Out=2")],
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn on_true_writes_once_for_each_change_that_satisfies_it() {
    let rig = Rig::start("In=1 Out Go=1", &gated("on-true", "mode = 'on-interval'")).await;
    let steps = [
        ("In", "2", ""),
        ("Go", "2", "Out=2"),
        ("Go", "3", "Out=2"),
        ("Go", "bad", ""),
        ("Go", "3", ""),
        ("Go", "0", ""),
    ];
    play(&rig, &steps).await;
    rig.device.store("In", "9");
    play(&rig, &[("Go", "1", "Out=9")]).await;
}

#[tokio::test(start_paused = true)]
async fn the_six_comparisons_in_the_type_of_the_trigger() {
    for (data_type, value, [below, equal, above]) in [
        ("Short", "-5", ["-6", "-5", "5"]),
        ("Float", "0.1", ["0", "0.1", "0.2"]),
        (
            "QWord",
            "9007199254740993",
            ["9007199254740992", "9007199254740993", "9007199254740994"],
        ),
        ("String", "'b'", ["a", "b", "c"]),
    ] {
        for (comparison, expected) in [
            ("==", [false, true, false]),
            ("!=", [true, false, true]),
            (">", [false, false, true]),
            (">=", [false, true, true]),
            ("<", [true, false, false]),
            ("<=", [true, true, false]),
        ] {
            let trigger = format!(
                "trigger = {{ when = 'on-true', tag = 'P.D.Go', comparison = '{comparison}', value = {value} }}"
            );
            let rig = Rig::start(&format!("In Out Go:{data_type}=77"), &link(&trigger)).await;
            for (go, writes) in [below, equal, above].into_iter().zip(expected) {
                rig.set("Go", go).await;
                assert_eq!(
                    rig.device.take_writes().len(),
                    usize::from(writes),
                    "{go} {comparison} {value}"
                );
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn others_polling_faster_do_not_speed_a_link_up() {
    let rig = Rig::start("In Out", &link("")).await;
    for value in 1..=25 {
        rig.set("In", value).await;
        wait(100).await;
    }
    wait(1_000).await;
    rig.assert_writes("Out=0 Out=1 Out=10 Out=20 Out=25");
}

#[tokio::test(start_paused = true)]
async fn arrays_need_equal_lengths_and_a_conversion_that_loses_nothing() {
    for (input, output, works) in [
        ("Word[6]", "Word[6]", true),
        ("Word[6]", "DWord[6]", true),
        ("Short[6]", "Float[6]", true),
        ("Word[6]", "Word[4]", false),
        ("Word[6]", "Word", false),
        ("Float[6]", "DWord[6]", false),
        ("Short[6]", "DWord[6]", false),
        ("Long[6]", "Float[6]", false),
    ] {
        let rig = Rig::start(&format!("In:{input}=1,2,3,4,5,6 Out:{output}"), &link("")).await;
        assert_eq!(rig.errors.is_empty(), works, "{input} to {output}");
        rig.assert_writes(if works { "Out=[1,2,3,4,5,6]" } else { "" });
    }
}
