"""The profiles that serve from a cache give each event exactly once to a subscription."""

import itertools
import os
import socket
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua

from support.client import node_id, outcome
from support.fakes import Peer
from support.net import LOOPBACK, free_port
from support.waiting import wait_until

CODE = "Gate.Device.code"


class Events:
    """A subscription with the trigger StatusValueTimestamp and a queue, polled every 20 ms."""

    def __init__(self, client, name):
        self._client, self._name, self._seen = client, name, []
        request = ua.MonitoredItemCreateRequest(
            ItemToMonitor=ua.ReadValueId(node_id(name), ua.AttributeIds.Value),
            MonitoringMode=ua.MonitoringMode.Reporting,
            RequestedParameters=ua.MonitoringParameters(
                ClientHandle=1,
                SamplingInterval=20,
                Filter=ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValueTimestamp),
                QueueSize=1000,
            ),
        )
        subscription = client.run(client.aio.create_subscription(20, self))
        (handle,) = client.run(subscription.create_monitored_items([request]))
        assert isinstance(handle, int)
        wait_until(lambda: self._seen, "the first value")

    def datachange_notification(self, _node, _value, data):
        self._seen.append(data.monitored_item.Value)

    def status_change_notification(self, _status):
        """asyncua calls this when the connection ends."""

    def poll(self):
        """Each read from the device reaches the subscription too."""
        for _ in range(3):
            self._client.read(self._name)

    def wait_for(self, expected):
        wait_until(lambda: outcome(self._seen[-1]) == expected, lambda: f"{expected} in {self}")

    def _good(self):
        return [seen for seen in self._seen if seen.StatusCode.is_good() and seen.Value.Value != ""]

    def values(self):
        return [seen.Value.Value for seen in self._good()]

    def times(self):
        return [seen.SourceTimestamp for seen in self._good()]

    def are_apart(self):
        gaps = [later - earlier for earlier, later in itertools.pairwise(self.times())]
        return min(gaps) >= timedelta(milliseconds=1)

    def __str__(self):
        return str([outcome(seen) for seen in self._seen[-10:]])


@pytest.mark.parametrize("serve_offline", [False, True])
def test_each_scan_arrives_once_also_across_a_reconnect(home, serve, serve_offline):
    port = free_port()
    home.channel("Gate", "barcode-scanner", port=port, serve_offline=serve_offline)
    _, client = serve(home)
    events = Events(client, CODE)
    with Peer.dial(port) as scanner:
        scanner.send(b"A\r\n")
        events.wait_for("A")
        events.poll()
        scanner.send(b"A\r\n" * 50 + b"\x02B\r\nC\x03")
        events.wait_for("B\r\nC")
    if serve_offline:
        events.poll()
        assert client.read(CODE) == "B\r\nC"
    else:
        events.wait_for("BadNotConnected")
    with Peer.dial(port) as scanner:
        client.wait_for("Gate.Device.count", 52)
        events.poll()
        scanner.send(b"D\r\n")
        events.wait_for("D")
        assert events.values() == ["A"] * 51 + ["B\r\nC", "D"]
        assert events.are_apart()


def test_each_datagram_arrives_once(home, serve):
    port = free_port()
    home.channel("Room", "udp-sensor", port=port, transport="udp", input="600000")
    _, client = serve(home)
    events = Events(client, "Room.Device.t")
    with socket.socket(type=socket.SOCK_DGRAM) as sensor:
        for value in [1] * 20 + [2]:
            sensor.sendto(b"t=%d" % value, (LOOPBACK, port))
        events.wait_for(2)
        events.poll()
        sensor.sendto(b"t=3", (LOOPBACK, port))
    events.wait_for(3)
    assert events.values() == [1] * 20 + [2, 3]
    assert events.are_apart()


def test_each_mqtt_message_arrives_once_also_during_a_request(home, serve, fake_device):
    def messages(text):
        return b"".join(b"\x30\x04\0\x01t" + bytes([letter]) for letter in text)

    around_pings = iter([(b"", b"", b""), (b"aab", b"bcc", b"dd"), (b"", b"e", b"")])

    def broker(peer):
        while True:
            first, length = peer.read(2)
            peer.read(length)
            if first >> 4 == 12:
                early, before, after = map(messages, next(around_pings, (b"",) * 3))
                peer.send(early)
                peer.send(before + b"\xd0\0" + after)
            else:
                peer.send({1: b"\x20\x02\0\0", 8: b"\x90\x03\0\x01\0"}[first >> 4])

    home.channel("Bus", "mqtt-subscriber", port=fake_device(broker).port)
    _, client = serve(home)
    events = Events(client, "Bus.Device.t")
    events.wait_for("e")
    assert "".join(events.values()) == "aabbccdde"
    assert events.are_apart()


def test_each_drop_file_arrives_once_with_its_own_time(home, serve):
    def drop(name, note, seconds):
        path = home.write("drop/incoming.tmp", f"Note\n{note}\n")
        os.utime(path, (seconds, seconds))
        path.rename(path.with_name(name))
        return datetime.fromtimestamp(seconds, UTC)

    times = [drop("1.csv", "same", 1000)]
    home.channel("Lab", "csv-drop-folder", base_path="drop")
    _, client = serve(home)
    events = Events(client, "Lab.Device.Note")
    times.append(drop("2.csv", "same", 2000))
    client.wait_for("Lab.Device.#file", "2.csv")
    events.poll()
    times.append(drop("3.csv", "last", 3000))
    events.wait_for("last")
    assert (events.values(), events.times()) == (["same", "same", "last"], times)
