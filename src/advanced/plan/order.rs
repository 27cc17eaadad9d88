//! The order in which tags run, so that each sees this round's values of those that it uses.

use super::entry::PlannedTag;
use crate::advanced::graph;

/// How many other members of a cycle its message names.
const MAX_NAMED: usize = 5;

/// Returns the indexes in order, and for each entry its error if it is part of a cycle.
pub(super) fn arrange(entries: &[PlannedTag]) -> (Vec<usize>, Vec<Option<String>>) {
    let places: foldhash::HashMap<_, _> = (entries.iter().enumerate())
        .map(|(place, entry)| (entry.tag.slot(), place))
        .collect();
    let is_computed = |place: usize| {
        entries[place]
            .binding()
            .is_some_and(|binding| binding.machine.is_computed())
    };
    let mut users = vec![Vec::new(); entries.len()];
    for (user, entry) in entries.iter().enumerate() {
        for tag in entry.binding().iter().flat_map(|binding| &binding.tags) {
            if let Some(&used) = places.get(&tag.slot())
                && entries[used].tag == *tag
                && (is_computed(used) || used == user)
            {
                users[used].push(user);
            }
        }
    }

    let groups = graph::components(&users);
    let mut cycles = vec![None; entries.len()];
    for group in &groups {
        if group.len() > 1 || users[group[0]].contains(&group[0]) {
            for &member in group {
                cycles[member] = Some(describe_cycle(member, group, entries));
            }
        }
    }
    (groups.concat(), cycles)
}

fn describe_cycle(member: usize, cycle: &[usize], entries: &[PlannedTag]) -> String {
    let others = cycle
        .iter()
        .filter(|other| **other != member)
        .take(MAX_NAMED);
    let mut names: Vec<_> = others.map(|other| entries[*other].tag.path()).collect();
    names.sort_unstable();
    let mut through = names.join(", ");
    match cycle.len() - 1 - names.len() {
        _ if names.is_empty() => {
            return "it refers to itself, which is a cycle; name another tag".to_owned();
        }
        0 => {}
        more => through += &format!(" and {more} more"),
    }
    format!("it refers to itself in a cycle with {through}; remove one of the references")
}
