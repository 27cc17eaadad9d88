//! Gives a machine the tags that it names, if each is fit for its role.

use std::sync::Arc;

use crate::advanced::machine::{Machine, Need, Needs, Role};
use crate::hub::{Node, Tag};
use crate::project::advanced::Kind;
use crate::tag::{DataType, Status};

/// A machine that has not yet run, and for each of its ports a tag and a role.
pub(in crate::advanced) struct Binding {
    pub machine: Machine,
    pub tags: Box<[Tag]>,
    pub roles: Box<[Role]>,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub binding: Option<Arc<Binding>>,
    /// Each follows the advanced tag's name. With a binding, they are only warnings.
    pub problems: Vec<String>,
}

/// A machine whose tags are yet to be found.
pub(super) struct Draft {
    machine: Result<Machine, String>,
    needs: Needs,
}

type Found = Result<Node, Status>;

impl Draft {
    pub(super) fn new(kind: &Kind) -> Self {
        let mut needs = Needs::default();
        let machine = Machine::new(kind, &mut needs);
        Self { machine, needs }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.needs.tags.iter().map(|need| need.name.as_str())
    }

    /// Takes from `found` one result for each of [`Draft::names`].
    pub(super) fn bind(self, found: &mut impl Iterator<Item = Found>) -> Outcome {
        let (mut outcome, mut tags) = (Outcome::default(), Vec::new());
        for (need, found) in self.needs.tags.iter().zip(found) {
            match accept(need.role, found) {
                Ok(tag) => tags.push(tag),
                Err(problem) => outcome
                    .problems
                    .push(format!("{} {problem}", describe(need))),
            }
        }
        match &self.machine {
            Ok(machine) if outcome.problems.is_empty() => {
                outcome.problems = machine.problems_with(&tags)
            }
            Ok(_) => {}
            Err(problem) => outcome.problems.push(problem.clone()),
        }
        if let (Ok(machine), []) = (self.machine, &*outcome.problems) {
            outcome.binding = Some(Arc::new(Binding {
                machine,
                tags: tags.into(),
                roles: self.needs.tags.iter().map(|need| need.role).collect(),
            }));
        }
        outcome.problems.extend(self.needs.warnings);
        outcome
    }
}

fn accept(role: Role, found: Found) -> Result<Tag, String> {
    match found {
        Ok(Node::Tag(tag)) => check(role, &tag).map(|()| tag),
        Ok(Node::Folder(_)) => Err("is a folder; name a tag in it".to_owned()),
        Err(Status::NodeIdUnknown) => {
            Err("is not a tag or a valid address; correct the name, or add the tag".to_owned())
        }
        Err(status) => Err(format!(
            "cannot be looked up: {status}; check that its channel runs"
        )),
    }
}

fn check(role: Role, tag: &Tag) -> Result<(), String> {
    let is_written = matches!(role, Role::Output | Role::Complete);
    let takes_arrays = matches!(role, Role::Input(_) | Role::Output);
    let takes_only_numbers = matches!(
        role,
        Role::Source | Role::Run | Role::Trigger | Role::Complete
    );
    match tag.info().tag_type {
        None if is_written => Err("is itself invalid; correct that tag or its profile".to_owned()),
        // Its fault is reported where it lies. To a reader, it is a tag that is always Bad.
        None => Ok(()),
        Some(known) if known.array_len.is_some() && !takes_arrays => {
            Err("is an array, which is not allowed here; name a tag with one value".to_owned())
        }
        Some(known)
            if takes_only_numbers && matches!(known.element, DataType::String | DataType::Date) =>
        {
            Err(format!(
                "is a {}; name a numeric or Boolean tag",
                known.element
            ))
        }
        Some(_) if is_written && !tag.info().writable => {
            Err("is read-only; make it writable, or name a tag that is".to_owned())
        }
        Some(_) => Ok(()),
    }
}

fn describe(
    Need {
        name,
        role,
        element,
    }: &Need,
) -> String {
    let noun = match role {
        Role::Operand { at, .. } => return format!("\"{name}\", at {at} of its expression,"),
        Role::Source => "source",
        Role::Run => "run tag",
        Role::Element => "element",
        Role::Trigger | Role::LinkTrigger(_) => "trigger",
        Role::Complete => "Complete tag",
        Role::Input(_) => "input",
        Role::Output => "output",
    };
    match element {
        Some(element) => format!("the {noun} \"{name}\" of its element \"{element}\""),
        None => format!("its {noun} \"{name}\""),
    }
}
