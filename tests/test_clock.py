"""A step of the wall clock changes timestamps, and nothing else. Only the server's is stepped."""

import os
import socket
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from asyncua import ua

from support.client import node_id, outcome
from support.home import CHECKOUT, tag
from support.net import LOOPBACK, free_port
from support.profiles import ASKING, count, profile
from support.waiting import wait_until

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="the clock is stepped by LD_PRELOAD"
)

# Longer than any session, token or subscription lasts.
DAY_S = 86_400
either_way = pytest.mark.parametrize("seconds", [DAY_S, -DAY_S], ids=["forward", "back"])

COUNTING_FILE_CHANGES = profile(
    """
let changes = 0, isWatching = false;
const done = (tags) => ({ action: "Complete", tags: [{ ...tags[0], value: changes }] });
function onFileTagsRequest({ tags }) {
  if (isWatching) return done(tags);
  isWatching = true;
  return { action: "Operate", operations: ["AsyncWatchDir"] };
}
function onFileOperations({ tags }) { return done(tags); }
function onFileChange({ tags }) { changes++; return done(tags); }
""",
    "File",
)


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    library = tmp_path_factory.mktemp("shim") / "clock.so"
    source = CHECKOUT / "tests/support/clock.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


@pytest.fixture
def serve_stepping(home, serve, shim, tmp_path):
    """Gives a client, and a function that steps the server's clock."""

    def serve_stepping():
        shift = tmp_path / "shift"
        shift.write_bytes(bytes(8))
        preloading = os.environ | {"LD_PRELOAD": str(shim), "CLOCK_SHIFT_FILE": str(shift)}
        _, client = serve(home, env=preloading)

        def step(seconds):
            with shift.open("r+b") as file:
                file.write(seconds.to_bytes(8, sys.byteorder, signed=True))
            lead = client.read("_System._DateTime") - datetime.now(UTC)
            assert lead.total_seconds() == pytest.approx(seconds, abs=60)

        return client, step

    return serve_stepping


@either_way
def test_polls_signals_advanced_tags_and_subscriptions_go_on(
    home, serve_stepping, fake_device, seconds
):
    home.profile("asking", ASKING)
    device = fake_device(count)
    home.channel("Line", "asking", [tag("Count", "count", "DWord")], port=device.port)
    home.channel(
        "Sim", tags=[tag("Ramp", "RAMP (50, 0, 100000000, 1)"), tag("Copy", "K0", "DWord")]
    )
    home.write(
        "config/advanced-tags.toml",
        """
        derived = [{ name = "Twice", expression = "2 * TAG(Line.Device.Count)", rate_ms = 50 }]
        [[link]]
        name = "Link"
        input = "Line.Device.Count"
        output = "Sim.Device.Copy"
        mode = "on-interval"
        rate_ms = 50
        """,
    )
    client, step = serve_stepping()
    names = ["Line.Device.Count", "Sim.Device.Ramp", "Sim.Device.Copy", "_AdvancedTags.Twice"]
    watch = client.watch(*names)
    for name in names:
        watch.wait_for_more(name, 2)
    marks = {name: len(watch.seen[name]) - 1 for name in names}

    step(seconds)
    # The server looks at each channel's token once a second.
    watch.wait_for_more("Sim.Device.Ramp", 30)
    for name, mark in marks.items():
        watch.wait_for_more(name, 2)
        since = watch.seen[name][mark:]
        assert not any(isinstance(seen, str) for seen in since), "a status was Bad"
        # Making up for a day, or jumping by one, would take each of these past a million.
        assert since == sorted(since)
        assert since[-1] < 10_000
    assert len(device.peers) == 1


def test_a_step_forward_ends_no_wait_early(home, serve_stepping, wire, meanwhile):
    home.profile("asking", ASKING)
    home.channel("Line", "asking", [tag("Tag", "a")], port=wire.port)
    client, step = serve_stepping()
    writing = meanwhile(client.write_all, [("Line.Device.Tag", ua.Variant("x"))] * 2)
    device = wire.accept()
    device.read_line()
    step(DAY_S)
    device.send(b"done")
    device.read_line()
    device.send(b"done")
    assert writing.result() == ["Good", "Good"]


def test_a_step_back_makes_no_wait_longer(home, serve_stepping, wire, meanwhile):
    home.profile("asking", ASKING)
    home.channel("Line", "asking", port=wire.port, request_timeout_ms=1000, attempts=1)
    client, step = serve_stepping()
    reading = meanwhile(client.read, "Line.Device.a")
    wire.accept().read_line()
    step(-DAY_S)
    assert reading.result() == "BadNoCommunication"


@either_way
def test_a_stored_value_keeps_its_true_age(home, serve_stepping, seconds):
    home.channel("Sim", tags=[tag("Reads", "R0")])
    client, step = serve_stepping()

    def read(max_age_ms):
        value = ua.ReadValueId(node_id("Sim.Device.Reads"), ua.AttributeIds.Value)
        parameters = ua.ReadParameters(MaxAge=max_age_ms, NodesToRead=[value])
        return outcome(client.run(client.aio.uaclient.read(parameters))[0])

    first = read(0)
    step(seconds)
    assert read(600_000) == first
    wait_until(lambda: read(50) == first + 1, "the stored value to grow too old")


@either_way
def test_changed_files_are_still_noticed(home, serve_stepping, seconds):
    home.write("drop/old.txt", "")
    home.profile("changes", COUNTING_FILE_CHANGES)
    home.channel("Drop", "changes", base_path="drop")
    client, step = serve_stepping()
    watch = client.watch("Drop.Device.changes")
    watch.wait_for("Drop.Device.changes", "0")
    step(seconds)
    home.write("drop/new.txt", "")
    watch.wait_for("Drop.Device.changes", lambda changes: changes.isdigit() and changes != "0")
    home.channel("Added", tags=[tag("Tag", "K0")])
    client.wait_for("Added.Device.Tag", 0)


def test_a_sensors_reading_keeps_its_true_age(home, serve_stepping):
    ports = {"Brief": free_port(), "Lasting": free_port()}
    for name, max_age_ms in [("Brief", "1500"), ("Lasting", "600000")]:
        home.channel(name, "udp-sensor", port=ports[name], transport="udp", input=max_age_ms)
    client, step = serve_stepping()
    with socket.socket(type=socket.SOCK_DGRAM) as sensor:
        for name, port in ports.items():
            assert client.read(f"{name}.Device.t") == "Bad"  # So it is listening.
            sensor.sendto(b"t=21.5", (LOOPBACK, port))
            client.wait_for(f"{name}.Device.t", 21.5)
    client.wait_for("Brief.Device.t", "Bad")
    for seconds in (-2, DAY_S, -DAY_S):
        step(seconds)
        assert client.read_all(["Brief.Device.t", "Lasting.Device.t"]) == ["Bad", 21.5]
