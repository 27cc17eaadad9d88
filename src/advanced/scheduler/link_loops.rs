//! Makes links that form a loop settle.
//!
//! That an unchanged value is not passed on is not enough: two tags that start out different would
//! swap values for ever, and the echo of one change could overwrite the next. So each change from
//! outside the loop gets a higher version, which its copies keep, and nothing older is written.

use std::collections::VecDeque;

use super::feeds::{TagId, id_of};
use crate::advanced::graph;
use crate::advanced::machine::Port;
use crate::advanced::plan::InstanceId;
use crate::hub::Tag;
use crate::tag::Value;

/// Writes to one tag that may be awaited at once. An older one's echo counts as a change.
const MAX_ECHOES: usize = 8;

type Version = u64;

/// A link that passes on every change.
pub(super) struct Mirror<'a> {
    pub instance: InstanceId,
    pub input_port: Port,
    pub input: &'a Tag,
    pub output: &'a Tag,
}

#[derive(Default)]
pub(super) struct LinkLoops {
    /// Only those that are part of a loop.
    links: foldhash::HashMap<InstanceId, Link>,
    tags: foldhash::HashMap<TagId, Member>,
    newest: Version,
}

struct Link {
    input_port: Port,
    input: TagId,
    output: TagId,
    /// Asking for the same version again is a retry.
    last_passed: Version,
}

#[derive(Default)]
struct Member {
    /// The value that it last showed.
    seen: Option<(Value, Version)>,
    /// Written by links, and not yet seen.
    echoes: VecDeque<(Value, Version)>,
    /// The highest that it has shown or been sent.
    version: Version,
}

impl LinkLoops {
    pub(super) fn find<'a>(&mut self, mirrors: impl Iterator<Item = Mirror<'a>>) {
        let mut vertices = foldhash::HashMap::default();
        let mut vertex_of = |tag| {
            let unused = vertices.len();
            *vertices.entry(id_of(tag)).or_insert(unused)
        };
        let mirrors: Vec<_> = mirrors
            .map(|link| (vertex_of(link.input), vertex_of(link.output), link))
            .collect();
        let mut edges = vec![Vec::new(); vertices.len()];
        mirrors
            .iter()
            .for_each(|(from, to, _)| edges[*from].push(*to));
        let mut group_of = vec![0; edges.len()];
        for (group, members) in graph::components(&edges).iter().enumerate() {
            members.iter().for_each(|member| group_of[*member] = group);
        }

        let (old_links, mut old_tags) = (
            std::mem::take(&mut self.links),
            std::mem::take(&mut self.tags),
        );
        for (.., mirror) in mirrors
            .iter()
            .filter(|(from, to, _)| group_of[*from] == group_of[*to])
        {
            let link = Link {
                input_port: mirror.input_port,
                input: id_of(mirror.input),
                output: id_of(mirror.output),
                last_passed: old_links
                    .get(&mirror.instance)
                    .map_or(0, |old| old.last_passed),
            };
            // A new link has seen nothing of its input, which must not look as if already passed on.
            if old_links.contains_key(&mirror.instance) {
                self.tags.extend(old_tags.remove_entry(&link.input));
            }
            self.links.insert(mirror.instance, link);
        }
    }

    /// Whether a link should write `converted`. `value_at` gives the latest value behind a port.
    pub(super) fn should_write<'a>(
        &mut self,
        instance: InstanceId,
        value_at: impl FnOnce(Port) -> Option<&'a Value>,
        converted: &Value,
    ) -> bool {
        let Some(link) = self.links.get_mut(&instance) else {
            return true;
        };
        let input = self.tags.entry(link.input).or_default();
        let version = input.show(value_at(link.input_port), &mut self.newest);
        let output = self.tags.entry(link.output).or_default();
        if version < output.version || (version == output.version && version != link.last_passed) {
            return false;
        }
        if output.echoes.len() == MAX_ECHOES {
            output.echoes.pop_front();
        }
        output.echoes.push_back((converted.clone(), version));
        (output.version, link.last_passed) = (version, version);
        true
    }
}

impl Member {
    /// The version of what the tag now shows. It has no value while it is Bad.
    fn show(&mut self, value: Option<&Value>, newest: &mut Version) -> Version {
        if let Some((_, version)) = self.seen.as_ref().filter(|(seen, _)| Some(seen) == value) {
            return *version;
        }
        // An echo that comes after a newer change has replaced that change, and so is one itself.
        let is_overtaken = (self.echoes.back()).is_none_or(|(_, version)| *version < self.version);
        let place = self.echoes.iter().position(|(echo, _)| Some(echo) == value);
        let echo = place.and_then(|place| self.echoes.drain(..=place).next_back());
        let version = match echo {
            Some((_, version)) if !is_overtaken => version,
            _ => {
                *newest += 1;
                self.version = *newest;
                *newest
            }
        };
        self.seen = value.map(|value| (value.clone(), version));
        version
    }
}
