use super::*;

const TAGS: &str = "Source:Double Run:Short";
const CONFIG: &str = "
    average = [{ name = 'Avg', source = 'P.D.Source', run = 'P.D.Run' }]
    minimum = [{ name = 'Min', source = 'P.D.Source', run = 'P.D.Run' }]
    maximum = [{ name = 'Max', source = 'P.D.Source', run = 'P.D.Run' }]";

/// Each step sets a tag, and gives what the Average, the Minimum and the Maximum then show.
async fn play(rig: &Rig, steps: &[(&str, &str, [&str; 3])]) {
    for (number, (name, value, expected)) in steps.iter().enumerate() {
        rig.set(name, value).await;
        let shown = [
            rig.shows("Avg").await,
            rig.shows("Min").await,
            rig.shows("Max").await,
        ];
        assert_eq!(shown, *expected, "step {number}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_manuals_temperatures() {
    let rig = Rig::start("Source:Double=72.3 Run", CONFIG).await;
    rig.set("Run", 1).await;
    for (minute, (temperature, average, minimum, maximum)) in [
        (72.3, "72.3", "72.3", "72.3"),
        (72.5, "72.4", "72.3", "72.5"),
        (72.9, "72.6", "72.3", "72.9"),
        (73.4, "72.8", "72.3", "73.4"),
        (72.4, "72.7", "72.3", "73.4"),
        (71.6, "72.52", "71.6", "73.4"),
        (71.2, "72.3", "71.2", "73.4"),
        (70.5, "72.1", "70.5", "73.4"),
    ]
    .into_iter()
    .enumerate()
    {
        if minute > 0 {
            wait(60_000).await;
            rig.set("Source", temperature).await;
        }
        let (mean, decimals) = (
            rig.shows("Avg").await.parse::<f64>().unwrap(),
            average.len() - 3,
        );
        assert_eq!(format!("{mean:.decimals$}"), average);
        assert_eq!(
            [rig.shows("Min").await, rig.shows("Max").await],
            [minimum, maximum]
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_run_counts_every_sample_and_its_result_is_held_until_the_next() {
    let rig = Rig::start(TAGS, CONFIG).await;
    assert_eq!(rig.device.demand(), "Source@100 Run@100");
    let steps = [
        ("Source", "8", ["BadWaitingForInitialData"; 3]),
        ("Run", "-1", ["8"; 3]),
        ("Source", "2", ["5", "2", "8"]),
        ("Run", "7", ["5", "2", "8"]),
        ("Source", "2", ["4", "2", "8"]),
        ("Run", "0", ["4", "2", "8"]),
        ("Source", "50", ["4", "2", "8"]),
        ("Run", "1", ["50"; 3]),
        ("Source", "40?", ["45?", "40?", "50?"]),
        ("Source", "45", ["45?", "40?", "50?"]),
    ];
    play(&rig, &steps).await;
}

#[tokio::test(start_paused = true)]
async fn after_an_error_only_the_average_starts_without_an_edge() {
    for (failing, good) in [("Source", "6"), ("Run", "1")] {
        let rig = Rig::start("Source:Double=6 Run=1", CONFIG).await;
        let steps = [
            ("Source", "2", ["4", "2", "6"]),
            ("Source", "6", ["4.666666666666667", "2", "6"]),
            (failing, "bad", ["BadNotConnected"; 3]),
            (failing, good, ["6", "Bad", "Bad"]),
            ("Run", "0", ["6", "Bad", "Bad"]),
            ("Run", "1", ["6"; 3]),
        ];
        play(&rig, &steps).await;
        let stopped = format!("stopped, since P.D.{failing} had no value");
        rig.assert_logged(&[[stopped.as_str(); 3], ["has started again"; 3]].concat());
    }
}

#[tokio::test(start_paused = true)]
async fn a_finished_result_outlasts_an_error_unless_a_run_began_unseen() {
    let rig = Rig::start("Source:Double=bad Run=1", CONFIG).await;
    let steps = [
        ("Source", "3", ["3"; 3]),
        ("Run", "0", ["3"; 3]),
        ("Source", "bad", ["BadNotConnected"; 3]),
        ("Source", "9", ["3"; 3]),
        ("Run", "bad", ["BadNotConnected"; 3]),
        ("Run", "1", ["9", "Bad", "Bad"]),
    ];
    play(&rig, &steps).await;
}

#[tokio::test(start_paused = true)]
async fn nothing_from_before_or_after_the_run_is_counted() {
    let rig = Rig::start("Source:Double=1 Run", CONFIG).await;
    rig.device.store("Source", "30");
    rig.set("Run", 1).await;
    rig.device.poll(&[("Source", "0"), ("Run", "0")]);
    settle().await;
    assert_eq!(rig.shows("Min").await, "30");
}

#[tokio::test(start_paused = true)]
async fn a_source_that_loses_its_value_in_a_run_leaves_no_result_good() {
    let config = |expression: &str| {
        let derived = format!(
            "derived = [{{ name = 'D', expression = '{expression}', trigger = 'P.D.Go' }}]"
        );
        derived + &CONFIG.replace("P.D.Source", "_AdvancedTags.D")
    };
    let mut rig = Rig::start("Go Run", &config("5")).await;
    rig.set("Run", 1).await;
    play(&rig, &[("Go", "1", ["5"; 3])]).await;
    rig.apply(&config("6")).await;
    play(&rig, &[("Go", "0", ["BadWaitingForInitialData"; 3])]).await;
}
