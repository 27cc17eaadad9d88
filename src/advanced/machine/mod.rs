//! Each kind of advanced tag, as a state machine that does no I/O and reads no clock.
//!
//! In a round, a machine is given its events, and is then told to advance.

mod capture;
mod complex;
mod context;
mod cumulative;
mod derived;
mod link;
mod needs;
mod statistic;
mod ticker;
mod timing;

use std::ops::Range;
use std::time::Duration;

use tokio::time::Instant;

use self::complex::Complex;
pub(super) use self::context::{Action, Context, Event, Ports};
use self::cumulative::Cumulative;
use self::derived::Derived;
use self::link::Link;
pub(super) use self::needs::{Need, Needs, Port, Role};
use self::statistic::{Measure, Statistic};
use crate::hub::Tag;
use crate::project::advanced::Kind;
use crate::tag::{Sample, Status, Timestamp};

/// A write that has not begun by then has failed, and is never sent late.
pub(super) const WRITE_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub(super) enum Machine {
    Statistic(Statistic),
    Cumulative(Cumulative),
    Derived(Derived),
    Complex(Box<Complex>),
    Link(Box<Link>),
}

impl Machine {
    /// Lists in `needs` the tags that it works with. Fails on an expression that does not parse.
    pub(super) fn new(kind: &Kind, needs: &mut Needs) -> Result<Self, String> {
        let mut statistic =
            |measure, config| Self::Statistic(Statistic::new(measure, config, needs));
        Ok(match kind {
            Kind::Average(config) => statistic(Measure::Average, config),
            Kind::Minimum(config) => statistic(Measure::Minimum, config),
            Kind::Maximum(config) => statistic(Measure::Maximum, config),
            Kind::Cumulative(config) => Self::Cumulative(Cumulative::new(config, needs)),
            Kind::Derived(config) => Self::Derived(Derived::new(config, needs)?),
            Kind::Complex(config) => Self::Complex(Box::new(Complex::new(config, needs))),
            Kind::Link(config) => Self::Link(Box::new(Link::new(config, needs))),
        })
    }

    /// What is wrong with these tags taken together, each of which suits its own role.
    pub(super) fn problems_with(&self, tags: &[Tag]) -> Vec<String> {
        match self {
            Self::Derived(derived) => Vec::from_iter(derived.check(tags).err()),
            Self::Link(link) => link.problems_with(tags),
            _ => Vec::new(),
        }
    }

    /// What a tag of this kind shows while it is disabled.
    pub(super) fn disabled_sample(kind: &Kind, time: Timestamp) -> Sample {
        match kind {
            Kind::Complex(_) => Sample::good(complex::empty_update(), time),
            _ => Sample::bad(Status::OutOfService, time),
        }
    }

    /// What the tag shows until the machine publishes something.
    pub(super) fn first_sample(&self, tags: &[Tag], time: Timestamp) -> Sample {
        match self {
            Self::Link(link) => Sample::good(link.text(tags), time),
            _ => Sample::bad(Status::WaitingForInitialData, time),
        }
    }

    /// Whether its value follows from those of other tags. A link's does not.
    pub(super) fn is_computed(&self) -> bool {
        !matches!(self, Self::Link(_))
    }

    /// The input and the output of a link that passes on every change, with no trigger.
    pub(super) fn mirrors(&self) -> Option<(Port, Port)> {
        match self {
            Self::Link(link) => link.mirrors(),
            _ => None,
        }
    }

    /// The numbers of the snapshots that it has yet to act on, if it publishes on a trigger.
    pub(super) fn backlog(&self) -> Option<Range<u64>> {
        match self {
            Self::Derived(derived) => derived.backlog(),
            Self::Complex(complex) => complex.backlog(),
            _ => None,
        }
    }

    pub(super) fn handle(&mut self, event: Event, cx: &mut Context) {
        match self {
            Self::Statistic(statistic) => statistic.handle(event, cx),
            Self::Cumulative(cumulative) => cumulative.handle(event, cx),
            Self::Derived(derived) => derived.handle(event, cx),
            Self::Complex(complex) => complex.handle(event, cx),
            Self::Link(link) => link.handle(event, cx),
        }
    }

    /// Does what is due. Returns when to call it again, should no event come first.
    pub(super) fn advance(&mut self, cx: &mut Context) -> Option<Instant> {
        match self {
            Self::Statistic(statistic) => {
                statistic.advance(cx);
                None
            }
            Self::Cumulative(_) => None,
            Self::Derived(derived) => derived.advance(cx),
            Self::Complex(complex) => complex.advance(cx),
            Self::Link(link) => link.advance(cx),
        }
    }
}
