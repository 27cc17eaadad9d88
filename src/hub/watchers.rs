//! The watchers of one tag. Most have one or none, which take no allocation.

use std::ops::{Deref, DerefMut};

use super::sink::{Delivery, Watcher};
use crate::tag::ScanRate;

pub(super) enum Watchers {
    None,
    One(WatcherState),
    #[expect(
        clippy::box_collection,
        reason = "keeps the enum as small as one watcher"
    )]
    Many(Box<Vec<WatcherState>>),
}

/// A [`Watcher`], spelled out so that `has_value` fits its padding.
#[derive(Clone, Copy)]
pub(super) struct WatcherState {
    sink: u32,
    key: u32,
    pub rate: ScanRate,
    pub delivery: Delivery,
    pub has_value: bool,
}

impl Watchers {
    pub(super) fn push(&mut self, state: WatcherState) {
        match self {
            Self::None => *self = Self::One(state),
            Self::One(first) => *self = Self::Many(Box::new(vec![*first, state])),
            Self::Many(watchers) => watchers.push(state),
        }
    }

    pub(super) fn remove(&mut self, watcher: &Watcher) {
        let Some(place) = self.iter().position(|state| state.watcher() == *watcher) else {
            return;
        };
        match self {
            Self::Many(watchers) if watchers.len() > 2 => drop(watchers.remove(place)),
            Self::Many(pair) => *self = Self::One(pair[1 - place]),
            _ => *self = Self::None,
        }
    }
}

impl Deref for Watchers {
    type Target = [WatcherState];

    fn deref(&self) -> &[WatcherState] {
        match self {
            Self::None => &[],
            Self::One(state) => std::slice::from_ref(state),
            Self::Many(watchers) => watchers,
        }
    }
}

impl DerefMut for Watchers {
    fn deref_mut(&mut self) -> &mut [WatcherState] {
        match self {
            Self::None => &mut [],
            Self::One(state) => std::slice::from_mut(state),
            Self::Many(watchers) => watchers,
        }
    }
}

impl WatcherState {
    pub(super) fn new(watcher: Watcher, has_value: bool) -> Self {
        Self {
            sink: watcher.sink,
            key: watcher.key,
            rate: watcher.rate,
            delivery: watcher.delivery,
            has_value,
        }
    }

    pub(super) fn watcher(&self) -> Watcher {
        Watcher {
            sink: self.sink,
            key: self.key,
            rate: self.rate,
            delivery: self.delivery,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn watchers_behave_as_a_list() {
        let mut dice = fastrand::Rng::with_seed(1);
        let (mut watchers, mut list) = (Watchers::None, Vec::new());
        for _ in 0..1_000 {
            let key = dice.u32(..4);
            let watcher = Watcher {
                sink: 0,
                key,
                rate: ScanRate::default(),
                delivery: Delivery::Changes,
            };
            let place = list.iter().position(|known| *known == key);
            if place.is_none() && dice.bool() {
                watchers.push(WatcherState::new(watcher, false));
                list.push(key);
            } else {
                watchers.remove(&watcher);
                list.retain(|known| *known != key);
            }
            assert_eq!(Vec::from_iter(watchers.iter().map(|state| state.key)), list);
        }
    }
}
