"""What the console's forms change, and what they leave alone."""

import shutil
import tomllib
from urllib.parse import quote

from playwright.sync_api import expect

from support.home import CHECKOUT, tag
from support.net import free_port

EVERY_KEY = CHECKOUT / "tests/homes/format-1"
EDITED = "Edited in a form"


def keys_of(home):
    """Each file's keys, without the descriptions."""

    def strip(value):
        if isinstance(value, dict):
            return {key: strip(inner) for key, inner in value.items() if key != "description"}
        return [strip(entry) for entry in value] if isinstance(value, list) else value

    files = home.files().items()
    return {name: strip(tomllib.loads(text.decode())) for name, text in files if ".toml" in name}


def test_a_form_changes_no_key_but_the_one_that_was_edited(home, administer, visit):
    others = shutil.ignore_patterns("server.toml", "users.toml", "*.TOML")
    for folder in ("config", "profiles", "drop"):
        shutil.copytree(EVERY_KEY / folder, home.path / folder, ignore=others, dirs_exist_ok=True)
    line = home.path / "config/channels/line.toml"
    line.write_text(line.read_text().replace("port = 50200", f"port = {free_port()}"))
    server, _ = administer(home)
    before = keys_of(home)

    devices = ["Line.PLC", "Sensor.Probe", "Lab.Results", "Memory.Scratch"]
    memory = ["Memory.Wide.Tank", "Memory.Wide.Tank.Level"]
    advanced = ["Idle.One", "Word.Average", "Parts", "Label", "Batch", "Links.Once"]
    paths = ["Line", "Memory", "Recipe", *devices, *memory]
    paths += [f"_AdvancedTags.{name}" for name in advanced]
    console = visit(server, "events")
    for path in paths:
        console.page.goto(f"{server.http_url}/#/tags/{quote(path)}")
        expect(console.details).to_contain_text(f"ns=2;s={path}")
        console.press("Edit")
        console.confirm("Save", {"Description": EDITED})
        assert keys_of(home) == before, path
    assert b"".join(home.files().values()).count(EDITED.encode()) == len(paths)


def test_a_link_is_followed_though_a_save_selects_its_tag_just_then(home, administer, visit):
    home.channel("Memory", tags=[tag("Saved", "K0"), tag("Next", "K1")])
    console = visit(administer(home)[0], "tags/Memory.Device.Saved")
    expect(console.details).to_contain_text("ns=2;s=Memory.Device.Saved")
    console.page.evaluate("""() => {
        const saved = location.hash;
        location.hash = "#/tags/Memory.Device.Next";
        history.replaceState(null, "", saved);
    }""")
    expect(console.details).to_contain_text("ns=2;s=Memory.Device.Next")


def test_the_rarer_keys_of_a_device_can_be_set(home, administer, visit):
    file = home.channel("Line", "ascii-scale", port=free_port())
    console = visit(administer(home)[0], "tags/Line.Device")
    console.press("Edit")
    console.dialog.get_by_text("Timing and failures").click()
    for label in ["Repeat a", "Reconnect", "Close the", "Serve while", "Demote when", "Refuse"]:
        console.dialog.get_by_label(label).click()
    numbers = {"Local port": free_port(), "After failures in a row": 5, "Demoted for (ms)": 2000}
    console.confirm("Save", {"Transport": "UDP"} | numbers)
    expected = {
        "transport": "udp",
        "local_port": numbers["Local port"],
        "retry_writes": True,
        "reconnect_on_timeout": False,
        "hang_up_on_timeout": True,
        "serve_offline": True,
    }
    [device] = tomllib.loads(file.read_text())["device"]
    assert expected.items() <= device.items()
    demotion = {"enabled": True, "after_failures": 5, "period_ms": 2000, "discard_writes": True}
    assert {"enabled": True} | device["auto_demotion"] == demotion


def test_an_alias_is_added_moved_and_removed(home, administer, visit):
    home.channel("Memory", tags=[tag("Tank.Level", "K0")])
    server, api = administer(home)
    console = visit(server, "tags/Memory.Device")

    def targets():
        return [alias["servermain.ALIAS_MAPPED_TO"] for alias in api.get("/project/aliases")]

    console.press("Add alias")
    console.confirm("Add", {"Name": "Short"})
    expect(console.details.get_by_role("heading")).to_have_text("Short")
    assert targets() == ["Memory.Device"]
    console.press("Edit")
    console.confirm("Save", {"Stands for": "Memory.Device.Tank"})
    expect(console.row("ns=2;s=Short.Level")).to_contain_text("0Good")
    console.press("Remove")
    console.confirm("Remove")
    assert targets() == []


def test_a_number_is_saved_as_it_was_meant_or_refused(home, administer, visit):
    file = home.channel("Memory", tags=[tag("Level", "K0")])
    console = visit(administer(home)[0], "tags/Memory.Device.Level")
    console.press("Edit")
    console.fill({"Scaling": "Linear"})
    field = console.dialog.get_by_label("Scaled high", exact=True)
    for typed in ["1,000", "1.234,5", "1 000", "2,5,1", "5 kg", "0x10", "1e999", " ", "2,5"]:
        field.clear()
        field.press_sequentially(typed)
        assert field.evaluate("field => field.validity.valid") == (typed == "2,5"), typed
    console.confirm("Save")
    assert "2.5]" in file.read_text()


def test_an_advanced_form_keeps_others_elements_and_hides_an_unused_rate(home, administer, visit):
    home.channel("Memory", tags=[tag("A", "K0"), tag("B", "K1")])
    file = home.path / "config/advanced-tags.toml"
    file.write_text('[[complex]]\nname = "Parts"\nelements = [{ tag = "Memory.Device.A" }]\n')
    server, api = administer(home)
    console = visit(server, "tags/_AdvancedTags.Parts")
    console.press("Edit")
    rates = console.dialog.get_by_label("Rate (ms)", exact=True)
    expect(rates.first).to_be_visible()
    trigger = console.dialog.get_by_label("Trigger tag", exact=True).first
    trigger.fill("Memory.Device.B")
    expect(rates.first).to_be_hidden()
    trigger.clear()
    expect(rates.first).to_be_visible()

    elements = [{"advanced_tags.ELEMENT_TAG": "Memory.Device.B"}]
    change = {"advanced_tags.COMPLEX_ELEMENTS": elements}
    api.put("/project/_advancedtags/complex_tags/Parts", change)
    console.confirm("Save", {"Description": EDITED})
    [saved] = tomllib.loads(file.read_text())["complex"]
    assert (saved["description"], saved["elements"][0]["tag"]) == (EDITED, "Memory.Device.B")
