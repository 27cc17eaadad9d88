//! The other tags that a machine works with, and what each is to it.

use crate::expression::Position;
use crate::tag::ScanRate;

/// A machine knows a tag by its index among its [`Needs`].
pub(in crate::advanced) type Port = usize;

#[derive(Default)]
pub(in crate::advanced) struct Needs {
    pub tags: Vec<Need>,
    /// Faults in the configuration that the machine has worked around.
    pub warnings: Vec<String>,
}

pub(in crate::advanced) struct Need {
    pub name: String,
    pub role: Role,
    /// The Complex element that a trigger or a Complete tag belongs to.
    pub element: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::advanced) enum Role {
    Source,
    Run,
    Operand {
        at: Position,
        is_triggered: bool,
    },
    Element,
    Trigger,
    Complete,
    /// With no rate, it is only read when the link asks.
    Input(Option<ScanRate>),
    Output,
    LinkTrigger(ScanRate),
}

impl Needs {
    pub(super) fn add(&mut self, name: &str, role: Role) -> Port {
        self.add_for(None, name, role)
    }

    pub(super) fn add_for(&mut self, element: Option<&str>, name: &str, role: Role) -> Port {
        self.tags.push(Need {
            name: name.to_owned(),
            role,
            element: element.map(str::to_owned),
        });
        self.tags.len() - 1
    }
}
