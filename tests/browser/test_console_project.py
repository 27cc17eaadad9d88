"""Changing the project in the console."""

from playwright.sync_api import expect

from support.api import ADDRESS, device_path, names
from support.home import tag


def test_a_channel_is_built_changed_and_taken_down(home, modbus, administer, visit):
    modbus.set(0, [7, 250])
    home.profile("modbus-tcp")
    server, api = administer(home)
    console = visit(server, "tags")
    console.press("Add channel")
    console.fill({"Name": "Line.1", "Profile": "modbus-tcp"})
    console.press("Add", console.dialog)
    expect(console.dialog.get_by_label("Name")).to_have_attribute("aria-invalid", "true")
    expect(console.dialog).to_contain_text("cannot hold `.`")
    console.confirm("Add", {"Name": "Line/1"})
    console.press("Add device")
    console.confirm("Add", {"Name": "Device", "Host": "127.0.0.1", "Port": modbus.port})
    console.press("Add tag")
    console.confirm("Add", {"Name": "Level", "Address": "40001"})
    expect(console.value("Level")).to_have_text("7")

    console.press("Edit")
    console.fill({"Name": "Depth", "Address": "40002", "Units": "m", "Scaling": "Linear"})
    console.confirm("Save", {"Scaled high": 10})
    expect(console.value("Depth")).to_have_text("2.5 m")

    console.press("Edit")
    console.fill({"Address": "40003"})
    api.put(f"{device_path('Line/1')}/tags/Depth", {ADDRESS: "40001"})
    console.press("Save", console.dialog)
    expect(console.dialog).to_contain_text("Someone else has changed this")
    console.press("Cancel")

    console.select("Device")
    console.press("Edit")
    console.dialog.get_by_label("Enabled").uncheck()
    console.confirm("Save")
    expect(console.row("Depth")).to_contain_text("Bad: disabled")

    for name in ["Depth", "Device", "Line/1"]:
        console.select(name)
        console.press("Remove")
        console.confirm("Remove")
        expect(console.row(name)).to_have_count(0)
    assert api.get("/project/channels") == []


def test_an_expression_is_fixed_in_place_with_a_picked_tag(home, administer, visit):
    home.channel("Memory", tags=[tag("Level", "K0")])
    server, api = administer(home)
    console = visit(server, "tags")
    console.press("Add advanced tag")
    console.press("Next")
    console.fill({"Name": "Sum", "Expression": "1 +\n  TAG(Memory.Device.Nothing)"})
    expect(console.dialog).to_contain_text('Line 2, column 7"Memory.Device.Nothing" is not a tag')
    console.fill({"Expression": "40 + * 2"})
    console.press("Add", console.dialog)
    expect(console.dialog).to_contain_text("Line 1, column 6")
    assert api.get("/project/_advancedtags/derived_tags") == []

    console.fill({"Expression": "42 + "})
    console.press("Insert a tag…")
    console.fill({"Search tags": "level"})
    # The tree shows the tag too, deeper down, until the results of the search take its place.
    found = console.dialog.get_by_role("row").filter(has_text="Level")
    expect(found).to_have_attribute("aria-level", "1")
    console.dialog.get_by_text("Level").dblclick()
    expect(console.page.get_by_label("Expression")).to_have_value("42 + TAG(Memory.Device.Level)")
    console.confirm("Add")
    expect(console.value("Sum")).to_have_text("42")

    console.press("Edit")
    console.confirm("Save", {"Expression": "43"})
    expect(console.value("Sum")).to_have_text("43")
    console.press("Remove")
    console.confirm("Remove")
    assert api.get("/project/_advancedtags/derived_tags") == []


def test_a_removal_tells_of_the_references_that_it_breaks(home, administer, visit):
    home.channel("Memory", tags=[tag("Level", "K0")])
    derived = '[[derived]]\nname = "Twice"\nexpression = "2 * TAG(Memory.Device.Level)"\n'
    home.write("config/advanced-tags.toml", derived)
    console = visit(administer(home)[0], "tags/Memory.Device.Level")
    console.press("Remove")
    console.confirm("Remove")
    expect(console.page.get_by_text("is not a tag or a valid address")).to_contain_text("Twice")


def test_each_other_kind_of_advanced_tag_can_be_added(home, administer, visit):
    home.channel("Memory", tags=[tag("In", "K0"), tag("Out", "K1"), tag("Run", "B0")])
    server, api = administer(home)
    console = visit(server, "tags")
    source = {"Source tag": "Memory.Device.In"}
    statistic = source | {"Run tag": "Memory.Device.Run"}
    link = {"Input tag": "Memory.Device.In", "Output tag": "Memory.Device.Out", "Dead value": 9}
    test = {"Active": "While a test holds", "Tested tag": "Memory.Device.Run", "Value": "true"}
    kinds = dict.fromkeys(["Average", "Minimum", "Maximum"], statistic)
    kinds |= {"Cumulative": source, "Link": link | test, "Complex": {"Tag": "Memory.Device.In"}}
    for kind, fields in kinds.items():
        console.press("Add advanced tag")
        console.dialog.get_by_role("radio", name=kind).check()
        console.press("Next")
        if kind == "Complex":
            console.press("Add an element")
        console.confirm("Add", {"Name": kind} | fields)
        expect(console.details.get_by_role("heading")).to_have_text(kind)
        assert names(api.get(f"/project/_advancedtags/{kind.lower()}_tags")) == [kind]
    saved = (home.path / "config/advanced-tags.toml").read_text()
    assert "dead_value = 9" in saved
    assert 'tag = "Memory.Device.In"' in saved
    assert server.final_log_lines("ERROR") == []


def test_tags_are_imported_after_a_preview_and_exported(home, administer, visit):
    home.channel("Memory", tags=[tag("Level", "K0")])
    server, api = administer(home)
    console = visit(server, "tags/Memory.Device")
    console.press("Import CSV")
    sheet = "Tag Name;Address;Data Type\nLevel;K5;Word\nTank.Größe;K1;Word\n".encode("cp1252")
    upload = {"name": "tags.csv", "mimeType": "text/csv", "buffer": sheet}
    console.dialog.get_by_label("CSV file").set_input_files(upload)
    expect(console.dialog.get_by_role("status")).to_contain_text("Level")
    assert api.get(f"{device_path('Memory')}/tag_groups") == []
    console.confirm("Import")
    expect(console.page.get_by_text("Left out 1 record.")).to_be_visible()
    expect(console.row("Tank")).to_be_visible()
    assert "imported into Memory.Device" in api.get("/audit_log")[-1]["details"]

    with console.page.expect_download() as download:
        console.press("Export CSV")
    rows = download.value.path().read_text(encoding="utf-8-sig").replace('"', "").splitlines()
    assert {tuple(row.split(",")[:2]) for row in rows[1:]} == {
        ("Level", "K0"),
        ("Tank.Größe", "K1"),
    }
