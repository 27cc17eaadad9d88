"""Changes to a running server, by saving a file or through the API."""

import os

import pytest

from support.api import (
    ADDRESS,
    PROFILES,
    SCRIPT,
    device_path,
    simulator_json,
    tag_json,
)
from support.home import tag
from support.profiles import profile
from support.waiting import wait_until

# Each value is the number of requests since the script was loaded, which shows every restart.
COUNTING = profile("""
let count = 0;
function onValidateTag({ tag }) { return { valid: /^[a-z]/.test(tag.address), dataType: "Long" }; }
function onTagsRequest() { return { action: "Receive", data: bytes("?\\n") }; }
function onData({ tags }) {
  if (!tags) return { action: "Complete" };
  tags[0].value = ++count + %d;
  return { action: "Complete", tags };
}
""")
COUNT = tag("Count", "count", "Long")


class Plant:
    """Two channels on one profile, each with a device that counts its connections."""

    def __init__(self, home, fake_device):
        self.home, self.connections, self.ports = home, {"A": 0, "B": 0}, {}
        home.profile("counting", COUNTING % 0)
        for name in self.connections:
            self.ports[name] = fake_device(lambda peer, name=name: self._answer(name, peer)).port
            self.save(name, [COUNT])

    def save(self, name, tags, **device):
        return self.home.channel(name, "counting", tags, port=self.ports[name], **device)

    def _answer(self, name, peer):
        self.connections[name] += 1
        while True:
            peer.send(peer.read_line())


@pytest.fixture
def plant(home, fake_device, administer, connect):
    plant = Plant(home, fake_device)
    plant.server, plant.api = administer(home)
    plant.client = connect(plant.server)
    plant.watch = plant.client.watch("A.Device.Count", "B.Device.Count")
    for name in plant.watch.seen:
        plant.watch.wait_for_more(name, 2)
    return plant


def assert_undisturbed(plant, channel):
    """Its subscriber has seen one rising count, over one connection, and still does."""
    name = f"{channel}.Device.Count"
    plant.watch.wait_for_more(name, 2)
    seen = [value for value in plant.watch.seen[name] if value != "BadWaitingForInitialData"]
    assert all(isinstance(value, int) for value in seen), seen
    assert seen == sorted(set(seen))
    assert plant.connections[channel] == 1


def test_a_change_to_tags_alone_restarts_nothing(plant):
    plant.save("A", [tag("ByFile", "x", "Long"), COUNT])
    plant.api.post(f"{device_path('A')}/tags", tag_json("ByApi", "y"))
    assert {"ByFile", "ByApi"} <= set(plant.client.children("A.Device"))
    assert_undisturbed(plant, "A")
    assert_undisturbed(plant, "B")


def test_a_change_to_one_channel_leaves_the_others_alone(plant):
    plant.api.put(device_path("A"), {"servermain.DEVICE_RETRY_ATTEMPTS": 2})
    plant.api.post("/project/channels", simulator_json("New"))
    wait_until(lambda: plant.connections["A"] == 2, "the changed device to connect again")
    plant.api.delete("/project/channels/A")
    plant.watch.wait_for("A.Device.Count", "BadNodeIdUnknown")
    assert_undisturbed(plant, "B")


def test_a_deleted_tag_is_unknown_until_it_returns(plant):
    plant.save("A", [])
    plant.watch.wait_for("A.Device.Count", "BadNodeIdUnknown")
    plant.save("A", [COUNT])
    plant.watch.wait_for_more("A.Device.Count", 2)


def test_an_edited_profile_is_loaded_by_each_of_its_channels_and_judges_their_tags_again(plant):
    plant.home.profile("counting", COUNTING % 1_000_000)
    for name in plant.watch.seen:
        plant.watch.wait_for(name, lambda value: isinstance(value, int) and value > 1_000_000)
    refusing = COUNTING % 0 + "function onValidateTag() { return { valid: false }; }"
    plant.api.put(f"{PROFILES}/counting", {SCRIPT: refusing})
    for name in plant.watch.seen:
        plant.watch.wait_for(name, "BadConfigurationError")


def test_a_faulty_save_is_logged_with_its_line_and_changes_nothing(plant):
    file = plant.home.path / "config/channels/a.toml"
    sound = file.read_text()
    file.write_text(sound + "atempts = 2\n")
    plant.server.wait_for_log(f"config/channels/a.toml:{sound.count(chr(10)) + 1}:", "`attempts`")
    file.write_text(sound)
    plant.home.profile("counting", "\n\nfunction (")
    plant.server.wait_for_log("profiles/counting.js:3")
    assert_undisturbed(plant, "A")
    assert_undisturbed(plant, "B")


def test_a_save_by_rename_is_followed_and_an_editors_own_files_are_not(home, serve):
    file = home.channel("Sim", tags=[tag("Old", "K0")])
    server, client = serve(home)
    for litter in (".sim.toml.swp", "sim.toml~", ".#sim.toml"):
        home.write(f"config/channels/{litter}", "not TOML")
    for before, after in (("Old", "New"), ("New", "Newer")):
        draft = home.write("config/channels/sim.tmp", file.read_text().replace(before, after))
        times = file.stat()
        os.utime(draft, ns=(times.st_atime_ns, times.st_mtime_ns))
        draft.replace(file)
        client.wait_for(f"Sim.Device.{after}", 0)
    assert not server.final_log_lines("ERROR")


def test_files_that_appear_and_vanish_are_followed(home, serve):
    _, client = serve(home)
    file = home.channel("Sim", tags=[tag("T", "K0")])
    home.write("config/advanced-tags.toml", "[[derived]]\nname = 'D'\nexpression = '7'\n")
    client.wait_for("Sim.Device.T", 0)
    client.wait_for("_AdvancedTags.D", 7)
    file.unlink()
    client.wait_for("Sim.Device.T", "BadNodeIdUnknown")


def test_a_setting_that_needs_a_restart_says_so(home, administer):
    home.channel("Sim", tags=[tag("T", "K0")])
    server, api = administer(home)
    home.settings(anonymous="read")
    server.wait_for_log("config/server.toml", "[opcua]", "restart")
    assert api.get(f"{device_path('Sim')}/tags/T")[ADDRESS] == "K0"
