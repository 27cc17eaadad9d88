"""`csv-drop-folder.js` on the real file system, and with it File mode."""

import os
import time
import uuid

import pytest

from support.home import CHECKOUT, tag

TAGS = [
    tag("File", "#file"),
    tag("Rows", "#rows"),
    tag("First", "Größe[1]", "Double"),
    tag("Last", "größe", "Double"),
    tag("Note", "Note"),
]
FILE, ROWS, FIRST, LAST, NOTE = NAMES = [f"Lab.Device.{entry['name']}" for entry in TAGS]

PLAIN = 'Größe,Note\n1.5,first\n2.25,"5 € a ""piece"", or; less"\n'
VALUES = [2, 1.5, 2.25, '5 € a "piece", or; less']
SEMICOLONS = 'Größe;Note\n1,5;first\n2,25;"5 € a ""piece"", or; less"\n'

SAVED_OTHER_WAYS = {
    "utf-8": PLAIN.encode(),
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": ("\ufeff" + PLAIN).encode("utf-16-le"),
    "utf-16-be": ("\ufeff" + PLAIN).encode("utf-16-be"),
    "utf-16-bare": PLAIN.encode("utf-16-le"),
    "code-page": PLAIN.encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "no-last-break": PLAIN.rstrip().encode(),
    "semicolons": SEMICOLONS.encode(),
    "named-separator": f"sep=;\r\n{SEMICOLONS}".encode(),
    "tabs": PLAIN.replace(",", "\t", 3).encode(),
    "blank-rows": ("\n" + PLAIN.replace("\n", "\n\n,\n")).encode(),
    "comment": f"# Meter 4, hall B\n{PLAIN}".encode(),
    "title": f"Report;\n;\n{SEMICOLONS}".encode(),
    "quoted-headings": PLAIN.replace("Größe,Note", '"Größe", "Note"').encode("utf-8-sig"),
}

UNREADABLE = {
    "not text": b"PK\x03\x04\x14\0\0\0\n",
    "quotation mark": 'Größe,Note\n1,"open\n'.encode(),
    "row 1 has more cells": "Größe,Note\n1,5,comma\n".encode(),
    "it is empty": b"\n\n",
    "larger than": b"a\n" * 600_000,
}


# Adds the address `marker`: the last marker file that the watch has reported. Reading it does not
# count as a poll: the profile gets the changes with the next read of its own tags.
WITH_MARKER = """
const bundled = { onValidateTag, onFileChange, onFileTagsRequest };
const held = [];
const marker = { address: "marker", value: "" };
onValidateTag = (info) =>
  info.tag.address === "marker" ? { valid: true, dataType: "String" } : bundled.onValidateTag(info);
onFileChange = (info) => {
  if (info.fileOrPath.endsWith(".marker")) marker.value = info.fileOrPath;
  held.push(info);
  return { action: "Complete" };
};
onFileTagsRequest = (info) => {
  if (info.tags[0].address === "marker") return { action: "Complete", tags: [marker] };
  held.splice(0).forEach(bundled.onFileChange);
  return bundled.onFileTagsRequest(info);
};
"""


def add_lab(home, with_marker=False, **device):
    if with_marker:
        source = (CHECKOUT / "profiles/csv-drop-folder.js").read_text()
        home.profile("csv-drop-folder", source + WITH_MARKER)
    patient = {"script_timeout_ms": 20_000}
    home.channel("Lab", "csv-drop-folder", TAGS, patient, base_path="drop", **device)


@pytest.fixture
def lab(home, serve):
    home.write("drop/first.csv", PLAIN)
    add_lab(home)
    server, client = serve(home)
    assert client.read_all(NAMES) == ["first.csv", *VALUES]
    return server, client


def drop(home, name, content):
    """As a careful program does: written under another name, and then renamed."""
    home.write("drop/incoming.tmp", content).rename(home.path / "drop" / name)


def test_a_file_saved_in_any_ordinary_way_gives_the_same_values(home, lab):
    _, client = lab
    for way, content in SAVED_OTHER_WAYS.items():
        drop(home, f"{way}.CSV", content)
        client.wait_for(FILE, f"{way}.CSV")
        assert client.read_all(NAMES[1:]) == VALUES, way


def test_an_unreadable_file_makes_the_tags_bad_and_the_log_names_the_cause(home, lab):
    server, client = lab
    watch = client.watch(LAST)
    for cause, content in UNREADABLE.items():
        drop(home, "bad.csv", content)
        server.wait_for_log("Cannot read bad.csv", cause)
        assert client.read_all(NAMES) == ["Bad"] * len(NAMES)
    drop(home, "good.csv", PLAIN)
    watch.wait_for(LAST, 2.25)


def test_a_missing_column_makes_only_its_tags_bad(home, lab):
    server, client = lab
    drop(home, "other.csv", "Size,Note\n1,fine\n")
    client.wait_for(NOTE, "fine")
    assert client.read_all([FIRST, LAST]) == ["Bad", "Bad"]
    server.wait_for_log('other.csv needs one column "größe"', "size, note")


def test_appended_rows_are_followed_without_a_flash_of_bad(home, lab):
    _, client = lab
    watch = client.watch(LAST)
    watch.wait_for(LAST, 2.25)
    home.write("drop/notes.txt", "Größe\n666\n")
    for value in (3, 4):
        with (home.path / "drop/first.csv").open("a") as file:
            file.write(f"{value},more\n")
        watch.wait_for(LAST, value)
    assert watch.seen[LAST][-3:] == watch.values(LAST) == [2.25, 3, 4]


def test_a_file_of_many_rows_is_read_whole(home, lab):
    _, client = lab
    drop(home, "large.csv", "Größe,Note\n" + "".join(f"{i},some words\n" for i in range(20_000)))
    client.wait_for(ROWS, 20_000)
    assert client.read(LAST) == 19_999


def test_a_folder_that_appears_later_is_watched_then(home, serve):
    add_lab(home)
    _, client = serve(home)
    assert client.read(LAST).startswith("Bad")
    home.write("drop/first.csv", PLAIN)
    client.wait_for(LAST, 2.25)


def batch(home, name, age_s):
    """A file whose note is its name."""
    path = home.write("drop/incoming.tmp", f"Note\n{name}\n")
    os.utime(path, (time.time() - age_s,) * 2)
    return path.rename(home.path / f"drop/{name}.csv")


@pytest.fixture
def batches(home, serve):
    """The folder holds `old`, and `shown`, which the tags show."""
    batch(home, "old", 300)
    batch(home, "shown", 200)
    add_lab(home, with_marker=True)
    server, client = serve(home)
    assert client.read(NOTE) == "shown"
    return server, client


def test_the_newest_file_is_shown_however_early_it_came(home, serve):
    add_lab(home)
    batch(home, "first", 300)
    server, client = serve(home)
    batch(home, "before-the-first-poll", 200)
    assert client.read(NOTE) == "before-the-first-poll"
    batch(home, "dropped", 100)
    client.wait_for(NOTE, "dropped")
    server.stop()
    _, client = serve(home)
    assert client.read(NOTE) == "dropped"


def test_tidying_older_files_does_not_bring_them_back(home, batches):
    _, client = batches
    watch = client.watch(NOTE)
    watch.wait_for(NOTE, "shown")
    folder = home.path / "drop"
    (folder / "old.csv").chmod(0o640)
    (folder / "old.csv").rename(folder / "done.csv")
    (folder / "shown.csv").rename(folder / "marked.csv")
    client.wait_for(FILE, "marked.csv")
    (folder / "done.csv").rename(folder / "filed.csv")
    batch(home, "next", 100)
    watch.wait_for(NOTE, "next")
    assert watch.values(NOTE) == ["shown", "next"]


@pytest.mark.parametrize("name", ["results.csv", "results.txt"])
def test_file_name_is_the_first_file_and_is_followed(home, serve, name):
    batch(home, "results", 300).rename(home.path / "drop" / name)
    template = batch(home, "template", 200)
    add_lab(home, with_marker=True, file_name=name)
    server, client = serve(home)
    assert client.read(NOTE) == "results"
    server.wait_for_log("template.csv is newer", "remove file_name")
    template.rename(template.with_name("blank.csv"))
    assert settled(home, client) == "results"
    drop(home, name, "Note\nedited\n")
    client.wait_for(NOTE, "edited")
    drop(home, "next.csv", "Note\nnext\n")
    client.wait_for(NOTE, "next")


@pytest.mark.parametrize(("name", "status"), [("absent.csv", "Bad"), ("sub/a.csv", "Uncertain")])
def test_no_other_file_stands_in_for_file_name(home, serve, name, status):
    home.write("drop/sub/a.csv", PLAIN)
    batch(home, "template", 200)
    add_lab(home, with_marker=True, file_name=name)
    server, client = serve(home)
    assert [client.read(NOTE), settled(home, client)] == [status] * 2
    server.wait_for_log(name, "remove file_name")
    batch(home, "next", 100)
    client.wait_for(NOTE, "next")


def settled(home, client):
    """The note, once the watch has reported all that was done."""
    marker = home.write(f"drop/{uuid.uuid4()}.marker", "")
    client.wait_for("Lab.Device.marker", marker.name)
    return client.read(NOTE)


def test_a_file_that_went_unread_leaves_no_earlier_one_good(home, batches):
    _, client = batches
    batch(home, "missed", 150).unlink()
    assert settled(home, client) == "Uncertain"
    batch(home, "missed", 140).unlink()
    batch(home, "draft", 130).rename(home.path / "drop/final.csv")
    assert settled(home, client) == "draft"
    batch(home, "earlier", 120)
    batch(home, "missed", 110).unlink()
    assert settled(home, client) == "Uncertain"


@pytest.mark.parametrize("name", ["shown", "other"])
def test_an_earlier_file_is_not_good_in_place_of_the_one_shown(home, batches, name):
    _, client = batches
    (home.path / "drop/old.csv").unlink()
    if name == "other":
        (home.path / "drop/shown.csv").unlink()
    assert settled(home, client) == "shown"
    for age_s in (280, 250):
        batch(home, name, age_s)
        assert settled(home, client) == "Uncertain"
    batch(home, "next", 100)
    client.wait_for(NOTE, "next")


@pytest.mark.parametrize("older", ["a", "longer"])
def test_renaming_files_of_one_time_keeps_their_order(home, batches, older):
    _, client = batches
    when = (int(time.time()),) * 2
    for name in (older, "b"):
        os.utime(batch(home, name, 0), when)
        assert settled(home, client) == name
    for name in (older, "b"):
        (home.path / f"drop/{name}.csv").rename(home.path / f"drop/{name}-seen.csv")
        assert settled(home, client) == "b"


def test_a_file_from_the_future_hides_no_batch_as_good(home, serve):
    future = batch(home, "future", -3600)
    batch(home, "later", 100)
    add_lab(home)
    server, client = serve(home)
    assert client.read(NOTE) == "Uncertain"
    server.wait_for_log("future.csv is dated ahead of the clock")
    future.unlink()
    batch(home, "next", 0)
    client.wait_for(NOTE, "next")
    batch(home, "seen-to-arrive", -3600)
    client.wait_for(NOTE, "seen-to-arrive")


def test_a_name_that_is_not_utf_8_is_named_as_the_cause(home, batches):
    server, client = batches
    path = batch(home, "next", 100).rename(home.path / "drop" / os.fsdecode(b"Pr\xfcf.csv"))
    client.wait_for(NOTE, "Bad")
    server.wait_for_log("its name is not UTF-8")
    path.rename(path.with_name("Prüf.csv"))
    client.wait_for(NOTE, "next")


@pytest.mark.parametrize("cause", ["is gone", "is dated earlier", "before it could be read"])
def test_signs_of_a_later_batch_make_the_tags_uncertain(home, batches, cause):
    server, client = batches
    if cause == "is dated earlier":
        batch(home, "late", 250)
    else:
        (home.path / "drop/shown.csv").unlink()
    if cause == "before it could be read":
        (home.path / "drop/old.csv").unlink()
        batch(home, "missed", 150).unlink()
    client.wait_for(NOTE, "Uncertain")
    server.wait_for_log("Uncertain until", cause)
    batch(home, "next", 100)
    client.wait_for(NOTE, "next")


def test_files_of_one_time_are_uncertain_unless_they_were_seen_to_arrive(home, serve):
    for name in "ab":
        os.utime(batch(home, name, 0), (1000, 1000))
    add_lab(home)
    _, client = serve(home)
    assert client.read(NOTE) == "Uncertain"
    for name in "dc":
        os.utime(batch(home, name, 0), (2000, 2000))
    client.wait_for(NOTE, "c")


def test_a_change_that_the_system_does_not_report_is_found(home, batches):
    _, client = batches
    os.link(home.path / "drop/shown.csv", home.path / "elsewhere")
    (home.path / "elsewhere").write_text("Note\nsilent\n")
    client.wait_for(NOTE, "silent")


def test_a_name_that_windows_does_not_allow_is_read(home, batches):
    _, client = batches
    for name in ["result_2026-12-25T10:15:00", "a:b", 'is "it"?', "a\\b"]:
        path = home.write("drop/incoming.tmp", "Note\nodd\n")
        path.rename(path.with_name(f"{name}.csv"))
        client.wait_for(FILE, f"{name}.csv")


def test_a_file_that_is_moved_in_from_another_folder_is_read(home, batches):
    _, client = batches
    home.write("outside/next.csv", "Note\nnext\n").rename(home.path / "drop/next.csv")
    assert settled(home, client) == "next"


def test_a_file_that_was_changed_and_removed_unread_leaves_its_old_values_uncertain(home, batches):
    _, client = batches
    (home.path / "drop/old.csv").unlink()
    home.write("drop/shown.csv", "Note\nunread\n").unlink()
    assert settled(home, client) == "Uncertain"
