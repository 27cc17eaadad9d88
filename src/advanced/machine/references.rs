//! The other tags that a machine works with, and how it uses each.

use crate::expression::Position;
use crate::hub::Delivery;
use crate::tag::ScanRate;

/// A machine knows a tag by its index among its [`References`].
pub(in crate::advanced) type Port = usize;

#[derive(Default)]
pub(in crate::advanced) struct References {
    pub tags: Vec<Reference>,
    /// Errors in the configuration that the machine has worked around.
    pub warnings: Vec<String>,
}

pub(in crate::advanced) struct Reference {
    pub name: String,
    pub role: Role,
    pub location: Option<Location>,
}

/// For messages: where a tag is named, if that is not a key of the advanced tag itself.
pub(in crate::advanced) enum Location {
    Expression(Position),
    /// In the Complex element with this tag.
    Element(String),
}

/// What a tag is to a machine. Each kind of advanced tag declares the roles that it needs.
#[derive(Clone, Copy)]
pub(in crate::advanced) struct Role {
    /// What messages call the tag, such as "run tag".
    pub noun: &'static str,
    pub accepts: Accepts,
    pub usage: Usage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::advanced) enum Accepts {
    /// One number or Boolean.
    Number,
    /// One value of any type.
    Scalar,
    ScalarOrArray,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::advanced) enum Usage {
    Watch {
        /// `None` for the tag's own.
        rate: Option<ScanRate>,
        /// Every sample is needed to count them, or to know how old the latest is.
        delivery: Delivery,
        events: Events,
    },
    ReadOnRequest,
    Write,
}

/// Whether the samples of a watched tag reach the machine as events.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::advanced) enum Events {
    /// It looks at the latest sample when it runs.
    None,
    InOrder,
    /// Before the other sample of the same reply, as for a tag that starts or stops the machine.
    First,
}

impl References {
    pub(super) fn add(&mut self, name: &str, role: Role) -> Port {
        self.add_at(None, name, role)
    }

    pub(super) fn add_at(&mut self, location: Option<Location>, name: &str, role: Role) -> Port {
        self.tags.push(Reference {
            name: name.to_owned(),
            role,
            location,
        });
        self.tags.len() - 1
    }
}

impl Role {
    /// A number of which every sample counts.
    pub(super) const SOURCE: Self = Self::watched(
        "source",
        Accepts::Number,
        Delivery::EverySample,
        Events::InOrder,
    );

    /// At the tag's own scan rate.
    pub(super) const fn watched(
        noun: &'static str,
        accepts: Accepts,
        delivery: Delivery,
        events: Events,
    ) -> Self {
        Self {
            noun,
            accepts,
            usage: Usage::Watch {
                rate: None,
                delivery,
                events,
            },
        }
    }

    pub(super) const fn written(noun: &'static str, accepts: Accepts) -> Self {
        Self {
            noun,
            accepts,
            usage: Usage::Write,
        }
    }
}

impl Usage {
    /// The changes of a tag that is polled at `rate`.
    pub(super) fn changes_at(rate: ScanRate, events: Events) -> Self {
        Self::Watch {
            rate: Some(rate),
            delivery: Delivery::Changes,
            events,
        }
    }

    pub(in crate::advanced) fn events(self) -> Events {
        match self {
            Self::Watch { events, .. } => events,
            Self::ReadOnRequest | Self::Write => Events::None,
        }
    }
}
