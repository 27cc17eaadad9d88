"""`modbus-tcp.js` against a device that splits, delays and garbles its replies."""

import struct
from collections import namedtuple

import pytest

from support.fakes import trickle

LEVEL = "Line.Device.40001"
BIT = "Line.Device.40001.0"

Frame = namedtuple("Frame", "id pdu")


def take(peer):
    transaction, protocol, length, unit = struct.unpack(">HHHB", peer.read(7))
    assert (protocol, unit) == (0, 1)
    return Frame(transaction, peer.read(length - 1))


def frame(transaction, pdu, unit=1):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def holding(*words):
    return struct.pack(f">BB{len(words)}H", 3, 2 * len(words), *words)


def answer(peer, pdu, unit=1):
    """Answers the next request, and returns it."""
    request = take(peer)
    peer.send(frame(request.id, pdu, unit))
    return request.pdu


@pytest.fixture
def line(home, serve, wire):
    def line(**options):
        home.channel("Line", "modbus-tcp", port=wire.port, **options)
        return serve(home)[1]

    return line


def test_a_reply_may_arrive_a_byte_at_a_time_behind_a_stale_one(line, wire, meanwhile):
    client = line()
    reading = meanwhile(client.read, LEVEL)
    peer = wire.accept()
    request = take(peer)
    assert request.pdu == bytes([3, 0, 0, 0, 1])
    replies = frame(request.id + 1, holding(666)) + frame(request.id, holding(7))
    trickle(peer, replies, client, "Line")
    assert reading.result() == 7


def test_a_stale_reply_is_skipped_whole_even_if_its_data_look_like_ours(line, wire, meanwhile):
    reading = meanwhile(line().read, LEVEL)
    peer = wire.accept()
    request = take(peer)
    lookalike = frame(request.id, holding(666)) + b"\0"
    stale = frame(request.id + 1, bytes([3, len(lookalike)]) + lookalike)
    peer.send(stale + frame(request.id, holding(7)))
    assert reading.result() == 7


def test_half_a_reply_on_a_lost_connection_is_forgotten(line, wire, meanwhile):
    client = line()
    meanwhile(client.watch, LEVEL)
    peer = wire.accept()
    trickle(peer, frame(take(peer).id, holding(666))[:-1], client, "Line")
    peer.hang_up()

    peer = wire.accept()
    reading = meanwhile(client.read, LEVEL)
    while not reading.done():
        answer(peer, holding(7))
    assert reading.result() == 7


@pytest.mark.parametrize("sent_in_time", [0, 4, 10])
def test_the_rest_of_a_late_reply_does_not_answer_the_retry(line, wire, meanwhile, sent_in_time):
    client = line(request_timeout_ms=3000, attempts=10, reconnect_on_timeout=False)
    reading = meanwhile(client.read, LEVEL)
    peer = wire.accept()
    late = frame(take(peer).id, holding(666))
    peer.send(late[:sent_in_time])
    retry = take(peer)
    peer.send(late[sent_in_time:] + frame(retry.id, holding(7)))
    assert reading.result() == 7


def test_a_reply_that_does_not_fit_the_request_is_never_a_value(line, wire, meanwhile):
    client, peer = line(), None
    for pdu, unit, expected in [
        (holding(7), 1, 7),
        (holding(7), 2, "BadDeviceFailure"),
        (holding(7, 8), 1, "BadDeviceFailure"),
        (holding(7)[:-1], 1, "BadDeviceFailure"),
        (bytes([4, 2, 0, 7]), 1, "BadDeviceFailure"),
        (bytes([0x83, 11]), 1, "BadDeviceFailure"),
        (bytes([0x83, 6]), 1, "Bad"),
        (holding(8), 1, 8),
    ]:
        reading = meanwhile(client.read, LEVEL)
        peer = peer or wire.accept()
        answer(peer, pdu, unit)
        assert reading.result() == expected, pdu


def test_a_write_is_good_only_with_its_own_echo(line, wire, meanwhile):
    client, peer = line(), None
    for echo, expected in [
        ([6, 0, 0, 0, 7], "Good"),
        ([6, 0, 0, 0, 8], "BadDeviceFailure"),
        ([6, 0, 1, 0, 7], "BadDeviceFailure"),
        ([6, 0, 0, 0], "BadDeviceFailure"),
    ]:
        writing = meanwhile(client.write, LEVEL, 7)
        peer = peer or wire.accept()
        assert answer(peer, bytes(echo)) == bytes([6, 0, 0, 0, 7])
        assert writing.result() == expected, echo


def test_an_unanswered_write_fails_and_is_never_sent_again(line, wire, meanwhile):
    client = line(request_timeout_ms=1000)
    writing = meanwhile(client.write, LEVEL, 7)
    peer = wire.accept()
    assert take(peer).pdu[0] == 6
    assert writing.result() == "BadNoCommunication"
    with pytest.raises((EOFError, ConnectionError)):
        take(peer)

    meanwhile(client.read, LEVEL)
    assert answer(wire.accept(), holding(0))[0] == 3


def test_without_mask_write_a_bit_is_merged_into_a_fresh_read(line, wire, meanwhile):
    client = line()
    writing = meanwhile(client.write, BIT, True)
    peer = wire.accept()
    assert answer(peer, bytes([22 | 0x80, 1]))[0] == 22
    assert answer(peer, holding(0xF0F0))[0] == 3
    merged = bytes([6, 0, 0, 0xF0, 0xF1])
    assert answer(peer, merged) == merged
    assert writing.result() == "Good"

    # The function is not tried again, and a register that cannot be read is not written.
    writing = meanwhile(client.write, BIT, False)
    assert answer(peer, bytes([0x83, 4]))[0] == 3
    assert writing.result() == "BadDeviceFailure"
