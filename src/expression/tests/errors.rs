use super::super::parser::{MAX_CHARS, MAX_NESTING};
use super::*;

/// A tag called `s` is a String, and any other a Word.
fn error(text: &str, result: DataType) -> String {
    let checked = Expression::parse(text).and_then(|expression| {
        let type_of = |name: &str| {
            if name == "s" {
                DataType::String
            } else {
                DataType::Word
            }
        };
        let types: Vec<_> = expression
            .references()
            .iter()
            .map(|tag| type_of(&tag.name))
            .collect();
        expression.check(&types, result)
    });
    checked.map_or_else(|error| error.to_string(), |()| "none".to_owned())
}

#[test]
fn an_error_gives_its_column_and_what_was_expected() {
    for (text, start) in [
        (" # nothing", "column 1: it is empty; expected"),
        (
            "1 + \"abc",
            "column 5: unterminated string; expected a closing `\"`",
        ),
        ("abc\"", "column 1: `abc` is not a keyword"),
        (
            "(1 + 2",
            "column 7: expected an operator or `)`, but the expression ends",
        ),
        ("1 + 2)", "column 6: expected a `(` before this `)`"),
        ("(1)(2)", "column 4: expected an operator, not `(`"),
        ("ABS 1", "column 5: expected `(`, not `1`"),
        ("TAG", "column 4: expected `(`"),
        ("TAG(a(b)", "column 5: expected `)` after the tag's name"),
        ("TAG( )", "column 6: expected a tag's full name"),
        ("1 +\n  * 2", "line 2, column 3: expected a value, not `*`"),
        ("\"é\" = 1", "column 5: expected `==`"),
        (
            "POW(2 3)",
            "column 7: expected an operator, `,` or `)`, not `3`",
        ),
        ("1 + POW(2)", "column 5: for POW, expected 2 arguments"),
        ("IF(1, 2)", "column 1: for IF, expected 3 arguments"),
        (
            "SQTR(4)",
            "column 1: `SQTR` is not a keyword; did you mean SQRT?",
        ),
        (
            "Line1.PLC.Level",
            "column 1: `Line1` is not a keyword; expected a function, or a tag's",
        ),
        ("1e999", "column 1: `1e999` is not a number"),
        ("1.2.3", "column 1: `1.2.3` is not a number"),
        ("2 * 12abc", "column 5: `12abc` is not a number"),
        (
            "TAG(s)",
            "column 1: expected a number, not a string, since the tag's `type` is Double",
        ),
        (
            "1 + TAG(s)",
            "column 5: expected a number, not a string, since both sides of `+`",
        ),
        (
            "TAG(s) == 1",
            "column 11: expected a string or a String tag, not a number",
        ),
        (
            "TAG(s) - TAG(s)",
            "column 1: expected a number, not a string, since - takes",
        ),
        (
            "ABS(\"a\")",
            "column 5: expected a number, not a string, since ABS takes",
        ),
        (
            "IF(1, 2, \"a\")",
            "column 10: expected a number, not a string, since both branches",
        ),
        ("QUALITY(s) + (TAG(s) == \"a\")", "none"),
    ] {
        let error = error(text, DataType::Double);
        assert!(error.starts_with(start), "{text}: {error}");
    }
}

#[test]
fn a_string_tag_needs_a_string_expression() {
    assert!(error("TAG(n)", DataType::String).contains("expected a string or a String tag"));
    assert_eq!(
        error("IF(TAG(n), TAG(s), \"off\") + \"!\"", DataType::String),
        "none"
    );
}

#[test]
fn the_deepest_and_the_longest_expressions_are_evaluated() {
    let level = "0 OR 1 AND 1 == 0 < 0 + 1 * ABS(";
    let deepest = level.repeat(MAX_NESTING) + "1" + &")".repeat(MAX_NESTING);
    assert_eq!(error(&deepest, DataType::Double), "none");
    assert_eq!(number(&deepest, &[]), 1.0);
    let longest = "1+".repeat(MAX_CHARS / 2 - 1) + "1";
    assert_eq!(number(&longest, &[]), (MAX_CHARS / 2) as f64);
}

#[test]
fn deeper_or_longer_ones_are_refused() {
    for opening in ["(", "-", "NOT ", "ABS(", "IF(1,1,"] {
        let error = error(&(opening.repeat(5_000) + "1"), DataType::Double);
        assert!(error.contains("at most 128 levels"), "{error}");
    }
    let error = error(&"1+".repeat(MAX_CHARS), DataType::Double);
    assert!(error.contains("at most 65536 characters"), "{error}");
}
