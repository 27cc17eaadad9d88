use super::*;

fn triggered(expression: &str) -> String {
    format!(
        "derived = [{{ name = 'D', expression = '{expression}', trigger = 'P.D.Go', complete = 'P.D.Done' }}]"
    )
}

#[tokio::test(start_paused = true)]
async fn the_first_result_comes_at_once_and_the_next_at_the_rate() {
    let config = "derived = [{ name = 'D', expression = 'TAG(p.d.a) / 10 + QUALITY(P.D.A)', rate_ms = 4233600000 }]";
    let rig = Rig::start("A=25", config).await;
    assert_eq!(rig.shows("D").await, "3.5");
    rig.set("A", 50).await;
    tokio::time::advance(Duration::from_millis(4_233_599_999)).await;
    settle().await;
    assert_eq!(rig.shows("D").await, "3.5");
    wait(1).await;
    assert_eq!(rig.shows("D").await, "6");
}

#[tokio::test(start_paused = true)]
async fn late_rounds_do_not_make_the_rate_drift() {
    let rig = Rig::start(
        "",
        "derived = [{ name = 'D', expression = '1', rate_ms = 10 }]",
    )
    .await;
    let (recorder, _watch) = rig.record("D");
    for _ in 0..1_000 {
        tokio::time::advance(Duration::from_millis(7)).await;
        settle().await;
    }
    assert_eq!(recorder.take_samples().len(), 700);
}

#[tokio::test(start_paused = true)]
async fn a_chain_is_worked_out_within_one_round_whatever_its_order_in_the_file() {
    let mut config = "link = [{ name = 'L', input = '_AdvancedTags.D300', output = 'P.D.Out', mode = 'on-interval' }]\n".to_owned();
    for step in (1..=300).rev() {
        let before = step - 1;
        config += &format!(
            "[[derived]]\nname = 'D{step}'\nexpression = 'TAG(_AdvancedTags.D{before}) + 1'\n"
        );
    }
    config += "[[derived]]\nname = 'D0'\nexpression = 'TAG(P.D.A)'\nrate_ms = 500";
    let rig = Rig::start("A Out", &config).await;
    assert_eq!(rig.shows("D300").await, "300");
    wait(999).await;
    rig.set("A", 7).await;
    wait(1).await;
    assert_eq!(rig.shows("D300").await, "307");
    rig.assert_writes("Out=307");
}

#[tokio::test(start_paused = true)]
async fn only_an_edge_triggers() {
    let rig = Rig::start("Go:Short=1 Done:Boolean", &triggered("4")).await;
    wait(5_000).await;
    assert_eq!(rig.shows("D").await, "BadWaitingForInitialData");
    for (go, writes) in [
        ("bad", ""),
        ("1", ""),
        ("0", ""),
        ("-1", "Done=true"),
        ("2", ""),
        ("0", ""),
        ("1?", ""),
        ("bad", ""),
        ("1", "Done=true"),
    ] {
        rig.set("Go", go).await;
        rig.assert_writes(writes);
    }
}

#[tokio::test(start_paused = true)]
async fn a_trigger_uses_data_set_just_before_it_and_publishes_before_completing() {
    let rig = Rig::start("A=1 Go Done", &triggered("TAG(P.D.A) * 2")).await;
    rig.device.hold_writes();
    rig.device.store("A", "21");
    rig.set("Go", 1).await;
    assert_eq!(rig.shows("D").await, "42");
    rig.device.release_writes();
    rig.assert_writes("Done=65535");
}

#[tokio::test(start_paused = true)]
async fn users_of_one_trigger_see_each_others_new_results() {
    let config = "
        derived = [
          { name = 'Third', expression = 'TAG(_AdvancedTags.Second) + 1', trigger = 'P.D.Go' },
          { name = 'Second', expression = 'TAG(_AdvancedTags.First) * 2', trigger = 'P.D.Go' },
          { name = 'First', expression = 'TAG(P.D.A)', trigger = 'P.D.Go' },
        ]
        [[link]]
        name = 'L'
        input = '_AdvancedTags.Third'
        output = 'P.D.Out'
        trigger = { when = 'on-true', tag = 'P.D.Go', value = 1 }";
    let rig = Rig::start("A=1 Go Out", config).await;
    for (a, shown, writes) in [
        ("10", "21", "Out=21"),
        ("20", "41", "Out=41"),
        ("bad", "BadNotConnected", ""),
        ("30", "61", "Out=61"),
    ] {
        rig.set("A", 1).await;
        rig.device.store("A", a);
        rig.set("Go", 1).await;
        wait(1).await;
        assert_eq!(rig.shows("Third").await, shown);
        rig.assert_writes(writes);
        rig.set("Go", 0).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_complete_tag_gets_true_in_its_own_type() {
    for (data_type, value) in [
        ("Char", "-1"),
        ("Long", "-1"),
        ("Float", "-1"),
        ("Byte", "255"),
        ("BCD", "9999"),
        ("QWord", "18446744073709551615"),
    ] {
        let rig = Rig::start(&format!("Go Done:{data_type}"), &triggered("1")).await;
        rig.set("Go", 1).await;
        rig.assert_writes(&format!("Done={value}"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_failed_complete_write_is_logged_and_not_repeated() {
    let rig = Rig::start("Go Done:Boolean", &triggered("1")).await;
    rig.device.refuse_writes(true);
    rig.set("Go", 1).await;
    wait(30_000).await;
    rig.assert_writes("Done=true");
    rig.assert_logged(&["_AdvancedTags.D: cannot write to P.D.Done: BadDeviceFailure"]);
}

#[tokio::test(start_paused = true)]
async fn a_lasting_failure_is_logged_once_and_so_is_its_end() {
    let rig = Rig::start(
        "A",
        "derived = [{ name = 'D', expression = '6 / TAG(P.D.A)' }]",
    )
    .await;
    for (a, shown) in [
        ("0", "BadOutOfRange"),
        ("bad", "BadNotConnected"),
        ("2?", "3?"),
        ("3", "2"),
    ] {
        rig.set("A", a).await;
        wait(3_000).await;
        assert_eq!(rig.shows("D").await, shown);
    }
    rig.assert_logged(&[
        "D: BadOutOfRange: the divisor at column 5 is zero",
        "D: has a value again",
    ]);
}

#[tokio::test(start_paused = true)]
async fn a_trigger_reads_again_what_was_polled_before_the_clock_was_set_back() {
    let rig = Rig::start("A=1 Go Done", &triggered("TAG(P.D.A)")).await;
    rig.device.set_clock_ahead(true);
    rig.set("A", 2).await;
    rig.device.set_clock_ahead(false);
    rig.device.store("A", "3");
    rig.set("Go", 1).await;
    assert_eq!(rig.shows("D").await, "3");
}
