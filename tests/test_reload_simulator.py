"""A simulator's memory while its settings are edited."""

import json
import signal

from support.home import tag


def edit(home, client, marker, **keys):
    """Saves the channel, and waits until its tag `marker` shows that it is loaded."""
    home.channel("Sim", tags=[tag("T", "K0"), tag(marker, "K1")], **keys)
    client.wait_for(f"Sim.Device.{marker}", 0)


def test_a_simulators_memory_outlasts_its_settings_so_a_link_writes_no_zero(home, serve):
    home.channel("Sim", tags=[tag("T", "K0")])
    home.channel("Plc", tags=[tag("T", "K0")])
    link = "[[link]]\nname = 'L'\ninput = 'Sim.Device.T'\noutput = 'Plc.Device.T'\nrate_ms = 50\n"
    home.write("config/advanced-tags.toml", link)
    server, client = serve(home)
    assert client.write("Sim.Device.T", 7) == "Good"
    client.wait_for("Plc.Device.T", 7)
    watch = client.watch("Plc.Device.T")
    edits = [{"write_duty_cycle": 5}, {"persist": True}, {"persist": False}]
    for number, keys in enumerate(edits):
        edit(home, client, f"Edit{number}", channel_keys=keys)
        assert client.read("Sim.Device.T") == 7
    assert client.write("Sim.Device.T", 8) == "Good"
    watch.wait_for("Plc.Device.T", 8)
    assert watch.values("Plc.Device.T") == [7, 8]

    # The file of the earlier spell still holds 7.
    edit(home, client, "Last", channel_keys={"persist": True})
    server.stop(signal.SIGKILL)
    assert serve(home)[1].read("Sim.Device.T") == 8
    [replaced] = home.path.glob("data/simulator/*.replaced")
    assert 7 in json.loads(replaced.read_text())["memory"]["k"]


def test_a_memory_that_cannot_be_saved_when_persist_is_turned_on_is_kept(home, serve):
    _, client = serve(home)
    edit(home, client, "Off", persist=False)
    assert client.write("Sim.Device.T", 800) == "Good"
    (home.path / "data").mkdir(exist_ok=True)
    (home.path / "data/simulator").symlink_to("absent/folder")
    edit(home, client, "On", persist=True)
    assert client.write("Sim.Device.On", 1) == "BadDeviceFailure"
    assert client.read("Sim.Device.T") == 800
    for marker, persist in [("StillOn", True), ("OffAgain", False)]:
        edit(home, client, marker, persist=persist, channel_keys={"write_duty_cycle": 5})
        assert client.read("Sim.Device.T") == 800


def test_turning_persist_on_again_loads_the_file_if_nothing_was_written(home, serve):
    server, client = serve(home)
    edit(home, client, "On", persist=True)
    assert client.write("Sim.Device.T", 800) == "Good"
    server.stop()
    home.channel("Sim", tags=[tag("T", "K0")])
    _, client = serve(home)
    assert client.read("Sim.Device.T") == 0
    edit(home, client, "OnAgain", persist=True)
    assert client.read("Sim.Device.T") == 800
