"""That aliases and advanced tags go on meaning the same tags after a rename."""

import tomllib

import pytest

from support.api import NAME, device_path, tag_json
from support.home import tag

DEVICE = device_path("Sim")
ADVANCED_FILE = "config/advanced-tags.toml"
ADVANCED = """\
[[derived]]
name = "Calc.Twice"  # for the report
expression = "TAG(sim.device.tank.level) + TAG( Short.Level )"
rate_ms = 50

[[derived]]
name = "More"
expression = "TAG(_AdvancedTags.Calc.Twice) + 1"
rate_ms = 50

[[link]]
name = "Copy"
input = "Sim.Device.Tank.Level"
output = "Other.Device.Out"
dead_value = 999
trigger = { when = "while-true", tag = "Short.Level", comparison = ">", value = 0 }

[[average]]
name = "Mean"
source = "Short.Level"
run = "Sim.Device.Tank.Go"

[[complex]]
name = "Batch"
trigger = "Sim.Device.Tank.Go"
complete = "Sim.Device.B1"
elements = [{ tag = "Sim.Device.Tank.Level", trigger = "Short.Go" }]
"""


@pytest.fixture
def served(home, administer):
    home.channel("Sim", tags=[tag("Tank.Level", "K0"), tag("Tank.Go", "B0")])
    home.channel("Other", tags=[tag("Out", "K0")])
    home.write("config/aliases.toml", '[[alias]]\nname = "Short"\ntarget = "Sim.Device.Tank"\n')
    home.write(ADVANCED_FILE, ADVANCED)
    return administer(home)


@pytest.mark.parametrize(
    ("path", "level"),
    [
        ("/project/channels/sim", "1) New.Device.Tank.Level"),
        (DEVICE, "Sim.1) New.Tank.Level"),
        (f"{DEVICE}/tag_groups/Tank", "Sim.Device.1) New.Level"),
        (f"{DEVICE}/tag_groups/Tank/tags/Level", "Sim.Device.Tank.1) New"),
        ("/project/aliases/Short", "1) New.Level"),
        ("/project/_advancedtags/advanced_tag_groups/Calc", "Short.Level"),
        ("/project/_advancedtags/advanced_tag_groups/Calc/derived_tags/Twice", "Short.Level"),
    ],
)
def test_references_follow_a_rename(home, served, connect, path, level):
    server, api = served
    reply, client = api.put(path, {NAME: "1) New"}), connect(server)
    assert reply["also_changed"]
    assert "warnings" not in reply
    client.write(level, 21)
    client.wait_for("_AdvancedTags.More", 43)
    client.wait_for("Other.Device.Out", 21)
    assert home.command("check").returncode == 0
    assert "# for the report" in home.files()[ADVANCED_FILE].decode()


def test_saved_setpoints_outlast_a_rename(home, administer, connect):
    home.channel("Sim", tags=[tag("Target", "K0")], persist=True)
    server, api = administer(home)
    client = connect(server)
    client.write("Sim.Device.Target", 7)
    api.put(DEVICE, {NAME: "Recipe"})
    api.put("/project/channels/Sim", {NAME: "Memory"})
    assert client.read("Memory.Recipe.Target") == 7
    client.write("Memory.Recipe.Target", 8)
    api.put("/project/channels/Memory", {NAME: "Sim"})
    assert client.read("Sim.Recipe.Target") == 8


def test_an_address_that_only_starts_like_the_old_name_stays(home, administer):
    home.channel("Sim", tags=[tag("K1", "K5"), tag("K2.Inside", "K6")])
    bits = ["Sim.Device.K1.00", "Sim.Device.K2.00", "Sim.Device.K10"]
    elements = ", ".join(f'{{ tag = "{bit}" }}' for bit in bits)
    file = home.write(ADVANCED_FILE, f'[[complex]]\nname = "C"\nelements = [{elements}]\n')
    _, api = administer(home)
    assert "also_changed" not in api.put(f"{DEVICE}/tags/K1", {NAME: "A"})
    assert "also_changed" not in api.put(f"{DEVICE}/tag_groups/K2", {NAME: "B"})
    [complex_tag] = tomllib.loads(file.read_text())["complex"]
    assert [element["tag"] for element in complex_tag["elements"]] == bits


def test_a_rename_is_refused_whole_if_a_follower_has_an_unfinished_edit(home, served):
    home.write(ADVANCED_FILE, ADVANCED + "[[link")
    before = home.files()
    served[1].expect(409, "PUT", DEVICE, {NAME: "New", "FORCE_UPDATE": True})
    assert home.files() == before


def test_a_deletion_names_what_it_leaves_without_a_tag(served):
    api = served[1]
    [warning] = api.delete(f"{device_path('Other')}/tags/Out")["warnings"]
    assert "Other.Device.Out" in warning
    assert "warnings" not in api.post(f"{device_path('Other')}/tags", tag_json("Out"))
