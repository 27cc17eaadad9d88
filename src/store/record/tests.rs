use super::*;

fn edited(text: &str, edit: impl FnOnce(&mut Record)) -> String {
    let old = Record::parse(text).unwrap();
    let mut new = old.clone();
    edit(&mut new);
    patch(text, &old, &new).unwrap()
}

fn entry<'a>(record: &'a mut Record, list: &str, name: &str) -> &'a mut Record {
    let mut entries = record.entries_mut(list);
    entries.find(|entry| entry.name() == name).unwrap()
}

const TAGS: &str = "\
tags = [ # all of them
    # The tank
    { name = 'A', address = '1' },  # first
    { name = 'B' },  # second

    # The pump
    { name = 'C' }  # third
    # The end
] # done
";

#[test]
fn a_new_row_follows_the_last_one_and_its_comment() {
    let text = edited(TAGS, |file| file.push("tags", Record::named("D")));
    let added = "{ name = 'C' },  # third\n    { name = \"D\" },";
    assert_eq!(text, TAGS.replace("{ name = 'C' }  # third", added));
}

#[test]
fn a_removed_row_takes_only_the_comment_beside_it() {
    let text = edited(TAGS, |file| file.retain("tags", |tag| tag.name() != "A"));
    let expected = TAGS.replace("    { name = 'A', address = '1' },  # first\n", "");
    assert_eq!(text, expected.replace("'C' }", "'C' },"));
}

#[test]
fn a_renamed_row_keeps_its_comments_and_other_keys() {
    let text = edited(TAGS, |file| {
        let tag = entry(file, "tags", "A");
        tag.set("name", "Z".into());
        tag.set("scaling.negate", Field::Flag(true));
    });
    let changed = "{ name = \"Z\", address = '1', scaling = { negate = true } }";
    let expected = TAGS.replace("{ name = 'A', address = '1' }", changed);
    assert_eq!(text, expected.replace("'C' }", "'C' },"));
}

#[test]
fn a_setting_keeps_its_comment_and_a_new_one_goes_above_the_tags() {
    let before = "[[device]]\r\nname = 'D'\r\nport = 1 # why\r\n# The tags\r\ntags = []\r\n";
    let text = edited(before, |file| {
        entry(file, "device", "D").set("port", Field::Whole(2));
        entry(file, "device", "D").set("input", "a\nb".into());
    });
    let after = "port = 2 # why\r\ninput = \"a\\nb\"";
    assert_eq!(text, before.replace("port = 1 # why", after));
}

#[test]
fn a_removed_section_leaves_the_heading_of_the_file() {
    let before = "# Heading\n\n# About A\n[[link]]\nname = 'A'\n\n[[derived]]\nname = 'B'\n# End\n";
    let text = edited(before, |file| {
        file.retain("link", |_| false);
        file.push("link", Record::named("C"));
    });
    let after = "# Heading\n\n[[derived]]\nname = 'B'\n# End\n\n[[link]]\nname = \"C\"\n";
    assert_eq!(text, after);
}

#[test]
fn tags_that_are_written_as_sections_stay_so() {
    let before =
        "[[device]]\nname = 'D'\n\n[[device.tags]]\nname = 'A'\n\n[[device]]\nname = 'E'\n";
    let text = edited(before, |file| {
        entry(file, "device", "D").push("tags", Record::named("B"));
    });
    let added = "name = 'A'\n\n[[device.tags]]\nname = \"B\"\n";
    assert_eq!(text, before.replace("name = 'A'\n", added));
}

#[test]
fn any_text_is_written_so_that_it_reads_back() {
    for text in ["", "a\"b'c", "C:\\x", "'''\r\n\0\u{7f}\t", "\u{feff}°"] {
        let written = edited("", |file| file.push("tags", Record::named(text)));
        let read = Record::parse(&written).unwrap();
        assert_eq!(read.entries("tags").next().unwrap().name(), text);
    }
}

#[test]
fn a_file_that_is_read_in_pieces_is_edited_like_any_other() {
    let row = |n| {
        format!(
            "    {{ name = 'T{n}', x = [1, {{ y = '],' }}] }}, # {}\r\n",
            "-".repeat(99)
        )
    };
    let device = |name| {
        let rows: String = (0..1_200).map(row).collect();
        format!("[[device]]\r\nname = '{name}'\r\ntags = [ # all\r\n{rows}]\r\n")
    };
    let before = device("D") + &device("E");
    assert!(Outline::of(&before).text.len() < 1_000);
    let text = edited(&before, |file| {
        let device = entry(file, "device", "E");
        assert_eq!(device.entries("tags").count(), 1_200);
        entry(device, "tags", "T700").set("name", "Z".into());
        device.retain("tags", |tag| tag.name() != "T0");
        device.push("tags", Record::named("New"));
    });
    let changed = device("E").replace("'T700'", "\"Z\"").replace(&row(0), "");
    let changed = changed.replace("\r\n]", "\r\n    { name = \"New\" },\r\n]");
    assert!(text == device("D") + &changed);
}
