"""Writes that are waiting when their tag or device is edited."""

import itertools
import threading

import pytest
from asyncua import ua

from support.api import (
    ADDRESS,
    DESCRIPTION,
    device_path,
)
from support.fakes import Peer
from support.home import tag
from support.net import free_port
from support.profiles import profile
from support.waiting import wait_until


@pytest.fixture
def waiting_write(home, wire, administer, connect, meanwhile):
    """A write of register 1 that waits behind one of register 0, which is not yet answered."""
    tags = [tag("First", "40001"), tag("Second", "40002")]
    home.channel("Line", "modbus-tcp", tags, port=wire.port, request_timeout_ms=60_000)
    server, api = administer(home)
    client = connect(server)
    first = meanwhile(client.write, "Line.Device.First", 1)
    peer = wire.accept()
    request = peer.read(12)
    second = meanwhile(client.write, "Line.Device.Second", 2)
    client.wait_for("Line._Statistics._PendingWrites", 1)

    def finish(is_sent=False):
        """Returns the waiting write's status, and the next request that the device gets."""
        peer.send(request)
        assert first.result() == "Good"
        last = second
        if not is_sent:
            second.result()
            last = meanwhile(client.write, "Line.Device.First", 3)
        following = peer.read(12)
        peer.send(following)
        assert last.result() == "Good"
        return second.result(), list(following[6:])

    return api, finish


def test_a_waiting_write_does_not_go_to_the_unit_of_a_new_input(waiting_write):
    api, finish = waiting_write
    api.put(device_path("Line"), {"universal_device.DEVICE_INPUT": '{"unit": 2}'})
    assert finish() == ("BadOutOfService", [2, 6, 0, 0, 0, 3])


def test_a_waiting_write_does_not_go_to_a_tags_former_address(waiting_write):
    api, finish = waiting_write
    api.put(f"{device_path('Line')}/tags/Second", {ADDRESS: "40003"})
    assert finish() == ("BadNodeIdUnknown", [1, 6, 0, 0, 0, 3])


@pytest.mark.parametrize(
    ("edit", "outcome"),
    [
        ({DESCRIPTION: "Edited"}, ("Good", [1, 6, 0, 1, 0, 2])),
        ({"servermain.TAG_READ_WRITE_ACCESS": 0}, ("BadNodeIdUnknown", [1, 6, 0, 0, 0, 3])),
        ({"servermain.TAG_SCALING_TYPE": 1}, ("BadNodeIdUnknown", [1, 6, 0, 0, 0, 3])),
    ],
)
def test_a_waiting_write_outlasts_only_an_edit_that_keeps_its_meaning(waiting_write, edit, outcome):
    api, finish = waiting_write
    api.put(f"{device_path('Line')}/tags/Second", edit)
    assert finish(is_sent=outcome[0] == "Good") == outcome


HOLDING = profile("""
function onTagsRequest() { return { action: "Receive", data: bytes("set\\n") }; }
function onData({ tags, data }) {
  if (text(data) !== "half") return { action: "Complete", tags };
  log("half a message");
  return { action: "Receive" };
}
""")


def test_a_write_that_is_next_in_line_does_not_outlast_a_new_input(
    home, wire, administer, connect, meanwhile
):
    home.profile("holding", HOLDING)
    tags = [tag("A", "a"), tag("B", "b")]
    home.channel("Line", "holding", tags, port=wire.port, request_timeout_ms=60_000)
    server, api = administer(home)
    client = connect(server)
    first = meanwhile(client.write, "Line.Device.A", "1")
    peer = wire.accept()
    peer.send(peer.read_line())
    assert first.result() == "Good"
    peer.send(b"half")
    server.wait_for_log("half a message")
    writes = [(f"Line.Device.{name}", ua.Variant("2")) for name in "AB"]
    both = meanwhile(client.write_all, writes)
    client.wait_for("Line._Statistics._PendingWrites", 1)
    api.put(device_path("Line"), {"universal_device.DEVICE_INPUT": "another"})
    peer.send(b" and the rest")
    assert both.result() == ["BadOutOfService"] * 2


TIMEOUT = "servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS"


@pytest.mark.parametrize("name", ["Second", "40002"])
def test_a_waiting_write_is_sent_once_after_a_restart_that_keeps_its_destination(
    home, wire, administer, connect, meanwhile, name
):
    tags = [tag("First", "40001"), tag("Second", "40002")]
    home.channel("Line", "modbus-tcp", tags, port=wire.port, request_timeout_ms=60_000)
    server, api = administer(home)
    client = connect(server)
    first = meanwhile(client.write, "Line.Device.First", 1)
    old = wire.accept()
    unanswered = old.read(12)
    second = meanwhile(client.write, f"Line.Device.{name}", 2)
    client.wait_for("Line._Statistics._PendingWrites", 1)

    api.put(device_path("Line"), {TIMEOUT: 50_000})
    new = wire.accept()
    request = new.read(12)
    new.send(request)
    old.send(unanswered)
    assert (first.result(), second.result()) == ("Good", "Good")
    assert list(request[6:]) == [1, 6, 0, 1, 0, 2]
    with pytest.raises(EOFError):
        old.read(1)


@pytest.mark.parametrize("edit", ["port", "profile"])
def test_a_waiting_write_does_not_outlast_a_restart_that_may_send_it_elsewhere(
    home, modbus, modbus_device, administer, connect, meanwhile, edit
):
    tags = [tag("A", "40001")]
    home.channel("Line", "modbus-tcp", tags, port=modbus.port, inter_request_delay_ms=60_000)
    server, _ = administer(home)
    client = connect(server)
    assert client.write("Line.Device.A", 1) == "Good"
    both = meanwhile(
        client.write_all, [("Line.Device.A", ua.Variant(2, ua.VariantType.UInt16))] * 2
    )
    client.wait_for("Line._Statistics._PendingWrites", 1)
    if edit == "port":
        home.channel("Line", "modbus-tcp", tags, port=modbus_device().port)
    else:
        home.profile("modbus-tcp", (home.path / "profiles/modbus-tcp.js").read_text() + "\n// new")
    assert both.result() == ["BadOutOfService"] * 2


COMMANDS = profile("""
const onTagsRequest = ({ tags }) => ({ action: "Receive", data: bytes(`${tags[0].value}\\n`) });
const onData = () => ({ action: "Complete" });
""")


def test_a_link_loses_no_command_while_the_timeout_of_its_output_is_edited(
    home, fake_device, administer, connect, meanwhile
):
    received = []

    def take_commands(peer):
        while True:
            received.append(int(peer.read_line()))
            peer.send(b"ok")

    home.profile("commands", COMMANDS)
    port = fake_device(take_commands).port
    home.channel("Line", "commands", [tag("Command", "c", "Word")], port=port)
    home.channel("Memory", tags=[tag("Number", "K1"), tag("Go", "B1")])
    home.write(
        "config/advanced-tags.toml",
        """[[link]]
name = "Send"
input = "Memory.Device.Number"
output = "Line.Device.Command"
trigger = { tag = "Memory.Device.Go", when = "on-true", value = 1, scan_rate_ms = 50 }
""",
    )
    server, api = administer(home)
    client = connect(server)
    is_done = threading.Event()

    def edit_again_and_again():
        for timeout in itertools.takewhile(lambda _: not is_done.is_set(), range(20_001, 25_000)):
            api.put(device_path("Line"), {TIMEOUT: timeout})
        return timeout - 20_000

    go = client.watch("Memory.Device.Go", rate_ms=10)
    edits = meanwhile(edit_again_and_again)
    try:
        for number in range(20):
            client.write("Memory.Device.Number", number)
            for state in (False, True):
                client.write("Memory.Device.Go", state)
                go.wait_for("Memory.Device.Go", state)
            wait_until(lambda n=number: n in received, lambda n=number: f"{n} after {received}")
    finally:
        is_done.set()
    assert edits.result() > 1
    assert received == list(range(20))


def test_in_server_mode_a_write_waits_for_the_device_to_connect_again_after_a_restart(
    home, administer, connect, meanwhile, cleanup
):
    home.profile("commands", COMMANDS.replace('"Client"', '"Server"'))
    port = free_port()
    home.channel("Line", "commands", [tag("Command", "c")], port=port)
    server, api = administer(home)
    client = connect(server)
    assert client.read("Line.Device.Command") == "BadNotConnected"
    api.put(device_path("Line"), {TIMEOUT: 50_000})
    writes = meanwhile(client.write_all, [("Line.Device.Command", ua.Variant(v)) for v in "12"])
    client.wait_for("Line._Statistics._PendingWrites", 1)
    device = cleanup.enter_context(Peer.dial(port))
    for expected in (b"1", b"2"):
        assert device.read_line() == expected
        device.send(b"ok")
    assert writes.result() == ["Good"] * 2


def test_what_was_being_read_from_the_old_unit_is_never_shown_after_a_new_input(
    home, wire, administer, connect, meanwhile
):
    home.channel("Line", "modbus-tcp", [tag("A", "40001")], port=wire.port)
    server, api = administer(home)
    client = connect(server)
    watch = client.watch("Line.Device.A")
    peer = wire.accept()
    old = peer.read(12)
    reading = meanwhile(client.read, "Line.Device.A")
    client.wait_for("Line._Statistics._PendingReads", 1)
    api.put(device_path("Line"), {"universal_device.DEVICE_INPUT": '{"unit": 2}'})
    assert reading.result() == "BadOutOfService"

    peer.send(old[:4] + bytes([0, 5, 1, 3, 2, 0, 111]))
    new = peer.read(12)
    peer.send(new[:4] + bytes([0, 5, 2, 3, 2, 0, 222]))
    watch.wait_for("Line.Device.A", 222)
    assert watch.values("Line.Device.A") == [222]
