use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn config(keys: &str) -> String {
    format!("cumulative = [{{ name = 'C', source = 'P.D.Count', {keys} }}]")
}

/// The counter starts at the first of `readings`.
async fn deltas(data_type: &str, keys: &str, readings: &[&str]) -> Vec<Sample> {
    let rig = Rig::start(&format!("Count:{data_type}={}", readings[0]), &config(keys)).await;
    let first = rig.sample("C").await;
    let (recorder, _watch) = rig.record("C");
    for reading in &readings[1..] {
        rig.device.poll(&[("Count", reading)]);
    }
    settle().await;
    [vec![first], recorder.take_samples()].concat()
}

async fn outcomes(data_type: &str, keys: &str, readings: &[&str]) -> Vec<String> {
    deltas(data_type, keys, readings)
        .await
        .iter()
        .map(outcome)
        .collect()
}

#[tokio::test(start_paused = true)]
async fn the_manuals_counter() {
    let shown = outcomes("Word", "maximum = 100", &["5", "45", "95", "4"]).await;
    assert_eq!(shown, ["5", "40", "50", "9"]);
}

#[tokio::test(start_paused = true)]
async fn samples_that_cannot_be_counted_are_skipped() {
    let readings = ["5", "bad", "7", "9?", "101", "-1", "10", "10"];
    let (error, range) = ("BadNotConnected", "BadOutOfRange");
    let shown = outcomes("Long", "maximum = 100", &readings).await;
    assert_eq!(shown, ["5", error, "2", "0?", range, range, "3", "0"]);
}

#[tokio::test(start_paused = true)]
async fn each_type_rolls_over_at_its_own_maximum() {
    let near_end = (u64::MAX - 1).to_string();
    let shown = outcomes("QWord", "type = 'QWord'", &[&near_end, "2"]).await;
    assert_eq!(shown, [&near_end, "3"]);
    assert_eq!(outcomes("Word", "", &["65530", "1"]).await, ["65530", "6"]);
    let shown = outcomes("Double", "type = 'Double'", &["1.5", "0.25", "1"]).await;
    assert_eq!(shown, ["1.5", "BadOutOfRange", "0.75"]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 64,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_deltas_sum_to_the_count(maximum in 1..=65_535_u64, steps in vec((any::<u64>(), 0..5), 0..40)) {
        let (mut total, mut readings) = (0, vec!["0".to_owned()]);
        for (step, luck) in steps {
            total += step % maximum;
            readings.extend((luck == 0).then(|| "bad".to_owned()));
            readings.push((total % maximum).to_string());
        }
        let readings: Vec<&str> = readings.iter().map(String::as_str).collect();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
        let mut deltas = runtime.unwrap().block_on(deltas("Word", &format!("maximum = {maximum}"), &readings));
        deltas.retain(|delta| delta.status == Status::Good);
        prop_assert!(deltas.is_sorted_by(|earlier, later| earlier.source_time < later.source_time));
        prop_assert_eq!(deltas.iter().map(|delta| outcome(delta).parse::<u64>().unwrap()).sum::<u64>(), total);
    }
}

#[tokio::test(start_paused = true)]
async fn timestamps_follow_a_clock_that_is_set_back() {
    let rig = Rig::start("Count", &config("maximum = 100")).await;
    rig.device.set_clock_ahead(true);
    rig.set("Count", 1).await;
    let before = rig.sample("C").await.source_time;
    rig.device.set_clock_ahead(false);
    rig.set("Count", 2).await;
    assert!(rig.sample("C").await.source_time < before);
}
