"""`mqtt-subscriber.js` against the aedes broker, and against packets split at every byte."""

import json

import pytest

from support.broker import Broker
from support.fakes import trickle
from support.home import tag

TAGS = [tag("State", "ofen/zustände"), tag("Heat", "oven/data#/zone/1", "Double")]
STATE, HEAT = "Bus.Device.State", "Bus.Device.Heat"


@pytest.fixture
def broker(cleanup):
    broker = Broker()
    cleanup.callback(broker.stop)
    return broker


@pytest.fixture
def bus(home, serve):
    def bus(peer, **login):
        home.channel("Bus", "mqtt-subscriber", TAGS, port=peer.port, input=json.dumps(login))
        return serve(home)

    return bus


def test_retained_and_new_messages_arrive_and_outlive_no_broker(bus, broker):
    broker.start(password="sésame")
    broker.publish("ofen/zustände", "heiß", retain=True)
    _, client = bus(broker, username="reader", password="sésame")
    watch = client.watch(STATE, HEAT)
    watch.wait_for(STATE, "heiß")
    assert client.read(HEAT) == "Bad"
    broker.publish("oven/data", '{"zone": [1, 180.5]}')
    watch.wait_for(HEAT, 180.5)

    broker.publish("late/topic", "kept", retain=True)
    client.wait_for("Bus.Device.late/topic", "kept")
    assert client.read("Bus.Device.oven/+") == "BadNodeIdUnknown"

    broker.stop()
    watch.wait_for(STATE, "BadNotConnected")
    broker.start()
    broker.publish("ofen/zustände", "kalt", retain=True)
    watch.wait_for(STATE, "kalt")
    assert client.read(HEAT) == "Bad", "the last session's value may be out of date"


def test_a_message_that_is_too_large_makes_only_its_topic_bad(bus, broker):
    broker.start()
    broker.publish("ofen/zustände", "on", retain=True)
    server, client = bus(broker)
    watch = client.watch(STATE, HEAT)
    watch.wait_for(STATE, "on")
    assert client.read(HEAT) == "Bad"
    broker.publish("ofen/zustände", "x" * 1_000_000)
    broker.publish("oven/data", '{"zone": [1, 2]}')
    watch.wait_for(HEAT, 2)
    watch.wait_for(STATE, "Bad")
    server.wait_for_log("ofen/zustände", "262144 bytes")


def test_a_wrong_password_is_logged_once(bus, broker):
    broker.start(password="right")
    server, client = bus(broker, username="reader", password="wrong")
    for _ in range(3):
        assert client.read(STATE).startswith("Bad")
    assert len(server.final_log_lines("refuses us: username or password")) == 1


def take_kind(peer):
    first, length = peer.read(2)
    peer.read(length)
    return first >> 4


def publish(payload):
    body = b"\0\x09oven/data" + payload
    return bytes([0x30, len(body) & 0x7F | 0x80, len(body) >> 7]) + body


@pytest.mark.parametrize("split", [False, True])
def test_packets_may_be_split_or_joined_at_any_byte(bus, wire, meanwhile, split):
    _, client = bus(wire)
    reading = meanwhile(client.read, HEAT)
    peer = wire.accept()
    for asked, answer in [
        (1, b"\x20\x02\0\0"),
        (8, b"\x90\x03\0\x01\0" + publish(b'{"zone": [0, 1]}'.ljust(130))),
        (12, publish(b'{"zone": [0, 2]}'.ljust(130)) + b"\xd0\0"),
    ]:
        assert take_kind(peer) == asked
        trickle(peer, answer, client, "Bus") if split else peer.send(answer)
    assert reading.result() == 2


def test_a_password_without_a_username_fails_check(home):
    home.channel("Bus", "mqtt-subscriber", TAGS, port=1, input='{"password": "p"}')
    result = home.command("check")
    assert result.returncode == 1
    assert 'needs a "username"' in result.stdout + result.stderr


def test_a_change_of_input_logs_in_on_a_new_connection(home, bus, wire, meanwhile):
    _, client = bus(wire, client_id="first")
    reading = meanwhile(client.read, STATE)
    old = wire.accept()
    for asked, answer in [(1, b"\x20\x02\0\0"), (8, b"\x90\x03\0\x01\0"), (12, b"\xd0\0")]:
        assert take_kind(old) == asked
        old.send(answer)
    assert reading.result() == "Bad"

    home.channel("Bus", "mqtt-subscriber", TAGS, port=wire.port, input='{"client_id": "second"}')
    client.watch(STATE)
    while (kind := take_kind(old)) == 12:
        old.send(b"\xd0\0")
    assert kind == 14, "DISCONNECT"
    old.hang_up()
    assert wire.accept().read(20).endswith(b"second")
