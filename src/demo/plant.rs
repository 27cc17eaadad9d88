//! The process: a tank under level control, which fills parts while the line runs.

use std::time::Duration;

/// How often the plant advances.
pub(super) const TICK: Duration = Duration::from_millis(100);
const FULL: f64 = 1_000.0;
const HIGH_ALARM: f64 = 900.0;
/// The time in which the level covers about two thirds of its way to the setpoint.
const RESPONSE_S: f64 = 1.5;
/// How far the level swings around the setpoint, so that there is always something to watch.
const RIPPLE: f64 = 8.0;
const SECONDS_PER_PART: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Plant {
    pub running: bool,
    /// In thousandths of the tank, like the level.
    pub setpoint: u16,
    level: f64,
    /// Seconds for which the line has run.
    uptime: f64,
}

impl Default for Plant {
    fn default() -> Self {
        Self {
            running: true,
            setpoint: 500,
            level: 200.0,
            uptime: 0.0,
        }
    }
}

impl Plant {
    pub(super) fn advance(&mut self, time: Duration) {
        if self.running {
            let seconds = time.as_secs_f64();
            self.uptime += seconds;
            self.level += self.level_error() * (1.0 - (-seconds / RESPONSE_S).exp());
        }
    }

    pub(super) fn level(&self) -> u16 {
        self.level.round() as u16
    }

    pub(super) fn high_alarm(&self) -> bool {
        self.level > HIGH_ALARM
    }

    /// How far the inlet is open, from 0 to 1. Half open makes up for what the parts take.
    pub(super) fn inflow(&self) -> f64 {
        if self.running {
            (0.5 + self.level_error() / 200.0).clamp(0.0, 1.0)
        } else {
            0.0
        }
    }

    /// In °C. The heater warms a fuller tank less.
    pub(super) fn temperature(&self) -> f32 {
        (70.0 - 15.0 * self.level / FULL + (self.uptime / 10.0).sin()) as f32
    }

    pub(super) fn parts(&self) -> u64 {
        (self.uptime / SECONDS_PER_PART) as u64
    }

    fn level_error(&self) -> f64 {
        let target = f64::from(self.setpoint) + RIPPLE * self.uptime.sin();
        target.clamp(0.0, FULL) - self.level
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run_for_a_minute(plant: &mut Plant) {
        (0..600).for_each(|_| plant.advance(Duration::from_millis(100)));
    }

    #[test]
    fn the_level_follows_the_setpoint_as_far_as_the_tank_goes() {
        let mut plant = Plant::default();
        for (setpoint, expected) in [(800, 800), (0, 0), (u16::MAX, 1_000)] {
            plant.setpoint = setpoint;
            run_for_a_minute(&mut plant);
            assert!(plant.level().abs_diff(expected) <= 8, "{plant:?}");
            assert_eq!(plant.high_alarm(), expected > 900);
        }
    }

    #[test]
    fn a_stopped_line_stands_still() {
        let mut plant = Plant {
            running: false,
            ..Plant::default()
        };
        run_for_a_minute(&mut plant);
        assert_eq!(
            (plant.level(), plant.parts(), plant.inflow()),
            (200, 0, 0.0)
        );
    }
}
