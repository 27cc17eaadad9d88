//! What a run has measured, and the medians of several.

use crate::trials::Streaming;

/// One publishing interval may fall either side of the edge of a window of ten seconds.
const EDGE_PERCENT: f64 = 2.5;

/// Each with its name and the most that its target allows, in the order in which they are printed.
#[derive(Default)]
pub struct Figures(Vec<(String, f64, Option<f64>)>);

/// A ratio is taken within each run, and then its median. Returns how many targets were missed.
pub fn print_medians(runs: &[Figures]) -> usize {
    let mut missed = 0;
    for (place, (name, _, target)) in runs.iter().take(1).flat_map(|run| &run.0).enumerate() {
        let mut values: Vec<_> = runs.iter().map(|run| run.0[place].1).collect();
        values.sort_by(f64::total_cmp);
        let (least, median, most) = (
            values[0],
            values[values.len() / 2],
            values[values.len() - 1],
        );
        let verdict = match target {
            None => String::new(),
            // A value lost in one run is not made good by the others.
            Some(0.0) if most > 0.0 => {
                missed += 1;
                "none in any run: MISSED".to_owned()
            }
            Some(target) if median <= *target => format!("at most {target}: met"),
            Some(target) => {
                missed += 1;
                format!("at most {target}: MISSED")
            }
        };
        let spread = format!("({least:.3} to {most:.3})");
        println!("  {name:<56}{median:>9.3}  {spread:<24}{verdict}");
    }
    missed
}

impl Figures {
    pub fn add(&mut self, name: &str, value: f64, at_most: Option<f64>) {
        self.0.push((name.to_owned(), value, at_most));
    }

    pub fn ours(&mut self, name: &str, streaming: Streaming) -> Streaming {
        self.add_streaming(name, streaming, Some(0.0))
    }

    pub fn peer(&mut self, name: &str, streaming: Streaming) -> Streaming {
        self.add_streaming(name, streaming, None)
    }

    fn add_streaming(
        &mut self,
        name: &str,
        streaming: Streaming,
        most_faulty: Option<f64>,
    ) -> Streaming {
        self.add(
            &format!("{name}: µs per change"),
            streaming.micros_per_change,
            None,
        );
        self.add(&format!("{name}: MiB"), streaming.mib, None);
        self.add(
            &format!("{name}: per cent short of the due changes"),
            100.0 - streaming.percent_delivered,
            most_faulty.map(|_| EDGE_PERCENT),
        );
        self.add(
            &format!("{name}: changes lost or wrong"),
            streaming.faulty,
            most_faulty,
        );
        streaming
    }

    pub fn compare(
        &mut self,
        name: &str,
        (ours, other): (&Streaming, &Streaming),
        [cpu, memory]: [Option<f64>; 2],
    ) {
        self.add(
            &format!("CPU, {name}"),
            ours.micros_per_change / other.micros_per_change,
            cpu,
        );
        self.add(&format!("memory, {name}"), ours.mib / other.mib, memory);
    }
}
