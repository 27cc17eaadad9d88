"""`ascii-scale.js` against a scripted scale."""

import pytest

from support.fakes import trickle

READINGS = ["Scale.Device.weight", "Scale.Device.unit", "Scale.Device.stable"]


@pytest.fixture
def scale(home, serve, wire):
    home.channel("Scale", "ascii-scale", port=wire.port)
    return serve(home)


def test_each_kind_of_reply_is_read_whole_or_split(scale, wire, meanwhile):
    (server, client), peer = scale, None
    for reply, expected in [
        (b"S S     12.50 kg\r\n", [12.5, "kg", True]),
        (b'I4 A "0123"\r\nS S -   0.25 g\r\n', [-0.25, "g", True]),
        (b"S D     12.47 kg\r\n", ["Uncertain", "kg", False]),
        (b"S +\r\n", ["Bad"] * 3),
        (b"S S     1?.50 kg\r\n", ["Bad"] * 3),
        (b"ES\r\n", ["Bad"] * 3),
    ]:
        for split in (False, True):
            reading = meanwhile(client.read_all, READINGS)
            peer = peer or wire.accept()
            assert peer.read_line() == b"SI"
            trickle(peer, reply, client, "Scale") if split else peer.send(reply)
            assert reading.result() == expected, reply
    server.wait_for_log('"ES"')
    assert len(server.final_log_lines('"S +"')) == 1


def test_tare_and_zero_are_good_only_if_the_scale_did_them(scale, wire, meanwhile):
    (_, client), peer = scale, None
    for button, command, reply, expected in [
        ("tare", b"T", b"S S 1.0 kg\r\nT S     1.00 kg\r\n", "Good"),
        ("tare", b"T", b"T I\r\n", "BadDeviceFailure"),
        ("zero", b"Z", b"Z A\r\n", "Good"),
        ("zero", b"Z", b"Z +\r\n", "BadDeviceFailure"),
    ]:
        writing = meanwhile(client.write, f"Scale.Device.{button}", True)
        peer = peer or wire.accept()
        assert peer.read_line() == command
        peer.send(reply)
        assert writing.result() == expected, reply
    assert client.write("Scale.Device.tare", False) == "Good", "false presses nothing"
