"""`barcode-scanner.js`, and with it Server mode."""

import pytest

from support.fakes import Peer, trickle
from support.net import free_port

CODE = "Gate.Device.code"
COUNT = "Gate.Device.count"


@pytest.fixture
def gate(home, serve, cleanup):
    """A client, and a function that connects a scanner."""
    port = free_port()
    home.channel("Gate", "barcode-scanner", port=port)
    _, client = serve(home)
    assert client.read(CODE) == "BadNotConnected"  # So it is listening.
    return client, lambda: cleanup.enter_context(Peer.dial(port))


@pytest.mark.parametrize("split", [False, True])
def test_every_scan_reaches_a_subscriber(gate, split):
    client, dial = gate
    scanner = dial()
    watch = client.watch(CODE, COUNT)
    watch.wait_for(COUNT, 0)
    scans = b"A1\r\nB2\r\x02C3\x03\r\n" + "Größe\n".encode() + "Maß\n".encode("latin-1") * 2
    trickle(scanner, scans, client, "Gate") if split else scanner.send(scans)
    watch.wait_for(COUNT, 6)
    assert watch.values(CODE) == ["", "A1", "B2", "C3", "Größe", "Maß"]
    assert watch.values(COUNT) == list(range(7))


def test_tags_turn_bad_again_when_the_scanner_closes_the_connection(gate):
    client, dial = gate
    with dial() as scanner:
        scanner.send(b"A1\r")
        client.wait_for(CODE, "A1")
    client.wait_for(CODE, "BadNotConnected")


def test_a_new_connection_replaces_the_old_and_its_half_code(gate):
    client, dial = gate
    old = dial()
    trickle(old, b"HALF", client, "Gate")
    dial().send(b"WHOLE\r")
    client.wait_for(COUNT, 1)
    assert client.read(CODE) == "WHOLE"
    with pytest.raises((EOFError, ConnectionError)):
        old.read(1)


def test_an_endless_code_is_dropped_whole(gate):
    client, dial = gate
    scanner = dial()
    scanner.send(b"A1\r" + b"x" * 100_000 + b"\r")
    client.wait_for(CODE, "Bad")
    scanner.send(b"B2\r")
    client.wait_for(CODE, "B2")
    assert client.read(COUNT) == 2
