//! Quotes inside cells, as Kepware writes them and as spreadsheets do.

use super::{Contents, read};
use crate::kepware::Notes;
use crate::store::{Field, Object};

const HEADING: &str = "Tag Name,Address,Data Type,Scaling,Raw Low,Raw High,Scaled Low,Scaled High,Eng Units,Description,Negate Value";

fn objects(text: &str) -> (Vec<Object>, Notes) {
    let mut notes = Notes::default();
    let (Contents::Tags(rows) | Contents::Advanced(rows)) = read(text, &mut notes).unwrap();
    (rows.into_iter().map(|(_, object)| object).collect(), notes)
}

fn texts(objects: &[Object], key: &str) -> Vec<String> {
    let text = |object: &Object| object.keys.text(key).unwrap_or_default().to_owned();
    objects.iter().map(text).collect()
}

/// A negated tag with this text between the quotes of two cells, and a plain tag after it.
fn tag_file(units: &str, description: &str, delimiter: &str) -> String {
    let rows = format!(
        "{HEADING}\r\n\"A\",\"K0\",Word,Linear,0,9,0,1,\"U?\",\"D?\",1\r\n\"B\",\"K1\",Word,,,,,,,\"last\",\r\n"
    );
    let rows = rows.replace(',', delimiter);
    rows.replace("U?", units).replace("D?", description)
}

/// Whether the tag came in. If it did, it is right; if not, its line is named.
fn comes_in(file: &str, units: &str, description: &str) -> bool {
    let (tags, notes) = objects(file);
    if let [note] = notes.errors.listed.as_slice() {
        assert!(note.starts_with("line 2: \"A\""), "{note}");
        assert_eq!(texts(&tags, "description"), ["last"]);
        return false;
    }
    assert_eq!(texts(&tags, "units"), [units, ""], "{file}");
    assert_eq!(texts(&tags, "description"), [description, "last"], "{file}");
    assert_eq!(tags[0].keys.get("scaling.negate"), Some(&Field::Flag(true)));
    true
}

/// Every text of up to `len` characters out of a letter, a quote and the delimiter.
fn all_texts(len: usize, delimiter: &str) -> Vec<String> {
    if len == 0 {
        return vec![String::new()];
    }
    let longer = |text: &String| ["a", "\"", delimiter].map(|first| format!("{first}{text}"));
    let shorter = all_texts(len - 1, delimiter);
    shorter
        .iter()
        .flat_map(longer)
        .chain([String::new()])
        .collect()
}

#[test]
fn text_with_undoubled_quotes_comes_in_as_it_was_typed() {
    let descriptions = [
        r#"Set to "auto""#,
        r#"Either "auto", or manual"#,
        r#"Either "auto"; or "manual", or "off""#,
        r#""Auto" first"#,
        r#""auto""#,
        r#""on", "off""#,
        r#"Sizes 5", 6"; 7""#,
        r#"""#,
        r#"Ends with "x","#,
        "Two \"lines\"\r\nof \"text\", here",
        "Below the rim",
        "",
    ];
    for delimiter in [",", ";"] {
        for units in ["", "mm", "\"", "in\"", "\"Hg"] {
            for description in descriptions {
                let file = tag_file(units, description, delimiter);
                assert!(comes_in(&file, units, description), "{file}");
            }
        }
    }
}

#[test]
fn no_short_text_shifts_a_column_unnoticed() {
    for delimiter in [",", ";"] {
        for units in ["", "mm", "\"", "in\""] {
            for description in all_texts(4, delimiter) {
                let doubled = [units, &description].map(|text| text.replace('"', "\"\""));
                let file = tag_file(&doubled[0], &doubled[1], delimiter);
                assert!(comes_in(&file, units, &description), "{file}");
                // These are also what the usual rule writes for another text, and that rule wins.
                let is_usual = description.contains("\"\"")
                    || (units.ends_with('"') && description.starts_with(&format!("{delimiter}\"")));
                if !is_usual {
                    comes_in(
                        &tag_file(units, &description, delimiter),
                        units,
                        &description,
                    );
                }
            }
        }
    }
}

#[test]
fn a_row_that_splits_two_ways_is_left_out_by_its_line() {
    let (tags, notes) = objects(&tag_file("mm", r#"Use "a","b" here"#, ","));
    assert_eq!(texts(&tags, "name"), ["B"]);
    assert!(notes.errors.listed[0].starts_with("line 2: \"A\": its quotes do not show"));
}

#[test]
fn a_forgotten_quote_takes_no_other_cell_or_row() {
    let heading = "Tag Name,Address,Data Type,Description";
    let (tags, notes) = objects(&format!("{heading}\n\"A\",\"K0,Word,\"x\"\nB,K1\n"));
    assert_eq!(texts(&tags, "name"), ["B"]);
    assert!(notes.errors.listed[0].starts_with("line 2: "));
    let file = format!("{heading}\nA,K0,Word,\"5 inch\nB,\"K1\"\n");
    assert!(read(&file, &mut Notes::default()).is_err_and(|error| error.contains("line 2")));
}

#[test]
fn short_rows_and_quotes_outside_quotes_are_read_too() {
    let (tags, notes) = objects(
        "Tag Name,Address,Description,Eng Units\n\"A\",\"K0\",\"Either \"x\", or y\"\nB,K1,\"Big\" tank,\"m\"\nC,K2,\"Pipe\",12\"\n",
    );
    assert_eq!(notes.errors.listed, [""; 0]);
    assert_eq!(
        texts(&tags, "description"),
        ["Either \"x\", or y", "\"Big\" tank", "Pipe"]
    );
    assert_eq!(texts(&tags, "units"), ["", "m", "12\""]);
}

#[test]
fn expressions_keep_their_strings_and_two_quotes_together_are_reported() {
    let expressions = [
        r#"TAG(A.B.C) == "on""#,
        "TAG(A.B.C) == \"on\"\r\nOR TAG(A.B.C) == \"a,b\"",
        r#"TAG(A.B.C) == """#,
        r#"TAG(A.B.C) == ""off"""#,
    ];
    let mut file = "Record Type,Name,Description,Enabled,Expression,Rate\r\n".to_owned();
    for (number, expression) in expressions.iter().enumerate() {
        file += &format!("Derived Tag,\"D{number}\",\"Is it on?\",1,\"{expression}\",5\r\n");
    }
    let (tags, notes) = objects(&file);
    let read = texts(&tags, "expression");
    assert_eq!(read[..3], expressions[..3]);
    assert_eq!(read[3], r#"TAG(A.B.C) == "off""#);
    let lines = notes.corrected.listed.iter().map(|note| &note[..6]);
    assert_eq!(Vec::from_iter(lines), ["line 5", "line 6"]);
}
