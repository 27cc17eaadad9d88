"""Writes that are waiting when their tag or device is edited."""

import pytest
from asyncua import ua

from support.api import (
    ADDRESS,
    DESCRIPTION,
    device_path,
)
from support.home import tag
from support.profiles import profile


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
