//! Lists of properties, which may include other lists.

use smallvec::SmallVec;

use super::definition::Property;

/// In the order in which the API shows them and the files store them.
#[derive(Clone, Copy)]
pub(crate) struct Rows(pub(in crate::project) &'static [Row]);

pub(in crate::project) enum Row {
    One(&'static Property),
    All(Rows),
}

impl Rows {
    pub(crate) fn iter(self) -> impl Iterator<Item = &'static Property> + Clone {
        let mut open = SmallVec::<[_; 6]>::new();
        open.push(self.0.iter());
        std::iter::from_fn(move || {
            loop {
                match open.last_mut()?.next() {
                    Some(Row::One(property)) => return Some(*property),
                    Some(Row::All(rows)) => open.push(rows.0.iter()),
                    None => drop(open.pop()),
                }
            }
        })
    }

    pub(in crate::project) const fn row(self) -> Row {
        Row::All(self)
    }
}
