//! From JSON to checked objects.

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::guess::{self, Guess};
use super::{Members, collection, describe, foreign};
use crate::expression::Expression;
use crate::kepware::property::{DRIVER, EXPRESSION, NAME, SCRIPT, assign, normalize_name};
use crate::kepware::{DRIVERS, ImportBudget, Leniency, Notes, Property, ValidationError};
use crate::project::memory;
use crate::store::{Field, Object, ObjectKind, ObjectLocation, Record, StoreError};
use crate::tag::{check_name, fold_case};

/// A script that loads, for a profile that is made without one.
const TEMPLATE: &str = include_str!("template.js");
/// Sent with an object, but about the request.
const NO_PROPERTIES: [&str; 2] = ["PROJECT_ID", "FORCE_UPDATE"];
/// For each value of a property, as parsed JSON and in the copies that are made of it.
const JSON_VALUE_BYTES: usize = 200;

pub(crate) struct Reader {
    /// With [`Leniency::Correcting`], an object that is rejected is left out of its parent.
    leniency: Leniency,
    pub notes: Notes,
    budget: ImportBudget,
    /// Set when memory has run short. It continues a sentence about the whole file or request.
    pub too_large: Option<String>,
}

/// Reads a project file. What cannot be taken is left out, and noted.
pub(crate) fn read_project(text: &str) -> Result<(Object, Notes), String> {
    let project = Members::unwrap(Members::document(text)?, ObjectKind::Project);
    let project = project.ok_or("has no \"project\" at its top; save the whole project as JSON")?;
    let mut reader = Reader::new(Leniency::Correcting);
    let read = reader.object(
        ObjectKind::Project,
        project,
        &ObjectLocation::PROJECT,
        false,
    );
    if let Some(problem) = reader.too_large {
        return Err(problem);
    }
    let project = read.map_err(|error| format!("is no project: {error}"))?;
    Ok((project, reader.notes))
}

impl Reader {
    pub(crate) fn new(leniency: Leniency) -> Self {
        Self {
            leniency,
            notes: Notes::default(),
            budget: ImportBudget::default(),
            too_large: None,
        }
    }

    /// Reads a new object with all that is below it. `in_simulator` is about `parent`.
    pub(crate) fn object(
        &mut self,
        kind: ObjectKind,
        raw: &RawValue,
        parent: &ObjectLocation,
        in_simulator: bool,
    ) -> Result<Object, ValidationError> {
        let mut members = Members::of(raw)?;
        let mut object = blank(kind, &members, in_simulator)?;
        // From a file, the template would pass for the user's script, and could replace it.
        if kind == ObjectKind::Profile
            && self.leniency == Leniency::Correcting
            && members.get(SCRIPT).is_none()
        {
            return Err(ValidationError::new(
                SCRIPT,
                "is missing; copy the script into profiles/ by hand",
            ));
        }
        let lists: Vec<_> = (kind.children().iter())
            .filter_map(|&child| Some((child, members.take(collection(child))?)))
            .collect();
        let is_disabled_root =
            kind == ObjectKind::AdvancedRoot && foreign::take_disabled(&mut members);
        if let Err(error) = self.change(&mut object, members, parent) {
            if !kind.is_fixed() {
                return Err(error);
            }
            // Its own properties matter less than all that is in it.
            self.leave_out(kind, raw, parent, error)?;
            object = blank(kind, &Members(Vec::new()), in_simulator)?;
        }
        let taken = self.budget.take(&object.keys, parent.path_bytes());
        taken.map_err(|problem| self.give_up(problem))?;
        let mut names = foldhash::HashSet::default();
        for (kind, list) in lists {
            let at = parent.child(object.kind, object.name());
            for raw in Members::entries(list) {
                let child = self.object(kind, raw, &at, object.is_simulator);
                match child.and_then(|child| admit(&object, &at, child, &mut names)) {
                    Ok(child) => object.children.push(child),
                    Err(error) => self.leave_out(kind, raw, &at, error)?,
                }
            }
        }
        if is_disabled_root {
            foreign::disable_children(&mut object, &mut self.notes);
        }
        Ok(object)
    }

    /// Sets the properties that `members` names, and checks the result.
    pub(crate) fn change(
        &mut self,
        object: &mut Object,
        members: Members,
        parent: &ObjectLocation,
    ) -> Result<(), ValidationError> {
        memory::require_for_json(
            members.0.iter().map(|(_, raw)| raw.get().as_bytes()),
            JSON_VALUE_BYTES,
        )
        .map_err(|problem| self.give_up(format!("{problem}; leave out its longest lists")))?;
        let all = Property::of(object.kind, object.is_simulator);
        let (mut given, mut unknown) = (Vec::new(), Vec::new());
        for (name, raw) in members.0 {
            let value: Json = serde_json::from_str(raw.get())
                .map_err(|error| ValidationError::new(&name, format!("cannot be read: {error}")))?;
            match all
                .clone()
                .find(|known| known.name.eq_ignore_ascii_case(&name))
            {
                Some(property) => given.push((property, value)),
                None if NO_PROPERTIES.contains(&name.as_str()) => {}
                None => unknown.push((name, value)),
            }
        }
        if object.kind.is_fixed() && object.kind != ObjectKind::Project {
            given.clear();
        }
        self.set(object, given, unknown, parent)
    }

    fn set(
        &mut self,
        object: &mut Object,
        given: Vec<(&'static Property, Json)>,
        mut unknown: Vec<(String, Json)>,
        parent: &ObjectLocation,
    ) -> Result<(), ValidationError> {
        let guesses = guess::guess(object, &given, &unknown);
        let taken = self.assign_with_guesses(object, given, &guesses, parent)?;
        for guess in &guesses {
            self.correct(object, parent, &guess.describe(taken(guess)));
            unknown.retain(|(name, _)| *name != guess.name);
        }
        if self.leniency == Leniency::Correcting {
            foreign::note(object, parent, &mut unknown, &mut self.notes);
        }
        for (name, value) in unknown {
            self.notes.ignore(&name, value);
        }
        Ok(())
    }

    /// Takes as many of the guesses as make a valid object, and returns which.
    fn assign_with_guesses(
        &mut self,
        object: &mut Object,
        given: Vec<(&'static Property, Json)>,
        guesses: &[Guess],
        parent: &ObjectLocation,
    ) -> Result<fn(&Guess) -> bool, ValidationError> {
        for is_taken in guess::SELECTIONS
            .into_iter()
            .filter(|_| !guesses.is_empty())
        {
            let taken = guesses.iter().filter(|guess| is_taken(guess));
            let values = taken.map(|guess| (guess.property, guess.value.clone()));
            let mut trial = object.clone();
            match self.assign(
                &mut trial,
                given.iter().cloned().chain(values).collect(),
                parent,
            ) {
                Ok(()) => {
                    *object = trial;
                    return Ok(is_taken);
                }
                Err(error) if self.leniency == Leniency::Strict => return Err(error),
                Err(_) => {}
            }
        }
        self.assign(object, given, parent)?;
        Ok(|_| false)
    }

    fn assign(
        &mut self,
        object: &mut Object,
        given: Vec<(&'static Property, Json)>,
        parent: &ObjectLocation,
    ) -> Result<(), ValidationError> {
        let (all, old_name) = (
            Property::of(object.kind, object.is_simulator),
            object.name().to_owned(),
        );
        let old_expression = object.keys.text("expression").map(str::to_owned);
        let assignment = assign(all, &mut object.keys, given, self.leniency)?;
        let name = object.name();
        // A profile that was a file first may have any name, and must come back from an export.
        let is_free = object.kind == ObjectKind::Profile && self.leniency == Leniency::Correcting;
        if !object.kind.is_fixed() && (name.is_empty() || (!is_free && name != old_name)) {
            check_name(name).map_err(|why| {
                ValidationError::new(NAME.name, format!("cannot be \"{name}\": {why}"))
            })?;
        }
        object.check()?;
        let expression = object.keys.text("expression");
        if self.leniency == Leniency::Strict
            && expression != old_expression.as_deref()
            && let Some(Err(error)) = expression.map(Expression::parse)
        {
            return Err(ValidationError::new(
                EXPRESSION,
                format!("has an error: {error}"),
            ));
        }
        for (property, correction) in assignment.corrected {
            self.correct(object, parent, &format!("{} {correction}", property.name));
        }
        for (property, value) in assignment.idle {
            self.notes.ignore(property.name, value);
        }
        Ok(())
    }

    fn correct(&mut self, object: &Object, parent: &ObjectLocation, what: &str) {
        let place = describe(object.kind, object.name(), parent);
        self.notes.corrected.push(format!("{place}: {what}"));
    }

    fn give_up(&mut self, problem: String) -> ValidationError {
        let error = ValidationError::new("", format!("it {problem}"));
        self.too_large = Some(problem);
        error
    }

    fn leave_out(
        &mut self,
        kind: ObjectKind,
        raw: &RawValue,
        parent: &ObjectLocation,
        mut error: ValidationError,
    ) -> Result<(), ValidationError> {
        if self.too_large.is_some() {
            return Err(error);
        }
        let member = |name| Some(Members::of(raw).ok()?.get(name)?.as_str()?.to_owned());
        if error.within.is_empty() {
            error.within = describe(kind, &member(NAME.name).unwrap_or_default(), parent);
        }
        let driver =
            member(DRIVER).filter(|_| kind == ObjectKind::Channel && error.property == DRIVER);
        match (self.leniency, driver) {
            (Leniency::Strict, _) => return Err(error),
            (_, Some(driver)) => {
                self.notes
                    .unsupported
                    .push(foreign::driver(&error.within, &driver, raw))
            }
            (_, None) => self.notes.errors.push(error.to_string()),
        }
        Ok(())
    }
}

/// An object with what it must have before its properties are set.
fn blank(
    kind: ObjectKind,
    members: &Members,
    in_simulator: bool,
) -> Result<Object, ValidationError> {
    let mut object = Object::new(kind, Record::default());
    match kind {
        ObjectKind::Channel => {
            let named = members.get(DRIVER).unwrap_or_default();
            let is_named = |(driver, _): &&(&str, bool)| {
                named.as_str().map(normalize_name) == Some(normalize_name(driver))
            };
            let (_, is_simulator) = *DRIVERS.iter().find(is_named).ok_or_else(|| {
                let [(first, _), (second, _)] = DRIVERS;
                ValidationError::new(
                    DRIVER,
                    format!("must be \"{first}\" or \"{second}\", not {named}"),
                )
            })?;
            object.is_simulator = is_simulator;
            let (key, word) = if is_simulator {
                ("driver", "simulator")
            } else {
                ("profile", "")
            };
            // So that the name is the file's first line.
            object.keys.set("name", Field::from(""));
            object.keys.set(key, word.into());
        }
        ObjectKind::Device => object.is_simulator = in_simulator,
        ObjectKind::Profile => object.keys.set("script", TEMPLATE.into()),
        _ if kind.is_fixed() && kind != ObjectKind::Project => {
            object.keys = Record::named(collection(kind))
        }
        _ => {}
    }
    Ok(object)
}

/// Checks a child against those before it.
fn admit(
    parent: &Object,
    at: &ObjectLocation,
    child: Object,
    names: &mut foldhash::HashSet<String>,
) -> Result<Object, ValidationError> {
    if parent.kind == ObjectKind::Channel && !parent.is_simulator && !parent.children.is_empty() {
        return Err(ValidationError::new(
            "",
            "a profile's channel has one device; give this one a channel of its own",
        ));
    }
    at.check_path_of(&child)?;
    if !names.insert(fold_case(child.name())) {
        return Err(StoreError::taken(child.kind, child.name()).into());
    }
    Ok(child)
}
