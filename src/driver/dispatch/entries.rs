//! The points of one request, kept from poll to poll.

use std::cell::OnceCell;
use std::rc::Rc;

use super::Point;
use crate::script::Batch;

pub(super) struct Entries<T> {
    pub points: Vec<Rc<Point<T>>>,
    pub batch: OnceCell<Batch>,
}

impl<T> Entries<T> {
    pub(super) fn new(points: Vec<Rc<Point<T>>>) -> Rc<Self> {
        Rc::new(Self {
            points,
            batch: OnceCell::new(),
        })
    }
}
