"""What becomes of a client's write, and what the log says when one is refused."""

import struct
from datetime import UTC, datetime

import pytest
from asyncua import ua

from support.home import tag
from support.rest import Rest

TAGS = [
    tag("Word", "K0", "Word"),
    tag("Float", "K2", "Float"),
    tag("Floats", "K4 [2]", "Float Array"),
    tag("Fixed", "K12", read_only=True),
]


def path(name):
    return f"Memory.Device.{name}"


def nearest_float(number):
    return struct.unpack("f", struct.pack("f", number))[0]


@pytest.fixture
def server(home, administer):
    home.channel("Memory", tags=TAGS)
    return administer(home)[0]


def test_a_double_becomes_the_nearest_float(server, connect):
    client, double = connect(server), ua.VariantType.Double
    assert client.write(path("Float"), 21.3, double) == "Good"
    assert client.write(path("Floats"), [0.1, -21.3], double) == "Good"
    assert client.write(path("Float"), 1e39, double) == "BadOutOfRange"
    assert client.read(path("Float")) == nearest_float(21.3)
    assert client.read(path("Floats")) == [nearest_float(0.1), nearest_float(-21.3)]


def test_a_memory_tag_keeps_a_written_source_time_until_the_next_write(server, connect):
    client, then = connect(server), datetime(2020, 5, 17, 8, 30, tzinfo=UTC)
    value = ua.DataValue(ua.Variant(7, ua.VariantType.UInt16), SourceTimestamp=then)
    client.run(client.node(path("Word")).write_attribute(ua.AttributeIds.Value, value))
    written, other = client.data_values([path("Word"), path("Float")])
    assert (written.Value.Value, written.SourceTimestamp) == (7, then)
    assert other.SourceTimestamp > then
    assert client.write(path("Word"), 8) == "Good"
    assert client.data_values([path("Word")])[0].SourceTimestamp > then


def test_the_log_says_why_a_write_was_refused_over_either_protocol(server, connect):
    client, rest = connect(server), Rest(server)
    for name, value, status, reason in [
        ("Word", 70000, "BadOutOfRange", "needs one Word value (a whole number from 0 to 65535)"),
        ("Float", True, "BadTypeMismatch", "needs one Float value"),
        ("Floats", [1.0, 2.0, 3.0], "BadTypeMismatch", "needs an array of 2 Float values"),
        ("Fixed", 1, "BadNotWritable", "read-only"),
        ("Nothing", 1, "BadNodeIdUnknown", "there is no such tag"),
    ]:
        assert client.write_all([(path(name), ua.Variant(value))]) == [status]
        assert rest.write(path(name), value) == status
        server.wait_for_log(f'"ns=2;s={path(name)}"', status, reason)
        server.wait_for_log(f'"{path(name)}"', "over HTTP", status, reason)
