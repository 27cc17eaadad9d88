//! Gives a machine the tags that it names, if each suits its role.

use std::sync::Arc;

use crate::advanced::machine::{
    self, Accepts, Location, Machine, Reference, References, Role, Usage,
};
use crate::hub::{Node, Tag};
use crate::project::advanced::KindSettings;
use crate::tag::{DataType, Status};

/// A machine that has not yet run, and for each of its ports a tag and its usage.
pub(in crate::advanced) struct Binding {
    pub machine: Box<dyn Machine>,
    pub tags: Box<[Tag]>,
    pub usages: Box<[Usage]>,
}

#[derive(Default)]
pub(super) struct BindResult {
    pub binding: Option<Arc<Binding>>,
    /// Each follows the advanced tag's name. With a binding, they are only warnings.
    pub errors: Vec<String>,
}

/// A machine whose tags are yet to be found.
pub(super) struct UnboundMachine {
    machine: Result<Box<dyn Machine>, String>,
    refs: References,
}

type LookupResult = Result<Node, Status>;

impl UnboundMachine {
    pub(super) fn new(kind: &KindSettings) -> Self {
        let mut refs = References::default();
        let machine = machine::build(kind, &mut refs);
        Self { machine, refs }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.refs
            .tags
            .iter()
            .map(|reference| reference.name.as_str())
    }

    /// Takes from `found` one result for each of [`UnboundMachine::names`].
    pub(super) fn bind(self, found: &mut impl Iterator<Item = LookupResult>) -> BindResult {
        let (mut bind_result, mut tags) = (BindResult::default(), Vec::new());
        for (reference, found) in self.refs.tags.iter().zip(found) {
            match accept(reference.role, found) {
                Ok(tag) => tags.push(tag),
                Err(error) => bind_result
                    .errors
                    .push(format!("{} {error}", describe(reference))),
            }
        }
        match &self.machine {
            Ok(machine) if bind_result.errors.is_empty() => {
                bind_result.errors = machine.validate(&tags)
            }
            Ok(_) => {}
            Err(error) => bind_result.errors.push(error.clone()),
        }
        if let (Ok(machine), []) = (self.machine, &*bind_result.errors) {
            bind_result.binding = Some(Arc::new(Binding {
                machine,
                tags: tags.into(),
                usages: self
                    .refs
                    .tags
                    .iter()
                    .map(|reference| reference.role.usage)
                    .collect(),
            }));
        }
        bind_result.errors.extend(self.refs.warnings);
        bind_result
    }
}

fn accept(role: Role, found: LookupResult) -> Result<Tag, String> {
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
    let is_written = role.usage == Usage::Write;
    let takes_arrays = role.accepts == Accepts::ScalarOrArray;
    let takes_only_numbers = role.accepts == Accepts::Number;
    match tag.info().tag_type {
        None if is_written => Err("is itself invalid; correct that tag or its profile".to_owned()),
        // Its own error is reported elsewhere. To a reader, it is a tag that is always Bad.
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

fn describe(reference: &Reference) -> String {
    let (name, noun) = (&reference.name, reference.role.noun);
    match &reference.location {
        Some(Location::Expression(at)) => format!("\"{name}\", at {at} of its expression,"),
        Some(Location::Element(element)) => {
            format!("the {noun} \"{name}\" of its element \"{element}\"")
        }
        None => format!("its {noun} \"{name}\""),
    }
}
