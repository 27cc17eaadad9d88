//! The source times that clients have written along with values. They are not saved.

use std::collections::BTreeMap;

use super::memory::{Area, Location};
use super::registers::{bytes_of, registers_of};
use crate::tag::{DataType, TagType, Timestamp};

/// Written places never overlap, so the size of the memory limits their number.
#[derive(Default)]
pub(super) struct SourceTimes(BTreeMap<(Area, usize), Written>);

/// Places are counted in bits among the registers, and in elements in the other areas.
struct Written {
    end: usize,
    time: Timestamp,
}

#[derive(Clone, Copy)]
pub(super) struct Span {
    area: Area,
    start: usize,
    end: usize,
}

impl SourceTimes {
    /// Forgets the time of every value that this write changes, even in part.
    pub(super) fn record(&mut self, span: Span, time: Option<Timestamp>) {
        let Span { area, start, end } = span;
        while let Some((&place, written)) = self.0.range((area, 0)..(area, end)).next_back()
            && written.end > start
        {
            self.0.remove(&place);
        }
        // Each read changes an R register, so its value is new each time.
        if let Some(time) = time.filter(|_| area != Area::Counting) {
            self.0.insert((area, start), Written { end, time });
        }
    }

    /// The time of the write that set all of the span.
    pub(super) fn get(&self, span: impl FnOnce() -> Span) -> Option<Timestamp> {
        let Span { area, start, end } = (!self.0.is_empty()).then(span)?;
        let (_, written) = self.0.range((area, 0)..=(area, start)).next_back()?;
        (written.end >= end).then_some(written.time)
    }
}

impl Span {
    pub(super) fn new(at: Location, tag_type: TagType, register_bytes: usize) -> Self {
        let count = tag_type.array_len.map_or(1, |len| len.get() as usize);
        let (index, register_bits) = (usize::from(at.index), 8 * register_bytes);
        let (start, len) = match (at.bit, tag_type.element) {
            (Some(bit), _) => (index * register_bits + usize::from(bit), 1),
            (None, DataType::Boolean | DataType::String) => (index, count),
            (None, element) => {
                let stride = registers_of(element, register_bytes) * register_bits;
                (
                    index * register_bits,
                    (count - 1) * stride + 8 * bytes_of(element),
                )
            }
        };
        Self {
            area: at.area,
            start,
            end: start + len,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_lasts_until_a_part_of_its_value_is_written() {
        let span = |index, bit, data_type: DataType| {
            Span::new(
                Location {
                    area: Area::Kept,
                    index,
                    bit,
                },
                data_type.into(),
                2,
            )
        };
        let (long, next) = (span(4, None, DataType::Long), span(6, None, DataType::Word));
        let (low_bit, high_bit) = (
            span(5, Some(0), DataType::Boolean),
            span(5, Some(9), DataType::Boolean),
        );
        let (mut times, time) = (SourceTimes::default(), Timestamp::from_ticks(7));
        let all =
            |times: &SourceTimes| [long, next, low_bit, high_bit].map(|span| times.get(|| span));
        times.record(long, time);
        assert_eq!(all(&times), [time, None, time, time]);
        times.record(next, time);
        times.record(low_bit, time);
        assert_eq!(all(&times), [None, time, time, None]);
        times.record(long, None);
        assert_eq!(all(&times), [None, time, None, None]);
    }
}
