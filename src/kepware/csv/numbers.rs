//! Numbers as spreadsheets write them: with a decimal point or comma, and perhaps in groups.

const GROUP_MARKS: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\'', '’'];

/// What one file means by `.` and `,`.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    /// The decimal mark that some number in the file shows beyond doubt.
    seen: Option<char>,
    /// The one that goes with the file's delimiter.
    usual: char,
}

impl Notation {
    pub(super) fn of(
        delimiter: char,
        numeric_cells: impl Iterator<Item = impl AsRef<str>>,
    ) -> Self {
        Self {
            seen: numeric_cells
                .filter_map(|cell| sure_decimal_mark(cell.as_ref()).flatten())
                .next(),
            usual: if delimiter == ';' { ',' } else { '.' },
        }
    }

    pub(super) fn has_decimal_comma(self) -> bool {
        self.seen.unwrap_or(self.usual) == ','
    }

    /// `is_whole` says that the column takes no fractions, so that `1.000` is a thousand.
    /// The error continues a sentence that starts with the column.
    pub(super) fn read(self, cell: &str, is_whole: bool) -> Result<f64, String> {
        let cell = cell.trim();
        let decimal = match (sure_decimal_mark(cell), self.seen) {
            (Some(sure), _) => sure,
            (None, _) if is_whole => None,
            // One odd cell must not turn the file's usual decimal mark into a mark of thousands.
            (None, Some(seen)) if seen == self.usual || cell.contains(seen) => Some(seen),
            (None, None) if cell.contains(self.usual) => Some(self.usual),
            (None, _) => {
                let digits = cell.replace(['.', ','], "");
                return Err(format!(
                    "is \"{cell}\", which may be a fraction or thousands; write {digits}, or add a 0 at its end"
                ));
            }
        };
        let (whole, fraction) = decimal
            .and_then(|mark| cell.rsplit_once(mark))
            .unwrap_or((cell, ""));
        let groups: Vec<_> = whole
            .split(|c| c == '.' || c == ',' || GROUP_MARKS.contains(&c))
            .collect();
        let is_grouped_well = groups.iter().skip(1).all(|group| group.len() == 3);
        let point = if fraction.is_empty() { "" } else { "." };
        let plain = format!("{}{point}{fraction}", groups.concat()).replace('−', "-");
        let number = plain
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite() && is_grouped_well);
        number.ok_or_else(|| format!("must be a number, not \"{cell}\""))
    }
}

/// `Some(None)` for a number without one. `None` for such as `1.234`, which can be read both ways.
fn sure_decimal_mark(cell: &str) -> Option<Option<char>> {
    let Some(at) = cell.rfind(['.', ',']) else {
        return Some(None);
    };
    let (whole, fraction) = (
        cell[..at].trim_start_matches(['-', '+', '−']),
        &cell[at + 1..],
    );
    let mark = if cell[at..].starts_with('.') {
        '.'
    } else {
        ','
    };
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let may_be_group = fraction.len() == 3 && is_digits(fraction) && !whole.starts_with('0');
    match whole.len() {
        _ if whole.contains(mark) => Some(None),
        1..=3 if may_be_group && is_digits(whole) => None,
        _ => Some(Some(mark)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_write_a_number_reads_the_same() {
        for delimiter in [',', ';'] {
            let notation = Notation::of(delimiter, std::iter::empty::<&str>());
            for cell in [
                "-1234.5",
                "-1234,5",
                "-1,234.5",
                "-1.234,50",
                "−1 234,5",
                "-1'234.5",
                "-1,2345E+3",
            ] {
                assert_eq!(notation.read(cell, false), Ok(-1234.5), "{cell}");
            }
            for cell in ["1000", "1.000", "1,000", "1000.000000", "1E3"] {
                assert_eq!(notation.read(cell, true), Ok(1000.0), "{cell}");
            }
            for cell in ["x", "1.2.3", "1 2", "inf", "NaN", "."] {
                assert!(notation.read(cell, false).is_err(), "{cell}");
            }
        }
    }

    #[test]
    fn a_number_with_two_readings_follows_the_others_or_is_refused() {
        let read =
            |others: &[&str]| Notation::of(';', others.iter().copied()).read("27.648", false);
        assert_eq!(read(&["0,5"]), Ok(27_648.0));
        assert_eq!(read(&["0.5"]), Ok(27.648));
        assert!(
            Notation::of(',', ["2,5"].into_iter())
                .read("1.125", false)
                .is_err()
        );
        assert!(read(&["5"]).unwrap_err().contains("write 27648"));
    }
}
