//! Average, Minimum and Maximum: of the samples that come while the run tag is not zero.

use tokio::time::Instant;

use super::context::{ErrorLatch, finite_number};
use super::{Accepts, Action, Context, Event, Events, Machine, Port, References, Role};
use crate::hub::Delivery;
use crate::project::advanced as config;
use crate::tag::{Sample, Status, Value};

const RUN: Role = Role::watched("run tag", Accepts::Number, Delivery::Changes, Events::First);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Measure {
    Average,
    Minimum,
    Maximum,
}

#[derive(Clone)]
pub(super) struct Statistic {
    measure: Measure,
    source: Port,
    run: Port,
    /// `None` while the run tag has no value.
    is_on: Option<bool>,
    source_error: Option<Status>,
    run_error: Option<Status>,
    phase: Phase,
    /// Until it has, an error has interrupted nothing, and no edge is needed to start.
    has_counted: bool,
    shown: Status,
    interruption: ErrorLatch,
}

#[derive(Clone)]
enum Phase {
    /// Holds the result of the last run.
    Stopped(Accumulator),
    Running {
        accumulator: Accumulator,
        has_asked: bool,
    },
    /// Samples of the current or the last run are missing.
    Interrupted,
}

impl Machine for Statistic {
    fn handle(&mut self, event: Event, cx: &mut Context) {
        let (port, sample) = match event {
            Event::Sample(port, sample) => (port, sample),
            // If the watch has delivered it, it has been counted.
            Event::Read(port, sample) if self.lacks_first_sample() => (port, sample),
            _ => return,
        };
        // Waiting for a first value is no error, but waiting again in the middle of a run is.
        let is_counting =
            matches!(&self.phase, Phase::Running { accumulator, .. } if accumulator.count > 0);
        if sample.status == Status::WaitingForInitialData && !is_counting {
            return;
        }
        let number = finite_number(&sample);
        let error = match sample.status {
            status if status.is_bad() => Some(status),
            _ => number.is_none().then_some(Status::OutOfRange),
        };
        let mut is_edge = false;
        if port == self.run {
            let was_on = std::mem::replace(&mut self.is_on, number.map(|number| number != 0.0));
            (is_edge, self.run_error) = (was_on == Some(false), error);
        } else {
            self.source_error = error;
        }
        self.change_phase(is_edge, cx);

        let mut is_changed = false;
        if let (Phase::Running { accumulator, .. }, Some(number)) = (&mut self.phase, number) {
            accumulator.is_uncertain |= sample.status == Status::Uncertain;
            if port == self.source {
                accumulator.add(number, self.measure);
                (self.has_counted, is_changed) = (true, true);
            }
        }
        self.show(is_changed, sample.pushed, cx);
    }

    /// A run begins with what the source holds now, since its next poll may be a long way off.
    fn advance(&mut self, cx: &mut Context) -> Option<Instant> {
        if self.lacks_first_sample()
            && let Phase::Running { has_asked, .. } = &mut self.phase
            && !std::mem::replace(has_asked, true)
            && !cx.is_waiting_for(self.source)
        {
            cx.act(Action::Read(self.source));
        }
        None
    }
}

impl Statistic {
    pub(super) fn new(measure: Measure, config: &config::Statistic, refs: &mut References) -> Self {
        Self {
            measure,
            source: refs.add(&config.source, Role::SOURCE),
            run: refs.add(&config.run, RUN),
            is_on: None,
            source_error: None,
            run_error: None,
            phase: Phase::Stopped(Accumulator::default()),
            has_counted: false,
            shown: Status::WaitingForInitialData,
            interruption: ErrorLatch::default(),
        }
    }

    fn lacks_first_sample(&self) -> bool {
        matches!(&self.phase, Phase::Running { accumulator, .. } if accumulator.count == 0)
    }

    fn change_phase(&mut self, is_edge: bool, cx: &mut Context) {
        let is_good = self.run_error.or(self.source_error).is_none();
        let may_start = is_edge || self.measure == Measure::Average || !self.has_counted;
        match (&self.phase, self.is_on) {
            (Phase::Running { accumulator, .. }, Some(false)) => {
                self.phase = Phase::Stopped(*accumulator)
            }
            (Phase::Running { .. }, _) if is_good => {}
            (Phase::Running { .. }, _) => self.interrupt(cx),
            (_, Some(true)) if is_good && may_start => {
                let (accumulator, has_asked) = (Accumulator::default(), false);
                self.phase = Phase::Running {
                    accumulator,
                    has_asked,
                };
                self.interruption.clear(cx, "has started again");
            }
            (_, Some(true)) => self.interrupt(cx),
            _ => {}
        }
    }

    fn interrupt(&mut self, cx: &mut Context) {
        if !self.has_counted {
            self.phase = Phase::Stopped(Accumulator::default());
            return;
        }
        self.phase = Phase::Interrupted;
        let bad_tag = self.source_error.map_or(self.run, |_| self.source);
        let bad_tag = cx.tag(bad_tag).path();
        let restart = match self.measure {
            Measure::Average => "both of its tags are Good",
            _ => "both of its tags are Good and the run tag next turns from zero",
        };
        let message =
            format_args!("stopped, since {bad_tag} had no value; it starts again when {restart}");
        self.interruption.raise(cx, message);
    }

    fn show(&mut self, is_changed: bool, pushed: bool, cx: &mut Context) {
        let result = match (self.run_error.or(self.source_error), &self.phase) {
            (Some(error), _) => Err(error),
            (None, Phase::Interrupted) => Err(Status::Bad),
            (None, Phase::Running { accumulator, .. }) if accumulator.count == 0 => return,
            (None, Phase::Stopped(accumulator) | Phase::Running { accumulator, .. }) => {
                accumulator.result()
            }
        };
        let status = result.map_or_else(|status| status, |(_, status)| status);
        if std::mem::replace(&mut self.shown, status) == status && !is_changed {
            return;
        }
        match result {
            Ok((number, status)) => {
                cx.act(Action::Publish(Sample {
                    pushed,
                    ..Sample::new(Some(Value::F64(number)), status, cx.time)
                }));
            }
            Err(status) => cx.publish_bad(status),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Accumulator {
    count: u64,
    value: f64,
    /// One Uncertain sample makes the rest of its run Uncertain.
    is_uncertain: bool,
}

impl Accumulator {
    fn add(&mut self, number: f64, measure: Measure) {
        self.count += 1;
        let count = self.count as f64;
        self.value = match measure {
            _ if self.count == 1 => number,
            // Unlike a sum, this cannot overflow, and the mean of a constant stays exact.
            Measure::Average => self.value + (number / count - self.value / count),
            Measure::Minimum => self.value.min(number),
            Measure::Maximum => self.value.max(number),
        };
    }

    fn result(&self) -> Result<(f64, Status), Status> {
        match self {
            Self { count: 0, .. } => Err(Status::WaitingForInitialData),
            Self {
                is_uncertain: true, ..
            } => Ok((self.value, Status::Uncertain)),
            _ => Ok((self.value, Status::Good)),
        }
    }
}
