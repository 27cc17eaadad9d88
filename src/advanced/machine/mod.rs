//! Each kind of advanced tag, as a [`Machine`]. A new kind is one file here, and one row in [`build`].

mod capture;
mod complex;
mod context;
mod cumulative;
mod derived;
mod interface;
mod link;
mod references;
mod statistic;
mod ticker;
mod timing;

pub(super) use self::context::{Action, Context, Event, Ports, WRITE_TIMEOUT};
pub(super) use self::interface::Machine;
pub(super) use self::references::{
    Accepts, Events, Location, Port, Reference, References, Role, Usage,
};
use self::statistic::{Measure, Statistic};
use crate::project::advanced::KindSettings;
use crate::tag::{Sample, Status, Timestamp};

/// Lists in `refs` the tags that the machine works with. Fails on an expression that does not parse.
pub(super) fn build(
    kind: &KindSettings,
    refs: &mut References,
) -> Result<Box<dyn Machine>, String> {
    Ok(match kind {
        KindSettings::Average(config) => Box::new(Statistic::new(Measure::Average, config, refs)),
        KindSettings::Minimum(config) => Box::new(Statistic::new(Measure::Minimum, config, refs)),
        KindSettings::Maximum(config) => Box::new(Statistic::new(Measure::Maximum, config, refs)),
        KindSettings::Cumulative(config) => Box::new(cumulative::Cumulative::new(config, refs)),
        KindSettings::Derived(config) => Box::new(derived::Derived::new(config, refs)?),
        KindSettings::Complex(config) => Box::new(complex::Complex::new(config, refs)),
        KindSettings::Link(config) => Box::new(link::Link::new(config, refs)),
    })
}

/// What a tag of this kind shows while it is disabled.
pub(super) fn disabled_sample(kind: &KindSettings, time: Timestamp) -> Sample {
    match kind {
        KindSettings::Complex(_) => Sample::good(complex::empty_update(), time),
        _ => Sample::bad(Status::OutOfService, time),
    }
}
