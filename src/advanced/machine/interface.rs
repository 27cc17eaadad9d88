//! What each kind of advanced tag implements.

use std::ops::Range;

use tokio::time::Instant;

use super::context::{Context, Event};
use super::references::Port;
use crate::hub::Tag;
use crate::tag::{Sample, Status, Timestamp};

/// A state machine that does no I/O and reads no clock.
///
/// In a round, it is given its events, and is then told to advance. `tags` is by [`Port`].
pub(in crate::advanced) trait Machine: CloneMachine + Send + Sync {
    fn handle(&mut self, event: Event, cx: &mut Context);

    /// Does what is due. Returns when to call it again, if no event comes first.
    fn advance(&mut self, _cx: &mut Context) -> Option<Instant> {
        None
    }

    /// What is wrong with these tags taken together, each of which suits its own role.
    fn validate(&self, _tags: &[Tag]) -> Vec<String> {
        Vec::new()
    }

    /// What the tag shows until the machine publishes something.
    fn first_sample(&self, _tags: &[Tag], time: Timestamp) -> Sample {
        Sample::bad(Status::WaitingForInitialData, time)
    }

    /// Whether its value follows from those of other tags. A link's does not.
    fn is_computed(&self) -> bool {
        true
    }

    /// The input and the output of a link that passes on every change, with no trigger.
    fn mirrors(&self) -> Option<(Port, Port)> {
        None
    }

    /// The numbers of the snapshots that it has yet to act on, if it publishes on a trigger.
    fn backlog(&self) -> Option<Range<u64>> {
        None
    }
}

/// Comes with `#[derive(Clone)]`. The scheduler runs a copy of the machine that the planner made.
pub(in crate::advanced) trait CloneMachine {
    fn clone_machine(&self) -> Box<dyn Machine>;
}

impl<M: Machine + Clone + 'static> CloneMachine for M {
    fn clone_machine(&self) -> Box<dyn Machine> {
        Box::new(self.clone())
    }
}
