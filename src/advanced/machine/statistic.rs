//! Average, Minimum and Maximum: of the samples that come while the run tag is not zero.

use super::context::{LastingFault, finite_number};
use super::{Action, Context, Event, Needs, Port, Role};
use crate::project::advanced as config;
use crate::tag::{Sample, Status, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Measure {
    Average,
    Minimum,
    Maximum,
}

#[derive(Clone)]
pub(in crate::advanced) struct Statistic {
    measure: Measure,
    source: Port,
    run: Port,
    /// `None` while the run tag has no value.
    is_on: Option<bool>,
    source_fault: Option<Status>,
    run_fault: Option<Status>,
    phase: Phase,
    /// Until it has, a fault has spoiled nothing, and no edge is needed to start.
    has_counted: bool,
    shown: Status,
    interruption: LastingFault,
}

#[derive(Clone)]
enum Phase {
    /// Holds the result of the last run.
    Stopped(Tally),
    Running {
        tally: Tally,
        has_asked: bool,
    },
    /// Samples of the current or the last run are missing.
    Interrupted,
}

impl Statistic {
    pub(super) fn new(measure: Measure, config: &config::Statistic, needs: &mut Needs) -> Self {
        Self {
            measure,
            source: needs.add(&config.source, Role::Source),
            run: needs.add(&config.run, Role::Run),
            is_on: None,
            source_fault: None,
            run_fault: None,
            phase: Phase::Stopped(Tally::default()),
            has_counted: false,
            shown: Status::WaitingForInitialData,
            interruption: LastingFault::default(),
        }
    }

    pub(super) fn handle(&mut self, event: Event, cx: &mut Context) {
        let (port, sample) = match event {
            Event::Sample(port, sample) => (port, sample),
            // If the watch has delivered it, it has been counted.
            Event::Read(port, sample) if self.lacks_first_sample() => (port, sample),
            _ => return,
        };
        // Waiting for a first value spoils nothing; waiting again in the middle of a run does.
        let is_counting = matches!(&self.phase, Phase::Running { tally, .. } if tally.count > 0);
        if sample.status == Status::WaitingForInitialData && !is_counting {
            return;
        }
        let number = finite_number(&sample);
        let fault = match sample.status {
            status if status.is_bad() => Some(status),
            _ => number.is_none().then_some(Status::OutOfRange),
        };
        let mut is_edge = false;
        if port == self.run {
            let was_on = std::mem::replace(&mut self.is_on, number.map(|number| number != 0.0));
            (is_edge, self.run_fault) = (was_on == Some(false), fault);
        } else {
            self.source_fault = fault;
        }
        self.change_phase(is_edge, cx);

        let mut is_news = false;
        if let (Phase::Running { tally, .. }, Some(number)) = (&mut self.phase, number) {
            tally.is_uncertain |= sample.status == Status::Uncertain;
            if port == self.source {
                tally.add(number, self.measure);
                (self.has_counted, is_news) = (true, true);
            }
        }
        self.show(is_news, sample.pushed, cx);
    }

    /// A run begins with what the source holds now, since its next poll may be a long way off.
    pub(super) fn advance(&mut self, cx: &mut Context) {
        if self.lacks_first_sample()
            && let Phase::Running { has_asked, .. } = &mut self.phase
            && !std::mem::replace(has_asked, true)
            && !cx.is_waiting_for(self.source)
        {
            cx.act(Action::Read(self.source));
        }
    }

    fn lacks_first_sample(&self) -> bool {
        matches!(&self.phase, Phase::Running { tally, .. } if tally.count == 0)
    }

    fn change_phase(&mut self, is_edge: bool, cx: &mut Context) {
        let is_sound = self.run_fault.or(self.source_fault).is_none();
        let may_start = is_edge || self.measure == Measure::Average || !self.has_counted;
        match (&self.phase, self.is_on) {
            (Phase::Running { tally, .. }, Some(false)) => self.phase = Phase::Stopped(*tally),
            (Phase::Running { .. }, _) if is_sound => {}
            (Phase::Running { .. }, _) => self.interrupt(cx),
            (_, Some(true)) if is_sound && may_start => {
                let (tally, has_asked) = (Tally::default(), false);
                self.phase = Phase::Running { tally, has_asked };
                self.interruption.clear(cx, "has started again");
            }
            (_, Some(true)) => self.interrupt(cx),
            _ => {}
        }
    }

    fn interrupt(&mut self, cx: &mut Context) {
        if !self.has_counted {
            self.phase = Phase::Stopped(Tally::default());
            return;
        }
        self.phase = Phase::Interrupted;
        let culprit = self.source_fault.map_or(self.run, |_| self.source);
        let culprit = cx.tag(culprit).path();
        let restart = match self.measure {
            Measure::Average => "both of its tags are Good",
            _ => "both of its tags are Good and the run tag next turns from zero",
        };
        let message =
            format_args!("stopped, since {culprit} had no value; it starts afresh when {restart}");
        self.interruption.raise(cx, message);
    }

    fn show(&mut self, is_news: bool, pushed: bool, cx: &mut Context) {
        let result = match (self.run_fault.or(self.source_fault), &self.phase) {
            (Some(fault), _) => Err(fault),
            (None, Phase::Interrupted) => Err(Status::Bad),
            (None, Phase::Running { tally, .. }) if tally.count == 0 => return,
            (None, Phase::Stopped(tally) | Phase::Running { tally, .. }) => tally.result(),
        };
        let status = result.map_or_else(|status| status, |(_, status)| status);
        if std::mem::replace(&mut self.shown, status) == status && !is_news {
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
struct Tally {
    count: u64,
    value: f64,
    /// One Uncertain sample makes the rest of its run Uncertain.
    is_uncertain: bool,
}

impl Tally {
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
