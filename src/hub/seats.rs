//! The watchers of one tag. Most have one or none, which take no allocation.

use std::ops::{Deref, DerefMut};

use super::Delivery;
use super::watch::Watcher;
use crate::tag::ScanRate;

pub(super) enum Seats {
    None,
    One(Seat),
    #[expect(clippy::box_collection, reason = "keeps the enum as small as one seat")]
    Many(Box<Vec<Seat>>),
}

/// A [`Watcher`], spelled out so that `has_value` fits its padding.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    sink: u32,
    key: u32,
    pub rate: ScanRate,
    pub delivery: Delivery,
    pub has_value: bool,
}

impl Seats {
    pub(super) fn push(&mut self, seat: Seat) {
        match self {
            Self::None => *self = Self::One(seat),
            Self::One(first) => *self = Self::Many(Box::new(vec![*first, seat])),
            Self::Many(seats) => seats.push(seat),
        }
    }

    pub(super) fn remove(&mut self, watcher: &Watcher) {
        let Some(place) = self.iter().position(|seat| seat.watcher() == *watcher) else {
            return;
        };
        match self {
            Self::Many(seats) if seats.len() > 2 => drop(seats.remove(place)),
            Self::Many(pair) => *self = Self::One(pair[1 - place]),
            _ => *self = Self::None,
        }
    }
}

impl Deref for Seats {
    type Target = [Seat];

    fn deref(&self) -> &[Seat] {
        match self {
            Self::None => &[],
            Self::One(seat) => std::slice::from_ref(seat),
            Self::Many(seats) => seats,
        }
    }
}

impl DerefMut for Seats {
    fn deref_mut(&mut self) -> &mut [Seat] {
        match self {
            Self::None => &mut [],
            Self::One(seat) => std::slice::from_mut(seat),
            Self::Many(seats) => seats,
        }
    }
}

impl Seat {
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
    fn seats_behave_as_a_list() {
        let mut dice = fastrand::Rng::with_seed(1);
        let (mut seats, mut list) = (Seats::None, Vec::new());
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
                seats.push(Seat::new(watcher, false));
                list.push(key);
            } else {
                seats.remove(&watcher);
                list.retain(|known| *known != key);
            }
            assert_eq!(Vec::from_iter(seats.iter().map(|seat| seat.key)), list);
        }
    }
}
