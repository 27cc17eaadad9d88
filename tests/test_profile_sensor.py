"""`udp-sensor.js`, and with it UDP in Server mode."""

import socket

import pytest

from support.home import tag
from support.net import LOOPBACK, free_port
from support.waiting import wait_until


@pytest.fixture
def room(home, serve):
    """`room(max_age_ms)` gives a client, and a function that sends a datagram."""
    port = free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as sensor:

        def room(max_age_ms):
            tags = [tag("Heat", "t"), tag("Door", "door", "Boolean"), tag("Damp", "h")]
            home.channel(
                "Room", "udp-sensor", tags, port=port, transport="udp", input=str(max_age_ms)
            )
            _, client = serve(home)
            assert client.read("Room.Device.Heat") == "Bad"  # So it is listening.
            return client, lambda text: sensor.sendto(text, (LOOPBACK, port))

        yield room


def test_each_datagram_updates_the_readings_that_it_names(room):
    client, send = room(600_000)
    names = ["Room.Device.Heat", "Room.Device.Door", "Room.Device.Damp"]
    send(b"t=21.5 other=1;door=true\r\n")
    client.wait_for(names[0], 21.5)
    assert client.read_all(names) == [21.5, True, "Bad"]

    send(b"\xff\x00 noise")
    send(b"t=22,5 h=40")
    client.wait_for(names[2], 40)
    assert client.read_all(names) == ["BadTypeMismatch", True, 40]


def test_a_reading_turns_bad_with_age(room):
    client, send = room(300)
    watch = client.watch("Room.Device.Heat")
    send(b"t=21.5")
    wait_until(lambda: 21.5 in watch.seen["Room.Device.Heat"], "the reading")
    watch.wait_for("Room.Device.Heat", "Bad")
