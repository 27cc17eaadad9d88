//! Links with Bad inputs, failing or slow outputs, and loops.

use super::link_matrix::{gated, link, play};
use super::*;

#[tokio::test(start_paused = true)]
async fn the_dead_value_is_written_once_each_time_the_input_turns_bad() {
    let rig = Rig::start("In=1 Out", &link("dead_value = 99")).await;
    rig.assert_writes("Out=1");
    let steps = [
        ("In", "bad", "Out=99"),
        ("In", "1?", ""),
        ("In", "bad", ""),
        ("In", "1", "Out=1"),
        ("In", "bad", "Out=99"),
    ];
    play(&rig, &steps).await;

    let rig = Rig::start(
        "In:Word[2]=bad Out:Word[2]",
        &link("dead_value = '7'\nmode = 'on-interval'"),
    )
    .await;
    play(
        &rig,
        &[
            ("In", "bad", "Out=[7,7]"),
            ("In", "bad", ""),
            ("In", "1,2", "Out=[1,2]"),
        ],
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn the_dead_value_is_written_only_while_the_link_is_active() {
    for config in [
        gated("while-true", "dead_value = 99"),
        gated(
            "while-true",
            "dead_value = 99\nmode = 'on-change-ignore-initial'",
        ),
        gated("while-true", "dead_value = 99\nmode = 'on-interval'"),
        gated("on-true", "dead_value = 99"),
    ] {
        let rig = Rig::start("In=1 Out Go", &config).await;
        play(
            &rig,
            &[("In", "bad", ""), ("Go", "1", "Out=99"), ("Go", "1", "")],
        )
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_failed_write_is_logged_once_and_retried_with_the_latest_value() {
    let rig = Rig::start("In=1 Out Go", &gated("while-true", "")).await;
    rig.device.refuse_writes(true);
    let steps = [
        ("Go", "1", "Out=1 Out=1"),
        ("In", "2", "Out=2"),
        ("In", "bad", ""),
        ("In", "2", "Out=2 Out=2"),
        ("Go", "0", ""),
    ];
    play(&rig, &steps).await;
    assert_eq!(rig.shows("L").await, "P.D.In != P.D.Out");
    rig.set("Go", 1).await;
    rig.device.refuse_writes(false);
    wait(5_000).await;
    rig.assert_writes("Out=2 Out=2");
    rig.assert_logged(&[
        "L: cannot write to P.D.Out: BadDeviceFailure",
        "L: writes to P.D.Out succeed again",
    ]);
}

#[tokio::test(start_paused = true)]
async fn a_failed_dead_value_is_retried_too() {
    for mode in ["on-change", "on-interval"] {
        let rig = Rig::start(
            "In=1 Out",
            &link(&format!("dead_value = 99\nmode = '{mode}'")),
        )
        .await;
        rig.device.refuse_writes(true);
        rig.set("In", "bad").await;
        wait(2_000).await;
        rig.device.take_writes();
        rig.device.refuse_writes(false);
        wait(5_000).await;
        rig.assert_writes("Out=99");
    }
}

#[tokio::test(start_paused = true)]
async fn on_true_does_not_retry() {
    let rig = Rig::start("In=1 Out Go", &gated("on-true", "")).await;
    rig.device.refuse_writes(true);
    play(
        &rig,
        &[("Go", "1", "Out=1"), ("In", "bad", ""), ("Go", "2", "")],
    )
    .await;
    rig.assert_logged(&[
        "cannot write",
        "wrote nothing for a trigger, since P.D.In is BadNotConnected",
    ]);
}

#[tokio::test(start_paused = true)]
async fn a_value_that_does_not_fit_is_never_written() {
    let rig = Rig::start("In:Double=70000 Out", &link("")).await;
    play(&rig, &[("In", "-1", ""), ("In", "2.9", "Out=2")]).await;
    rig.assert_logged(&["cannot write to P.D.Out: BadOutOfRange", "succeed again"]);
}

#[tokio::test(start_paused = true)]
async fn a_slow_output_gets_the_latest_value_and_holds_up_no_other_device() {
    for mode in ["on-change", "on-interval"] {
        let second =
            format!("[[link]]\nname = 'M'\ninput = 'P.D.In'\noutput = 'Q.D.Out'\nmode = '{mode}'");
        let mut rig = Rig::start("In=1 Out", "").await;
        let other = Device::mount(&rig.hub, "Q", "Out");
        rig.device.hold_writes();
        rig.apply(&(link(&format!("mode = '{mode}'")) + &second))
            .await;
        for value in 1..=5 {
            rig.set("In", value).await;
            wait(1_000).await;
        }
        assert_eq!(
            other.take_writes().join(" "),
            "Out=1 Out=2 Out=3 Out=4 Out=5"
        );
        rig.device.release_writes();
        settle().await;
        rig.assert_writes("Out=1 Out=5");
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_has_waited_too_long_is_not_sent_late() {
    let rig = Rig::start("In=1 Out Go", &gated("on-true", "")).await;
    rig.device.hold_writes();
    rig.set("Go", 1).await;
    wait(10_001).await;
    rig.device.release_writes();
    rig.assert_writes("");
    rig.assert_logged(&["cannot write to P.D.Out: BadTimeout"]);
}

#[tokio::test(start_paused = true)]
async fn on_true_writes_each_triggers_value_to_a_slow_output_unless_it_is_overdue() {
    for (pause, writes) in [(0, "Out=1 Out=2 Out=3"), (10_000, "Out=1 Out=3")] {
        let rig = Rig::start("In Out Go", &gated("on-true", "")).await;
        rig.device.hold_writes();
        for number in 1..=3 {
            rig.device.store("In", &number.to_string());
            rig.set("Go", number).await;
            rig.device.begin_first_write();
            wait(if number == 2 { pause } else { 0 }).await;
        }
        rig.device.release_writes();
        settle().await;
        rig.assert_writes(writes);
        assert_eq!(rig.log.take().is_empty(), pause == 0);
    }
}

#[tokio::test(start_paused = true)]
async fn links_take_turns_at_an_output_that_cannot_keep_up() {
    let mut rig = Rig::start("I A B C D E F", "").await;
    rig.device.hold_writes();
    rig.apply(&links("IA IB IC ID IE IF")).await;
    // Two writes in the 10 s that each may wait.
    for value in 1..=3 {
        rig.device.release_some(2);
        rig.set("I", value).await;
        wait(10_001).await;
    }
    rig.assert_writes("A=0 B=0 C=1 D=1 E=2 F=2");
}

#[tokio::test(start_paused = true)]
async fn a_waiting_write_is_withdrawn_when_the_trigger_turns_false() {
    let rig = Rig::start("In=1 Out Go", &gated("while-true", "")).await;
    rig.device.hold_writes();
    play(&rig, &[("Go", "1", ""), ("Go", "0", "")]).await;
    rig.device.release_writes();
    play(&rig, &[("In", "1", ""), ("Go", "1", "Out=1")]).await;
    rig.assert_logged(&[]);
}

/// Each pair of letters is a link.
fn links(pairs: &str) -> String {
    let link = |pair: &str| {
        let (from, to) = pair.split_at(1);
        format!("[[link]]\nname = '{pair}'\ninput = 'P.D.{from}'\noutput = 'P.D.{to}'\n")
    };
    pairs.split(' ').map(link).collect()
}

async fn poll_rounds(rig: &Rig, count: usize) {
    for _ in 0..count {
        wait(1_000).await;
        rig.device.poll_all();
        settle().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_loop_settles_on_one_value_and_then_follows_a_change_anywhere() {
    for pairs in [
        "AB BA BC",
        "BA AB AC",
        "AB BC CA",
        "CA BC AB",
        "AB BA BC CB",
    ] {
        let readers = "derived = [{ name = 'Spread', expression = 'MAX(TAG(P.D.A), TAG(P.D.B), TAG(P.D.C)) - MIN(TAG(P.D.A), TAG(P.D.B), TAG(P.D.C))' }]\n";
        let rig = Rig::start("A=1 B=2 C=3", &(readers.to_owned() + &links(pairs))).await;
        poll_rounds(&rig, 8).await;
        rig.device.take_writes();
        poll_rounds(&rig, 3).await;
        rig.assert_writes("");
        assert_eq!(rig.shows("Spread").await, "0", "{pairs}");

        rig.device.store("B", "9");
        poll_rounds(&rig, 5).await;
        let mut writes = rig.device.take_writes();
        writes.sort();
        assert_eq!(writes, ["A=9", "C=9"], "{pairs}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_echo_of_one_change_does_not_undo_the_next() {
    for pairs in ["AB BA", "BA AB"] {
        let rig = Rig::start("A B", &links(pairs)).await;
        poll_rounds(&rig, 3).await;
        rig.device.take_writes();
        for value in ["1", "2", "0"] {
            rig.device.store("A", value);
            poll_rounds(&rig, 1).await;
        }
        poll_rounds(&rig, 3).await;
        rig.assert_writes("B=1 B=2 B=0");
    }
}
