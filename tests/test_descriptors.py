"""A server without a descriptor to spare waits, says so, and goes on once it has some."""

import contextlib
import resource
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from support.demo import demo_on_free_ports
from support.fakes import Peer
from support.home import tag
from support.net import free_port
from support.profiles import ASKING, shout

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")


@contextlib.contextmanager
def starved(server, spare=0):
    """What it has open stays open."""
    pid, kind = server.process.pid, resource.RLIMIT_NOFILE
    limits = resource.prlimit(pid, kind)
    used = {int(entry.name) for entry in Path(f"/proc/{pid}/fd").iterdir()}
    free = [number for number in range(len(used) + spare + 1) if number not in used]
    resource.prlimit(pid, kind, (free[spare] if spare else 0, limits[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, kind, limits)


def assert_rests(server):
    """A thread that spins is always ready to run, however little of a busy machine it gets."""
    looks = 50
    running = {}
    for _ in range(looks):
        for thread in Path(f"/proc/{server.process.pid}/task").iterdir():
            with contextlib.suppress(OSError):
                is_running = (thread / "stat").read_text().rpartition(") ")[2].startswith("R")
                running[thread.name] = running.get(thread.name, 0) + is_running
        time.sleep(0.02)
    assert max(running.values()) < 0.9 * looks


def test_listeners_and_connections_wait_for_descriptors(home, serve, connect, fake_device):
    home.profile("asking", ASKING)
    home.profile("called", ASKING.replace('"Client"', '"Server"'))
    port = free_port()
    home.channel("Called", "called", port=port)
    home.channel("Calling", "asking", port=fake_device(shout).port)
    server, client = serve(home)
    assert client.read("Called.Device.a") == "BadNotConnected"  # So it is listening.
    with contextlib.ExitStack() as stack:
        with starved(server):
            watch = client.watch("Calling.Device.a")
            device = stack.enter_context(Peer.dial(port))
            browser = stack.enter_context(Peer.dial(urlsplit(server.http_url).port))
            stack.enter_context(Peer.dial(urlsplit(server.url).port))
            for kind in ["Device", "HTTP", "OPC UA"]:
                server.wait_for_log(f"{kind} connections cannot be accepted", "open files")
            server.wait_for_log("Calling.Device", "Too many open files")
            watch.wait_for("Calling.Device.a", "BadNotConnected")
            assert_rests(server)

        watch.wait_for("Calling.Device.a", "A")
        browser.send(b"GET / HTTP/1.0\r\n\r\n")
        assert browser.read_line().startswith(b"HTTP/")
        connect(server).watch("Called.Device.a")
        assert device.read_line() == b"a"
    assert len(server.final_log_lines("cannot be accepted")) == 3


def test_a_channel_that_could_not_start_is_started_later(home, serve):
    home.channel("First", tags=[tag("Tag", "K0")])
    server, client = serve(home)
    # Enough to read the files, but not for a device.
    with starved(server, spare=2):
        home.channel("Second", tags=[tag("Tag", "K0")])
        server.wait_for_log("second.toml", "the device cannot start")
    client.wait_for("Second.Device.Tag", 0)
    server.wait_for_log("Second: the channel runs again")


def test_the_demos_plant_waits_for_descriptors(tmp_path, serve):
    plant_port = free_port()
    server, _ = serve(demo_on_free_ports(tmp_path / "demo", plant_port), "demo")
    with starved(server):
        peer = Peer.dial(plant_port)
        assert_rests(server)
    with peer:
        peer.send(bytes.fromhex("0007 0000 0006 01 03 0000 0001"))
        assert peer.read(9) == bytes.fromhex("0007 0000 0005 01 03 02")
