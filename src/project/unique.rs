//! Names that must differ from each other.

use std::collections::hash_map::Entry;

use super::{ConfigError, FileLocation};
use crate::tag::fold_case;

/// Reports and removes each thing whose name an earlier one has, in any letter case.
pub(crate) fn keep_unique<T>(
    things: &mut Vec<T>,
    kind: &str,
    name_and_place: impl Fn(&T) -> (&str, FileLocation),
    mut report: impl FnMut(ConfigError),
) {
    let mut seen = foldhash::HashMap::<String, FileLocation>::default();
    things.retain(|thing| {
        let (name, place) = name_and_place(thing);
        match seen.entry(fold_case(name)) {
            Entry::Vacant(unseen) => {
                unseen.insert(place);
                true
            }
            Entry::Occupied(first) => {
                report(place.error(format!(
                    "the {kind} name \"{name}\" is already used at {} (letter case does not count); rename one",
                    first.get()
                )));
                false
            }
        }
    });
}
